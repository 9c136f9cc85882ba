"""Rows from the file's own clock to UTC."""

from collections.abc import Callable, Iterator

import numpy as np

from hertzbank.datasets.errors import warn
from hertzbank.datasets.rows.clock import MARKET_ZONE
from hertzbank.datasets.rows.reader import RowReader, Rows
from hertzbank.datasets.tables.headers import no_rows
from hertzbank.datasets.time import zones
from hertzbank.datasets.time.stamps import DAY_US, LOCAL, NO_STAMP, US

_MAX_WAITING_ROWS = 2_000_000
_MARKET_STEPS_US = np.array([60, 300, 900, 1800, 3600]) * US


def placed(
    reader: RowReader, first_rows: int, check: Callable[[Rows], None] = lambda rows: None
) -> Iterator[Rows]:
    """Rows in UTC, the first batch with at least `first_rows` if the file has them.

    Those in a repeated hour wait until the hour has passed, and those of one stamp stay together.
    `check` sees the first batch on the file's own clock.
    """
    waiting, is_first = None, True
    for rows in _dated(reader):
        if waiting is None:
            check(rows)
        rows = rows.after(waiting)
        done = zones.settled_rows(rows.stamps, reader.clock.zone)
        if reader.wanted.apart and done == len(rows.lines):
            done -= int((rows.clock_us[::-1] != rows.clock_us[-1]).argmax())
        if len(rows.lines) > _MAX_WAITING_ROWS:
            done = len(rows.lines)
        elif is_first and done < first_rows:
            done = 0
        waiting = rows.take(slice(done, None))
        if done:
            yield from _place(reader, rows.take(slice(done)), is_whole=False)
            is_first = False
    if waiting and len(waiting.lines):
        yield from _place(reader, waiting, is_whole=is_first)


def placed_whole(reader: RowReader) -> Rows:
    """All the rows of a small table."""
    batches = list(placed(reader, _MAX_WAITING_ROWS))
    if not batches:
        raise no_rows(reader.sheet.name)
    return Rows(*map(np.concatenate, zip(*batches, strict=True)))


