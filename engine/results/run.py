"""The result of a backtest, and the folder that holds it."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from hertzbank.datasets.errors import InputError, Progress
from hertzbank.results.closeups import closeups
from hertzbank.results.folder import saving
from hertzbank.scenario.scenario import FORMAT, Scenario
from hertzbank.scenario.sections import Provenance
from hertzbank.simulation.replay import SOC_RANGE, Replay, coarsen, parse_step_s
from hertzbank.version import __version__

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Tables:
    """What a run has found, be it fresh or read from its folder."""

    scenario: Scenario
    summary: dict[str, Any]
    periods: pl.DataFrame
    events: pl.DataFrame
    years: pl.DataFrame | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tables):
    """A backtest's `summary`, its `periods` (a row an MTU) and its `events`.

    With costs or a lifetime projection, `years` has a row for each year.
    """

    _replay: Replay = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{key}={value}' for key, value in self.summary.items())})"

    def _repr_html_(self) -> str:
        from hertzbank.reporting.notebook import run_html

        return run_html(self)

    def plot(self) -> "Figure":
        """SOC, events, frequency and trades over time, as a plotly figure."""
        from hertzbank.reporting.notebook import plot_run

        return plot_run(self)

    def trace(
        self, every: str = "1s", start: datetime | None = None, end: datetime | None = None
    ) -> pl.DataFrame:
        """Power, SOC and state from `start` to `end`. A year of seconds takes 2 GB."""
        window_s = [self._replay.inputs.start_s, self._replay.inputs.end_s]
        for side, (bound, tighter) in enumerate([(start, max), (end, min)]):
            if bound is not None and getattr(bound, "tzinfo", None) is None:
                remedy = "Give one such as datetime(2025, 1, 1, tzinfo=UTC)."
                raise InputError("trace", f"{bound} is no datetime with a time zone", remedy)
            if bound is not None:
                window_s[side] = tighter(window_s[side], int(bound.timestamp()))
        if window_s[0] >= window_s[1]:
            remedy = f"Choose times from {self.summary['start']} to {self.summary['end']}."
            raise InputError("trace", "no second of the run lies in that window", remedy)
        return pl.concat(self._trace_days(parse_step_s(every), *window_s))

    def _trace_days(self, step_s: int, start_s: int, end_s: int) -> Iterator[pl.DataFrame]:
        for seconds in self._replay.seconds([(start_s, end_s)]):
            yield coarsen(seconds, step_s)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        trace: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Write the result to a folder, with a trace at a step such as `1s` if one is given."""
        step_s = None if trace is None else parse_step_s(trace)
        with saving(folder, "run") as stage:
            (stage / "summary.json").write_text(json.dumps(self.summary, indent=2), "utf-8")
            resolved = resolved_toml(self.scenario, self._replay.inputs.fingerprint)
            (stage / "scenario.toml").write_text(resolved, "utf-8")
            self._ranged_periods().write_parquet(stage / "periods.parquet")
            self.events.write_parquet(stage / "events.parquet")
            self._replay.deviation_range().write_parquet(stage / "deviation.parquet")
            closeups(self._replay, self.events).write_parquet(stage / "closeups.parquet")
            if self.years is not None:
                self.years.write_parquet(stage / "years.parquet")
            if step_s is not None:
                self._write_trace(stage / "trace.parquet", step_s, progress)

    def _ranged_periods(self) -> pl.DataFrame:
        if SOC_RANGE[0] in self.periods.columns:
            return self.periods
        return self.periods.hstack(pl.DataFrame(self._replay.soc_range()))

    def _write_trace(self, path: Path, step_s: int, progress: Progress | None) -> None:
        import pyarrow.parquet as pq

        start_s, end_s = self._replay.inputs.start_s, self._replay.inputs.end_s
        days = (frame.to_arrow() for frame in self._trace_days(step_s, start_s, end_s))
        first = next(days)
        options = {"use_dictionary": False, "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
        with pq.ParquetWriter(path, first.schema, compression="zstd", **options) as writer:
            writer.write_table(first)
            for done, day in enumerate(days, start=1):
                writer.write_table(day)
                if progress:
                    progress(done * 86_400, end_s - start_s)


def resolved_toml(scenario: Scenario, data_fingerprint: str) -> str:
    """The scenario with every key, the version and the data's fingerprint."""
    provenance = Provenance(format=FORMAT, version=__version__, data_fingerprint=data_fingerprint)
    return scenario.model_copy(update={"provenance": provenance}).to_toml()
