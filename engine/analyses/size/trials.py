"""How each index fared on the data, in the stress test, and with old cells.

Trials give no warnings: those about a value that is not chosen would mislead.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.size.space import SearchSpace
from hertzbank.analyses.stress.stress import stress
from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import make_grid
from hertzbank.analyses.sweep.sweep import Sweep
from hertzbank.datasets.errors import InputError, unwarned
from hertzbank.economics.lifetime import faded
from hertzbank.results.run import Result
from hertzbank.results.stress import StressResult
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.inputs import Inputs, MonthCache

Report = Callable[[float], None]  # Hears the share of a task that is done.

_SCREENS = (256, 16)  # The first such part of the period.
_SHORTEST_SCREEN_S = 86_400


def without_money(scenario: Scenario) -> Scenario:
    """Prices stay where they steer the battery."""
    prices = scenario.prices if scenario.strategy.arbitrage else None
    return scenario.model_copy(update={"prices": prices, "costs": None, "ageing": None})


def run_on(inputs: Inputs, scenario: Scenario) -> Result:
    return backtest(scenario, inputs.frequency, activation=inputs.activation)


def _stressed(scenario: Scenario, report: Report) -> StressResult:
    with unwarned():
        return stress(scenario, stop_at_failure=True, progress=lambda done, all: report(done / all))


class History:
    """Verdicts on the data.

    A battery far too small is slow to run, and a failure is never undone. So values first meet the
    beginning of the period, and those that fail there go no further.
    """

    def __init__(self, space: SearchSpace, inputs: Inputs, threads: int) -> None:
        self.space, self.inputs, self._threads, scenario = space, inputs, threads, space.scenario
        self.verdicts: dict[int, bool] = {}
        self.rows: dict[int, dict[str, Any]] = {}  # Of the indices that ran to the end.
        plain, cache = without_money(scenario), MonthCache(inputs, keep=True)
        self._plain, self._whole = Runner.over(plain, cache), Runner.over(scenario, cache)
        lengths_s = [(inputs.end_s - inputs.start_s) // part for part in _SCREENS]
        ends_s = [inputs.start_s + each for each in lengths_s if each >= _SHORTEST_SCREEN_S]
        screens = [MonthCache(replace(inputs, end_s=end_s), keep=True) for end_s in ends_s]
        self._screens = [Runner.over(plain, screen) for screen in screens]

    def judge(self, indices: Iterable[int], report: Report) -> None:
        left = [index for index in indices if index not in self.verdicts]
        for screen in self._screens:
            passed = list(map(self._may_pass, self._rows(screen, left, lambda share: None)))
            self.verdicts |= {each: False for each, ok in zip(left, passed, strict=True) if not ok}
            left = [index for index in left if index not in self.verdicts]
        self.run(left, report)

    def _may_pass(self, row: dict[str, Any]) -> bool:
        """A share below 1 can still be reached after a bad beginning."""
        return self.space.passes(row) if self.space.available_share == 1 else row["compliant"]

    def run(self, indices: Sequence[int], report: Report, money: bool = False) -> None:
        """Take indices through the whole period."""
        rows = self._rows(self._whole if money else self._plain, indices, report)
        for index, row in zip(indices, rows, strict=True):
            self.rows[index], self.verdicts[index] = row, self.space.passes(row)

    def passes(self, index: int, report: Report) -> bool:
        self.judge([index], report)
        return self.verdicts[index]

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

    def __init__(self, space: SearchSpace) -> None:
        self.space = space
        self.results: dict[int, StressResult] = {}

    @property
    def verdicts(self) -> dict[int, bool]:
        return {index: result.compliant for index, result in self.results.items()}

    def passes(self, index: int, report: Report) -> bool:
        if index not in self.results:
            self.results[index] = _stressed(self.space.at(index), report)
        return self.results[index].compliant


class Aged(NamedTuple):
    """An index with old cells. `tested` is the test that it failed, or else the last it passed."""

    ineligible_reason: str | None
    tested: Result | StressResult

    def passes(self, space: SearchSpace) -> bool:
        return self.ineligible_reason is None and space.passes(self.tested.summary)


class Lifetime:
    """Verdicts with the lowest capacity of the lifetime. The data age the cells, year by year."""

    def __init__(self, space: SearchSpace, inputs: Inputs, new: Sequence[History | Stress]) -> None:
        self.space, self._inputs, self._new = space, inputs, new
        self.results: dict[int, Aged] = {}
        self._projections: dict[int, Result] = {}

    @property
    def verdicts(self) -> dict[int, bool]:
        return {index: result.passes(self.space) for index, result in self.results.items()}

    def projection(self, index: int) -> Result:
        if index not in self._projections:
            with unwarned():
                self._projections[index] = run_on(self._inputs, self.space.at(index))
        return self._projections[index]

    def capacity_share(self, index: int) -> float:
        return self.projection(index).summary["lowest_capacity_share"]

    def passes(self, index: int, report: Report) -> bool:
        """With old cells, and with new ones."""
        if index not in self.space.eligible:
            return False
        if index not in self.results:
            self.results[index] = self._aged(index, report)
        passed = self.results[index].passes(self.space)
        return passed and all(test.passes(index, report) for test in self._new)

    def _aged(self, index: int, report: Report) -> Aged:
        share, new = self.capacity_share(index), without_money(self.space.at(index))
        on_data = isinstance(self._new[0], History)
        years = self.projection(index).years
        assert years is not None
        # A battery may fail in some year, and yet pass with still less capacity.
        failing = [
            year for year in years.to_dicts() if year["year"] and not self.space.passes(year)
        ]
        if on_data and failing:
            share = failing[0]["capacity_share"]
        reason, old = self.space.ineligible_reason(index, share), faded(new, share)
        if reason or on_data:
            with unwarned():
                aged = Aged(reason, run_on(self._inputs, old))
            if not (aged.passes(self.space) and isinstance(self._new[-1], Stress)):
                return aged
        return Aged(None, _stressed(old, report))


class Trials(NamedTuple):
    """One sizing, with the tests that it is against. `inputs` are its data, if it has any."""

    space: SearchSpace
    inputs: Inputs | None
    history: History | None
    stress: Stress | None
    lifetime: Lifetime | None

    @property
    def by_test(self) -> dict[str, dict[int, bool]]:
        tests = {"history": self.history, "stress": self.stress, "lifetime": self.lifetime}
        return {name: test.verdicts for name, test in tests.items() if test}
