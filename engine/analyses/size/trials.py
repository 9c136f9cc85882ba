"""The values that a sizing can try, and how each fared on the data and in the stress test.

Each value is the step times a whole number, its index. Trials give no warnings: those about a
value that is not chosen would mislead.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple, Self

import polars as pl

from hertzbank.analyses.backtest import backtest
from hertzbank.analyses.stress.stress import stress
from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import make_grid
from hertzbank.analyses.sweep.sweep import Sweep
from hertzbank.analyses.worst_case import static_bound_mwh
from hertzbank.datasets.errors import InputError, unwarned
from hertzbank.results.run import Result
from hertzbank.results.size import ENERGY, FCR
from hertzbank.results.stress import StressResult
from hertzbank.scenario.scenario import POWER_TOLERANCE_MW, Scenario
from hertzbank.simulation.inputs import Inputs, MonthCache
from hertzbank.simulation.market import open_market

_FIRST_REACH, _LAST_REACH = 2, 16  # Times the static bound.
_LARGEST_MWH = 1e6  # That a scenario takes.
Report = Callable[[float], None]  # Hears the share of a task that is done.

_SCREENS = (256, 16)  # The first such part of the period.
_SHORTEST_SCREEN_S = 86_400


@dataclass(frozen=True)
class SearchSpace:
    """Indices 1 to `top` are searched first; if need be, the search goes on to `limit`."""

    key: str
    step: Decimal
    static_bound: float | None
    top: int
    limit: int

    @classmethod
    def of(cls, scenario: Scenario, key: str, step: float) -> Self:
        if key == FCR:
            market = open_market(scenario.with_values({FCR: 0}))
            frr_mw = max(market.peak_mw("frr_up_mw"), market.peak_mw("frr_down_mw"))
            room_mw = max(0.0, scenario.battery.power_mw - frr_mw)
            top = math.floor((room_mw + POWER_TOLERANCE_MW / 2) / step)
            return cls(key, Decimal(str(step)), _static_bound_mw(scenario, room_mw), top, top)
        bound_mwh = static_bound_mwh(scenario)
        scale_mwh = bound_mwh if 0 < bound_mwh < math.inf else scenario.battery.power_mw
        top, limit = (
            min(max(4, math.ceil(reach * scale_mwh / step)), math.floor(_LARGEST_MWH / step))
            for reach in (_FIRST_REACH, _LAST_REACH)
        )
        return cls(key, Decimal(str(step)), bound_mwh if bound_mwh < math.inf else None, top, limit)

    @property
    def safer(self) -> int:
        """The way to a safer index: more energy, or less FCR."""
        return 1 if self.key == ENERGY else -1

    def value(self, index: int) -> float:
        return float(index * self.step)

    def holds(self, index: int) -> bool:
        return 1 <= index <= self.limit

    def clamp(self, index: float) -> int:
        return min(self.limit, max(1, round(index)))

    def safest_first(self, indices: Iterable[int]) -> list[int]:
        return sorted(indices, reverse=self.safer > 0)

    def edge(self, verdicts: Mapping[int, bool]) -> int | None:
        """The index from which every safer index that was tried complies."""
        edge = None
        for index in self.safest_first(verdicts):
            if not verdicts[index]:
                break
            edge = index
        return edge

    def untried_beyond(self, edge: int, verdicts: Mapping[int, bool]) -> range:
        """The indices between the edge and the nearest failure, or the space's end."""
        if self.safer > 0:
            return range(max((index for index in verdicts if index < edge), default=0) + 1, edge)
        return range(edge + 1, min((r for r in verdicts if r > edge), default=self.limit + 1))

    def islands(self, verdicts: Mapping[int, bool]) -> list[list[float]]:
        """The lowest and highest value of each stretch that complies although a safer one fails."""
        runs = [list(indices) for _, indices in groupby(self.safest_first(verdicts), verdicts.get)]
        return sorted(
            [self.value(min(indices)), self.value(max(indices))]
            for indices in runs[1:]
            if verdicts[indices[0]]
        )


def spread(indices: Sequence[int], most: int) -> list[int]:
    """All of the indices or, if they are too many, evenly spaced ones with both ends."""
    if len(indices) <= most:
        return list(indices)
    return [indices[n * (len(indices) - 1) // (most - 1)] for n in range(most)]


def _static_bound_mw(scenario: Scenario, room_mw: float) -> float | None:
    """The most FCR that the power rating allows and whose static bound fits the battery."""

    def fits(fcr_mw: float) -> bool:
        return static_bound_mwh(scenario.with_values({FCR: fcr_mw})) <= scenario.battery.energy_mwh

    if not fits(0):
        return None
    if fits(room_mw):
        return room_mw
    low_mw, high_mw = 0.0, room_mw
    while high_mw - low_mw > 1e-6:
        middle_mw = (low_mw + high_mw) / 2
        low_mw, high_mw = (middle_mw, high_mw) if fits(middle_mw) else (low_mw, middle_mw)
    return low_mw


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
