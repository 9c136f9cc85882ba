"""Seconds since 1970 as text, as a column, and by UTC month. Months count from 1970-01."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def utc(time_s: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(time_s))


def iso(time_s: int) -> str:
    return f"{utc(time_s):%Y-%m-%dT%H:%M:%SZ}"


def month_of(time_s: int) -> int:
    time = utc(time_s)
    return (time.year - 1970) * 12 + time.month - 1


def month_start_s(month: int) -> int:
    return int(datetime(1970 + month // 12, month % 12 + 1, 1, tzinfo=UTC).timestamp())


def month_name(month: int) -> str:
    return f"{1970 + month // 12}-{month % 12 + 1:02}"


def split_by_month(start_s: int, end_s: int) -> Iterator[tuple[int, int, int]]:
    """Each month that the period touches, with the start and end of the period's part in it."""
    if start_s < end_s:
        for month in range(month_of(start_s), month_of(end_s - 1) + 1):
            yield month, max(start_s, month_start_s(month)), min(end_s, month_start_s(month + 1))


def duration(seconds: int) -> str:
    for unit, unit_s in (("days", 86_400), ("h", 3_600)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:,.1f} {unit}"
    return f"{seconds:,} s"


def to_column(times_s: ArrayLike, name: str = "time") -> pl.Series:
    return pl.Series(name, np.asarray(times_s, np.int64) * 1_000_000).cast(pl.Datetime("us", "UTC"))


def month_edges_s(start_s: int, end_s: int) -> list[int]:
    """The start, each beginning of a UTC month in between, and the end."""
    return [start_s, *(part_end_s for _, _, part_end_s in split_by_month(start_s, end_s))]


def longest_first(starts_s: np.ndarray, ends_s: np.ndarray) -> pl.DataFrame:
    """Spans as a table of `start`, `end` and `seconds`."""
    start, end = to_column(starts_s), to_column(ends_s)
    frame = pl.DataFrame({"start": start, "end": end, "seconds": ends_s - starts_s})
    return frame.sort("seconds", descending=True, maintain_order=True)


def json_rows(frame: pl.DataFrame) -> list[dict[str, Any]]:
    return frame.with_columns(pl.col(pl.Datetime).dt.strftime("%Y-%m-%dT%H:%M:%SZ")).to_dicts()
