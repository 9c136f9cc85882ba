"""A plan file: a scenario, with several batteries and price scenarios if it likes.

docs/plan.md explains each key.
"""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.text import read_toml
from hertzbank.scenario.battery import Battery
from hertzbank.scenario.costs import FINANCIAL_KEYS, Costs
from hertzbank.scenario.families import REGISTERED
from hertzbank.scenario.money import PRICE_KEYS, Ageing, Cost, Prices
from hertzbank.scenario.paths import anchor_paths, follow_move
from hertzbank.scenario.products import Products
from hertzbank.scenario.scenario import Scenario, lower_keys
from hertzbank.scenario.sections import (
    LER_POWER_FACTOR,
    Data,
    Provenance,
    Reserves,
    Rules,
    Strategy,
)
from hertzbank.scenario.validation import Number, Section, Whole, unknown_key, validate
from hertzbank.scenario.values import Share, Size, Zone

_WINDOWS_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d) *"

Product = Literal["fcr", "frr_up", "frr_down", "day_ahead"]
Minutes = Annotated[Whole, Field(ge=15, le=1440)]
Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario

_LISTS = ("battery", "price_scenario")
_ROUNDED_PROBABILITY = 0.002  # Three times 0.333 is meant as 1.


def _check_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())
    if not re.fullmatch(r"\w[\w -]{0,59}", name) or re.fullmatch(_WINDOWS_DEVICES, name):
        remedy = "Use up to 60 letters, digits, spaces, - and _."
        raise InputError("", f"{name!r} cannot begin a file's name", remedy)
    return name


def _as_list(value: object) -> object:
    return value.strip("[]").replace(",", " ").split() if isinstance(value, str) else value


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
            remedy = "Raise it, or leave it out."
            raise InputError("", cause, remedy, "deep_degradation_cost_per_mwh")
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
    market_timezone: Zone | None = None
    keep_worst_case: bool = True
    fcr_power_factor: Annotated[Number, Field(ge=1, le=100)] = LER_POWER_FACTOR
    repair: bool = True
    rebalance: bool = True
    lookahead_hours: Annotated[Whole, Field(ge=0, le=8784)] = 12
    gap: Share = 0.001
    time_limit_seconds: Annotated[Number, Field(gt=0)] = 60.0
    synthetic_frequency: bool = False


class PlanFile(Section):
    data: Data = Field(default_factory=Data)
    battery: tuple[PlannedBattery, ...]
    reserves: Reserves | None = None
    rules: Rules = Field(default_factory=Rules)
    strategy: Strategy = Field(default_factory=Strategy)
    prices: Prices = Field(default_factory=Prices)
    costs: Costs | None = None
    ageing: Ageing | None = None
    provenance: Provenance | None = None
    plan: Options = Field(default_factory=Options)
    price_scenario: tuple[PriceScenario, ...] = ()
    _source: str = PrivateAttr("plan")

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = {"battery": self.battery_names, "price_scenario": self.price_scenario_names}
        for section, names in named.items():
            folded = [name.casefold() for name in names]
            for index, name in enumerate(names):
                if folded.index(folded[index]) < index:
                    place = f"{section}[{index + 1}].name"
                    raise InputError("", f"the name {name!r} is used twice", "Rename one.", place)
        if self.reserves and (len(self.battery) > 1 or self.battery[0].reserves):
            remedy = "Move its keys to a [battery.reserves] table below that battery."
            raise InputError("", "it is not clear which battery has sold this", remedy, "reserves")
        total = sum(each.probability for each in self.price_scenarios)
        if abs(total - 1) > _ROUNDED_PROBABILITY:
            cause = f"the probabilities add up to {total:g}"
            raise InputError("", cause, "Make them add up to 1.", "price_scenario")
        for index, each in enumerate(self.price_scenario, start=1):
            if "currency" in each.model_fields_set:
                place = f"price_scenario[{index}].currency"
                raise InputError("", "a plan has one currency", "Give it in [prices].", place)
        for key in ("block_minutes", "day_ahead_minutes"):
            minutes = getattr(self.plan, key)
            if minutes and (minutes % self.rules.mtu_minutes or 1440 % minutes):
                remedy = f"Use a multiple of rules.mtu_minutes ({self.rules.mtu_minutes})."
                cause = f"blocks of {minutes} min do not divide a day into whole MTUs"
                raise InputError("", cause, remedy, f"plan.{key}")
        return self

    @property
    def source(self) -> str:
        return self._source

    @property
    def market_timezone(self) -> str:
        return self.plan.market_timezone or self.rules.market_timezone

    @property
    def price_scenarios(self) -> tuple[PriceScenario, ...]:
        return self.price_scenario or (PriceScenario(name="prices", probability=1),)

    @property
    def battery_names(self) -> list[str]:
        alone = len(self.battery) == 1
        numbered = enumerate(self.battery, start=1)
        return [each.name or ("battery" if alone else f"battery_{n}") for n, each in numbered]

    @property
    def price_scenario_names(self) -> list[str]:
        return [each.name or f"scenario_{n}" for n, each in enumerate(self.price_scenarios, 1)]

    def scenarios(self, battery: PlannedBattery) -> Iterator[Scenario]:
        """What `run` would be given for one battery, in each price scenario."""
        keys = {key: getattr(self, key) for key in ("data", "strategy", "ageing")}
        keys["costs"] = self.costs and self.costs.model_dump(exclude=set(FINANCIAL_KEYS))
        keys["rules"] = self.rules.model_copy(update={"market_timezone": self.market_timezone})
        keys["battery"] = {key: getattr(battery, key) for key in Battery.model_fields}
        keys["reserves"] = battery.reserves or self.reserves or Reserves()
        for each in self.price_scenarios:
            own = {key: getattr(each, key) for key in each.model_fields_set & {*PRICE_KEYS, "area"}}
            prices = self.prices.model_copy(update=own)
            yield Scenario.from_dict(keys | {"prices": prices}, self.source)


