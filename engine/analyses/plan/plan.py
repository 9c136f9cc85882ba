"""From a plan file to schedules, their profit and their backtest."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hertzbank.analyses.plan.backtests import backtest_unit, sell_less
from hertzbank.analyses.plan.conflicts import find_breaches
from hertzbank.analyses.plan.file import Source, read_plan
from hertzbank.analyses.plan.inputs import Setting, open_setting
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
        return _plan(open_setting(read_plan(file, values or {}), frequency, activation), progress)


def _plan(setting: Setting, progress: Progress | None) -> Plan:
    units = setting.units
    groups = [units] if setting.problem.options.pool else [[unit] for unit in units]
    outcomes: list[Outcome] = []
    solutions: list[Solution] = []

    def report(share: float) -> None:
        if progress:
            progress(len(outcomes) + share * len(groups[0]), len(units))

    for group in groups:
        planned = [unit for unit in group if unit.free.any()]
        solved, repairs = _search(setting, planned, report) if planned else ([], 0)
        solutions += solved
        outcomes += [_outcome(setting, unit, repairs) for unit in group]
    if late := sum(not solution.optimal for solution in solutions):
        warn(f"The time ran out on {late} of the days. Raise plan.time_limit_seconds or plan.gap.")
    return assemble(setting, outcomes, solutions)


def _search(
    setting: Setting, units: Sequence[Unit], report: Callable[[float], None]
) -> tuple[list[Solution], int]:
    """Plan, then sell less until the backtest passes. If it never does, the first plan stands."""
    problem, search = setting.problem, Search(setting.problem, units)
    first = solutions = search.run(report)
    options, inputs = problem.options, setting.inputs
    if inputs is None or inputs.synthetic or not (options.repair and options.keep_worst_case):
        return first, 0
    first_mw = [unit.sold_mw.copy() for unit in units]
    for repairs in range(_MOST_REPAIRS + 1):
        failed = [(unit, result) for unit in units if (result := _failed_trial(setting, unit))]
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


def _failed_trial(setting: Setting, unit: Unit) -> Result | None:
    with filtered_warnings(lambda _: False):  # The last backtest warns.
        [result] = _backtests(setting, unit, 1)
    return None if result.summary["compliant"] else result


def _backtests(setting: Setting, unit: Unit, count: int | None = None) -> list[Result]:
    if setting.inputs is None:
        return []
    return backtest_unit(
        setting.problem, unit, setting.scenarios[unit.name][:count], setting.inputs
    )


def _outcome(setting: Setting, unit: Unit, repairs: int) -> Outcome:
    backtests = _backtests(setting, unit)
    if unit.free.any():
        return Outcome(unit, backtests, [], repairs)
    count = len(setting.problem.periods)
    whole, soc_mwh = Stretch(0, count, count), unit.initial_mwh[:, None]
    return Outcome(unit, backtests, find_breaches(setting.problem, [unit], whole, [soc_mwh]), 0)
