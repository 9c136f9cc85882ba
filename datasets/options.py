"""What a user can say about a file where the file does not say it itself."""

import math
from dataclasses import dataclass
from typing import Literal

from hertzbank.datasets.errors import InputError, suggest

Kind = Literal["frequency", "activation"]

UNITS = {
    "frequency": ("hz", "deviation_hz", "deviation_mhz"),
    "activation": ("share", "mw"),
}
_SPELLINGS = {
    "mhz": "deviation_mhz",
    "day_first": "dmy",
    "dayfirst": "dmy",
    "month_first": "mdy",
    "monthfirst": "mdy",
}


def option(name: str) -> str:
    """An option as messages name it: the flag of `ingest` and the key of a scenario."""
    key = "frr_activation_full_mw" if name == "full_mw" else name
    return f"--{name.replace('_', '-')} (in a scenario: data.{key})"


def kind_of(unit: str) -> Kind:
    return "activation" if unit in UNITS["activation"] else "frequency"


def wrong_kind(source: object, found: Kind) -> InputError:
    cause = f"it holds {found}, not {'frequency' if found == 'activation' else 'activation'}"
    return InputError(source, cause, "Check the path, and --kind or the scenario's key.")


@dataclass(frozen=True)
class ReadOptions:
    timezone: str | None = None
    """The IANA zone of stamps that carry no offset."""
    time_columns: tuple[str, ...] = ()
    """One column, or a date column and a time column, by header or by number from 1."""
    value_column: str | None = None
    unit: str | None = None
    """One of `UNITS`."""
    date_order: str | None = None
    """`dmy` or `mdy`."""
    full_mw: float | None = None
    """The activation in MW that equals a share of 1."""
    nominal_hz: float = 50.0

    def __post_init__(self) -> None:
        columns = self.time_columns or ()
        columns = (columns,) if isinstance(columns, str) else tuple(columns)
        object.__setattr__(self, "time_columns", columns)
        self._choose("unit", UNITS["frequency"] + UNITS["activation"])
        self._choose("date_order", ("dmy", "mdy"))
        if self.timezone is not None:
            object.__setattr__(self, "timezone", _zone_name(self.timezone))
        for name in ("full_mw", "nominal_hz"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError("", f"{name} is {value}", "Give a number above 0.")

    def _choose(self, name: str, known: tuple[str, ...]) -> None:
        if (given := getattr(self, name)) is None:
            return
        plain = given.strip().lower().replace("-", "_").replace(" ", "_")
        plain = _SPELLINGS.get(plain, plain)
        if plain not in known:
            raise InputError("", f"{option(name)} cannot be {given!r}", suggest(plain, known))
        object.__setattr__(self, name, plain)


def _zone_name(given: str) -> str:
    import difflib
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(given).key
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    plain = given.strip().lower()
    if plain in zones:
        return zones[plain]
    nearest = [zone for zone in zones if zone.endswith(f"/{plain}")]
    nearest = nearest or difflib.get_close_matches(plain, zones, n=1, cutoff=0.8)
    remedy = f"Did you mean {zones[nearest[0]]}?" if nearest else "Use one such as Europe/Berlin."
    raise InputError("", f"{option('timezone')} names no known zone: {given!r}", remedy)


NO_OPTIONS = ReadOptions()
