"""The least energy for each of some power ratings, and the best of those pairs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from hertzbank.analyses.size.space import SearchSpace
from hertzbank.datasets.errors import InputError, Progress, filtered_warnings, warn
from hertzbank.economics.cash import Terms, cash_of
from hertzbank.economics.finance import npv
from hertzbank.results.size import ENERGY, POWER, SizeResult
from hertzbank.scenario.money import Prices
from hertzbank.scenario.scenario import Scenario

_FACTORS = (1.0, 1.1, 1.2, 1.3, 1.4, 1.6, 1.8, 2.0)  # Times the least eligible rating.
_MOST_RATINGS = 100
_OF_EACH = (ENERGY, "safe_energy_mwh", "traded_mwh_per_year", "cycles_per_day", "npv", "reason")


def ratings_mw(powers: SearchSpace, asked: bool | Iterable[float]) -> list[float]:
    if asked is True:
        indices = {math.ceil(powers.first * factor - 1e-9) for factor in _FACTORS}
        return [powers.value(index) for index in sorted(indices)]
    try:
        given = [] if isinstance(asked, str) else list(islice(asked, _MOST_RATINGS + 1))  # type: ignore[arg-type]
        ratings = sorted(set(map(float, given)))
    except (TypeError, ValueError):
        given, ratings = [], []
    if not ratings or len(given) > _MOST_RATINGS or not all(0 < mw <= 1e6 for mw in ratings):
        remedy = f"Give 1 to {_MOST_RATINGS} ratings in MW, each above 0."
        raise InputError("size", "the frontier's power ratings are not valid", remedy)
    return ratings


def size_frontier(
    powers: SearchSpace,
    ratings: list[float],
    search: Callable[[Scenario, Progress | None], SizeResult],
    progress: Progress | None,
) -> SizeResult:
    """The sizing of the best pair, with a row for each rating. Only its own warnings are given."""
    rows, best, heard = [], None, list[str]()
    for done, power_mw in enumerate(ratings):
        report = progress and partial(_report_part, progress, done, len(ratings))
        try:
            scenario = powers.scenario.with_values({POWER: power_mw})
            with filtered_warnings((its_warnings := list[str]()).append):
                result = search(scenario, report)
        except InputError as error:
            # A rating below the reserves is refused. That is a row's reason, unless all are.
            if power_mw >= powers.value(powers.first) or power_mw == ratings[-1]:
                raise
            rows.append(
                {POWER: power_mw, **dict.fromkeys((*_OF_EACH, "cost")), "reason": f"{error.cause}."}
            )
            continue
        fields = {name: result.summary.get(name) for name in _OF_EACH}
        fields |= {} if scenario.prices else {"npv": None}  # It would only repeat the cost.
        rows.append({POWER: power_mw, **fields, "cost": _cost(result)})
        if best is None or not best.compliant or _merit(result) > _merit(best):
            best, heard = result, its_warnings
    assert best is not None
    for message in heard:
        warn(message)
    summary = {**best.summary, POWER: best.scenario.battery.power_mw if best.compliant else None}
    if best.scenario.costs:
        summary |= {"currency": (best.scenario.prices or Prices()).currency, "cost": _cost(best)}
    return replace(best, summary={**summary, "frontier": rows})


def _report_part(progress: Progress, part: int, parts: int, done: float, total: float) -> None:
    progress((part + done / total) / parts, 1)


def _cost(result: SizeResult) -> float | None:
    """The investment, and the present value of the operating costs and of new cells, before tax."""
    if not (result.compliant and result.scenario.costs):
        return None
    years, augmented_mwh = result.run.years if result.run else None, np.zeros((1, 1))
    if years is not None and result.scenario.costs.augment_years:
        augmented_mwh = years["augmented_mwh"].to_numpy()[1:, None]
    terms = Terms.of([result.scenario])
    return 0 - npv(cash_of(terms, 0.0, augmented_mwh).cash_flow, terms.discount_rate).item()


def _merit(result: SizeResult) -> float:
    """Of equals the lowest rating wins, and with no costs all are equal."""
    if not result.compliant:
        return -math.inf
    return result.summary["npv"] if result.summary["objective"] == "npv" else -(_cost(result) or 0)
