"""The typed parts of a scenario. docs/scenario.md explains each key."""

import os
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.scenario.validation import Number, Section, Whole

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
STORE_LOSSES = ("standby_loss", "no_load_loss", "full_load_loss")


def _check_share(value: float) -> float:
    if 1 < value <= 100:
        raise InputError("", f"{value:g} is above 1", f"Give a share: {value / 100:g}.")
    if not 0 <= value <= 1:
        raise InputError("", f"{value:g} is not a share", "Give a number from 0 to 1.")
    return value


def _check_tenths(value_mhz: float) -> float:
    if abs(value_mhz * 10 - round(value_mhz * 10)) > 1e-9:
        raise InputError("", f"{value_mhz:g} is finer than the data", "Use steps of 0.1 mHz.")
    return value_mhz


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


def _date_as_text(value: object) -> object:
    return str(value) if isinstance(value, date | int) else value


class _Conditions(dict[str, Any]):
    """Columns, each with a value or a list of them. Sections are hashed, so this is too."""

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(given)
        for column, value in given.items():
            values = value if isinstance(value, list) and value else [value]
            if not all(isinstance(each, str | int | float) for each in values):
                remedy = 'Give a text, a number or a list of them: where = { area = "DK1" }.'
                raise InputError("", f"{value!r} is no value of a cell", remedy, column)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))


def _check_year(value: datetime) -> datetime:
    if not 1900 <= value.year < 3000:
        raise InputError("", f"no data reach the year {value.year}", "Correct it, or leave it out.")
    return value


def _check_zone(name: str) -> str | None:
    try:
        return ReadOptions(timezone=name).timezone
    except InputError as error:
        raise InputError("", f"{name!r} is no known time zone", error.remedy) from None


def _as_list(value: object) -> object:
    values = [value] if isinstance(value, str | int) else value
    return list(map(str, values)) if isinstance(values, list | tuple) else values


def _path_as_text(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Share = Annotated[Number, AfterValidator(_check_share)]
Efficiency = Annotated[Number, Field(gt=0), AfterValidator(_check_share)]
Size = Annotated[Number, Field(gt=0, le=1e6)]
Capacity = Annotated[Number, Field(ge=0)]
Hours = Annotated[Number, Field(ge=0, le=24)]
Millihertz = Annotated[Number, Field(ge=0, le=1500), AfterValidator(_check_tenths)]
Instant = Annotated[datetime, AfterValidator(_check_year)]
Columns = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Day = Annotated[str, BeforeValidator(_date_as_text)]
Conditions = Annotated[dict[str, Any], AfterValidator(lambda given: _Conditions(given))]
Zone = Annotated[str, Field(min_length=1), AfterValidator(_check_zone)]
Location = Annotated[str, Field(min_length=1), BeforeValidator(_path_as_text)]


def _require_order(section: Section, *keys: str, strict: bool = False) -> None:
    given = [(key, getattr(section, key)) for key in keys if getattr(section, key) is not None]
    for (low_key, low), (high_key, high) in pairwise(given):
        if low > high or (strict and low == high):
            order = f" {'<' if strict else '≤'} ".join(keys)
            cause = f"{low_key} = {low:g} and {high_key} = {high:g} are out of order"
            raise InputError("", cause, f"Keep {order}.", high_key)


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


class Battery(Section):
    """The unit. See docs/model.md for its losses.

    Attributes:
        power_mw: The rating at the grid connection, in both directions. [MW]
        energy_mwh: The rated energy. [MWh]
        charge_efficiency: One way, not the round trip. [share of 1]
        discharge_efficiency: The other way. [share of 1]
        soc_min: The lower SOC limit. [share of energy_mwh]
        soc_max: The upper SOC limit. [share of energy_mwh]
        soc_initial: The SOC at the start. [share of energy_mwh]
        self_discharge_per_day: Lost from the store. [share of the stored energy a day]
        standby_loss: Lost in every second. [share of power_mw]
        no_load_loss: Lost while any power flows. [share of power_mw]
        full_load_loss: Lost at full power; it goes with the power squared. [share of power_mw]
        auxiliary_load: Drawn from the grid, as for cooling. [share of power_mw]
    """

    power_mw: Size
    energy_mwh: Size
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    soc_min: Share = 0.1
    soc_max: Share = 0.9
    soc_initial: Share = 0.5
    self_discharge_per_day: Share = 0.0
    standby_loss: Share = 0.0
    no_load_loss: Share = 0.0
    full_load_loss: Share = 0.0
    auxiliary_load: Share = 0.0

    @property
    def _loss_share(self) -> float:
        return self.standby_loss + self.no_load_loss + self.full_load_loss

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        _require_order(self, "soc_min", "soc_max", strict=True)
        _require_order(self, "soc_min", "soc_initial", "soc_max")
        if self._loss_share >= self.charge_efficiency - 1e-12:
            cause = (
                f"{' + '.join(STORE_LOSSES)} = {self._loss_share:g} is not below charge_efficiency "
                f"= {self.charge_efficiency:g}, so that charging at full power would store nothing"
            )
            largest = max(STORE_LOSSES, key=lambda key: getattr(self, key))
            raise InputError("", cause, "Give shares of power_mw: 0.02 for 2 %.", largest)
        return self


class Reserves(Section):
    """The capacity sold: constant, or from a schedule. See docs/scenario.md.

    Attributes:
        fcr_mw: FCR, the same in both directions. [MW]
        frr_up_mw: Upward FRR. [MW]
        frr_down_mw: Downward FRR. [MW]
        frr_up_ahead_mw: Cheaper upward bids. Without them, FRR is called in proportion. [MW]
        frr_down_ahead_mw: Likewise, downward. [MW]
        fcr_n_mw: Nordic FCR-N. The Nordic products take the place of all those above. [MW]
        fcr_d_up_mw: Nordic FCR-D up. [MW]
        fcr_d_down_mw: Nordic FCR-D down. [MW]
        schedule: A CSV file or workbook, for capacities that change.
    """

    fcr_mw: Capacity = 0.0
    frr_up_mw: Capacity = 0.0
    frr_down_mw: Capacity = 0.0
    frr_up_ahead_mw: Capacity | None = None
    frr_down_ahead_mw: Capacity | None = None
    fcr_n_mw: Capacity = 0.0
    fcr_d_up_mw: Capacity = 0.0
    fcr_d_down_mw: Capacity = 0.0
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
        _require_order(self, "deadband_mhz", "full_activation_mhz", strict=True)
        _require_order(self, "slow_alert_mhz", "fast_alert_mhz", "full_activation_mhz")
        _require_order(self, "fast_alert_minutes", "slow_alert_minutes")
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
        _require_order(self, "band_low", "band_target", "band_high")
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