def refuse_family(family: Products, source: object, place: str) -> None:
    """Raise an error for a family of products that `plan` does not take."""
    if not family.can_be_planned:
        cause = f"`plan` does not take the {family.title} products {family.in_words}"
        remedy = "Compare capacities with `sweep` or `size`, or backtest a schedule with `run`."
        raise InputError(source, cause, remedy, place)


def read_plan(file: Source, values: Mapping[str, Any]) -> PlanFile:
    """A value for `battery` or `price_scenario` goes to each of them."""
    if isinstance(file, Mapping | Scenario):
        source, folder = "plan", Path.cwd()
        keys = lower_keys(_plain(file), source)
    else:
        source, folder = str(file), Path(file).absolute().parent
        keys = lower_keys(read_toml(Path(file)), source)
        follow_move(keys, Path(file))
    keys["battery"] = keys.get("battery") or {}
    lone = [name for name in _LISTS if isinstance(keys.get(name), dict)]
    for name in _LISTS:
        tables = [keys[name]] if name in lone else keys.get(name, [])
        if not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
            raise InputError(source, "it is not a section", f"Write it as [[{name}]].", name)
        keys[name] = [lower_keys(table, source) for table in tables]
    for dotted, value in values.items():
        section, _, key = dotted.strip().lower().partition(".")
        if section not in PlanFile.model_fields:
            raise unknown_key(PlanFile, (), section, source)
        if not key:
            raise InputError(source, "it names no key", f"Write {section}.KEY.", section)
        for table in _tables(keys.setdefault(section, {})):
            table[key] = _plain(value)
    asked = str([options.get("products") for options in _tables(keys.get("plan"))]).lower()
    for family in REGISTERED:
        if family.section and family.section in keys:
            refuse_family(family, source, family.section)
        if any(re.sub("_(up|down)$", "", product) in asked for product in family.products):
            refuse_family(family, source, "plan.products")
    priced = [{"prices": table} for table in keys["price_scenario"]]
    for sections in (keys, *keys["battery"], *priced):
        anchor_paths(sections, folder)
    try:
        plan_file = validate(PlanFile, keys, source)
    except InputError as error:
        place = error.place
        for name in lone:
            place = place.replace(f"{name}[1]", name)
        raise InputError(source, error.cause, error.remedy, place) from None
    plan_file._source = source  # noqa: SLF001 - pydantic's constructor takes no private keys.
    return plan_file


def _plain(value: Any) -> Any:
    """A copy in which typed parts are the keys that they were given."""
    if isinstance(value, Section):
        value = {key: getattr(value, key) for key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _tables(section: Any) -> list[dict[str, Any]]:
    return section if isinstance(section, list) else [section] if isinstance(section, dict) else []