def _dated(reader: RowReader) -> Iterator[Rows]:
    """Move on to the next day where the time has passed midnight and the date has not."""
    clock, days, last_us = reader.clock, 0, NO_STAMP
    for rows in reader:
        if clock.of_day and (clock.at_end or not clock.day):
            before_us, last_us = np.r_[last_us, rows.clock_us[:-1]], rows.clock_us[-1]
            wraps = (before_us > rows.clock_us + DAY_US // 2) & (before_us < rows.clock_us + DAY_US)
            if clock.day:
                ahead = wraps & (rows.clock_us % DAY_US == 0)
            else:
                ahead = days + np.cumsum(wraps)
                if ahead[-1] and not days and np.count_nonzero(ahead) > 1:
                    cause = "the times of day start again here"
                    remedy = "These rows are read as the next day's."
                    reader.sheet.warn(rows.lines[wraps.argmax()], cause, remedy)
                days = ahead[-1]
            rows = rows._replace(clock_us=rows.clock_us + ahead * DAY_US)
        # An end such as 00:14:59 is the last second that is included.
        if clock.at_end and (rows.clock_us % (60 * US) == 59 * US).all():
            rows = rows._replace(clock_us=rows.clock_us + US * (len(rows.lines) > 1))
        yield rows


def _place(reader: RowReader, rows: Rows, is_whole: bool) -> Iterator[Rows]:
    clock = reader.clock
    if is_whole:
        _doubt_starts(reader, rows)
    parts = [rows]
    if reader.wanted.apart:  # The order of each one's own rows resolves a repeated hour.
        parts = [rows.take(rows.values[:, -1] == code) for code in np.unique(rows.values[:, -1])]
    placed = None
    for part in parts:
        for change in zones.changes_among(part.stamps, clock.zone):
            part = _at_change(reader, part, change)
        if len(part.lines):
            refuse = reader.sheet.refuser(part.lines)
            part = part._replace(
                clock_us=zones.to_utc(part.stamps, clock.zone, refuse, clock.options)
            )
            if clock.has_ends:
                part = part._replace(length_us=_true_lengths_us(reader, part))
            placed = part.after(placed)
    if placed:
        yield placed


def _at_change(reader: RowReader, rows: Rows, change: zones.Change) -> Rows:
    """Drop the empty rows that stand for a skipped hour, and put ends on the new clock."""
    clock = reader.clock
    if change.shift_us > 0:
        skipped = change.covers(rows.clock_us) & (rows.basis == LOCAL)
        skipped &= (rows.clock_us > change.start_us) | (not clock.at_end)
        values = rows.values[skipped, 0]
        if len(values) and not np.nan_to_num(values).any():
            if (values == 0).any():
                cause = f"the clock in {clock.zone} skips this hour, and its rows hold 0"
                reader.sheet.warn(rows.lines[skipped][0], cause, "They are left out.")
            reader.rows -= len(values)
            reader.skipped_rows += len(values)
            rows = rows.take(~skipped)
    if not (len(rows.lines) and len(early := zones.read_before_the_change(rows.clock_us, change))):
        return rows
    if not clock.at_end:
        cause = f"at the clock change in {clock.zone}, this stamp can only end its row's time"
        remedy = f"{clock.options.give('stamps', ' as end')} Or: {zones.other_zone(clock.options)}"
        raise reader.sheet.error(rows.lines[early[0]], cause, remedy)
    clock_us = rows.clock_us.copy()
    clock_us[early] += change.shift_us
    return rows._replace(clock_us=clock_us)


def _doubt_starts(reader: RowReader, rows: Rows) -> None:
    """Days that begin a step after midnight, and end with it, may be stamped at their ends."""
    clock, first_us, last_us = reader.clock, rows.clock_us.min(), rows.clock_us.max()
    if clock.at_end or clock.options.stamps or clock.has_ends or rows.length_us.any():
        return
    step_us = first_us % DAY_US
    is_step = step_us in _MARKET_STEPS_US and (rows.clock_us == first_us + step_us).any()
    if is_step and not last_us % DAY_US:
        remedy = clock.options.give("stamps", " as start or end")
        warn(
            f"{reader.sheet.name}: its stamps run from a step after midnight to midnight, as ends "
            f"of intervals do, but are read as starts. {remedy}"
        )


def _true_lengths_us(reader: RowReader, rows: Rows) -> np.ndarray:
    """0 where a row's end is of no use, so that the step holds there."""
    is_read = rows.length_us != NO_STAMP
    lengths_us = np.where(is_read, rows.length_us, 0)
    if not (lengths_us % DAY_US).any() and _has_last_days(rows.clock_us, lengths_us):
        lengths_us = lengths_us + DAY_US
    if reader.ends_by_clock:
        lengths_us = zones.true_lengths_us(
            rows.clock_us, lengths_us, reader.clock.zone or MARKET_ZONE
        )
    is_bad = (lengths_us <= 0) | ~is_read
    if is_bad.any() and rows.length_us.any():  # An instant ends as it starts.
        cause = "the row's end cannot be read, or is not after its start"
        cause += f", as in {more:,} more" if (more := np.count_nonzero(is_bad) - 1) else ""
        remedy = "It holds for the step of the rows around it."
        reader.sheet.warn(rows.lines[is_bad.argmax()], cause, remedy)
    return np.where(is_bad, 0, lengths_us)


def _has_last_days(starts_us: np.ndarray, lengths_us: np.ndarray) -> bool:
    """Whether rows of whole days end a day before the next starts, as in 1 to 7, 8 to 14."""
    short_us = np.diff(starts_us) - lengths_us[:-1]
    return bool(
        lengths_us.any() and len(short_us) and (abs(short_us - DAY_US) <= 3600 * US).mean() > 0.5
    )
