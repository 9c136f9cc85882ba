"""Running batches of combinations in this process."""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from hertzbank.analyses.sweep.grid import ROW, Batch, scenarios_of
from hertzbank.analyses.sweep.groups import Combination, FleetJob, Groups
from hertzbank.analyses.sweep.tables import month_rows
from hertzbank.datasets.errors import InputError
from hertzbank.datasets.store.readings import Readings
from hertzbank.economics.lifetime import project, years_of
from hertzbank.results.accounts import account_columns
from hertzbank.results.labels import planning_labels
from hertzbank.results.summary import summary_columns
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.scenario.sections import Data, Provenance
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import Inputs, MonthCache, open_both, open_inputs
from hertzbank.simulation.schedules import keeps_mw
from hertzbank.simulation.threads import run_fleets
from hertzbank.simulation.totals import Totals
from hertzbank.simulation.traders import Trader

PERIOD_KEYS = {"data.start", "data.end", "data.max_missing_share"}
_NOTES = {ROW: pl.Int64, "error": pl.String, "warning": pl.String}


class Part(NamedTuple):
    """The results of a batch, in any order; and its rows by month, if they were asked for."""

    results: pl.DataFrame
    months: pl.DataFrame | None


class Runner:
    """Runs variations of one scenario, and keeps its data from batch to batch."""

    def __init__(
        self,
        base: Scenario,
        frequency: Any = None,
        activation: Any = None,
        trader: Trader | None = None,
    ) -> None:
        self.base = base
        self.tables = (frequency, activation)
        self.trader = trader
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
        runner.use(cache)
        return runner

    def use(self, cache: MonthCache) -> None:
        """Take open data as those of the base scenario."""
        self._latest = (self.base.data, False, cache.inputs)
        self._cache = cache

    def open_series(self) -> None:
        """Open the base scenario's files for good: only their period may vary from here on."""
        self._series = open_both(self.base, *self.tables)

    def forget_months(self) -> None:
        """Free the memory that only another batch would use."""
        self._cache = None

    def inputs(self, data: Data, in_mw: bool = False) -> Inputs:
        """The inputs of a [data] section. Another period of the same files reuses them."""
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
        """Run a batch's combinations. `report` is called with the number that are done."""
        by_data: dict[tuple[int, bool], list[Combination]] = defaultdict(list)
        notes: list[tuple[int, str | None, str | None]] = []
        for row, scenario in zip(batch.rows, scenarios_of(self.base, batch), strict=True):
            if isinstance(scenario, InputError):
                notes.append((row, self._error_text(scenario), None))
            else:
                by_data[id(scenario.data), keeps_mw(scenario)].append(Combination(row, scenario))
        results = []
        months = []
        done = 0
        for (_, in_mw), combinations in by_data.items():
            if jobs := self._jobs(in_mw, combinations, notes, threads):
                cache = self._cache_of(jobs[0].fleet.inputs)
                report_here = partial(_report_from, done, report)
                for part in _run(jobs, cache, threads, by_month, report_here):
                    results.append(part.results)
                    if part.months is not None:
                        months.append(part.months)
            done += len(combinations)
        table = pl.DataFrame(notes, _NOTES, orient="row")
        if results:
            table = table.join(pl.concat(results, how="diagonal_relaxed"), on=ROW, how="left")
        return Part(table, pl.concat(months, how="diagonal_relaxed") if months else None)

    def _jobs(
        self, in_mw: bool, combinations: list[Combination], notes: list[Any], threads: int
    ) -> list[FleetJob]:
        """Sort combinations on the same data into fleets. Errors and warnings go to `notes`."""
        try:
            groups = Groups(self.inputs(combinations[0].scenario.data, in_mw), self.trader)
        except InputError as error:
            notes += [(row, self._error_text(error), None) for row, _ in combinations]
            return []
        for row, scenario in combinations:
            try:
                notes.append((row, None, " ".join(groups.admit(row, scenario)) or None))
            except InputError as error:
                notes.append((row, self._error_text(error), None))
        return list(groups.jobs(threads))

    def _error_text(self, error: InputError) -> str:
        """An error as a row's text. It leaves out the scenario's file, which all rows share."""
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
    jobs: Sequence[FleetJob],
    cache: MonthCache,
    threads: int,
    by_month: bool,
    report: Callable[[float], None],
) -> Iterator[Part]:
    """Run each job's fleet through all its years, and give its rows."""
    fleets = [job.fleet for job in jobs]
    count = sum(len(job.combinations) for job in jobs)
    runs = sum(max(1, *map(years_of, fleet.scenarios)) * len(fleet.scenarios) for fleet in fleets)
    done = 0

    def monthly_totals(some: Sequence[Fleet]) -> list[Totals]:
        nonlocal done
        totals = run_fleets(
            some, cache, threads, by_month, lambda more: report((done + more) * count / runs)
        )
        done += sum(len(fleet.scenarios) for fleet in some)
        return totals

    def folded(some: Sequence[Fleet], monthly: Sequence[Totals]) -> list[Totals]:
        return [fleet.family.totals.fold(each) for fleet, each in zip(some, monthly, strict=True)]

    monthly = monthly_totals(fleets)
    totals = folded(fleets, monthly)
    lives = project(fleets, totals, lambda aged: folded(aged, monthly_totals(aged)))
    for job, months, whole, lane_lives in zip(jobs, monthly, totals, lives, strict=True):
        rows, scenarios = zip(*job.combinations, strict=True)
        fleet = job.fleet.standing_for(scenarios)
        row_totals = whole[:, job.lanes]
        row_lives = [
            lane_lives[lane].cut_to(years_of(scenario))
            for lane, scenario in zip(job.lanes, scenarios, strict=True)
            if lane_lives
        ]
        columns = summary_columns(fleet, row_totals) | account_columns(fleet, row_totals, row_lives)
        yield Part(
            pl.DataFrame({ROW: np.array(rows, np.int64), **columns}),
            month_rows(rows, fleet, cache.edges_s, months[:, job.lanes]) if by_month else None,
        )
