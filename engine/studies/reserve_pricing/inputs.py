"""The keys of a pricing study, and the limits that they set on the outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from hertzbank.datasets.tables.table import Table
from hertzbank.scenario.validation import Section
from hertzbank.solver import Floats
from hertzbank.studies.inputs import Amount, Name, Positive, Price, StudyFile, listed
from hertzbank.studies.network import cut_off, distribution_factors
from hertzbank.studies.reserve_pricing.plant import Plant

Objective = Literal["least_cost", "least_payment", "least_benefit", "most_benefit"]


class Load(Section):
    bus: Name | None = None
    load_mw: Amount


class Line(Section):
    name: Name
    from_bus: Name | None = None
    to_bus: Name | None = None
    reactance: Positive | None = None
    limit_mw: Amount | None = None


class Case(Section):
    name: Name
    markup: Amount | None = None
    energy_price: Price | dict[Name, Price] | None = None
    limit_mw: dict[Name, Amount] = Field(default_factory=dict)
    output_mw: dict[Name, Amount] | None = None

    def energy_price_of(self, plant: Plant, output_mw: float) -> float:
        if (prices := self.energy_price) is None:
            return (1 + (self.markup or 0.0)) * plant.marginal_cost(output_mw)
        return prices[plant.name] if isinstance(prices, dict) else prices


class Offer(Section):
    energy_price: Price
    reserve_price: Price


class Battery(Section):
    cost_per_mw_h: Amount
    reserve_mw: Positive


class Curve(Section):
    line: Name
    limits_mw: Annotated[list[Amount], Field(min_length=1)]


class PricingKeys(Section):
    title: str = ""
    currency: str = "EUR"
    plants: Annotated[list[Plant], Field(min_length=1)]
    loads: list[Load] = Field(default_factory=list)
    lines: list[Line] = Field(default_factory=list)
    distribution_factors: dict[Name, dict[Name, Price]] | None = None
    required_reserve_mw: Amount = 0.0
    objectives: list[Objective] = Field(default=["least_cost"])
    cases: list[Case] = Field(default_factory=list)
    offers: list[Offer] = Field(default_factory=list)
    battery: Battery | None = None
    benefit_curve: Curve | None = None
    time_limit_s: Positive = 60.0


@dataclass(frozen=True)
class Limits:
    """Bounds on each output, the load they meet, and each line's limit on `flow_mw`, either way."""

    lowest_mw: Floats
    highest_mw: Floats
    load_mw: float
    factors: Floats
    load_flow_mw: Floats
    line_limit_mw: Floats

    def flow_mw(self, output_mw: Floats) -> Floats:
        return self.factors @ output_mw + self.load_flow_mw

    def with_lines(self, lines: Sequence[Line], limit_mw: Mapping[str, float]) -> Self:
        """With other limits for the lines that `limit_mw` names."""
        pairs = zip(lines, self.line_limit_mw, strict=True)
        limits_mw = np.array([limit_mw.get(line.name, before_mw) for line, before_mw in pairs])
        return replace(self, line_limit_mw=limits_mw)


def read(file: StudyFile) -> tuple[PricingKeys, Limits]:
    tables = ["plants", "loads", "lines"]
    if table := file.table("distribution_factors", ["line"]):
        keys = file.validate(PricingKeys, tables, leave_out=["distribution_factors"])
        keys = keys.model_copy(update={"distribution_factors": _factors_in(table, keys)})
    else:
        keys = file.validate(PricingKeys, tables)
    plants, lines = file.names("plants", keys.plants), file.names("lines", keys.lines)
    file.names("cases", keys.cases)
    if not keys.cases and not keys.offers:
        raise file.error("", "there is nothing to study", "Add [[cases]] or [[offers]].")
    if not keys.cases and (keys.battery or keys.benefit_curve):
        raise file.error("", "[battery] and [benefit_curve] need a case", "Add [[cases]].")
    if keys.cases and not keys.loads:
        raise file.error("loads", "a case needs a load", "Add loads = [{ load_mw = 800 }].")
    for row, case in enumerate(keys.cases):
        _check_case(file, row, case, plants, lines)
    if keys.benefit_curve:
        file.check_known("benefit_curve.line", "line", keys.benefit_curve.line, lines)
    factors, load_flow_mw = _flows(file, keys)
    return keys, Limits(
        lowest_mw=np.array([plant.lowest_mw for plant in keys.plants]),
        highest_mw=np.array([plant.highest_mw for plant in keys.plants]),
        load_mw=sum(load.load_mw for load in keys.loads),
        factors=factors,
        load_flow_mw=load_flow_mw,
        line_limit_mw=np.array([np.inf if x.limit_mw is None else x.limit_mw for x in keys.lines]),
    )


