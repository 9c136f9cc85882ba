"""Local clock readings to UTC, across clock changes."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from hertzbank.datasets.errors import warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.tables.cells import Refuse
from hertzbank.datasets.time.stamps import DAY_US, LOCAL, SECOND, US, UTC, Stamps
from hertzbank.datasets.time.utc import month_start_s, utc


class Change(NamedTuple):
    """The clock readings from `start_us` to `end_us` are skipped, or shown twice."""

    start_us: int
    end_us: int
    shift_us: int

    def covers(self, clock_us: np.ndarray) -> np.ndarray:
        return (clock_us >= self.start_us) & (clock_us < self.end_us)


def _clock_time(clock_us: int) -> datetime:
    return utc(clock_us // US)


def offset_s(zone: str, utc_s: int) -> int:
    offset = utc(utc_s).astimezone(ZoneInfo(zone)).utcoffset() or timedelta()
    return round(offset.total_seconds())


@cache
def _changes_in(zone: str, year: int) -> tuple[int, list[Change]]:
    """The offset as the year begins, and the year's changes."""
    start_s, end_s = (month_start_s(12 * (each - 1970)) for each in (year, year + 1))
    changes = []
    for early_s in range(start_s, end_s, 7 * 86_400):
        late_s = min(early_s + 7 * 86_400, end_s)
        before_s, after_s = offset_s(zone, early_s), offset_s(zone, late_s)
        if before_s == after_s:
            continue
        while late_s - early_s > 1:
            middle_s = (early_s + late_s) // 2
            same = offset_s(zone, middle_s) == before_s
            early_s, late_s = (middle_s, late_s) if same else (early_s, middle_s)
        start_us, end_us = sorted(((late_s + before_s) * US, (late_s + after_s) * US))
        changes.append(Change(start_us, end_us, (after_s - before_s) * US))
    return offset_s(zone, start_s) * US, changes


def changes_between(zone: str, low_us: int, high_us: int) -> tuple[int, list[Change]]:
    """The offset before the changes that touch a span of readings, and those changes."""
    years = range(_clock_time(low_us).year - 1, _clock_time(high_us).year + 2)
    changes = [change for year in years for change in _changes_in(zone, year)[1]]
    offset_us = _changes_in(zone, years[0])[0]
    offset_us += sum(change.shift_us for change in changes if change.end_us <= low_us)
    return offset_us, [c for c in changes if c.end_us > low_us and c.start_us <= high_us]


def settled_rows(stamps: Stamps, zone: str | None) -> int:
    """How many rows can be placed without seeing those that follow."""
    last_us = int(stamps.clock_us[-1])
    if zone is not None and stamps.basis[-1] == LOCAL:
        for change in changes_between(zone, last_us - 1, last_us)[1]:
            if change.shift_us < 0:
                return max(int(change.covers(stamps.clock_us).argmax()) - 1, 0)
    return len(stamps.clock_us)


def to_utc(stamps: Stamps, zone: str | None, refuse: Refuse, options: ReadOptions) -> np.ndarray:
    """Place rows in file order. The repeated hour is resolved by its label, or else by order.

    If the rows pass it only once, it is read as the first, with a warning.
    """
    clock_us, local = stamps.clock_us, stamps.basis != UTC
    if zone == "UTC" or not local.any():
        return clock_us
    if zone is None:
        remedy = options.give("timezone", ", for example UTC or Europe/Berlin")
        raise refuse(int(local.argmax()), "the times carry no offset or time zone", remedy)
    offset_us, changes = changes_between(zone, int(clock_us.min()), int(clock_us.max()))
    utc_us, lone_rows = clock_us - offset_us, []
    for change in changes:
        np.subtract(utc_us, change.shift_us, out=utc_us, where=clock_us >= change.end_us)
        rows = np.flatnonzero(change.covers(clock_us) & local)
        if len(rows) and change.shift_us > 0:
            when = f"{_clock_time(clock_us[rows[0]]):%Y-%m-%d %H:%M:%S}"
            cause = f"the clock change skips {when} in {zone}, so the times contradict that zone"
            raise refuse(int(rows[0]), cause, other_zone(options))
        if len(rows):
            second = _second_pass(stamps, rows, change)
            if second is None:
                lone_rows.append(int(rows[0]))
            else:
                utc_us[rows[second]] -= change.shift_us
    for row in lone_rows:
        when = f"{_clock_time(clock_us[row]):%H:%M twice on %Y-%m-%d}"
        cause = f"the clock in {zone} shows {when}, but the file only once"
        remedy = f"It is read as the first. If the zone is wrong: {other_zone(options)}"
        warn(str(refuse(row, cause, remedy)))
    return utc_us if local.all() else np.where(local, utc_us, clock_us)


