"""The typed parts of a scenario. docs/scenario.md explains each key."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.scenario.families import FamilyCapacities
from hertzbank.scenario.validation import Number, Section, Whole, with_inherited_attributes
from hertzbank.scenario.values import (
    Capacity,
    Columns,
    Conditions,
    Day,
    Hours,
    Instant,
    Location,
    Millihertz,
    Share,
    Size,
    Zone,
    require_order,
)

# Rule sets by area; docs/strategy.md has their sources. A key left out keeps its default.
PRESETS: dict[str, dict[str, Any]] = {
    "baltic": {"min_activation_minutes": 30, "gate_closure_minutes": 60},
    "germany": {
        "min_activation_minutes": 15,
        "gate_closure_minutes": 30,
        "fcr_energy_hours": 11 / 12,
        "frr_energy_hours": 1.0,
    },
    "netherlands": {
        "min_activation_minutes": 15,
        "trade_in_alert": False,
        "reserve_mode_trigger": "low_energy",
    },
    "nordic": {
        "deadband_mhz": 10.0,
        "full_activation_mhz": 500.0,
        "fast_alert_mhz": 250.0,
        "fast_alert_minutes": 5,
        "slow_alert_mhz": 100.0,
        "slow_alert_minutes": 15,
    },
    "great_britain": {
        "deadband_mhz": 15.0,
        "full_activation_mhz": 500.0,
        "fast_alert_mhz": 250.0,
        "fast_alert_minutes": 10,
        "slow_alert_mhz": 200.0,
        "slow_alert_minutes": 15,
    },
}
PRESET_KEYS = frozenset(key for values in PRESETS.values() for key in values)
PlanningLabel = Literal["perfect foresight", "hindsight", "synthetic"]
PLANNING_LABELS: tuple[str, ...] = get_args(PlanningLabel)
LER_POWER_FACTOR = 1.25


def _as_instant(keys: dict[str, Any], key: str) -> object:
    """A time in any spelling that a data file may have."""
    value = keys[key]
    if not isinstance(value, str | int | float):
        return value
    with suppress(ValueError):
        if not str(value).isdigit():
            return datetime.fromisoformat(str(value))
    # Imported here, so that a scenario in ISO 8601 does not pay for the readers.
    from hertzbank.datasets.time import stamps

    options = ReadOptions(date_order=str(order) if (order := keys.get("date_order")) else None)
    read = stamps.parse_one(
        str(value), options, lambda _, cause, how: InputError("", cause, how, key)
    )
    zone = UTC if read.basis[0] == stamps.UTC else None
    return datetime(1970, 1, 1, tzinfo=zone) + timedelta(microseconds=int(read.clock_us[0]))


class Data(Section):
    """Where the series are, how to read them, and the period to run. See docs/scenario.md.

    The keys from `timezone` on are for what a file does not say. See docs/reading.md.

    Attributes:
        frequency: A store, its URL, or any file, folder or glob that `ingest` reads.
        frr_activation: Likewise. Without it, FRR is held but never activated.
        frr_activation_full_mw: Full activation, for activation in MW. [MW]
        start: The period's start; by default, that of the frequency.
        end: Its end, which is not included.
        max_missing_share: The most of the period that long gaps may take. [share of 1]
        timezone: The zone of stamps with no offset, such as `Europe/Berlin`.
        date_order: `dmy` or `mdy`.
        time_columns: The columns that hold the time, by header or by number from 1.
        value_column: The column of values.
        unit: That of the values, such as `hz`, `deviation_mhz`, `share` or `mw`.
        nominal_hz: The nominal frequency. [Hz]
        minus_column: A column to subtract, such as downward activation.
        stamps: Whether a stamp is the `start` or the `end` of its row's time.
        date: The date of rows that have none. `name` takes each file's from its name.
        where: Read only the rows with these values, such as `{"area": "DK1"}`.
    """

    frequency: Location | None = None
    frr_activation: Location | None = None
    frr_activation_full_mw: Size | None = None
    start: Instant | None = None
    end: Instant | None = None
    max_missing_share: Share = 0.01
    timezone: str | None = None
    date_order: str | None = None
    time_columns: Columns = ()
    value_column: str | None = None
    unit: str | None = None
    nominal_hz: Size = 50.0
    minus_column: str | None = None
    stamps: str | None = None
    date: Day | None = None
    where: Conditions | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_times(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        return keys | {key: _as_instant(keys, key) for key in ("start", "end") if key in keys}


@with_inherited_attributes
class Reserves(FamilyCapacities):
    """The capacity sold: constant, or from a schedule. See docs/scenario.md.

    Attributes:
        schedule: A CSV file or workbook, for capacities that change.
    """

    schedule: Location | None = None


class Rules(Section):
    """The grid code and the market. The defaults are Continental Europe's.

    See docs/model.md, and docs/strategy.md for presets and variants.

    Attributes:
        preset: `baltic`, `germany`, `netherlands`, `nordic` or `great_britain`. It sets the keys
            that are not given.
        limited_reservoir: Whether the unit is a limited energy reservoir (LER).
        min_activation_minutes: Tmin: how long an LER must hold full FCR in an alert. [minutes]
        mtu_minutes: The market time unit (MTU): 15, 30 or 60. [minutes]
        gate_closure_minutes: How long before an MTU its intraday trading ends. [minutes]
        preparation_minutes: Added to both gate closures. [minutes]
        frr_gate_closure_minutes: The gate closure for voluntary FRR energy bids. [minutes]
        lot_mw: The intraday lot; 0 turns rounding off. [MW]
        deadband_response: At the dead band's edge, `step` jumps to the droop line, and `ramp`
            rises from 0.
        deadband_mhz: The deviation up to which FCR does not respond. [mHz]
        full_activation_mhz: The deviation that calls all FCR. [mHz]
        fast_alert_mhz: The deviation of one trigger of an alert. [mHz]
        fast_alert_minutes: How long that must last. [minutes]
        slow_alert_mhz: The deviation of the other trigger. [mHz]
        slow_alert_minutes: How long that must last. [minutes]
        transition_seconds: FAT: the transition into and out of Reserve Mode. [s]
        recovery_minutes: The time allowed for a recovery. [minutes]
        alert_end: An alert ends in the `standard_range`, or once `no_trigger` holds.
        trade_in_alert: Whether intraday decisions are taken during an alert.
        reserve_mode_trigger: Reserve Mode is for a unit that is `not_ready`, or has `low_energy`.
        power_factor: The rating that an LER needs to be eligible. [MW per MW of FCR]
        fcr_energy_hours: The usable MWh needed per MW of FCR; by default 2 × Tmin, or 0 for a unit
            that is no LER. [hours]
        frr_energy_hours: Likewise, per MW of FRR in each direction. [hours]
        market_timezone: The clock of the market's days.
    """

    preset: Literal["baltic", "germany", "netherlands", "nordic", "great_britain"] | None = None
    limited_reservoir: bool = True
    min_activation_minutes: Annotated[Whole, Field(ge=0, le=240)] = 30
    mtu_minutes: Literal[15, 30, 60] = 15
    gate_closure_minutes: Annotated[Whole, Field(ge=0, le=240)] = 60
    preparation_minutes: Annotated[Whole, Field(ge=0, le=60)] = 5
    frr_gate_closure_minutes: Annotated[Whole, Field(ge=0, le=240)] = 25
    lot_mw: Capacity = 0.1
    deadband_response: Literal["step", "ramp"] = "step"
    deadband_mhz: Millihertz = 10.0
    full_activation_mhz: Millihertz = 200.0
    fast_alert_mhz: Millihertz = 100.0
    fast_alert_minutes: Annotated[Whole, Field(ge=1, le=240)] = 5
    slow_alert_mhz: Millihertz = 50.0
    slow_alert_minutes: Annotated[Whole, Field(ge=1, le=240)] = 15
    transition_seconds: Annotated[Whole, Field(ge=1, le=3600)] = 300
    recovery_minutes: Annotated[Whole, Field(ge=0, le=100_000)] = 120
    alert_end: Literal["standard_range", "no_trigger"] = "standard_range"
    trade_in_alert: bool = True
    reserve_mode_trigger: Literal["not_ready", "low_energy"] = "not_ready"
    power_factor: Annotated[Number, Field(ge=1, le=10)] = LER_POWER_FACTOR
    fcr_energy_hours: Hours | None = None
    frr_energy_hours: Hours = 0.0
    market_timezone: Zone = "Europe/Berlin"

    @model_validator(mode="after")
    def _apply_preset_and_check(self) -> Self:
        # Preset values stay "unset", so that a later change of preset replaces them.
        for key, value in PRESETS.get(self.preset or "", {}).items():
            if key not in self.model_fields_set:
                self.__dict__[key] = value
        require_order(self, "deadband_mhz", "full_activation_mhz", strict=True)
        require_order(self, "slow_alert_mhz", "fast_alert_mhz", "full_activation_mhz")
        require_order(self, "fast_alert_minutes", "slow_alert_minutes")
        if 0 < self.lot_mw < 1e-6:
            raise InputError("", "the lot is below 1 W", "Use 0 to turn lots off.", "lot_mw")
        return self


BAND_KEYS = ("band_low", "band_high", "band_target")


class Strategy(Section):
    """How the unit trades. See docs/strategy.md and docs/trading.md.

    Attributes:
        kind: `conservative`, `active`, `band` or `robust`. Use `robust` for a battery to build.
        band_low: The lower edge for `band`; by default from the reserves. [share of energy_mwh]
        band_high: Its upper edge. [share of energy_mwh]
        band_target: The SOC that it trades back to; by default the middle. [share of energy_mwh]
        voluntary_frr: Offer spare power and energy as FRR energy bids.
        min_cycles_per_day: Trade to discharge the rated energy so many times. [cycles a day]
        arbitrage: Trade the spare capacity by the forecast; on `robust` only.
        wear_cost_per_mwh: What that trader counts for discharging. It is not booked. [currency/MWh]
        max_cycles_per_day: Caps wanted sales at so many times the rated energy. [cycles a day]
    """

    kind: Literal["conservative", "active", "band", "robust"] = "conservative"
    band_low: Share | None = None
    band_high: Share | None = None
    band_target: Share | None = None
    voluntary_frr: bool = False
    min_cycles_per_day: Annotated[Number, Field(ge=0, le=100)] = 0.0
    arbitrage: bool = False
    wear_cost_per_mwh: Annotated[Number, Field(ge=0, le=1e12)] = 0.0
    max_cycles_per_day: Annotated[Number, Field(ge=0, le=100)] | None = None

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        require_order(self, "band_low", "band_target", "band_high")
        return self


class Provenance(Section):
    """What a saved scenario was run with, and the folder that it was saved in.

    `labels` say how its schedule was planned. Every later result of the scenario carries them.
    """

    format: Whole = 1
    version: str = ""
    data_fingerprint: str = ""
    folder: str | None = None
    fingerprints: dict[str, str] = Field(default_factory=dict)
    labels: tuple[PlanningLabel, ...] = ()

    def __hash__(self) -> int:
        return hash((self.data_fingerprint, frozenset(self.fingerprints.items())))
