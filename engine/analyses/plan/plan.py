"""From a plan file to schedules, their profit and their backtest."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.plan.conflicts import RULES, Breach, find_breaches
from hertzbank.analyses.plan.file import Source, read_plan
from hertzbank.analyses.plan.inputs import open_problem
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import Stretch
from hertzbank.analyses.plan.rates import BUY, RESERVES, SELL
from hertzbank.analyses.plan.rolling_horizon import Search
from hertzbank.analyses.plan.safe_range import YIELDING_RULES
from hertzbank.analyses.plan.summary import Outcome, schedule_of, summarise
from hertzbank.analyses.plan.unsold import warn_if_no_bid_fits
from hertzbank.datasets.errors import (
    InputError,
    Progress,
    each_warning_once,
    filtered_warnings,
    unwarned,
    warn,
)
from hertzbank.datasets.output import write_csv
from hertzbank.datasets.store.readings import reading_once
from hertzbank.results.plan import Plan, file_names
from hertzbank.results.run import Result
from hertzbank.results.verdict import failures
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Reserves
from hertzbank.solver import Solution

_MOST_REPAIRS = 12


def plan(
    file: Source,
    frequency: Any = None,
    *,
    activation: Any = None,
    values: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Find each battery's most profitable schedule, or evaluate a given one, and backtest it.

    See docs/plan.md.

    Args:
        file: A plan file, a mapping of its keys, or a `Scenario`.
        frequency: In place of the file's, as in `backtest`.
        activation: Likewise, for FRR activation.
        values: Keys to override, by their dotted names.
        progress: Is called with the work done and the work in all.

    Returns:
        The schedules, with their planned and backtested profit.
    """
    # Each battery and price scenario has its own backtest.
    with each_warning_once(), reading_once():
        problem, units = open_problem(read_plan(file, values or {}), frequency, activation)
        return _plan(problem, units, progress)


def _plan(problem: Problem, units: list[Unit], progress: Progress | None) -> Plan:
    groups = [units] if problem.options.pool else [[unit] for unit in units]
    outcomes: list[Outcome] = []
    solutions: list[Solution] = []

    def report(share: float) -> None:
        if progress:
            progress(len(outcomes) + share * len(groups[0]), len(units))

    for group in groups:
        planned = [unit for unit in group if unit.free.any()]
        solved, repairs = _search(problem, planned, report) if planned else ([], 0)
        solutions += solved
        warn_if_no_bid_fits(problem, planned)
        outcomes += [_outcome(problem, unit, repairs) for unit in group]
    if late := sum(not solution.optimal for solution in solutions):
        warn(f"The time ran out on {late} of the days. Raise plan.time_limit_seconds or plan.gap.")
    return summarise(problem, outcomes, solutions)


def _search(
    problem: Problem, units: Sequence[Unit], report: Callable[[float], None]
) -> tuple[list[Solution], int]:
    """Plan, then sell less until the backtest passes. If it never does, the first plan stands."""
    search = Search(problem, units)
    first = solutions = search.run(report)
    options, inputs = problem.options, problem.series
    if inputs is None or inputs.synthetic or not (options.repair and options.keep_worst_case):
        return first, 0
    first_mw = [unit.sold_mw.copy() for unit in units]
    for repairs in range(_MOST_REPAIRS + 1):
        failed = [(unit, result) for unit in units if (result := _failed_trial(problem, unit))]
        if not failed:
            return solutions, repairs
        if repairs == _MOST_REPAIRS or not sum(_sell_less(problem, *each) for each in failed):
            break
        try:
            solutions = search.run(lambda _: None)
        except InputError:
            break
    for unit, sold_mw in zip(units, first_mw, strict=True):
        unit.sold_mw[:] = sold_mw
    return first, 0


def _failed_trial(problem: Problem, unit: Unit) -> Result | None:
    with unwarned():  # The last backtest warns.
        [result] = _backtests(problem, unit, unit.scenarios[:1])
    return None if result.summary["compliant"] else result


def _outcome(problem: Problem, unit: Unit, repairs: int) -> Outcome:
    backtests = _backtests(problem, unit, unit.scenarios)
    if backtests and (reason := backtests[0].summary["ineligible_reason"]):
        hint = " A plan keeps to who may sell only with the robust strategy's worst case."
        warn(f"{unit.name} is not eligible. {reason}{hint * (not problem.keeps_safe_range)}")
    breaches = _breaches(problem, unit)
    return Outcome(problem, unit, backtests, breaches, repairs if unit.free.any() else 0)


def _breaches(problem: Problem, unit: Unit) -> list[Breach]:
    """Of any rule, if nothing was planned. Otherwise of those that gave way to what was sold."""
    rules, held = list(RULES), unit.sold_mw.any(axis=1) & ~unit.free
    if unit.free.any():
        is_capped = problem.file.strategy.max_cycles_per_day is not None
        rules = [*YIELDING_RULES] if problem.keeps_safe_range and held[RESERVES].any() else []
        rules += ["max_cycles"] if is_capped and held[SELL] else []
    if not rules:
        return []
    count, given = len(problem.periods), replace(unit, free=np.zeros_like(unit.free))
    whole, soc_mwh = Stretch(0, count, count), unit.initial_mwh[:, None]
    return find_breaches(problem, [given], whole, [soc_mwh], rules)


def _backtests(problem: Problem, unit: Unit, scenarios: Sequence[Scenario]) -> list[Result]:
    """Through a file, so that this is the very run that the saved plan gives."""
    if problem.series is None:
        return []
    frequency, activation = problem.series.frequency, problem.series.activation
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / file_names(unit.name)[0]
        write_csv(schedule_of(problem, unit), path)
        # The plan has its own payback, and ageing over a lifetime is for `run`.
        keys = {"reserves": Reserves(schedule=str(path)), "costs": None, "ageing": None}
        scheduled = (each.model_copy(update=keys) for each in scenarios)
        # What a given schedule is warned for has been said of the user's own file.
        with filtered_warnings(lambda message: folder not in message):
            return [backtest(each, frequency, activation=activation) for each in scheduled]


def _sell_less(problem: Problem, unit: Unit, result: Result) -> bool:
    """Lower the unit's bids in the hours before each failure; say whether any could be lowered.

    Reserves go down by one bid. Where it holds none, the day-ahead position goes.
    """
    edges_s, before_mw = problem.periods.edges_s, unit.most_mw.copy()
    window_s = problem.window.hours.sum() * 3600
    events = failures(result.events)
    for kind, time_s in zip(events["kind"], events["time"].dt.epoch("s"), strict=True):
        reach_s = result.scenario.rules.recovery_minutes * 60 * (kind == "recovery_overdue")
        first, stop = np.searchsorted(edges_s, [time_s - reach_s - window_s, time_s], "right")
        mtus = slice(max(first - 1, 0), stop)
        reserves_mw = unit.sold_mw[RESERVES, mtus] * unit.free[RESERVES, None]
        if reserves_mw.any():
            lower_mw = np.maximum(reserves_mw - problem.options.bid_mw, 0.0)
            unit.most_mw[RESERVES, mtus] = np.minimum(unit.most_mw[RESERVES, mtus], lower_mw)
        elif unit.free[BUY]:
            unit.most_mw[BUY:, mtus] = 0.0
    return bool((unit.most_mw != before_mw).any())