def other_zone(options: ReadOptions) -> str:
    return (
        f"Give the file's real zone with {options.name('timezone')}: UTC, one such as "
        "Europe/Berlin, or Etc/GMT-1 for UTC+1 all year."
    )


def changes_among(stamps: Stamps, zone: str | None) -> list[Change]:
    if zone in (None, "UTC") or not (stamps.basis == LOCAL).any():
        return []
    return changes_between(zone, int(stamps.clock_us.min()) - 1, int(stamps.clock_us.max()))[1]


def read_before_the_change(clock_us: np.ndarray, change: Change) -> np.ndarray:
    """The rows that show the instant of a change on the old clock, as only an interval's end does.

    In spring that is 02:00 and then 03:15. In autumn it is 02:45, 03:00 and then 02:15.
    """
    if change.shift_us > 0:
        rows = np.flatnonzero(change.covers(clock_us))
        return rows if (clock_us[rows] == change.start_us).all() else rows[:0]
    rows = np.flatnonzero(clock_us[1:-1] == change.end_us) + 1
    way = 1 if clock_us[0] <= clock_us[-1] else -1
    step_us = change.end_us - clock_us[rows - way]
    goes_back = (step_us > 0) & (clock_us[rows + way] == change.start_us + step_us)
    is_start_once = np.count_nonzero(clock_us == change.start_us) < 2
    return rows[goes_back & (step_us <= -change.shift_us) & is_start_once]


def true_lengths_us(utc_us: np.ndarray, by_clock_us: np.ndarray, zone: str) -> np.ndarray:
    """How long rows last whose ends are read off a local clock: 00:00 to 04:00 may be 3 or 5 h."""
    lengths_us = by_clock_us.copy()
    high_us = int((utc_us + by_clock_us).max()) + DAY_US
    offset_us, changes = changes_between(zone, int(utc_us.min()) - DAY_US, high_us)
    for change in changes:
        ahead_us = change.start_us - offset_us - min(change.shift_us, 0) - utc_us
        shift_us, offset_us = change.shift_us, offset_us + change.shift_us
        if shift_us > 0:
            crosses = by_clock_us >= ahead_us + shift_us
        else:  # An end of 03:00 after at most an hour is on the old clock.
            is_long = by_clock_us > np.maximum(ahead_us, -shift_us) - (ahead_us > -shift_us)
            crosses = is_long | (by_clock_us == ahead_us + shift_us) & (by_clock_us <= 0)
        lengths_us[crosses & (ahead_us > 0)] -= shift_us
    return lengths_us


def _second_pass(stamps: Stamps, rows: np.ndarray, change: Change) -> np.ndarray | None:
    """Which of the rows in a repeated hour belong to its second pass; None if nothing tells."""
    if (stamps.basis[rows] != LOCAL).any():
        return stamps.basis[rows] == SECOND
    if np.sign(np.diff(stamps.clock_us[max(rows[0] - 50, 0) : rows[-1] + 50])).sum() < 0:
        last = len(stamps.clock_us) - 1  # The newest row comes first.
        turned = Stamps(stamps.clock_us[::-1], stamps.basis[::-1])
        second = _second_pass(turned, last - rows[::-1], change)
        return None if second is None else second[::-1]
    inside_us, order = stamps.clock_us[rows], np.arange(len(rows))
    steps_us = np.diff(inside_us)
    if len(steps_us) and steps_us.min() < -60 * US:
        return order > steps_us.argmin()
    _, firsts, group, counts = np.unique(
        inside_us, return_index=True, return_inverse=True, return_counts=True
    )
    if (counts % 2 == 0).mean() > 0.9 and steps_us.min() >= 0:  # Hourly, or sorted by the clock.
        return order - firsts[group] >= counts[group] / 2
    from_before = rows[0] > 0 and stamps.clock_us[rows[0] - 1] < change.start_us
    goes_on = rows[-1] + 1 < len(stamps.clock_us) and stamps.clock_us[rows[-1] + 1] >= change.end_us
    return None if from_before == goes_on else np.full(len(rows), goes_on)


def foreign_changes(utc_us: np.ndarray, step_us: int) -> Iterator[tuple[int, bool]]:
    """Rows where placed times still jump as a local clock does, and whether they jump forward."""
    jumps_us = np.diff(utc_us) - step_us
    slack_us = min(max(step_us, 2 * US), 60 * US)
    for row in np.flatnonzero(np.abs(np.abs(jumps_us) - 3600 * US) <= slack_us) + 1:
        when, forward = _clock_time(utc_us[row] + slack_us), jumps_us[row - 1] > 0
        in_season = when.month == 3 if forward else when.month in (10, 11)
        at_night = (when + timedelta(hours=3)).weekday() == 6 and not 4 < when.hour < 21
        if in_season and at_night and when.minute <= 2:
            yield int(row), bool(forward)
