"""Rows that number the parts of their day, such as hours 1 to 24 or settlement periods 1 to 48."""

import numpy as np

from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.tables.cells import Refuse
from hertzbank.datasets.time import zones
from hertzbank.datasets.time.stamps import DAY_US, LOCAL, US, UTC, Stamps

_STEPS_US = np.array([3600, 1800, 900, 300]) * US


def place_numbered(
    days: Stamps,
    numbers: np.ndarray,
    part_s: int | None,
    zone: str | None,
    refuse: Refuse,
    options: ReadOptions,
) -> tuple[Stamps, np.ndarray]:
    """Each row's start and length in µs. A whole day tells the length by its highest number.

    Where the clock changes, a day may count the 23 or 25 hours that pass, or those of the clock.
    `part_s` is the length that the header suggests; no longer one is taken.
    """
    _, firsts, day = np.unique(days.clock_us, return_index=True, return_inverse=True)

    def midnights_us(ahead_us: int) -> np.ndarray:
        read = Stamps(days.clock_us[firsts] + ahead_us, days.basis[firsts])
        return zones.to_utc(read, zone, lambda n, *why: refuse(int(firsts[n]), *why), options)

    def are_whole(parts: np.ndarray) -> np.ndarray:
        """By day and step."""
        spans_us = parts[:, None] * _STEPS_US
        is_day = (spans_us == days_us[:, None]) | (spans_us == DAY_US)
        return is_day & ((part_s or 3600) * US >= _STEPS_US)

    starts_us, highest = midnights_us(0), np.zeros(len(firsts), np.int64)
    days_us = midnights_us(DAY_US) - starts_us
    np.maximum.at(highest, day, numbers.astype(np.int64))
    from_zero = numbers.min() == 0 or (options.stamps == "start" and not are_whole(highest).any())
    before, parts = numbers.astype(np.int64) - (not from_zero), highest + from_zero
    is_whole = are_whole(parts)
    if not (is_whole.any() or part_s):
        cause = "the rows number the parts of a day, and no whole day tells how long they are"
        raise refuse(0, cause, "Give whole days, or name that column hour or quarter.")
    if not (is_whole.any() or options.stamps or from_zero or part_s != 3600):
        cause = "the rows number the hours of a day, and no whole day tells if from 0 or from 1"
        raise refuse(0, cause, options.give("stamps", " as start for 0, or as end for 1"))
    # Markets move to shorter steps, so a day that seems to have a longer one is only cut short.
    steps_us = np.minimum.accumulate(np.where(is_whole, _STEPS_US, DAY_US).min(axis=1))
    steps_us[steps_us == DAY_US] = steps_us[steps_us < DAY_US].max(initial=0) or (part_s or 0) * US
    is_stray = (before + 1) * steps_us[day] > np.maximum(days_us, DAY_US)[day]
    if (is_stray := is_stray | (before < 0) | (numbers % 1 != 0)).any():
        row = int(is_stray.argmax())
        cause = f"{numbers[row]:g} numbers no part of this day in {zone}"
        raise refuse(row, cause, f"Correct the row, or check {options.name('timezone')}.")
    by_clock = (parts * steps_us == DAY_US) | (from_zero & (parts * steps_us != days_us))
    by_clock = by_clock[day] & (days.basis == LOCAL)
    clock_us = np.where(by_clock, days.clock_us, starts_us[day]) + before * steps_us[day]
    return Stamps(clock_us, np.where(by_clock, LOCAL, UTC).astype(np.int8)), steps_us[day]
