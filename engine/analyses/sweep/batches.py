"""Running batches of combinations in this process."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.analyses.sweep.grid import ROW, Batch, Grid, scenarios_of
from hertzbank.analyses.sweep.tables import month_rows
from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.datasets.store.readings import Readings
from hertzbank.economics.lifetime import project, years_of
from hertzbank.economics.pricing import open_tariff
from hertzbank.economics.wear import wear_of
from hertzbank.kernels.state import LANES
from hertzbank.results.labels import planning_labels
from hertzbank.results.summary import account_columns, summary_columns
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.scenario.sections import Data, Provenance
from hertzbank.simulation.checks import check_power, ler_warnings, setting_warnings
from hertzbank.simulation.desks import check_forecast
from hertzbank.simulation.fleet import Fleet, fleet_key
from hertzbank.simulation.inputs import Inputs, MonthCache, open_both, open_inputs
from hertzbank.simulation.market import Market, Tariff, open_market
from hertzbank.simulation.merit_order import activation_warnings
from hertzbank.simulation.schedules import keeps_mw
from hertzbank.simulation.threads import run_fleets
from hertzbank.simulation.totals import fold
from hertzbank.simulation.traders import Trader

PERIOD_KEYS = {"data.start", "data.end", "data.max_missing_share"}
_SLOW_LANES = 16
_NOTES = {ROW: pl.Int64, "error": pl.String, "warning": pl.String}


class Part(NamedTuple):
    """A batch's rows, in any order; and its rows by month, if they are wanted and there are any."""

    results: pl.DataFrame
    months: pl.DataFrame | None


@dataclass
class _Group:
    """The valid combinations that have one `fleet_key`."""

    market: Market
    tariff: Tariff | None
    warnings: list[str]  # Those that hold for every battery.
    rows: list[int] = field(default_factory=list)
    scenarios: list[Scenario] = field(default_factory=list)
    power_warnings: dict[float, list[str]] = field(default_factory=dict)

    def admit(self, row: int, scenario: Scenario) -> list[str]:
        """Check a scenario as a backtest does, take it in, and give its warnings."""
        power_mw = scenario.battery.power_mw
        if power_mw not in self.power_warnings:
            heard: list[str] = []
            with filtered_warnings(heard.append):
                check_power(scenario, self.market)
            self.power_warnings[power_mw] = heard + self.warnings
        self.rows.append(row)
        self.scenarios.append(scenario)
        return self.power_warnings[power_mw] + ler_warnings(scenario, self.market)


