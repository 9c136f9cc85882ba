"""Backtesting a plan, and selling less where it fails."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.plan.accounts import schedule_of
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.rates import BUY, RESERVES
from hertzbank.datasets.output import write_csv
from hertzbank.results.plan import file_names
from hertzbank.results.run import Result
from hertzbank.results.verdict import failures
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Reserves
from hertzbank.simulation.inputs import Inputs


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
