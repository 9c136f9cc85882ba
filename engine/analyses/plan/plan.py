"""From a plan file to schedules, their profit and their backtest."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hertzbank.analyses.plan.backtests import backtest_unit, sell_less
from hertzbank.analyses.plan.conflicts import find_breaches
from hertzbank.analyses.plan.file import Source, read_plan
from hertzbank.analyses.plan.inputs import PlanInputs, open_plan_inputs
from hertzbank.analyses.plan.problem import Unit
from hertzbank.analyses.plan.program import Stretch
from hertzbank.analyses.plan.rolling import Search
from hertzbank.analyses.plan.summary import Outcome, assemble
from hertzbank.datasets.errors import (
    InputError,
    Progress,
    each_warning_once,
    filtered_warnings,
    warn,
)
from hertzbank.results.plan import Plan
from hertzbank.results.run import Result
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
