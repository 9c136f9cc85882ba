"""Seconds since 1970 as a column of times, and as the edges of months."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hertzbank.datasets.time.utc import split_by_month


def to_column(times_s: ArrayLike, name: str = "time") -> pl.Series:
    return pl.Series(name, np.asarray(times_s, np.int64) * 1_000_000).cast(pl.Datetime("us", "UTC"))


def month_edges_s(start_s: int, end_s: int) -> list[int]:
    """The start, each beginning of a UTC month in between, and the end."""
    return [start_s, *(part_end_s for _, _, part_end_s in split_by_month(start_s, end_s))]
