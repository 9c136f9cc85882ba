"""The time zone that a header, a title or a cell names."""

import math
import re
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hertzbank.datasets.time.zones import offset_s

_CONTINENTS = ("Europe", "Atlantic", "Africa", "Asia", "America", "Australia", "Pacific")
_WITH_SUMMER = {
    "cet.?cest|mez.?mesz|cest|mesz|ce.s.t": "Europe/Berlin",
    "eet.?eest|eest": "Europe/Helsinki",
    "gmt.?bst|bst": "Europe/London",
    "wet.?west": "Europe/Lisbon",
}
_WINTER_HOURS = {"cet": 1, "mez": 1, "eet": 2}
_OVERSEAS_HOURS = {"E": -5, "C": -6, "P": -8, "AE": 10}
_JANUARY_S, _JULY_S = 1_736_899_200, 1_752_537_600  # Of 2025.


class NamedZone(NamedTuple):
    zone: str | None
    """None where the name leaves open whether there is summer time, as `CET` does."""
    winter_hours: float = 0

    def allows(self, zone: str) -> bool:
        if self.zone:
            return same_clock(self.zone, zone)
        return min(_offsets_s(zone)) == self.winter_hours * 3600


def _offsets_s(zone: str) -> list[int]:
    return [offset_s(zone, time_s) for time_s in (_JANUARY_S, _JULY_S)]


def same_clock(zone: str, other: str) -> bool:
    return _offsets_s(zone) == _offsets_s(other)


def fixed_zone(hours: float) -> str:
    return f"Etc/GMT{-hours:+g}" if hours else "UTC"  # POSIX turns the sign.


def zone_in(text: str) -> NamedZone | None:
    """As in `time_utc`, `MTU (CET/CEST)`, `Time [Europe/Oslo]` or `(UTC+01:00) Bern, Rome`."""
    if zone := _known(re.findall(r"[A-Z][a-z]+/[\w+/-]+", text)):
        return NamedZone(zone)
    if offset := re.search(r"(?i)\((?:utc|gmt)(?:([+-]\d\d):(\d\d))?\) *(\w.*)", text):
        # Windows names a zone by its offset in winter, and some of its cities.
        cities = [city.strip().title().replace(" ", "_") for city in offset[3].split(",")]
        hours = int(offset[1] or 0) + int(offset[2] or 0) / 60
        named = _known([f"{continent}/{city}" for city in cities for continent in _CONTINENTS])
        if named or (hours and (cities[1:] or "time" in offset[3].lower())):
            return NamedZone(named, hours)
    if found := re.search(rf"(?<![A-Za-z])({'|'.join(_OVERSEAS_HOURS)})[SD]T(?![A-Za-z])", text):
        return NamedZone(None, _OVERSEAS_HOURS[found[1]])
    text = re.sub(r"(utc|gmt) ?([-+−]) ?(?=\d)", r"\1\2", text.lower()).replace("−", "-")
    text = re.sub(r"(utc|gmt)_minus_?", r"\1-", re.sub(r"(utc|gmt)_plus_?", r"\1+", text))
    if found := re.search(r"(?:utc|gmt)([+-]\d\d?):(30|45)", text):
        return NamedZone(None, int(found[1]) + math.copysign(int(found[2]) / 60, int(found[1])))
    for pattern, zone in _WITH_SUMMER.items():
        if _names(text, pattern):
            return NamedZone(zone)
    if found := re.search(r"(?:utc|gmt) ?([+-](?:0?\d|1[0-2]))(?::?00)?(?![\d:.])", text):
        return NamedZone(fixed_zone(int(found[1])))
    if _names(text, "utc|gmt|unix|epoch"):
        return NamedZone("UTC")
    hours = next((hours for name, hours in _WINTER_HOURS.items() if _names(text, name)), 0)
    return NamedZone(None, hours) if hours else None


def _names(text: str, pattern: str) -> bool:
    after = r"(?! ?[+-]\d)(?:(?![a-z])|time|stamp|date|sec|ms|start|end)"
    return bool(
        re.search(rf"(?:(?<![a-z])|time|stamp|date|hour|start|end)(?:{pattern}){after}", text)
    )


def _known(names: list[str]) -> str | None:
    for name in names:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name).key
    return None