def _factors_in(table: Table, keys: PricingKeys) -> dict[str, dict[str, float]]:
    rows: list[Plant | Load] = [*keys.plants, *keys.loads]
    columns = {row.bus: table.numbers(row.bus).fill_null(0) for row in rows if row.bus}
    factors = {}
    for row, line in enumerate(table.texts("line")):
        if line is None or line in factors:
            raise table.error(row, "the line is missing, or given twice", "Name each line once.")
        factors[line] = {bus: column[row] for bus, column in columns.items()}
    return factors


def _check_case(file: StudyFile, row: int, case: Case, plants: list[str], lines: list[str]) -> None:
    if (case.markup is None) == (case.energy_price is None):
        remedy = "Give markup or energy_price, not both."
        raise file.error("cases", f"{case.name!r} needs one way to price energy", remedy, row)
    for line in case.limit_mw:
        file.check_known("cases.limit_mw", "line", line, lines, row)
    for key, given in (("energy_price", case.energy_price), ("output_mw", case.output_mw)):
        if isinstance(given, dict):
            for plant in given:
                file.check_known(f"cases.{key}", "plant", plant, plants, row)
            if missing := [plant for plant in plants if plant not in given]:
                cause = f"there is no value for {listed(missing)}"
                raise file.error(f"cases.{key}", cause, "Give one for every plant.", row)


def _flows(file: StudyFile, keys: PricingKeys) -> tuple[Floats, Floats]:
    """What each line carries per MW of each plant, and for the loads."""
    if not keys.lines and not keys.distribution_factors:
        return np.zeros((0, len(keys.plants))), np.zeros(0)
    given = keys.distribution_factors
    buses, factors = _given(file, keys, given) if given else _computed(file, keys)

    def columns(table: str, rows: Sequence[Plant | Load]) -> Floats:
        chosen = []
        for index, row in enumerate(rows):
            if row.bus is None:
                raise file.error(f"{table}.bus", "with lines, a bus is required", "Add it.", index)
            file.check_known(f"{table}.bus", "bus", row.bus, buses, index)
            chosen.append(buses.index(row.bus))
        return factors[:, chosen]

    load_mw = np.array([load.load_mw for load in keys.loads])
    return columns("plants", keys.plants), -columns("loads", keys.loads) @ load_mw


def _given(
    file: StudyFile, keys: PricingKeys, given: dict[str, dict[str, float]]
) -> tuple[list[str], Floats]:
    lines = [line.name for line in keys.lines]
    for line in given:
        file.check_known("distribution_factors", "line", line, lines)
    if missing := [line for line in lines if line not in given]:
        cause = f"there are no factors for {listed(missing)}"
        raise file.error("distribution_factors", cause, "Give them for every line.")
    buses = list(dict.fromkeys(bus for factors in given.values() for bus in factors))
    return buses, np.array([[given[line].get(bus, 0.0) for bus in buses] for line in lines])


def _computed(file: StudyFile, keys: PricingKeys) -> tuple[list[str], Floats]:
    ends, reactances = [], []
    for row, line in enumerate(keys.lines):
        if line.from_bus is None or line.to_bus is None or line.reactance is None:
            remedy = "Give from_bus, to_bus and reactance, or else distribution_factors."
            raise file.error("lines", f"the flow on {line.name} cannot be found", remedy, row)
        ends.append((line.from_bus, line.to_bus))
        reactances.append(line.reactance)
    buses = list(dict.fromkeys(bus for pair in ends for bus in pair))
    if apart := cut_off(buses, ends):
        cause = f"the network is disconnected: no line leads from the rest to {listed(apart)}"
        raise file.error("lines", cause, "Add the missing line, or check the names.")
    return buses, distribution_factors(buses, ends, reactances)
