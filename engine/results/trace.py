"""A trace's step, and a trace that lies in a file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.text import decoding
from hertzbank.datasets.time.utc import utc
from hertzbank.results.files import SAVE_AGAIN, Saved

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
    changed_ns: int
    step_s: int

    @classmethod
    def find(cls, saved: Saved, columns: Sequence[str]) -> Self | None:
        """None if the folder has none, or a table with other columns under that name."""
        with suppress(pl.exceptions.PolarsError):
            if saved.has(TRACE_FILE):
                head = pl.read_parquet(saved.folder / TRACE_FILE, n_rows=2, glob=False)
                if head.columns == columns:
                    path, step_s = saved.path(TRACE_FILE), head["time"].dt.epoch("s").diff()[-1]
                    return cls(path.absolute(), path.stat().st_mtime_ns, step_s or _DAY_S)
        return None

    @property
    def is_unchanged(self) -> bool:
        return self.path.is_file() and self.path.stat().st_mtime_ns == self.changed_ns

    def days(self, start_s: int, end_s: int) -> Iterator[pl.DataFrame]:
        for day_s in range(start_s // _DAY_S * _DAY_S, end_s, _DAY_S):
            edges_s = max(day_s, start_s - start_s % self.step_s), min(day_s + _DAY_S, end_s)
            wanted = pl.col("time").is_between(utc(edges_s[0]), utc(edges_s[1]), "left")
            with decoding(self.path, "table", SAVE_AGAIN):
                day = pl.scan_parquet(self.path, glob=False).filter(wanted).collect()
            yield day
