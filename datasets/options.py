"""What a user can say about a file where the file does not say it itself."""

import json
import math
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from hertzbank.datasets.errors import InputError, suggest

Kind = Literal["frequency", "activation"]

POWER_MW = {"mw": 1.0, "kw": 1e-3, "gw": 1e3, "w": 1e-6}
"""With an `h` at its end, each is the energy of a row's whole time."""
UNITS = {
    "frequency": ("hz", "deviation_hz", "deviation_mhz"),
    "activation": ("share", "percent", *POWER_MW, *(f"{unit}h" for unit in POWER_MW)),
}
_SPELLINGS = {
    "mhz": "deviation_mhz",
    "%": "percent",
    "day_first": "dmy",
    "dayfirst": "dmy",
    "month_first": "mdy",
    "monthfirst": "mdy",
}
SCHEDULE = "reserves.schedule"
# The capacities that can be sold: columns of a schedule, and keys of `[reserves]`.
CONTINENTAL_KEYS = ("fcr_mw", "frr_up_mw", "frr_down_mw")
NORDIC_KEYS = ("fcr_n_mw", "fcr_d_up_mw", "fcr_d_down_mw")
_PRICE_KEYS = {"time_columns": "time_column", "value_column": "column"}

Where = tuple[tuple[str, tuple[str, ...]], ...]
"""Columns, each with the values that a row may have there."""


def kind_of(unit: str) -> Kind:
    return "activation" if unit in UNITS["activation"] else "frequency"


def check_kind(kind: str | None) -> None:
    if kind is not None and kind not in UNITS:
        raise InputError("", f"there is no kind {kind!r}", suggest(kind, UNITS))


def wrong_kind(source: object, found: Kind) -> InputError:
    cause = f"it holds {found}, not {'frequency' if found == 'activation' else 'activation'}"
    key = "frr_activation" if found == "activation" else found
    return InputError(source, cause, f"Check the path, or give --kind {found} (as data.{key}).")


@dataclass(frozen=True)
class ReadOptions:
    timezone: str | None = None
    """The IANA zone of stamps that carry no offset."""
    time_columns: tuple[str, ...] = ()
    """The stamps, or the date and then the time or their parts, by header or by number from 1."""
    value_column: str | None = None
    unit: str | None = None
    """One of `UNITS`."""
    date_order: str | None = None
    """`dmy` or `mdy`."""
    full_mw: float | None = None
    """The activation in MW that equals a share of 1."""
    keeps_mw: bool = False
    """Activation in MW is not turned into a share of `full_mw`."""
    nominal_hz: float = 50.0
    minus_column: str | None = None
    stamps: str | None = None
    """Whether a stamp is the `start` or the `end` of its row's time."""
    date: str | None = None
    """Of rows that have none. `name` takes it from the file's name."""
    where: Where = ()
    """May be given as a mapping from a column to a value, or to a list of them."""
    section: str = "data"
    """Where a scenario has these options, so that a message can name them."""
    insist: bool = False
    """They were given for this file. Otherwise they serve several, and yield to what one says."""
    spare: frozenset[str] = frozenset()
    """Names of columns that the file need not have, as they may be meant for another."""

    def __post_init__(self) -> None:
        self._set("time_columns", _texts(self.time_columns or ()))
        pairs = dict(self.where or ()).items()
        self._set("where", tuple((str(column), _texts(values)) for column, values in pairs))
        self._set("date", None if self.date is None else str(self.date).strip())
        self._choose("unit", UNITS["frequency"] + UNITS["activation"])
        self._choose("date_order", ("dmy", "mdy"))
        self._choose("stamps", ("start", "end"))
        if self.timezone is not None:
            self._set("timezone", self._zone_name(self.timezone))
        for name in ("full_mw", "nominal_hz"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError("", f"{name} is {value}", "Give a number above 0.")

    @property
    def columns(self) -> set[str]:
        """All that the options name."""
        named = {*self.time_columns, self.value_column, self.minus_column, *dict(self.where)}
        return {name for name in named if name}

    def without(self, columns: Collection[str]) -> "ReadOptions":
        """Without the options that name any of these columns."""
        has_times = not set(self.time_columns) & set(columns)
        return replace(
            self,
            time_columns=self.time_columns if has_times else (),
            value_column=None if self.value_column in columns else self.value_column,
            minus_column=None if self.minus_column in columns else self.minus_column,
            where=tuple(each for each in self.where if each[0] not in columns),
        )

    def name(self, option: str) -> str:
        """An option as messages name it: the command's flag, and the key of a scenario."""
        if self.section == SCHEDULE:
            return f"data.{option}"
        if self.section == "data":
            key = "frr_activation_full_mw" if option == "full_mw" else option
            return f"--{option.replace('_', '-')} (in a scenario: data.{key})"
        key = _PRICE_KEYS.get(option, option)
        also = f", or data.{key}" if key in ("timezone", "date_order") else ""
        return f"`{key}` beside `file` (for inspect: --{key.replace('_', '-')}){also}"

    def give(self, option: str, how: str = "") -> str:
        """The remedy of giving an option."""
        if self.section == SCHEDULE and option not in ("timezone", "date_order"):
            return "Give each row's start in a column named time, such as 2025-01-01T00:00Z."
        return f"Give {self.name(option)}{how}."

    def give_where(self, column: str, value: str) -> str:
        """The remedy of choosing rows, with this example."""
        key = f"where = {{ {json.dumps(column, ensure_ascii=False)} = "
        key += f"{json.dumps(value, ensure_ascii=False)} }}"
        flag = f"--where {shlex.quote(f'{column}={value}')}"
        if self.section == "data":
            return f"Choose rows, such as with {flag} (in a scenario, under [data]: {key})."
        return f"Choose rows, such as with {key} beside `file` (for inspect: {flag})."

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _choose(self, name: str, known: tuple[str, ...]) -> None:
        if (given := getattr(self, name)) is None:
            return
        plain = given.strip().lower().replace("-", "_").replace(" ", "_")
        plain = _SPELLINGS.get(plain, plain)
        if plain not in known:
            raise InputError("", f"{self.name(name)} cannot be {given!r}", suggest(plain, known))
        self._set(name, plain)

    def _zone_name(self, given: str) -> str:
        import difflib
        import zoneinfo

        try:
            return zoneinfo.ZoneInfo(given).key
        except (KeyError, ValueError, OSError):
            zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
        plain = given.strip().lower()
        if plain in zones:
            return zones[plain]
        near = [zone for zone in zones if zone.endswith(f"/{plain}")]
        near = near or difflib.get_close_matches(plain, zones, n=1, cutoff=0.8)
        remedy = f"Did you mean {zones[near[0]]}?" if near else "Use one such as Europe/Berlin."
        raise InputError("", f"{self.name('timezone')} names no known zone: {given!r}", remedy)


def _texts(values: Any) -> tuple[str, ...]:
    is_many = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(map(str, values if is_many else [values]))


def parse_where(conditions: Iterable[str]) -> Mapping[str, list[str]]:
    """From texts such as `area=DK1`. A column that is named twice may have either value."""
    where: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if not (equals and column.strip()):
            remedy = "Write it as COLUMN=VALUE, such as area=DK1."
            raise InputError("", f"{condition!r} is no condition on a column", remedy)
        where.setdefault(column.strip(), []).append(value.strip())
    return where


NO_OPTIONS = ReadOptions()
