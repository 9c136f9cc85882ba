"""The gap policy. Gaps are int64 arrays of shape (n, 2): start and end, the end not included."""

from collections.abc import Iterable

import numpy as np

SHORT_GAP_S = 60
"""A gap of up to this length takes the last value; a longer one is nominal throughout."""

NO_GAPS = np.empty((0, 2), np.int64)


def find_runs(flags: np.ndarray, start_s: int) -> np.ndarray:
    """The spans in which `flags`, one a second from `start_s`, are true."""
    if not flags.any():
        return NO_GAPS
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges.astype(np.int64, copy=False).reshape(-1, 2) + start_s


def join_runs(parts: Iterable[np.ndarray]) -> np.ndarray:
    """Spans as one ascending array, in which those that touch or overlap have become one."""
    spans = np.concatenate([NO_GAPS, *parts])
    if len(spans) < 2:
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack([spans[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def is_held(gaps: np.ndarray, data_start_s: int) -> np.ndarray:
    """Which gaps take the last value."""
    return (gaps[:, 1] - gaps[:, 0] <= SHORT_GAP_S) & (gaps[:, 0] > data_start_s)


def seconds_inside(gaps: np.ndarray, start_s: int, end_s: int) -> np.ndarray:
    return np.diff(gaps.clip(start_s, end_s)).ravel()


def fill(values: np.ndarray, spans: np.ndarray, fillings: np.ndarray) -> None:
    """Write each filling to all of its span of `values`."""
    lengths = spans[:, 1] - spans[:, 0]
    is_long = lengths > SHORT_GAP_S  # Those are few, and an index for each second would be large.
    for (first, end), filling in zip(spans[is_long].tolist(), fillings[is_long], strict=True):
        values[first:end] = filling
    lengths[is_long] = 0
    values[np.repeat(spans[:, 0], lengths) + count_up(lengths)] = np.repeat(fillings, lengths)


def count_up(lengths: np.ndarray) -> np.ndarray:
    """0 to n − 1 for each length n, in one array."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
