"""`sweep`: every combination of some keys' values, batch by batch."""

import os
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

import polars as pl

from hertzbank.analyses.sweep.batches import PERIOD_KEYS, Part, Runner
from hertzbank.analyses.sweep.fingerprints import base_inputs, describe, file_fingerprints
from hertzbank.analyses.sweep.grid import Grid, Span, make_grid
from hertzbank.analyses.sweep.order import Order
from hertzbank.analyses.sweep.resuming import SweepFolder
from hertzbank.analyses.sweep.tables import (
    PERIODS,
    by_period,
    join_parts,
    result_rows,
    warn_of_notes,
)
from hertzbank.datasets.errors import InputError, Progress, each_warning_once, suggest
from hertzbank.datasets.store.readings import reading_once
from hertzbank.economics.lifetime import years_of
from hertzbank.economics.pricing import open_tariff
from hertzbank.families.markets import open_market
from hertzbank.results.folder import check_folder
from hertzbank.results.opening import open_result
from hertzbank.results.provenance import warn_of_changes
from hertzbank.results.swap import holding
from hertzbank.results.sweep import TABLE_NAMES, SweepResult, WholeSweep, sweep_result, whole_sweep
from hertzbank.scenario.scenario import Scenario, ScenarioSource, files_of, open_scenario
from hertzbank.simulation.inputs import with_data
from hertzbank.simulation.merit_order import activation_warnings
from hertzbank.simulation.schedules import clock_options, open_schedule
from hertzbank.simulation.threads import thread_count
from hertzbank.simulation.trader_feed import check_forecast
from hertzbank.simulation.traders import Function, own_trader

_CLOCK_KEYS = ("data.timezone", "data.date_order")
_TRADING_KEYS = ("strategy.kind", "strategy.arbitrage")
_BATCH_S = 3.0  # About what an interruption loses.
_FLEETS_A_THREAD = (2, 16)  # The least keeps the threads busy; the most bounds the memory.
_MOST_ROWS = 16_384


