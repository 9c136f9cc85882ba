"""A series that outlives a run, with what runs have worked out from it."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.series.memo import Memo
from hertzbank.datasets.series.series import FilledSeries, Series, ShareSeries
from hertzbank.datasets.time.utc import iso, split_by_month

_MEMO_BYTES = 200 << 20


class KeptSeries(FilledSeries):
    """A copy of another series. It never changes, so nothing in its `memo` goes stale."""

    def __init__(self, series: Series) -> None:
        start_s, end_s = series.start_s, series.end_s
        values = np.empty(end_s - start_s, series.quantity.dtype)
        for _, first_s, last_s in split_by_month(start_s, end_s):
            values[first_s - start_s : last_s - start_s] = series.measured(first_s, last_s)
        gaps = series.gaps(start_s, end_s)
        super().__init__(series.name, series.quantity, start_s, values, gaps)
        self.nominal_hz, self.synthetic = series.nominal_hz, series.synthetic
        self.memo = Memo(_MEMO_BYTES)
        self.token = object()  # Stands for it in a key, without keeping its samples alive.
        self._shares: tuple[float, KeptSeries] | None = None

    @cached_property
    def peak(self) -> int:
        """The largest count, of either sign."""
        return max(-int(self._values.min()), int(self._values.max()))

    def as_shares(self, full_mw: float) -> "KeptSeries":
        """Activation in MW as a share of `full_mw`. The latest is kept."""
        shares = self._shares
        if shares is None or shares[0] != full_mw:
            shares = self._shares = full_mw, KeptSeries(ShareSeries(self, full_mw))
        return shares[1]

    def _digest(self, month: int, start_s: int, end_s: int) -> str:
        make = partial(super()._digest, month, start_s, end_s)
        return self.memo.recall(("digest", start_s, end_s), make)


class Contents(NamedTuple):
    """What `Loaded` data hold, and the path that they were read from, if any."""

    series: KeptSeries
    path: str | None


class Loaded:
    """Data in memory, from `load` or `synthetic_frequency`. Threads may share them."""

    def __init__(self, series: KeptSeries, path: str | None) -> None:
        self._contents = Contents(series, path)

    def __repr__(self) -> str:
        series = self._contents.series
        return f"<loaded {series.quantity.title}, {iso(series.start_s)} to {iso(series.end_s)}>"


def contents_of(loaded: Loaded) -> Contents:
    return loaded._contents  # noqa: SLF001 - They are private to users, and this is the way to them.
