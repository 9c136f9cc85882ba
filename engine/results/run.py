"""The result of a backtest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, Progress
from hertzbank.datasets.time.utc import to_column, utc
from hertzbank.families.markets import open_market
from hertzbank.families.registry import family_of
from hertzbank.results import files
from hertzbank.results.closeups import closeups
from hertzbank.results.files import Draft, Saved
from hertzbank.results.findings import TestedFindings
from hertzbank.results.folder import AnyResult, Folder, saving
from hertzbank.results.provenance import TRADER, provenance_of, schedule_fingerprint
from hertzbank.results.summary import span_s, standing, untested
from hertzbank.results.trace import TRACE_FILE, SavedTrace, coarsen, parse_step_s
from hertzbank.results.valuation import Valuation
from hertzbank.results.view import Tested
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.scenario.sections import Provenance
from hertzbank.simulation.inputs import open_inputs
from hertzbank.simulation.market import Market
from hertzbank.simulation.replay import SOC_RANGE, Replay


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tested, AnyResult):
    """What `backtest` gives. See docs/results.md for the fields and columns.

    Attributes:
        scenario: The `Scenario` that was run.
        summary: The verdict and the totals, by name.
        periods: A row an MTU.
        events: A row for each alert, recovery, shortfall and the like.
        years: With costs or a lifetime projection, a row a year; else None. See docs/money.md.
    """

    _KIND = "run"
    _FILES = (files.SUMMARY, files.SCENARIO, "periods.parquet", "events.parquet")
    _FIELDS = frozenset({"compliant", "seconds", "unexcused_shortfall_mwh"})

    scenario: Scenario
    summary: dict[str, Any]
    periods: pl.DataFrame
    events: pl.DataFrame
    years: pl.DataFrame | None = None
    # A fresh run works out the rest from its replay. One that was opened has it from its folder.
    _replay: Replay | None = field(default=None, kw_only=True)
    _kept: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{key}={value}' for key, value in self.summary.items())})"

    def trace(
        self, every: str = "1s", start: datetime | None = None, end: datetime | None = None
    ) -> pl.DataFrame:
        """Power, SOC and state, step by step. A year of seconds takes 2 GB.

        Args:
            every: A step that divides a day, with its unit: `1s`, `5min` or `1h`.
            start: A time with a zone; by default, the run's start.
            end: Likewise. It is not included.

        Returns:
            A row a step.
        """
        window_s = list(span_s(self.summary))
        for side, (bound, tighter) in enumerate([(start, max), (end, min)]):
            if bound is not None and getattr(bound, "tzinfo", None) is None:
                remedy = "Give one such as datetime(2025, 1, 1, tzinfo=UTC)."
                raise InputError("trace", f"{bound} is no datetime with a time zone", remedy)
            if bound is not None:
                window_s[side] = tighter(window_s[side], int(bound.timestamp()))
        if window_s[0] >= window_s[1]:
            remedy = f"Choose times from {self.summary['start']} to {self.summary['end']}."
            raise InputError("trace", "no second of the run lies in that window", remedy)
        return pl.concat(self._trace_days(parse_step_s(every), window_s[0], window_s[1]))

    def save(
        self, folder: Folder, *, trace: str | None = None, progress: Progress | None = None
    ) -> None:
        """Write the result to a folder, in place of an earlier run. See docs/saving.md.

        Args:
            folder: Where to write it.
            trace: Save a trace too, at a step such as `1s` or `5min`.
            progress: Is called with the trace's seconds done and its seconds in all.
        """
        step_s = None if trace is None else parse_step_s(trace)
        with saving(folder, Result, self._inputs()) as draft:
            self._write(draft, step_s, progress)

    def _trace_days(
        self, step_s: int, start_s: int, end_s: int, progress: Progress | None = None
    ) -> Iterator[pl.DataFrame]:
        saved, whole = self._kept.get("trace"), (start_s, end_s) == span_s(self.summary)
        if saved and saved.is_unchanged and saved.step_s in (1, step_s if whole else 1):
            days = saved.days(start_s, end_s)
        else:
            days = self._findings.replay().seconds([(start_s, end_s)])
        for done, day in enumerate(days):
            yield coarsen(day, step_s)
            if progress:
                progress(done * 86_400, end_s - start_s)

    @cached_property
    def _findings(self) -> "RunFindings":
        tables = self.periods, self.events, self.years
        return RunFindings(
            self.scenario, self.summary, self._try_robust, *tables, self._replay, self._kept
        )

    def _write(
        self, draft: Draft, step_s: int | None = None, progress: Progress | None = None
    ) -> None:
        draft.json(files.SUMMARY, self.summary)
        draft.scenario(self.scenario, self._findings.provenance)
        self._write_advice(draft, self._findings)
        tables = {
            "periods": self._findings.ranges.drop("^deviation_.*$"),
            "deviation": self._findings.ranges.select("time", "^deviation_.*$"),
            "events": self.events,
            "closeups": self._findings.closeups,
            "years": self.years,
            "wishes": self._findings.wishes,
        }
        for name, table in tables.items():
            if table is not None:
                table.write_parquet(draft.stage / f"{name}.parquet")
        if step_s := step_s or getattr(self._kept.get("trace"), "step_s", None):
            days = self._trace_days(step_s, *span_s(self.summary), progress)
            packed = {"use_dictionary": False, "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
            files.write_slices(draft.stage / TRACE_FILE, days, **packed)

    @classmethod
    def _read(cls, saved: Saved) -> Self:
        summary, (scenario, provenance) = saved.json(files.SUMMARY), saved.scenario()
        names = ("periods", "events", "deviation", "closeups")
        periods, events, deviation, seconds = (saved.parquet(f"{name}.parquet") for name in names)
        same_length = periods["seconds"].cast(pl.Int64).sum() == summary["seconds"]
        if not (same_length and periods["time"].equals(deviation["time"])):
            raise InputError(saved.folder, "its files belong to different runs", files.SAVE_AGAIN)
        has_years = "npv" in summary or "final_capacity_share" in summary
        years = saved.parquet("years.parquet") if has_years else None
        kept = {"provenance": provenance, "deviation": deviation, "closeups": seconds}
        kept |= {"trace": SavedTrace.find(saved, summary)}
        if scenario.strategy.arbitrage or TRADER in provenance.fingerprints:
            kept["wishes"] = saved.parquet("wishes.parquet")
        tables = summary, periods, events, years
        return cls(scenario, *tables, _kept=kept, _try_robust=cls._read_advice(saved))


@dataclass(frozen=True, eq=False, repr=False)
class RunFindings(TestedFindings):
    """A run's findings. Each is worked out on first use, or taken from the run's folder."""

    _periods: pl.DataFrame
    _events: pl.DataFrame
    _years: pl.DataFrame | None
    _replay: Replay | None
    _kept: Mapping[str, Any]

    def replay(self) -> Replay:
        """What runs the seconds again. An opened run finds its data, and checks them first."""
        if self._replay:
            return self._replay
        if self._scenario.data.frequency is None:
            cause = "it was run on a table, which is not saved, so its seconds cannot be run again"
            raise InputError(source_of(self._scenario), cause, "Run it anew, and save a trace.")
        start, end = map(utc, span_s(self._summary))
        inputs = open_inputs(self._scenario.with_values({"data.start": start, "data.end": end}))
        market = open_market(self._scenario, inputs.start_s)
        first_mtu = inputs.start_s // market.mtu_s
        if (wishes := self.wishes) is not None:
            market = market.with_wishes(first_mtu, wishes["intraday_mw"].to_numpy())
        same_sales = np.array_equal(market.by_mtu(first_mtu, len(self._periods)), self.market.sold)
        if market.ahead_mw:  # The periods do not hold that.
            now = schedule_fingerprint(market.schedule).items()
            same_sales &= now <= self.provenance.fingerprints.items()
        if not same_sales or inputs.fingerprint != self.provenance.data_fingerprint:
            cause = f"the {'data have' if same_sales else 'schedule has'} changed since the run"
            raise InputError(source_of(self._scenario), cause, "Restore that, or backtest anew.")
        return Replay(self._scenario, inputs, market, ())

    @cached_property
    def provenance(self) -> Provenance:
        if saved := self._kept.get("provenance"):
            return saved
        replay = self.replay()
        return provenance_of(replay.inputs, replay.market.schedule, replay.tariff, replay.trader)

    @property
    def wishes(self) -> pl.DataFrame | None:
        """What a trader wanted, also for the MTUs after the run that its last decisions trade."""
        if self._replay is None or self._replay.trader is None:
            return self._kept.get("wishes")
        market = self._replay.market
        return pl.DataFrame(to_column(market.starts_s)).with_columns(
            intraday_mw=market.sold["intraday_mw"]
        )

    @cached_property
    def market(self) -> Market:
        """What the run has sold, from its periods."""
        family = family_of(self._summary)
        starts_s = self._periods["time"].dt.epoch("s").to_numpy()
        columns = self._periods.select("^.*_mw$").to_dict()
        return Market.of_columns(family, starts_s, columns, self._scenario.rules.mtu_minutes * 60)

    @cached_property
    def verdict(self) -> Mapping[str, Any]:
        """The summary. One that was saved without `eligible` and `untested` gets them here."""
        if "eligible" in self._summary:
            return self._summary
        reach_mhz = pl.max_horizontal(pl.col("^deviation_.*$").abs())
        called = self.ranges.filter(
            pl.col("fcr_mw") > 0, reach_mhz > self._scenario.rules.deadband_mhz
        )
        [idle] = untested(self.market, None, len(called) > 0, self._summary)
        return {**self._summary, **standing(self._scenario, self.market), "untested": idle}

    @cached_property
    def ranges(self) -> pl.DataFrame:
        """The periods, with the lowest and the highest SOC and deviation of each."""
        periods = self._periods
        deviation = self._kept.get("deviation")
        if SOC_RANGE[0] not in periods.columns:
            periods = periods.hstack(pl.DataFrame(self.replay().soc_range()))
        deviation = self.replay().deviation_range() if deviation is None else deviation
        return periods.hstack(deviation.drop("time"))

    @cached_property
    def valuation(self) -> Valuation:
        """The run valued again at other prices and costs. Only a run with costs has one."""
        assert self._years is not None
        return Valuation(self._scenario, self._summary, self._periods, self._years)

    @cached_property
    def closeups(self) -> pl.DataFrame:
        """The seconds around the worst events, by `window`."""
        kept = self._kept.get("closeups")
        return closeups(self.replay(), self._events) if kept is None else kept
