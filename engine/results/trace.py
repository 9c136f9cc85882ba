"""A trace's step, and a trace that lies in a file."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.text import decoding
from hertzbank.datasets.time.utc import utc
from hertzbank.results.files import SAVE_AGAIN, Saved
from hertzbank.results.summary import span_s

TRACE_FILE = "trace.parquet"
_DAY_S = 86_400
_UNITS_S = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}


def parse_step_s(every: str) -> int:
    """A trace's step, such as `1s`, `10s`, `5min` or `1h`."""
    match = re.fullmatch(r"\s*(\d{1,6})\s*(s|min|m|h|)\s*", str(every).lower())
    step_s = int(match[1]) * _UNITS_S[match[2]] if match else 0
    if step_s == 0 or _DAY_S % step_s:
        cause = f"{every!r} is no step that divides a day"
        raise InputError("trace", cause, "Use one such as 1s, 10s, 1min or 1h.")
    return step_s


def coarsen(trace: pl.DataFrame, step_s: int) -> pl.DataFrame:
    """Means over each step; SOC as it stands at its end; a state if it held at any second."""
    if step_s == 1:
        return trace
    means = [name for name in trace.columns if name.endswith(("_mw", "_mhz"))]
    steps = trace.group_by(pl.col("time").dt.truncate(f"{step_s}s"), maintain_order=True)
    return steps.agg(
        pl.col(means).mean(), pl.col("soc_mwh").last(), pl.col(pl.Boolean).any()
    ).select(trace.columns)


class SavedTrace(NamedTuple):
    """It may be far too large to load, so it is read when it is asked for."""

    path: Path
    size: int
    step_s: int

    @classmethod
    def find(cls, saved: Saved, summary: Mapping[str, Any]) -> Self | None:
        """None unless the folder has the whole trace of this run, as a save writes it."""
        if not saved.has(TRACE_FILE):
            return None
        import pyarrow.parquet as pq

        (start_s, end_s), path = span_s(summary), (saved.folder / TRACE_FILE).absolute()
        with suppress(pl.exceptions.PolarsError, ValueError, IndexError, OSError):
            about, rows = pq.read_metadata(path), pl.scan_parquet(path, glob=False)
            last = rows.tail(2).collect()
            step_s = last["time"].dt.epoch("s").diff()[-1] or _DAY_S
            is_whole = about.num_rows == (end_s - 1) // step_s - start_s // step_s + 1
            same_end = abs(last["soc_mwh"][-1] - summary["soc_final_mwh"]) < 1e-6
            if is_whole and same_end and about.created_by.startswith("parquet-cpp"):
                return cls(saved.path(TRACE_FILE).absolute(), path.stat().st_size, step_s)
        return None

    @property
    def is_unchanged(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size == self.size

    def days(self, start_s: int, end_s: int) -> Iterator[pl.DataFrame]:
        for day_s in range(start_s // _DAY_S * _DAY_S, end_s, _DAY_S):
            edges_s = max(day_s, start_s - start_s % self.step_s), min(day_s + _DAY_S, end_s)
            wanted = pl.col("time").is_between(utc(edges_s[0]), utc(edges_s[1]), "left")
            with decoding(self.path, "table", SAVE_AGAIN):
                day = pl.scan_parquet(self.path, glob=False).filter(wanted).collect()
            yield day
