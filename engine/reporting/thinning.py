"""Fewer points for a long run, with every extreme kept."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.results.closeups import Span

MOST_STEPS = 2200  # About two a pixel.
_ROUND_STEPS_S = [hours * 3600 for hours in (1, 2, 3, 4, 6, 12)]
_DAY_S = 86_400


def step_for_s(seconds: int, mtu_s: int) -> int:
    """The shortest round step that leaves about MOST_STEPS."""
    least_s = seconds / MOST_STEPS
    steps_s = (step_s for step_s in (mtu_s, *_ROUND_STEPS_S) if step_s >= least_s)
    return next(steps_s, int(np.ceil(least_s / _DAY_S)) * _DAY_S)


def envelope(periods: pl.DataFrame, step_s: int, lowest: pl.Expr, highest: pl.Expr) -> pl.DataFrame:
    """Each step's `start_s`, and the `lowest` and the `highest` of its periods."""
    start_s = (pl.col("time").dt.epoch("s") // step_s * step_s).alias("start_s")
    steps = periods.group_by(start_s, maintain_order=True)
    return steps.agg(lowest=lowest.min(), highest=highest.max())


def merged(spans: Sequence[Span], step_s: int) -> list[Span]:
    """Too many spans to draw become one for each step in which any begins."""
    if len(spans) <= MOST_STEPS:
        return list(spans)
    reach: dict[int, Span] = {}
    for start_s, end_s in sorted(spans):
        first_s, last_s = reach.get(start_s // step_s, (start_s, end_s))
        reach[start_s // step_s] = first_s, max(last_s, end_s)
    return list(reach.values())


def corners(values: NDArray[np.float64]) -> NDArray[np.intp]:
    """The places that draw a stepped line exactly: the first, each change and the last."""
    return np.unique(np.r_[0, np.flatnonzero(np.diff(values)) + 1, len(values) - 1])
