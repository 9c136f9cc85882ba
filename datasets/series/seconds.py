"""Readings at any step to one value a second."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.gaps import count_up
from hertzbank.datasets.series.quantities import Quantity
from hertzbank.datasets.time.stamps import US
from hertzbank.datasets.time.utc import split_by_month


class Piece(NamedTuple):
    """Values within one month, one a second from `start_s`, or at `offsets_s` from it."""

    start_s: int
    values: np.ndarray
    offsets_s: np.ndarray | None = None
    partial_rows: int = 0
    """If not 0, this is one second of which the file has only so many rows."""


class Grid(NamedTuple):
    step_us: int
    shift_us: int
    """Added to a stamp before it is cut to its second: 0, or half a second to round it."""

    def second(self, utc_us: np.ndarray) -> np.ndarray:
        return (utc_us + self.shift_us) // US


def find_grid(utc_us: np.ndarray) -> Grid:
    """The median step, and whether jittered stamps keep apart better when rounded or cut."""
    ordered_us = np.sort(utc_us)
    steps_us = np.diff(ordered_us)
    steps_us = np.sort(steps_us[steps_us > 0])
    median_us = int(steps_us[(len(steps_us) - 1) // 2]) if len(steps_us) else US
    if median_us < 0.75 * US:
        return Grid(max(round(median_us, -3), 1), 0)
    cut, rounded = (Grid(round(median_us, -6), shift_us) for shift_us in (0, US // 2))

    def misfits(grid: Grid) -> int:
        return int(np.count_nonzero(np.diff(grid.second(ordered_us)) != grid.step_us // US))

    just_early = np.median(ordered_us % US) > 0.9 * US
    return rounded if misfits(rounded) < misfits(cut) + just_early else cut


def to_pieces(
    utc_us: np.ndarray,
    counts: np.ndarray,
    lengths_us: np.ndarray,
    grid: Grid,
    quantity: Quantity,
    report: FileReport,
) -> Iterator[Piece]:
    """`counts` are unrounded, and NaN for no value. None is held past the next."""
    steps_us = np.diff(utc_us)
    if (
        grid.step_us == US
        and utc_us[0] % US == 0
        and (steps_us == US).all()
        and lengths_us[-1] == US
    ):
        start_s, values = int(utc_us[0]) // US, _whole(counts, quantity)
        for _, first_s, last_s in split_by_month(start_s, start_s + len(values)):
            yield Piece(first_s, values[first_s - start_s : last_s - start_s])
        return
    if (steps_us <= 0).any():
        kept = _first_of_each_stamp(utc_us, counts, report)
        utc_us, counts, lengths_us = utc_us[kept], counts[kept], lengths_us[kept]
    if grid.step_us >= US:
        report.add("jittered", np.count_nonzero(utc_us % US))
    seconds = grid.second(utc_us)
    firsts = np.flatnonzero(np.r_[True, np.diff(seconds) > 0])
    seconds, counts = seconds[firsts], _average(counts, firsts, report)
    ends = seconds + np.maximum((lengths_us[firsts] + US // 2) // US, 1)
    np.minimum(ends[:-1], seconds[1:], out=ends[:-1])
    report.add("held_seconds", (ends - seconds - 1)[~np.isnan(counts)].sum())
    values = _whole(counts, quantity)
    for _, first_s, last_s in split_by_month(int(seconds[0]), int(ends[-1])):
        rows = slice(np.searchsorted(ends, first_s, "right"), np.searchsorted(seconds, last_s))
        starts = np.maximum(seconds[rows], first_s)
        lengths = np.minimum(ends[rows], last_s) - starts
        if len(starts):
            offsets_s = np.repeat(starts - starts[0], lengths) + count_up(lengths)
            sparse = offsets_s.astype(np.int32) if offsets_s[-1] >= len(offsets_s) else None
            yield Piece(int(starts[0]), np.repeat(values[rows], lengths), sparse)


def _whole(counts: np.ndarray, quantity: Quantity) -> np.ndarray:
    return np.fmax(np.rint(counts), quantity.missing).astype(quantity.dtype)  # fmax drops NaN.


def _first_of_each_stamp(utc_us: np.ndarray, counts: np.ndarray, report: FileReport) -> np.ndarray:
    """In order of time, the first row of each stamp that has a value."""
    order = np.lexsort((np.isnan(counts), utc_us))
    counts, is_first = counts[order], np.r_[True, np.diff(utc_us[order]) > 0]
    kept = counts[is_first]
    report.add("duplicates", len(counts) - len(kept))
    differs = np.abs(counts - kept[np.cumsum(is_first) - 1]) >= 0.5
    report.add("conflicting_duplicates", np.count_nonzero(differs))
    return order[is_first]


def _average(counts: np.ndarray, firsts: np.ndarray, report: FileReport) -> np.ndarray:
    """The mean of the rows from each of `firsts` to the next."""
    if len(firsts) == len(counts):
        return counts
    valid = ~np.isnan(counts)
    readings = np.add.reduceat(valid, firsts, dtype=np.int64)
    report.add("averaged", readings[readings > 1].sum())
    with np.errstate(invalid="ignore"):
        return np.add.reduceat(np.where(valid, counts, 0), firsts) / readings
