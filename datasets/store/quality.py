"""How complete and how lively a series is: coverage, extremes, gaps and frozen stretches."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.series.gaps import find_runs, join_runs
from hertzbank.datasets.series.series import Series
from hertzbank.datasets.store.reader import Month, Store
from hertzbank.datasets.time.utc import iso, longest_first, month_name, split_by_month

FROZEN_S = 60
"""A frequency that stays the same for this long is more likely a stuck meter than the grid."""


class Tally(NamedTuple):
    """In counts, over the seconds that were measured."""

    measured_seconds: int
    total: int
    lowest: int | None
    highest: int | None


class Survey(NamedTuple):
    summary: dict[str, Any]
    months: pl.DataFrame
    gaps: pl.DataFrame
    frozen: pl.DataFrame


def _statistics(series: Series, seconds: int, tallies: Sequence[Tally | Month]) -> dict[str, Any]:
    measured_s = sum(tally.measured_seconds for tally in tallies)
    fields: dict[str, Any] = {"seconds": seconds, "missing_seconds": seconds - measured_s}
    values = [None] * 3
    if measured_s:
        mean = sum(tally.total for tally in tallies) / measured_s
        lowest = min(tally.lowest for tally in tallies if tally.lowest is not None)
        highest = max(tally.highest for tally in tallies if tally.highest is not None)
        counts = np.array([mean, lowest, highest])
        values = series.quantity.in_units(counts, series.nominal_hz).tolist()
    names = (f"{name}_{series.quantity.unit.lower()}" for name in ("mean", "min", "max"))
    return fields | dict(zip(names, values, strict=True))


def _summary(series: Series, tallies: Sequence[Tally | Month]) -> dict[str, Any]:
    fields = {
        "kind": series.quantity.kind,
        "unit": series.quantity.unit,
        "synthetic": series.synthetic,
        "start": iso(series.start_s),
        "end": iso(series.end_s),
        **_statistics(series, series.end_s - series.start_s, tallies),
    }
    return fields | {name: fields.get(name) for name in ("mean_hz", "min_hz", "max_hz")}


def store_summary(store: Store) -> dict[str, Any]:
    """From the month files' metadata alone."""
    return _summary(store, list(store.months.values()))


def survey(series: Series, progress: Callable[[float], None]) -> Survey:
    """One pass over the values, a month at a time."""
    missing = series.quantity.missing
    tallies, rows, steady, extremes = [], [], [], []
    last = missing
    for month, start_s, end_s in split_by_month(series.start_s, series.end_s):
        progress((start_s - series.start_s) / (series.end_s - series.start_s))
        values = series.measured(start_s, end_s)
        is_valid = values != missing
        tally = Tally(0, 0, None, None)
        if len(valid := values if is_valid.all() else values[is_valid]):
            lowest, highest = int(valid.min()), int(valid.max())
            tally = Tally(len(valid), int(valid.sum(dtype=np.int64)), lowest, highest)
            low_s, high_s = (start_s + int((values == x).argmax()) for x in (lowest, highest))
            extremes.append(((lowest, low_s), (-highest, high_s)))
        tallies.append(tally)
        rows.append({"month": month_name(month), **_statistics(series, len(values), [tally])})
        if series.quantity.kind == "frequency":
            repeats = is_valid & np.r_[values[0] == last, values[1:] == values[:-1]]
            runs = find_runs(repeats, start_s)
            at_edge = (runs[:, 0] == start_s) | (runs[:, 1] == end_s)
            steady.append(runs[at_edge | (runs[:, 1] - runs[:, 0] >= FROZEN_S - 1)])
            last = values[-1]
    summary = _summary(series, tallies)
    for index, name in enumerate(("min_time", "max_time")):
        summary[name] = iso(min(pair[index] for pair in extremes)[1]) if extremes else None
    frozen = join_runs(steady) - [1, 0]  # The first second of a stretch repeats nothing.
    frozen = frozen[frozen[:, 1] - frozen[:, 0] >= FROZEN_S]
    gaps = longest_first(*series.gaps(series.start_s, series.end_s).T)
    return Survey(
        summary, pl.DataFrame(rows, infer_schema_length=None), gaps, longest_first(*frozen.T)
    )
