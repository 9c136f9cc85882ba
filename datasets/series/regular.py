"""The quick way for a table in memory whose rows are seconds in order, some perhaps missing.

It reads each column once, in slices that stay in the cache. It judges nothing itself: at anything
that `Conversion` might speak of or mend, it gives up, and leaves the whole table to that.
"""

from typing import NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.series.conversion import STEP_ROWS
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.gaps import find_runs, join_runs
from hertzbank.datasets.series.order import MAX_JUMP_DAYS
from hertzbank.datasets.series.recognition import ColumnMap
from hertzbank.datasets.series.series import MAX_SPAN_YEARS, FilledSeries
from hertzbank.datasets.series.values import Meter
from hertzbank.datasets.tables.frames import Frame, Numbers
from hertzbank.datasets.time import zones
from hertzbank.datasets.time.stamps import EARLIEST_US, LATEST_US, US
from hertzbank.datasets.time.steps import STEP_REPEATS

LEAST_ROWS = 1 << 16  # A shorter table is quick either way, and has checks of its own.

_SLICE_ROWS = 1 << 15
_LEAST_ROWS_A_RUN = 8  # On average. Each takes a turn of a loop in Python.
_MOST_S_A_ROW = 8  # So the series takes less memory than its table.
_LIKE_A_CLOCK_CHANGE_S = (3500, 7200)


class _Runs(NamedTuple):
    """Stretches of rows that are a second apart."""

    rows: np.ndarray
    """The first of each, and then the number of all."""
    starts_s: np.ndarray

    @property
    def ends_s(self) -> np.ndarray:
        return self.starts_s + np.diff(self.rows)

    @property
    def gaps_s(self) -> np.ndarray:
        return self.starts_s[1:] - self.ends_s[:-1]


def read_regular(frame: Frame, mapping: ColumnMap, report: FileReport) -> FilledSeries | None:
    """What `Conversion` would make of the table, or None. It fills in the report's counts."""
    if mapping.sheet is not frame.sheet or not _has_two_plain_columns(mapping):
        return None
    stamps, values = frame.numbers(mapping.clock.day[0]), frame.numbers(mapping.values.column)
    if not (stamps and values) or values.ticks_per_s or len(values.cells) < LEAST_ROWS:
        return None
    runs = _find_runs(stamps)
    if runs and mapping.clock.day[0] not in frame.zoned:
        runs = _in_utc(runs, mapping.clock.zone)
    if not (runs and _has_plain_gaps(runs)):
        return None
    meter, heard = Meter(mapping, report), list[str]()
    try:
        with filtered_warnings(heard.append):
            counts, gaps = _convert(values, runs, meter)
    except InputError:
        return None
    if heard:
        return None
    report.rows = len(values.cells)
    meter.check()
    return FilledSeries(frame.sheet.name, meter.quantity, int(runs.starts_s[0]), counts, gaps)


def _has_two_plain_columns(mapping: ColumnMap) -> bool:
    """One of stamps that start their rows, one of values, and none that qualifies those."""
    clock, values = mapping.clock, mapping.values
    plain = Clock(clock.options, clock.day[:1], zone=clock.zone, date_order=clock.date_order)
    is_one_value = values.minus is None and values.decimals is None and not values.is_downward
    is_labelled = mapping.labels or mapping.flags or mapping.direction is not None
    is_moved = mapping.layout and mapping.layout.hour_ahead
    return bool(clock.day) and clock == plain and is_one_value and not (is_labelled or is_moved)


