"""One series of a sheet to spans: when each of its prices starts, and how long it holds."""

from typing import NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.prices.spans import distinct, make_spans
from hertzbank.datasets.rows.clock import MARKET_ZONE, Clock
from hertzbank.datasets.rows.placing import placed_whole
from hertzbank.datasets.rows.reader import RowReader, Rows, Wanted
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.time import steps
from hertzbank.datasets.time.stamps import NO_STAMP, US
from hertzbank.datasets.time.zones import offset_s

_HOUR_S, _DAY_S = 3600, 86_400


class Others(NamedTuple):
    """The sheet with the rows of all its series."""

    sheet: Sheet
    take_turns: bool
    """A time may have a row for only one of them, as with directions."""


def read_spans(
    sheet: Sheet, clock: Clock, wanted: Wanted, others: Others | None, understood: Understanding
) -> tuple[np.ndarray, np.ndarray]:
    """The spans of a sheet's rows, and their lines."""
    rows = placed_whole(RowReader(sheet, clock, wanted))
    if (is_infinite := np.isinf(rows.values).any(axis=1)).any():
        raise sheet.error(rows.lines[is_infinite.argmax()], "the price is infinite", "Correct it.")
    times_s, stated_s = rows.clock_us // US, _mended_lengths_s(sheet, rows)
    lengths_s, why = stated_s, "as the rows state it"
    if not stated_s.all():
        lengths_s = np.where(
            stated_s > 0, stated_s, _unstated_lengths_s(sheet, rows, clock, others)
        )
        why = why if stated_s.any() else "the distance between rows; a missing row is a gap"
    found, counts = np.unique(lengths_s, return_counts=True)
    usual = (f"{length_s / 60:g} min" for length_s in found[np.argsort(-counts)][:3])
    understood.choose("step", " or ".join(usual), why)
    starts_s = times_s - lengths_s * clock.at_end
    prices = rows.values[:, 0] - rows.values[:, 1:].sum(axis=1)
    return make_spans(starts_s, starts_s + lengths_s, prices), rows.lines


def _mended_lengths_s(sheet: Sheet, rows: Rows) -> np.ndarray:
    """A lone end past the next start is a slip, if a neighbour's length would just fit."""
    lengths_s, apart_s = rows.length_us // US, np.diff(rows.clock_us, append=0) // US
    before_s, after_s = np.roll(lengths_s, 1), np.roll(lengths_s, -1)
    is_lone = (lengths_s != before_s) & (lengths_s != after_s)
    slips = (
        is_lone
        & (lengths_s > apart_s)
        & (apart_s > 0)
        & ((apart_s == before_s) | (apart_s == after_s))
    )
    if slips.any():
        cause = "the row ends after the next one starts"
        sheet.warn(rows.lines[slips.argmax()], cause, "It is read as ending there.")
    return np.where(slips, apart_s, lengths_s)


def _unstated_lengths_s(
    sheet: Sheet, rows: Rows, clock: Clock, others: Others | None
) -> np.ndarray:
    way = -1 if clock.at_end else 1
    times_s = way * (rows.clock_us // US)
    known = [_steps_s(times_s), _steps_among_s(rows, clock, others, way) if others else None]
    if not (found := [steps_s for steps_s in known if steps_s is not None]):
        cause, remedy = "nothing tells how long its one price holds", "Add a column named end."
        if len(times_s) > 1:
            cause = f"all its {len(times_s):,} rows have one time"
            remedy = clock.options.give("time_columns", ": the date, and then the time of day")
        raise InputError(sheet.name, cause, remedy)
    return _across_clock_changes(times_s, np.min(found, axis=0), way, clock.zone)


def _steps_s(times_s: np.ndarray) -> np.ndarray | None:
    apart_s, counts = np.unique(np.diff(distinct(times_s)), return_counts=True)
    if not len(apart_s):
        return None
    # The block that the spring change cuts short is no step of its own. Nor is the minute by
    # which Energinet tells the repeated hour of autumn from the first: 02:00, 02:01, 03:00.
    shortest_s, usual_s = int(apart_s[0]), int(apart_s[counts.argmax()])
    is_step = shortest_s <= _HOUR_S and (shortest_s, usual_s) != (60, _HOUR_S)
    return steps.lengths_s(times_s, shortest_s if is_step else usual_s)


def _steps_among_s(rows: Rows, clock: Clock, others: Others, way: int) -> np.ndarray | None:
    """The steps of these rows among all. None if they have a regular step beside the others'."""
    batch = next(others.sheet.batches(clock.columns))
    cells = dict(zip(clock.columns, batch.columns, strict=True))
    clock_us = clock.read(cells, others.sheet.refuser(batch.lines))[0].clock_us
    is_timed = clock_us != NO_STAMP
    times_s, is_own = way * (clock_us[is_timed] // US), np.isin(batch.lines[is_timed], rows.lines)
    counts = np.unique(np.diff(distinct(times_s[is_own])), return_counts=True)[1]
    is_regular = counts.sum() > 1 and counts.max() >= 0.8 * counts.sum()
    is_beside = np.isin(times_s[is_own], times_s[~is_own]).mean() > 0.5
    if is_regular and is_beside and not others.take_turns:
        return None
    steps_s = _steps_s(times_s)
    by_line = np.searchsorted(batch.lines[is_timed], rows.lines)
    return None if steps_s is None else steps_s[by_line]


def _across_clock_changes(
    times_s: np.ndarray, lengths_s: np.ndarray, way: int, zone: str | None
) -> np.ndarray:
    """Let a block that misses the next by just the hour of a clock change reach it.

    `times_s` are multiplied by `way`, so that each row reaches forward from its stamp.
    """

    def shift_s(zone: str, first_s: int, last_s: int) -> int:
        return way * (offset_s(zone, way * first_s) - offset_s(zone, way * last_s))

    known_s, lengths_s = distinct(times_s), lengths_s.copy()
    following = np.searchsorted(known_s, times_s, side="right")
    short_s = known_s[following.clip(max=len(known_s) - 1)] - times_s - lengths_s
    for row in np.flatnonzero((lengths_s > _HOUR_S) & (short_s == _HOUR_S)):
        reach_s = times_s[row] + lengths_s[row] + _HOUR_S
        if _HOUR_S in (
            shift_s(each, times_s[row], reach_s) for each in (MARKET_ZONE, zone) if each
        ):
            lengths_s[row] += _HOUR_S
    last = times_s.argmax()
    if zone and not lengths_s[last] % _DAY_S:  # No row follows, so only the zone can tell.
        first_s = times_s[last]
        if not (way * first_s + offset_s(zone, way * first_s)) % _DAY_S:
            lengths_s[last] += shift_s(zone, first_s, first_s + lengths_s[last])
    return lengths_s
