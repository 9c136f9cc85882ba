"""Trying rungs on the data and in the stress test, and remembering how each fared."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import polars as pl

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.size.search_space import Ladder
from hertzbank.analyses.stress.stress import stress
from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import make_grid
from hertzbank.analyses.sweep.sweep import Sweep
from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.results.run import Result
from hertzbank.results.stress import StressResult
from hertzbank.scenario.scenario import Scenario, without_economics
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.month_cache import Tape

Report = Callable[[float], None]  # Hears the share of a task that is done.

_SCREENS = (256, 16)  # The first such part of the period.
_SHORTEST_SCREEN_S = 86_400


def unwarned() -> AbstractContextManager[Any]:
    """For values that are not chosen: warnings about them would mislead."""
    return filtered_warnings(lambda message: False)


class History:
    """Verdicts on the data.

    A battery far too small is slow to run, and a failure is never undone. So values first meet the
    beginning of the period, and those that fail there go no further.
    """

    def __init__(self, scenario: Scenario, ladder: Ladder, inputs: Inputs, threads: int) -> None:
        self.ladder, self.inputs, self._threads = ladder, inputs, threads
        self.verdicts: dict[int, bool] = {}
        self.rows: dict[int, dict[str, Any]] = {}  # Of the rungs that ran to the end.
        plain, tape = without_economics(scenario), Tape(inputs, keep=True)
        self._plain, self._whole = Runner.over(plain, tape), Runner.over(scenario, tape)
        lengths_s = [(inputs.end_s - inputs.start_s) // part for part in _SCREENS]
        self._screens = [
            Runner.over(plain, Tape(replace(inputs, end_s=inputs.start_s + length_s), keep=True))
            for length_s in lengths_s
            if length_s >= _SHORTEST_SCREEN_S
        ]

    def judge(self, rungs: Iterable[int], report: Report) -> None:
        left = [rung for rung in rungs if rung not in self.verdicts]
        for screen in self._screens:
            passed = [row["compliant"] for row in self._rows(screen, left, lambda share: None)]
            self.verdicts |= {rung: False for rung, ok in zip(left, passed, strict=True) if not ok}
            left = [rung for rung in left if rung not in self.verdicts]
        self.run(left, report)

    def run(self, rungs: Sequence[int], report: Report, money: bool = False) -> None:
        """Take rungs through the whole period."""
        rows = self._rows(self._whole if money else self._plain, rungs, report)
        for rung, row in zip(rungs, rows, strict=True):
            self.rows[rung], self.verdicts[rung] = row, row["compliant"]

    def backtest(self, rung: int, money: bool = False) -> Result:
        """A rung's own run, with its events."""
        base = (self._whole if money else self._plain).base
        scenario = base.with_values({self.ladder.key: self.ladder.value(rung)})
        return backtest(scenario, self.inputs.frequency, activation=self.inputs.activation)

    def least_power_mw(self, rung: int, powers_mw: Sequence[float]) -> float | None:
        """The first of these ratings with which the rung would comply."""
        vary = {self.ladder.key: [self.ladder.value(rung)], "battery.power_mw": powers_mw}
        results, _ = Sweep(self._plain, make_grid(vary), self._threads).collect()
        return next(iter(results.filter("compliant")["battery.power_mw"]), None)

    def _rows(self, runner: Runner, rungs: Sequence[int], report: Report) -> list[dict[str, Any]]:
        if not rungs:
            return []
        grid = make_grid({self.ladder.key: [self.ladder.value(rung) for rung in rungs]})
        job = Sweep(runner, grid, self._threads, None, lambda done, total: report(done / total))
        with unwarned():
            results, _ = job.collect()
        for value, error in results.select(self.ladder.key, "error").drop_nulls().head(1).rows():
            raise InputError(f"With {self.ladder.key} = {value:g}", error, "")
        return results.select(pl.exclude(self.ladder.key, "error", "warning")).to_dicts()


class Stress:
    """Verdicts of the stress test. Each takes seconds, so a search tries few."""

    def __init__(self, scenario: Scenario, ladder: Ladder) -> None:
        self.ladder, self._scenario = ladder, scenario
        self.results: dict[int, StressResult] = {}

    @property
    def verdicts(self) -> dict[int, bool]:
        return {rung: result.compliant for rung, result in self.results.items()}

    def passes(self, rung: int, report: Report) -> bool:
        if rung not in self.results:
            scenario = self._scenario.with_values({self.ladder.key: self.ladder.value(rung)})
            with unwarned():
                self.results[rung] = stress(
                    scenario, stop_at_failure=True, progress=lambda done, all: report(done / all)
                )
        return self.results[rung].compliant
