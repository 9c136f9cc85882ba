"""Rainflow counting (ASTM E1049-85, 5.4.4) of a series that arrives in pieces."""

import numpy as np

from hertzbank.kernels.jit import inline, kernel

# `moved_s` counts the samples so far that differed from the one before.
POINT = np.dtype([("level", "f8"), ("moved_s", "i8")])
CYCLE = np.dtype([("range", "f8"), ("count", "f8"), ("moved_s", "i8")])
COUNTER = np.dtype(
    [("level", "f8"), ("moved_s", "i8"), ("direction", "i8"), ("open", "i8"), ("noise", "f8")]
)


class Rainflow:
    """Holds the turning points that no cycle has used yet, and makes room for more.

    Levels or ranges that differ by no more than `noise` count as equal.
    """

    def __init__(self, first_level: float, noise: float = 0.0) -> None:
        self._counter = np.array([(first_level, 0, 0, 1, noise)], COUNTER)
        self._points = np.array([(first_level, 0)], POINT)
        self._cycles = np.empty(1, CYCLE)

    def add(self, levels: np.ndarray) -> np.ndarray:
        """The cycles that these samples close, valid until the next call."""
        self._reserve(len(levels))
        return self._cycles[: _add(levels, self._counter, self._points, self._cycles)]

    def finish(self) -> np.ndarray:
        """The cycles left when the series ends here. Nothing may be added afterwards."""
        self._reserve(1)
        return self._cycles[: _finish(self._counter, self._points, self._cycles)]

    def _reserve(self, samples: int) -> None:
        # A sample adds at most one point, and a cycle uses up at least one.
        needed = int(self._counter["open"][0]) + samples
        if needed > len(self._points):
            self._points = np.concatenate([self._points, np.empty(needed, POINT)])
            self._cycles = np.empty(len(self._points), CYCLE)


@kernel
def _add(levels: np.ndarray, counters: np.ndarray, points: np.ndarray, cycles: np.ndarray) -> int:
    counter = counters[0]
    level, moved_s, direction = counter.level, counter.moved_s, counter.direction
    end, noise = counter.open, counter.noise
    for next_level in levels:
        # Turns are too irregular to predict, so every sample is written and only turns are kept.
        points[end].level, points[end].moved_s = level, moved_s
        step = np.int64(next_level - level > noise) - np.int64(next_level - level < -noise)
        end += step * direction < 0
        direction = step if step else direction
        moved_s += step & 1
        level = next_level
    counter.level, counter.moved_s, counter.direction = level, moved_s, direction
    return _close_cycles(counter, points, end, cycles)


@kernel
def _finish(counters: np.ndarray, points: np.ndarray, cycles: np.ndarray) -> int:
    counter = counters[0]
    if counter.direction == 0:
        return 0
    points[counter.open].level, points[counter.open].moved_s = counter.level, counter.moved_s
    closed = _close_cycles(counter, points, counter.open + 1, cycles)
    for index in range(counter.open - 1):
        _note(cycles[closed + index], points[index], points[index + 1], 0.5)
    return closed + counter.open - 1


@inline
def _close_cycles(counter: np.record, points: np.ndarray, end: int, cycles: np.ndarray) -> int:
    """Take in the new points, up to `end`, one by one; those still open move to the front."""
    top, closed, noise = counter.open, 0, counter.noise
    for newest in range(counter.open, end):
        level = points[newest].level
        while top >= 2:
            older, newer = points[top - 2], points[top - 1]
            if abs(level - newer.level) < abs(newer.level - older.level) - noise:
                break
            if top == 2:  # A range from the starting point is half a cycle.
                _note(cycles[closed], older, newer, 0.5)
                older.level, older.moved_s = newer.level, newer.moved_s
                top = 1
            else:
                _note(cycles[closed], older, newer, 1.0)
                top -= 2
            closed += 1
        points[top].level, points[top].moved_s = level, points[newest].moved_s
        top += 1
    counter.open = top
    return closed


@inline
def _note(cycle: np.record, first: np.record, second: np.record, count: float) -> None:
    cycle["range"] = abs(second.level - first.level)
    cycle["count"] = count
    cycle["moved_s"] = second.moved_s - first.moved_s
