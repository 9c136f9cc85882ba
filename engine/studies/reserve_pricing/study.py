"""The pricing study, from its file to its tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.results.study import StudyResult, table_of
from hertzbank.solver import Floats
from hertzbank.studies.inputs import Study, StudyFile, listed
from hertzbank.studies.reserve_pricing import allocation, inputs
from hertzbank.studies.reserve_pricing.allocation import TOLERANCE_MW
from hertzbank.studies.reserve_pricing.inputs import Case, Curve, Limits, PricingKeys
from hertzbank.studies.reserve_pricing.plant import Plant

Row = dict[str, Any]
_TABLES = ("cases", "plants", "lines", "merit_order", "offers", "benefit_curve")
_SUMMED = ("reserve_mw", "cost", "payment", "benefit")
_ROUNDING_MW = 0.1  # What outputs copied from print may be off by.


def pricing(study: Study) -> StudyResult:
    """Price reserve as the profit that plants lose by holding it, and allocate it among them.

    Args:
        study: A TOML file, or a mapping of its keys. See docs/study-pricing.md.

    Returns:
        The tables `cases`, `plants`, `lines`, `merit_order`, `offers` and `benefit_curve`.
    """
    file = StudyFile(study)
    keys, usual_limits = inputs.read(file)
    rows: dict[str, list[Row]] = defaultdict(list, offers=list(_offers(keys)))
    for index, case in enumerate(keys.cases):
        try:
            limits = usual_limits.with_lines(keys.lines, case.limit_mw)
            for objective, output_mw in _allocations(keys, case, limits):
                label = {"case": case.name, "objective": objective}
                for name, new in _describe(keys, case, limits, output_mw).items():
                    rows[name] += [label | row for row in new]
            if index == 0 and keys.benefit_curve:
                rows["benefit_curve"] += _curve(keys, case, limits, keys.benefit_curve)
        except InputError as error:
            raise file.error("cases", error.cause, error.remedy, index) from None
    tables = {name: table_of(rows[name]) for name in _TABLES}
    return StudyResult(
        "pricing", keys.title, tables, currency=keys.currency, input_files=file.files
    )


def _allocations(keys: PricingKeys, case: Case, limits: Limits) -> Iterator[tuple[str, Floats]]:
    allocation.check_feasible(keys, limits)
    if case.output_mw is not None:
        given_mw = np.array([case.output_mw[plant.name] for plant in keys.plants])
        _check_given(keys, case, limits, given_mw)
        yield "given", given_mw
    for objective in dict.fromkeys(keys.objectives):
        yield objective, allocation.allocate(keys, case, limits, objective)


def _check_given(keys: PricingKeys, case: Case, limits: Limits, output_mw: Floats) -> None:
    off_mw = np.maximum(limits.lowest_mw - output_mw, output_mw - limits.highest_mw)
    over_mw = np.abs(limits.flow_mw(output_mw)) - limits.line_limit_mw
    names = [each.name for each in keys.plants] + [each.name for each in keys.lines]
    if broken := [names[i] for i in np.flatnonzero(np.r_[off_mw, over_mw] > _ROUNDING_MW)]:
        warn(f"output_mw of the case {case.name!r} breaks the limits of {listed(broken)}.")
    if abs(output_mw.sum() - limits.load_mw) > _ROUNDING_MW:
        sums = f"{output_mw.sum():g} MW, but the load to {limits.load_mw:g} MW"
        warn(f"output_mw of the case {case.name!r} adds up to {sums}.")


def _describe(
    keys: PricingKeys, case: Case, limits: Limits, output_mw: Floats
) -> dict[str, list[Row]]:
    plants = _plants(keys, case, output_mw)
    totals = {key: sum(row[key] for row in plants) for key in _SUMMED}
    bids = [Bid(row["plant"], row["reserve_bid"], row["reserve_mw"]) for row in plants]
    order = merit_order(bids, keys.required_reserve_mw)
    totals["clearing_price"] = clearing_price(order)
    if battery := keys.battery:
        bids.append(Bid("battery", battery.cost_per_mw_h, battery.reserve_mw, is_battery=True))
        order = merit_order(bids, keys.required_reserve_mw)
        place = next(row for row in order if row["is_battery"])
        totals["clearing_price_with_battery"] = clearing_price(order)
        totals["battery_rank"] = place["rank"]
        totals["battery_accepted_mw"] = place["accepted_mw"]
    loadings = zip(keys.lines, limits.flow_mw(output_mw), limits.line_limit_mw, strict=True)
    lines = [
        {"line": line.name, "flow_mw": flow_mw, "limit_mw": limit if limit < np.inf else None}
        for line, flow_mw, limit in loadings
    ]
    return {"cases": [totals], "plants": plants, "lines": lines, "merit_order": order}


def _plants(keys: PricingKeys, case: Case, output_mw: Floats) -> list[Row]:
    rows = []
    for plant, mw in zip(keys.plants, output_mw.tolist(), strict=True):
        energy_price = case.energy_price_of(plant, mw)
        row = _position(plant, mw, energy_price, plant.reserve_price(mw, energy_price))
        rows.append(row | {"reserve_bid": plant.reserve_bid(mw, energy_price)})
    return rows


def _position(plant: Plant, output_mw: float, energy_price: float, reserve_price: float) -> Row:
    payment = plant.payment(output_mw, energy_price, reserve_price)
    return {
        "plant": plant.name,
        "energy_price": energy_price,
        "reserve_price": reserve_price,
        "output_mw": output_mw,
        "reserve_mw": plant.max_mw - output_mw,
        "cost": plant.cost(output_mw),
        "payment": payment,
        "benefit": payment - plant.cost(output_mw),
        "out_of_merit_price": plant.out_of_merit_price(energy_price),
        "least_benefit_price": plant.reserve_price(plant.max_mw, energy_price),
    }


def _offers(keys: PricingKeys) -> Iterator[Row]:
    for offer in keys.offers:
        prices = offer.energy_price, offer.reserve_price
        for plant in keys.plants:
            yield _position(plant, plant.best_output_mw(*prices), *prices)


def _curve(keys: PricingKeys, case: Case, case_limits: Limits, curve: Curve) -> Iterator[Row]:
    """Each plant's benefit against one line's limit, with no value where that cannot be met."""
    for limit_mw in dict.fromkeys(curve.limits_mw):
        limits = case_limits.with_lines(keys.lines, {curve.line: limit_mw})
        for objective in dict.fromkeys(keys.objectives):
            rows = [{"plant": plant.name} for plant in keys.plants]
            if allocation.is_feasible(limits):
                rows = _plants(keys, case, allocation.allocate(keys, case, limits, objective))
            label = {"objective": objective, "line": curve.line, "limit_mw": limit_mw}
            for row in rows:
                yield label | {key: row.get(key) for key in ("plant", "output_mw", "benefit")}


class Bid(NamedTuple):
    name: str
    price: float
    reserve_mw: float
    is_battery: bool = False


def merit_order(bids: Sequence[Bid], required_mw: float) -> list[dict[str, Any]]:
    """The bids from the cheapest up, accepted until `required_mw` is met. Ties keep their order."""
    rows, before_mw = [], 0.0
    offered = [bid for bid in bids if bid.is_battery or bid.reserve_mw > TOLERANCE_MW]
    for rank, bid in enumerate(sorted(offered, key=lambda bid: bid.price), start=1):
        accepted_mw = min(bid.reserve_mw, max(required_mw - before_mw, 0.0))
        before_mw += bid.reserve_mw
        totals = {"cumulative_mw": before_mw, "accepted_mw": accepted_mw}
        rows.append({"rank": rank, **bid._asdict(), **totals})
    return rows


def clearing_price(order: Sequence[dict[str, Any]]) -> float | None:
    """The price of the dearest accepted bid."""
    return max((row["price"] for row in order if row["accepted_mw"] > TOLERANCE_MW), default=None)
