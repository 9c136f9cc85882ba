"""One series of a sheet to spans: when each of its prices starts, and how long it holds."""

from contextlib import suppress

import numpy as np

from hertzbank.datasets.errors import InputError, unwarned, warn
from hertzbank.datasets.prices.spans import distinct, make_spans
from hertzbank.datasets.rows.clock import MARKET_ZONE, Clock
from hertzbank.datasets.rows.placing import placed_whole
from hertzbank.datasets.rows.reader import RowReader, Rows, Wanted
from hertzbank.datasets.rows.selection import Conditions, keeping, values_in
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.time import steps
from hertzbank.datasets.time.stamps import US
from hertzbank.datasets.time.zones import offset_s

_HOUR_S, _DAY_S = 3600, 86_400


def read_spans(
    sheet: Sheet,
    clock: Clock,
    wanted: Wanted,
    conditions: Conditions,
    direction: Conditions,
    understood: Understanding,
) -> tuple[np.ndarray, np.ndarray]:
    """The spans of the rows that meet both conditions, and their lines."""
    rows = placed_whole(RowReader(keeping(sheet, conditions | direction), clock, wanted))
    if (is_infinite := np.isinf(rows.values).any(axis=1)).any():
        raise sheet.error(rows.lines[is_infinite.argmax()], "the price is infinite", "Correct it.")
    times_s, stated_s = rows.clock_us // US, _mended_lengths_s(sheet, rows)
    lengths_s, why = stated_s, "as the rows state it"
    if not stated_s.all():
        others_s = _other_directions_s(sheet, clock, wanted, conditions, direction)
        steps_s = _steps_s(sheet, np.concatenate([times_s, *others_s]), clock)[: len(times_s)]
        lengths_s = np.where(stated_s > 0, stated_s, steps_s)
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
        warn(str(sheet.error(rows.lines[slips.argmax()], cause, "It is read as ending there.")))
    return np.where(slips, apart_s, lengths_s)


def _other_directions_s(
    sheet: Sheet, clock: Clock, wanted: Wanted, conditions: Conditions, direction: Conditions
) -> list[np.ndarray]:
    """Where each time has a price for only one direction, it takes them all to tell the step."""
    found = []
    for column, own in direction.items():
        for label in set(values_in(sheet, column)) - set(own):
            with suppress(InputError), unwarned():
                others = keeping(sheet, conditions | {column: [label]})
                found.append(placed_whole(RowReader(others, clock, wanted)).clock_us // US)
    return found


def _steps_s(sheet: Sheet, times_s: np.ndarray, clock: Clock) -> np.ndarray:
    apart_s, counts = np.unique(np.diff(distinct(times_s)), return_counts=True)
    if not len(apart_s):
        remedy = "Add a column named end, or give the price as a number."
        raise InputError(sheet.name, "nothing tells how long its one price holds", remedy)
    # The block that the spring change cuts short is no step of its own.
    usual_s = int(apart_s[0] if apart_s[0] <= _HOUR_S else apart_s[counts.argmax()])
    way = -1 if clock.at_end else 1
    lengths_s = steps.lengths_s(way * times_s, usual_s)
    return _across_clock_changes(way * times_s, lengths_s, way, clock.zone)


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