def _find_runs(stamps: Numbers) -> _Runs | None:
    """On the stamps' own clock. None unless each is a whole second, and most follow the last."""
    if (ticks_per_s := stamps.ticks_per_s) is None or stamps.cells.has_nulls():
        return None
    first_steps = np.diff(stamps.cells.head(STEP_ROWS).to_numpy())
    if 2 * np.count_nonzero(first_steps == ticks_per_s) <= STEP_ROWS:
        return None
    rows, starts, row, expected = [], [], 0, None
    steps = np.empty(_SLICE_ROWS, np.int64)
    for ticks, _ in stamps.slices(_SLICE_ROWS):
        breaks = np.subtract(ticks[1:], ticks[:-1], out=steps[: len(ticks) - 1]) != ticks_per_s
        firsts = breaks.nonzero()[0] + 1
        if ticks[0] != expected:
            firsts = np.append(0, firsts)
        if len(firsts) * _LEAST_ROWS_A_RUN > _SLICE_ROWS:
            return None
        if len(firsts):
            rows.append(row + firsts)
            starts.append(ticks[firsts])
        row, expected = row + len(ticks), int(ticks[-1]) + ticks_per_s
    starts_s, fractions = np.divmod(np.concatenate(starts), ticks_per_s)
    is_in_range = starts_s.min() >= EARLIEST_US // US and starts_s.max() <= LATEST_US // US - row
    if fractions.any() or not is_in_range:
        return None
    return _Runs(np.concatenate([*rows, [row]]), starts_s)


def _in_utc(runs: _Runs, zone: str | None) -> _Runs | None:
    """None unless the rows go through each change of their clock without a gap."""
    if zone is None:
        return None
    ends_us, starts_us = runs.ends_s * US, runs.starts_s * US
    offset_us, changes = zones.changes_between(zone, int(starts_us.min()) - 1, int(ends_us.max()))
    starts_s = runs.starts_s - offset_us // US
    for change in changes:
        old_us, new_us = change[:2] if change.shift_us > 0 else change[1::-1]
        jumps = np.flatnonzero((ends_us[:-1] == old_us) & (starts_us[1:] == new_us))
        if len(jumps) != 1 or abs(change.shift_us) < 600 * US:
            return None
        starts_s[jumps[0] + 1 :] -= change.shift_us // US
    placed = _Runs(runs.rows, starts_s)
    shortest_s, longest_s = _LIKE_A_CLOCK_CHANGE_S
    return None if ((shortest_s < placed.gaps_s) & (placed.gaps_s < longest_s)).any() else placed


def _has_plain_gaps(runs: _Runs) -> bool:
    """Time goes forward, not too far, and never in so many equal leaps that they are a step."""
    gaps_s, span_s = runs.gaps_s, runs.ends_s[-1] - runs.starts_s[0]
    if span_s > min(_MOST_S_A_ROW * runs.rows[-1], MAX_SPAN_YEARS * 365 * 86_400):
        return False
    if ((gaps_s < 0) | (gaps_s >= MAX_JUMP_DAYS * 86_400)).any():
        return False
    repeats = find_runs((gaps_s[1:] == gaps_s[:-1]) & (np.diff(runs.rows)[1:-1] == 1), 0)
    return not (np.diff(repeats) + 1 >= STEP_REPEATS).any()


def _convert(values: Numbers, runs: _Runs, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """The count of each second, and the gaps. What stands in those means nothing."""
    offsets_s = runs.starts_s - runs.starts_s[0] - runs.rows[:-1]  # From a row to its second.
    counts = np.empty(runs.rows[-1] + offsets_s[-1], meter.quantity.dtype)
    places = zip(runs.rows[1:].tolist(), offsets_s.tolist(), strict=True)
    room, holes, row, (until, offset_s) = np.empty(_SLICE_ROWS), [], 0, next(places)
    for cells, is_null in values.slices(_SLICE_ROWS):
        own, is_missing = meter.whole_counts(cells, is_null, room[: len(cells)])
        if is_missing is not None:
            holes.append(find_runs(is_missing, row))
        while len(own):
            if row == until:
                until, offset_s = next(places)
            size = min(len(own), until - row)
            counts[row + offset_s : row + offset_s + size] = own[:size]
            row, own = row + size, own[size:]
    rows = join_runs(holes) - (0, 1)  # The first and the last of each.
    empty_s = rows + offsets_s[runs.rows.searchsorted(rows, "right") - 1] + (0, 1)
    absent_s = np.column_stack([runs.ends_s[:-1], runs.starts_s[1:]])[runs.gaps_s > 0]
    return counts, join_runs([empty_s + runs.starts_s[0], absent_s])