def sweep(
    scenario: ScenarioSource,
    vary: Any,
    frequency: Any = None,
    *,
    activation: Any = None,
    trader: Function | None = None,
    by: Literal["year", "month"] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Backtest every combination of some keys' values. See docs/sweeps.md.

    Args:
        scenario: A `Scenario`, or the path of its file.
        vary: Dotted keys with their values, each in its key's unit, such as
            `{"battery.energy_mwh": [15, 20]}`. Or a table with a combination in each row.
        frequency: In place of the scenario's, as in `backtest`.
        activation: Likewise, for FRR activation.
        trader: As in `backtest`.
        by: Give a row for each combination and UTC year or month instead.
        out: A folder in which results are saved as they come. A second call goes on from there.
        overwrite: Discard the sweep in `out`, and start again.
        threads: By default, one a core. [count]
        scheduler: The address of a Dask scheduler. See docs/cluster.md.
        progress: Is called with the combinations done and the combinations in all.

    Returns:
        A row a combination: the varied keys, then the summary. One that is not valid has its
        `error`.
    """
    if by not in (None, *PERIODS):
        raise InputError("by", f"{by!r} is unknown", suggest(str(by), PERIODS))
    grid = make_grid(vary)
    periods = [by] if by else []
    base = with_data(open_scenario(scenario, grid.values), frequency, activation)
    if not isinstance(scenario, Scenario):  # As in the command, paths are relative to the file.
        grid = grid.anchored(Path(scenario).absolute().parent)
    runner = Runner(base, frequency, activation, own_trader(trader))
    job = Sweep(runner, grid, threads, scheduler, progress)
    if out is not None:
        job.run_into(Path(out), periods, overwrite)
        return sweep_result(whole_sweep(open_result(out, kind="sweep"))._replace(scenario=base), by)

    def described() -> dict[str, Any]:
        with reading_once(runner.readings):
            return describe(runner, grid, periods)

    with each_warning_once():
        results, months = job.collect(by_month=by is not None)
        warn_of_notes(results.lazy(), grid.count)
    runner.forget_months()
    tables: dict[str | None, pl.LazyFrame] = {None: results.lazy()}
    tables |= {each: grid.labelled(by_period(months, each)).lazy() for each in periods}
    return sweep_result(WholeSweep(base, described, tables), by)


class Sweep:
    """Runs the combinations of a grid, in this process or on a cluster."""

    def __init__(
        self,
        runner: Runner,
        grid: Grid,
        threads: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.runner = runner
        self.grid = grid
        self._threads = thread_count(threads)
        self._scheduler = scheduler
        if runner.trader and scheduler:
            remedy = "Leave out `scheduler`, or `trader`."
            raise InputError("sweep", "a trader of your own is not sent to a cluster", remedy)
        if runner.trader and not runner.trader.is_compiled:
            self._threads = 1  # More would only queue for the interpreter.
        self._progress = progress or (lambda done, total: None)
        self.resumed = 0  # The combinations that `run_into` found already done.

    def collect(self, by_month: bool = False) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Run all in memory. Return the results, and the rows by month with their row numbers."""
        parts: list[Part] = []

        def keep(span: Span, part: Part) -> None:
            parts.append(part)

        with reading_once(self.runner.readings):
            self._check_files()
            self._run([Span(0, self.grid.count)], by_month, keep, saves=False)
        results = join_parts([part.results.lazy() for part in parts]).collect()
        months = join_parts([part.months.lazy() for part in parts if part.months is not None])
        return self.grid.labelled(result_rows(results)), months.collect()

    def run_into(
        self, path: Path, periods: Sequence[str], overwrite: bool, csv: bool = False
    ) -> None:
        """Run what the folder still lacks, and write its tables."""
        base = self.runner.base
        periods = [period for period in PERIODS if period in periods]
        extensions = ("parquet", "csv") if csv else ("parquet",)
        files = [
            f"{TABLE_NAMES[period]}.{extension}"
            for period in (None, *periods)
            for extension in extensions
        ]
        check_folder(path, SweepResult, files_of(base), files)
        folder = SweepFolder(path, self.grid, periods)
        with each_warning_once(), reading_once(self.runner.readings):
            self._check_files()
            description = describe(self.runner, self.grid, periods)
            with holding(path, wait=False):
                folder.begin(description, base, overwrite)
                missing = folder.missing()
                self.resumed = self.grid.count - sum(span.end - span.first for span in missing)
                if missing:
                    self._run(missing, folder.by_month, folder.add, saves=True)
                folder.finish(csv)
            warn_of_notes(pl.scan_parquet(folder.table(), glob=False), self.grid.count)

    def _check_files(self) -> None:
        """Raise a fault of the files that no varied key can mend, so that no row repeats it."""
        for key, table in zip(("frequency", "frr_activation"), self.runner.tables, strict=True):
            if table is not None and f"data.{key}" in self.grid.values:
                cause = "it is varied, but a table is given in its place"
                raise InputError("sweep", cause, "Leave one of them out.", f"data.{key}")
        base = self.runner.base
        file_fingerprints(base, self.grid)  # Fixes the version of files that are read later.
        if base.reserves.schedule and not self.grid.varies("reserves.schedule", *_CLOCK_KEYS):
            open_schedule(base.reserves.schedule, clock_options(base.data))
        if not self.grid.varies("data."):
            inputs = self.runner.inputs(self.runner.base.data)
            market = None
            if not self.grid.varies("reserves.", "rules.mtu_minutes", *_TRADING_KEYS):
                market = open_market(base, inputs.start_s, self.runner.trader)
            if market and not self.grid.varies("strategy.voluntary_frr"):
                activation_warnings(base, market, inputs)  # For its errors; the rows get the rest.
            if not self.grid.varies("prices."):
                tariff = open_tariff(base, inputs)
                if market:
                    check_forecast(base, market, tariff)
        elif {key for key in self.grid.values if key.startswith("data.")} <= PERIOD_KEYS:
            self.runner.open_series()
        if base.provenance:
            warn_of_changes(base, *base_inputs(self.runner, self.grid), self.runner.trader)

    def _run(
        self, spans: list[Span], by_month: bool, take: Callable[[Span, Part], None], saves: bool
    ) -> None:
        """Run the spans, and hand each batch's results to `take`."""
        done = self.resumed

        def report(more: float = 0) -> None:
            self._progress(done + more, self.grid.count)

        if self._scheduler is None:
            parts = self._run_here(spans, by_month, report, saves)
        else:
            from hertzbank.analyses.sweep.cluster import run_on_cluster

            parts = run_on_cluster(self.runner, self.grid, spans, by_month, self._scheduler)
        report()
        with closing(parts):
            for span, part in parts:
                take(span, part)
                done += span.end - span.first
                report()

    def _run_here(
        self, spans: list[Span], by_month: bool, report: Callable[[float], None], saves: bool
    ) -> Generator[tuple[Span, Part], None, None]:
        """Yield each batch's results. If they are saved, a batch takes a few seconds."""
        runner = self.runner
        grid = self.grid
        threads = self._threads
        least, most = (threads * fleets for fleets in _FLEETS_A_THREAD)
        least = least if saves else most
        order = Order(runner, grid)
        fleets = least
        for first, end in spans:
            while first < end:
                span = order.cut(Span(first, min(end, first + _MOST_ROWS)), fleets)
                runner.keeps_data |= span.end < spans[-1].end or years_of(runner.base) > 1
                start_s = time.perf_counter()
                part = runner.run(grid.batch(order.rows(span)), threads, by_month, report)
                affordable = int(fleets * _BATCH_S / (time.perf_counter() - start_s))
                yield span, part
                first = span.end
                fleets = min(most, max(least, affordable))
