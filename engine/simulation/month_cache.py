"""A period's months for several passes, kept in memory as far as that is affordable."""

import threading
from collections.abc import Hashable, Iterator
from typing import Any

from hertzbank.datasets.time.utc import month_edges_s
from hertzbank.simulation.inputs import Inputs, Piece

_SAMPLE_BYTES = 700 << 20  # Eleven years of frequency, or nearly four with activation.
_SUMMARY_BYTES = 200 << 20


class MonthCache:
    """Hands out the same pieces again and again. Threads may share it."""

    def __init__(self, inputs: Inputs, keep: bool) -> None:
        self.inputs, self.edges_s = inputs, month_edges_s(inputs.start_s, inputs.end_s)
        self.months = len(self.edges_s) - 1
        size = (inputs.end_s - inputs.start_s) * (2 if inputs.activation is None else 6)
        self._keeps_samples = keep and size <= _SAMPLE_BYTES
        self._bytes_a_month = _SUMMARY_BYTES // self.months if keep else 0
        self._derived: list[dict[Hashable, Any]] = [{} for _ in range(self.months)]
        self._kept: list[Piece] = []
        self._reader, self._lock = inputs.pieces(), threading.Lock()

    def pieces(self) -> Iterator[Piece]:
        reader = self.inputs.pieces()
        for month in range(self.months):
            piece = self._recall(month) if self._keeps_samples else next(reader)
            yield Piece(**{**vars(piece), "derived": self._derived[month]})

    def _recall(self, month: int) -> Piece:
        with self._lock:
            try:
                while len(self._kept) <= month:
                    self._kept.append(next(self._reader))
            except BaseException:  # A reader that has failed gives nothing more.
                self._kept, self._reader = [], self.inputs.pieces()
                raise
            return self._kept[month]

    def leave(self, month: int) -> None:
        """A pass has left this month behind: forget its summaries if they are too many."""
        if _bytes_in(list(self._derived[month].values())) > self._bytes_a_month:
            self._derived[month] = {}


def _bytes_in(held: Any) -> int:
    if isinstance(held, tuple | list):
        return sum(map(_bytes_in, held))
    return getattr(held, "nbytes", 0)
