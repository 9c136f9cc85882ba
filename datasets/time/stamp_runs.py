"""Long columns of stamps, read quickly.

Within an hour only the minutes and seconds of a stamp change. So only the first row of each such
run is parsed, and the others add their four digits to it.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from hertzbank.datasets.time.stamps import NO_STAMP, US, Stamps, join_columns, parse_stamps

_MIN_RUN_ROWS = 20
_DIGITS = (0, 1, 3, 4)
"""Of MM:SS."""


def parse_columns(columns: Sequence[pl.Series], date_order: str) -> Stamps:
    """What `parse_stamps` gives for the joined columns."""
    runs = _find_runs(columns)
    if runs is None:
        return parse_stamps(join_columns(columns), date_order)
    firsts, in_hour_s = runs
    heads = parse_stamps(join_columns([column[firsts] for column in columns]), date_order)
    if (heads.clock_us == NO_STAMP).any():
        return parse_stamps(join_columns(columns), date_order)
    lengths = np.diff(firsts, append=len(in_hour_s))
    in_hour_us = np.multiply(in_hour_s, US, dtype=np.int64)
    in_hour_us += np.repeat(heads.clock_us - in_hour_us[firsts], lengths)
    return Stamps(in_hour_us, np.repeat(heads.basis, lengths))


def _find_runs(columns: Sequence[pl.Series]) -> tuple[np.ndarray, np.ndarray] | None:
    """The first row of each run and each row's second of the hour, if all rows are as wide."""
    *others, text = columns
    if any(column.dtype != pl.String or column.has_nulls() for column in columns):
        return None
    found = re.search(rb"\d\d:(\d\d:\d\d)", text[0].encode()) if len(text) > 1 else None
    if found is None or (others and found.start()):
        return None
    width, at = len(found.string), found.start(1)
    fixed = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, width))
    if fixed.has_nulls():
        return None
    data = np.ascontiguousarray(fixed.to_numpy())
    digits = [data[:, at + place] - np.uint8(ord("0")) for place in _DIGITS]
    if any(digit.max() > most for digit, most in zip(digits, (5, 9, 5, 9), strict=True)):
        return None
    mask = np.full(width, 0xFF, np.uint8)
    mask[[at + place for place in _DIGITS]] = 0
    is_first = np.zeros(len(text), bool)
    for offset in {*range(0, width - 8, 8), width - 8}:  # Compare eight bytes at a time.
        words = np.ndarray(len(text), np.uint64, data, offset, (width,))
        words = words & mask[offset : offset + 8].view(np.uint64)
        is_first[1:] |= words[1:] != words[:-1]
    for column in others:
        is_first[1:] |= (column[1:] != column[:-1]).to_numpy()
    is_first[0] = True
    firsts = np.flatnonzero(is_first)
    if len(firsts) * _MIN_RUN_ROWS > len(text):
        return None
    minutes, seconds = digits[0] * 10 + digits[1], digits[2] * 10 + digits[3]
    return firsts, minutes.astype(np.int16) * 60 + seconds
