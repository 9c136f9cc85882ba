"""Trying indices on the data and in the stress test, and remembering how each fared."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.size.search_space import SearchSpace
from hertzbank.analyses.stress.stress import stress
from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import make_grid
from hertzbank.analyses.sweep.sweep import Sweep
from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.results.run import Result
from hertzbank.results.stress import StressResult
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.month_cache import MonthCache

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

    def __init__(
        self, scenario: Scenario, space: SearchSpace, inputs: Inputs, threads: int
    ) -> None:
        self.space, self.inputs, self._threads = space, inputs, threads
        self.verdicts: dict[int, bool] = {}
        self.rows: dict[int, dict[str, Any]] = {}  # Of the indices that ran to the end.
        plain = scenario.model_copy(update={"prices": None, "costs": None, "ageing": None})
        cache = MonthCache(inputs, keep=True)
        self._plain, self._whole = Runner.over(plain, cache), Runner.over(scenario, cache)
        lengths_s = [(inputs.end_s - inputs.start_s) // part for part in _SCREENS]
        ends_s = [inputs.start_s + each for each in lengths_s if each >= _SHORTEST_SCREEN_S]
        screens = [MonthCache(replace(inputs, end_s=end_s), keep=True) for end_s in ends_s]
        self._screens = [Runner.over(plain, screen) for screen in screens]

    def judge(self, indices: Iterable[int], report: Report) -> None:
        left = [index for index in indices if index not in self.verdicts]
        for screen in self._screens:
            passed = [row["compliant"] for row in self._rows(screen, left, lambda share: None)]
            self.verdicts |= {each: False for each, ok in zip(left, passed, strict=True) if not ok}
            left = [index for index in left if index not in self.verdicts]
        self.run(left, report)

    def run(self, indices: Sequence[int], report: Report, money: bool = False) -> None:
        """Take indices through the whole period."""
        rows = self._rows(self._whole if money else self._plain, indices, report)
        for index, row in zip(indices, rows, strict=True):
            self.rows[index], self.verdicts[index] = row, row["compliant"]

    def backtest(self, index: int, money: bool = False) -> Result:
        """An index's own run, with its events."""
        base = (self._whole if money else self._plain).base
        scenario = base.with_values({self.space.key: self.space.value(index)})
        return backtest(scenario, self.inputs.frequency, activation=self.inputs.activation)

    def least_power_mw(self, index: int, powers_mw: Sequence[float]) -> float | None:
        """The first of these ratings with which the index would comply."""
        vary = {self.space.key: [self.space.value(index)], "battery.power_mw": powers_mw}
        results, _ = Sweep(self._plain, make_grid(vary), self._threads).collect()
        return next(iter(results.filter("compliant")["battery.power_mw"]), None)

    def _rows(self, runner: Runner, indices: Sequence[int], report: Report) -> list[dict[str, Any]]:
        if not indices:
            return []
        grid = make_grid({self.space.key: [self.space.value(index) for index in indices]})
        job = Sweep(runner, grid, self._threads, None, lambda done, total: report(done / total))
        with unwarned():
            results, _ = job.collect()
        for value, error in results.select(self.space.key, "error").drop_nulls().head(1).rows():
            raise InputError(f"With {self.space.key} = {value:g}", error, "")
        return results.select(pl.exclude(self.space.key, "error", "warning")).to_dicts()


class Stress:
    """Verdicts of the stress test. Each takes seconds, so a search tries few."""

    def __init__(self, scenario: Scenario, space: SearchSpace) -> None:
        self.space, self._scenario = space, scenario
        self.results: dict[int, StressResult] = {}

    @property
    def verdicts(self) -> dict[int, bool]:
        return {index: result.compliant for index, result in self.results.items()}

    def passes(self, index: int, report: Report) -> bool:
        if index not in self.results:
            scenario = self._scenario.with_values({self.space.key: self.space.value(index)})
            with unwarned():
                self.results[index] = stress(
                    scenario, stop_at_failure=True, progress=lambda done, all: report(done / all)
                )
        return self.results[index].compliant


class Trials(NamedTuple):
    """One sizing, with the tests that it is against."""

    scenario: Scenario
    space: SearchSpace
    history: History | None
    stress: Stress | None

    @property
    def by_test(self) -> dict[str, dict[int, bool]]:
        tests = {"history": self.history, "stress": self.stress}
        return {name: test.verdicts for name, test in tests.items() if test}