class Runner:
    """Runs variations of one scenario, and keeps its data from batch to batch."""

    def __init__(
        self,
        base: Scenario,
        frequency: Any = None,
        activation: Any = None,
        trader: Trader | None = None,
    ) -> None:
        self.base, self.tables, self.trader = base, (frequency, activation), trader
        self.keeps_data = False  # Worth its memory only if there is a second batch.
        self.readings: Readings = {}  # For `reading_once`.
        self._series: tuple[Any, Any] | None = None
        self._latest: tuple[Data, bool, Inputs] | None = None
        self._cache: MonthCache | None = None
        self._price_cache: dict[Hashable, Any] = {}
        self._lock = threading.Lock()

    @classmethod
    def over(cls, base: Scenario, cache: MonthCache) -> Self:
        """A runner for data that are open already. Its caller warns if they have changed."""
        labelled = Provenance(labels=labels) if (labels := planning_labels(base)) else None
        runner = cls(base.model_copy(update={"provenance": labelled}))
        runner._latest, runner._cache = (base.data, False, cache.inputs), cache
        return runner

    def open_series(self) -> None:
        """Open the base scenario's files for good: only their period may vary from here on."""
        self._series = open_both(self.base, *self.tables)

    def forget_months(self) -> None:
        """Free the memory that only another batch would use."""
        self._cache = None

    def inputs(self, data: Data, in_mw: bool = False) -> Inputs:
        """The opened data. Another period of the same files does not open them again."""
        in_mw = in_mw and not keeps_mw(self.base)  # Then they are in MW for every row.
        with self._lock:
            tables = self.tables if in_mw else self._series or self.tables
            if self._latest is not None and self._latest[1] == in_mw:
                held, _, inputs = self._latest
                changed = {f"data.{key}" for key, value in data if getattr(held, key) != value}
                if not changed:
                    return inputs
                if changed <= PERIOD_KEYS:
                    tables = inputs.frequency, inputs.activation
            inputs = open_inputs(self.base.model_copy(update={"data": data}), *tables, in_mw)
            self._latest = data, in_mw, replace(inputs, price_cache=self._price_cache)
            return self._latest[2]

    def run(
        self,
        batch: Batch,
        threads: int = 1,
        by_month: bool = False,
        report: Callable[[float], None] = lambda done: None,
    ) -> Part:
        """`report` hears how many of the batch's combinations are done."""
        by_data: dict[tuple[Data, bool], list[tuple[int, Scenario]]] = defaultdict(list)
        notes: list[tuple[int, str | None, str | None]] = []
        for row, scenario in zip(batch.rows, scenarios_of(self.base, batch), strict=True):
            if isinstance(scenario, InputError):
                notes.append((row, self._words(scenario), None))
            else:
                by_data[scenario.data, keeps_mw(scenario)].append((row, scenario))
        results, months, done = [], [], 0
        for (data, in_mw), members in by_data.items():
            groups = self._groups(members, notes, in_mw)
            if groups:
                cache = self._cache_of(self.inputs(data, in_mw))
                rows, fleets = zip(*_fleets(groups, cache.inputs, threads), strict=True)
                ran = _run(fleets, cache, threads, by_month, partial(_report_from, done, report))
                for its_rows, fleet, (by_months, columns) in zip(rows, fleets, ran, strict=True):
                    results.append(pl.DataFrame({ROW: np.array(its_rows, np.int64), **columns}))
                    if by_month:
                        months.append(month_rows(its_rows, fleet, cache.edges_s, by_months))
            done += len(members)
        table = pl.DataFrame(notes, _NOTES, orient="row")
        if results:
            table = table.join(pl.concat(results, how="diagonal_relaxed"), on=ROW, how="left")
        return Part(table, pl.concat(months, how="diagonal_relaxed") if months else None)

    def _groups(
        self, members: list[tuple[int, Scenario]], notes: list[Any], in_mw: bool
    ) -> list[_Group]:
        """Sort scenarios with the same data into groups, and note each one's error or warnings."""
        groups: dict[Hashable, _Group | InputError] = {}
        for row, scenario in members:
            if (group := groups.get(key := fleet_key(scenario))) is None:
                try:
                    inputs = self.inputs(scenario.data, in_mw)
                    tariff = open_tariff(scenario, inputs)
                    market = open_market(scenario, inputs.start_s, self.trader)
                    check_forecast(scenario, market, tariff)
                    idle = setting_warnings(scenario, market, inputs.activation is not None)
                    idle += activation_warnings(scenario, market, inputs)
                    group = _Group(market, tariff, idle)
                except InputError as error:
                    group = error
                groups[key] = group
            try:
                if isinstance(group, InputError):
                    raise group.with_traceback(None)
                notes.append((row, None, " ".join(group.admit(row, scenario)) or None))
            except InputError as error:
                notes.append((row, self._words(error), None))
        return [group for group in groups.values() if isinstance(group, _Group) and group.rows]

    def _words(self, error: InputError) -> str:
        """An error for a row. It need not name the scenario's file, which all rows share."""
        source = "" if error.source == source_of(self.base) else error.source
        return str(InputError(source, error.cause, error.remedy, error.place))

    def _cache_of(self, inputs: Inputs) -> MonthCache:
        with self._lock:
            if self._cache is None or self._cache.inputs is not inputs:
                self._cache = MonthCache(inputs, self.keeps_data)
            return self._cache


def _report_from(done: float, report: Callable[[float], None], more: float) -> None:
    report(done + more)


def _run(
    fleets: Sequence[Fleet],
    cache: MonthCache,
    threads: int,
    by_month: bool,
    report: Callable[[float], None],
) -> Iterator[tuple[NDArray[np.float64], dict[str, Any]]]:
    """Each fleet's totals by month and its summaries, after all the years that it is run for."""
    count = sum(len(fleet.scenarios) for fleet in fleets)
    runs = sum(max(1, years_of(fleet.scenarios[0])) * len(fleet.scenarios) for fleet in fleets)
    done = 0

    def run(some: Sequence[Fleet]) -> list[NDArray[np.float64]]:
        nonlocal done
        totals = run_fleets(
            some, cache, threads, by_month, lambda more: report((done + more) * count / runs)
        )
        done += sum(len(fleet.scenarios) for fleet in some)
        return totals

    monthly = run(fleets)
    totals = list(map(fold, monthly))
    lives = project(fleets, totals, lambda older: list(map(fold, run(older))))
    for fleet, months, whole, life in zip(fleets, monthly, totals, lives, strict=True):
        columns = summary_columns(fleet, whole)
        yield months, {**columns, **account_columns(fleet, whole, life)}


def lanes_for(base: Scenario, grid: Grid) -> int:
    """The combinations to give a fleet, so that it is through in about a second a year."""
    if base.ageing or grid.varies("ageing."):
        return 1
    return _SLOW_LANES if base.strategy.voluntary_frr or grid.varies("strategy.vol") else LANES


def _fleets(
    groups: list[_Group], inputs: Inputs, threads: int
) -> Iterator[tuple[list[int], Fleet]]:
    """Fleets as full as they can be while every thread has one, each with its rows."""
    lanes = min(LANES, math.ceil(sum(len(group.rows) for group in groups) / threads))
    for group in groups:
        size = math.ceil(len(group.rows) / math.ceil(len(group.rows) / lanes))
        for first in range(0, len(group.rows), size):
            scenarios = group.scenarios[first : first + size]
            fleet = Fleet(scenarios, inputs, group.market, group.tariff, wear_of(scenarios[0]))
            yield group.rows[first : first + size], fleet
