"""The sections that a plan file has beyond a scenario's. docs/plan.md explains each key."""

import re
import unicodedata
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.scenario.money import Cost, Prices
from hertzbank.scenario.sections import Battery, Reserves, Share, Size
from hertzbank.scenario.validation import Number, Section, Whole
from hertzbank.simulation.checks import LER_POWER_FACTOR

_WINDOWS_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d) *"

Product = Literal["fcr", "frr_up", "frr_down", "day_ahead"]
Minutes = Annotated[Whole, Field(ge=15, le=1440)]


def _check_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())
    if not re.fullmatch(r"\w[\w -]{0,59}", name) or re.fullmatch(_WINDOWS_DEVICES, name):
        remedy = "Use up to 60 letters, digits, spaces, - and _."
        raise InputError("", f"{name!r} cannot begin a file's name", remedy)
    return name


def _as_list(value: object) -> object:
    return value.strip("[]").replace(",", " ").split() if isinstance(value, str) else value


def _check_zone(name: str) -> str | None:
    try:
        return ReadOptions(timezone=name).timezone
    except InputError as error:
        raise InputError("", f"{name!r} is no known time zone", error.remedy) from None


class PlannedBattery(Battery):
    """A battery, what its use costs, and what it has sold already."""

    name: Annotated[str, AfterValidator(_check_name)] | None = None
    soc_final: Share | None = None
    cycling_cost_per_mwh: Cost = 0.0
    degradation_cost_per_mwh: Cost = 0.0
    depth_of_discharge: Share = 1.0
    deep_degradation_cost_per_mwh: Cost | None = None
    reserves: Reserves | None = None

    @model_validator(mode="after")
    def _check_planning_keys(self) -> Self:
        if self.deep_surcharge_per_mwh < 0:
            cause = "it is below degradation_cost_per_mwh, which it replaces"
            raise InputError(
                "", cause, "Raise it, or leave it out.", "deep_degradation_cost_per_mwh"
            )
        if self.soc_final is not None and self.soc_final > self.soc_max:
            raise InputError("", "it is above soc_max", "Lower it.", "soc_final")
        return self

    @property
    def deep_surcharge_per_mwh(self) -> float:
        deep = self.deep_degradation_cost_per_mwh
        return 0.0 if deep is None else deep - self.degradation_cost_per_mwh

    @property
    def deep_below_mwh(self) -> float:
        return (1 - self.depth_of_discharge) * self.energy_mwh


class Activation(Section):
    """The mean share of a reserve that is called. For FCR it counts in each direction."""

    fcr_activation: Share | None = None
    frr_up_activation: Share | None = None
    frr_down_activation: Share | None = None


class PriceScenario(Activation, Prices):
    """One possible future. Its keys replace those of `[prices]` and `[plan]`."""

    name: Annotated[str, Field(min_length=1)] | None = None
    probability: Share


class Options(Activation):
    """`[plan]`: the products, what is expected of them, and how hard to search."""

    evaluate: bool = False
    products: Annotated[tuple[Product, ...] | None, BeforeValidator(_as_list)] = None
    bid_mw: Annotated[Size, Field(ge=0.001)] = 1.0
    pool: bool = False
    block_minutes: Minutes | None = None
    day_ahead_minutes: Minutes | None = None
    market_timezone: Annotated[str, AfterValidator(_check_zone)] = "Europe/Berlin"
    keep_worst_case: bool = True
    fcr_power_factor: Annotated[Number, Field(ge=1, le=100)] = LER_POWER_FACTOR
    repair: bool = True
    rebalance: bool = True
    lookahead_hours: Annotated[Whole, Field(ge=0, le=8784)] = 12
    gap: Share = 0.001
    time_limit_seconds: Annotated[Number, Field(gt=0)] = 60.0
    synthetic_frequency: bool = False
