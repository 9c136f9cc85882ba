"""From a plan file to schedules, their profit and their backtest."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.plan.conflicts import find_breaches
from hertzbank.analyses.plan.file import Source, read_plan
from hertzbank.analyses.plan.inputs import PlanInputs, open_plan_inputs
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.program import Stretch
from hertzbank.analyses.plan.rates import BUY, RESERVES
from hertzbank.analyses.plan.rolling import Search
from hertzbank.analyses.plan.summary import Outcome, assemble, schedule_of
from hertzbank.datasets.errors import (
    InputError,
    Progress,
    each_warning_once,
    filtered_warnings,
    warn,
)
from hertzbank.datasets.output import write_csv
from hertzbank.results.plan import Plan, file_names
from hertzbank.results.run import Result
from hertzbank.results.verdict import failures
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Reserves
from hertzbank.simulation.inputs import Inputs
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
    """Find the most profitable schedule of each battery, or evaluate a given one, and backtest it.

    `file` is a plan file, its keys, or a `Scenario`. `values` override keys by their dotted names.
    `frequency` and `activation` replace the file's data, as in `backtest`. `progress` is called
    with the work done and the work in all.
    """
    with each_warning_once():  # Each battery and price scenario has its own backtest.
        return _plan(
            open_plan_inputs(read_plan(file, values or {}), frequency, activation), progress
        )


def _plan(given: PlanInputs, progress: Progress | None) -> Plan:
    units = given.units
    groups = [units] if given.problem.options.pool else [[unit] for unit in units]
    outcomes: list[Outcome] = []
    solutions: list[Solution] = []

    def report(share: float) -> None:
        if progress:
            progress(len(outcomes) + share * len(groups[0]), len(units))

    for group in groups:
        planned = [unit for unit in group if unit.free.any()]
        solved, repairs = _search(given, planned, report) if planned else ([], 0)
        solutions += solved
        outcomes += [_outcome(given, unit, repairs) for unit in group]
    if late := sum(not solution.optimal for solution in solutions):
        warn(f"The time ran out on {late} of the days. Raise plan.time_limit_seconds or plan.gap.")
    return assemble(given, outcomes, solutions)


def _search(
    given: PlanInputs, units: Sequence[Unit], report: Callable[[float], None]
) -> tuple[list[Solution], int]:
    """Plan, then sell less until the backtest passes. If it never does, the first plan stands."""
    problem, search = given.problem, Search(given.problem, units)
    first = solutions = search.run(report)
    options, inputs = problem.options, given.series
    if inputs is None or inputs.synthetic or not (options.repair and options.keep_worst_case):
        return first, 0
    first_mw = [unit.sold_mw.copy() for unit in units]
    for repairs in range(_MOST_REPAIRS + 1):
        failed = [(unit, result) for unit in units if (result := _failed_trial(given, unit))]
        if not failed:
            return solutions, repairs
        if repairs == _MOST_REPAIRS or not sum(sell_less(problem, *each) for each in failed):
            break
        try:
            solutions = search.run(lambda _: None)
        except InputError:
            break
    for unit, sold_mw in zip(units, first_mw, strict=True):
        unit.sold_mw[:] = sold_mw
    return first, 0


def _failed_trial(given: PlanInputs, unit: Unit) -> Result | None:
    with filtered_warnings(lambda _: False):  # The last backtest warns.
        [result] = _backtests(given, unit, 1)
    return None if result.summary["compliant"] else result


def _backtests(given: PlanInputs, unit: Unit, count: int | None = None) -> list[Result]:
    if given.series is None:
        return []
    return backtest_unit(given.problem, unit, given.scenarios[unit.name][:count], given.series)


def _outcome(given: PlanInputs, unit: Unit, repairs: int) -> Outcome:
    backtests = _backtests(given, unit)
    if unit.free.any():
        return Outcome(unit, backtests, [], repairs)
    count = len(given.problem.periods)
    whole, soc_mwh = Stretch(0, count, count), unit.initial_mwh[:, None]
    return Outcome(unit, backtests, find_breaches(given.problem, [unit], whole, [soc_mwh]), 0)


def backtest_unit(
    problem: Problem, unit: Unit, scenarios: Sequence[Scenario], inputs: Inputs
) -> list[Result]:
    """Through a file, so that this is the very run that the saved plan gives."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / file_names(unit.name)[0]
        write_csv(schedule_of(problem, unit), path)
        # The plan has its own payback, and ageing over a lifetime is for `run`.
        keys = {"reserves": Reserves(schedule=str(path)), "costs": None, "ageing": None}
        scheduled = (each.model_copy(update=keys) for each in scenarios)
        return [
            backtest(each, inputs.frequency, activation=inputs.activation) for each in scheduled
        ]


def sell_less(problem: Problem, unit: Unit, result: Result) -> bool:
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
