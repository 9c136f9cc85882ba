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
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges.astype(np.int64).reshape(-1, 2) + start_s


def join_runs(parts: Iterable[np.ndarray]) -> np.ndarray:
    """Ascending spans as one array, in which those that touch have become one."""
    runs = np.concatenate([NO_GAPS, *parts])
    if not len(runs):
        return runs
    apart = runs[1:, 0] != runs[:-1, 1]
    return np.column_stack((runs[np.r_[True, apart], 0], runs[np.r_[apart, True], 1]))


def is_held(gaps: np.ndarray, data_start_s: int) -> np.ndarray:
    """Which gaps take the last value."""
    return (gaps[:, 1] - gaps[:, 0] <= SHORT_GAP_S) & (gaps[:, 0] > data_start_s)


def seconds_inside(gaps: np.ndarray, start_s: int, end_s: int) -> np.ndarray:
    return np.diff(gaps.clip(start_s, end_s)).ravel()


def count_up(lengths: np.ndarray) -> np.ndarray:
    """0 to n − 1 for each length n, in one array."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
