"""What a scenario has sold in each MTU, and the trades that it wants."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.kernels.state import MOST_OWN_PRODUCTS
from hertzbank.simulation.traders import Trader


def with_own_names(record: np.dtype, names: Sequence[str]) -> np.dtype:
    """The kernels' MARKET or PRICES record, with its slots for a family's own products named.

    Names that the record has already take no slot. A view turns the result back into the record.
    """
    *shared, _slots = record.names or ()
    own = [name for name in names if name not in shared]
    if len(own) > MOST_OWN_PRODUCTS:
        raise ValueError(f"{len(own)} products do not fit a row: raise MOST_OWN_PRODUCTS")
    unused = [f"unused_{slot}" for slot in range(len(own), MOST_OWN_PRODUCTS)]
    return np.dtype([(name, "f8") for name in (*shared, *own, *unused)])


@dataclass(frozen=True)
class Sales:
    """Rows of capacities and positions, each holding from its start until the next."""

    starts_s: NDArray[np.int64]
    sold: NDArray[Any]  # Of the family's `market_record`.
    mtu_s: int
    lines: NDArray[np.int64] | None = None  # Where each row stands in the schedule file.
    schedule: pl.DataFrame | None = None  # That file as it was read.
    ahead_mw: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # By key, for each row.
    trader: Trader | None = None  # It gives the wanted trades, in place of the rows.

    def by_mtu(self, first_mtu: int, count: int) -> NDArray[Any]:
        """The row that holds in each of `count` MTUs. Nobody may write to the result."""
        if len(self.sold) == 1:  # Each month of a run asks for the same.
            [repeated] = self._repeated
            if len(repeated) < count:
                repeated = np.frombuffer(bytearray(self.sold.tobytes()) * count, self.sold.dtype)
                self._repeated[0] = repeated
            return repeated[:count]
        return self._copies_of(self.rows_of(first_mtu, count))

    def _copies_of(self, rows: NDArray[np.intp]) -> NDArray[Any]:
        table = self.sold.view(np.float64).reshape(len(self.sold), -1)  # Records copy slowly.
        return table.take(rows, axis=0).view(self.sold.dtype).ravel()

    def rows_of(self, first_mtu: int, count: int) -> NDArray[np.intp]:
        """The index of the row that holds in each of `count` MTUs."""
        if len(self.sold) == 1:
            return np.zeros(count, np.intp)
        times_s = (first_mtu + np.arange(count)) * self.mtu_s
        return np.maximum(0, np.searchsorted(self.starts_s, times_s, side="right") - 1)

    def rows_before(self, end_s: int | None) -> NDArray[Any]:
        """The rows that begin before a run's end; the first one, if none does."""
        count = None if end_s is None else max(1, np.searchsorted(self.starts_s, end_s))
        return self.sold[:count]

    def with_fcr_times(self, factor: float, divisor: float) -> Self:
        """The sales with their FCR scaled. Dividing first keeps a constant FCR exact."""
        if factor == divisor:
            return self
        sold = self.sold.copy()
        sold["fcr_mw"] = sold["fcr_mw"] / divisor * factor
        return replace(self, sold=sold)

    def per_fcr(self, fcr_mw: float) -> Self:
        """The sales with their FCR divided. Cached: a stress test asks thousands of times."""
        if fcr_mw == 1:
            return self
        if fcr_mw not in self._per_fcr:
            self._per_fcr[fcr_mw] = self.with_fcr_times(1.0, fcr_mw)
        return self._per_fcr[fcr_mw]

    def with_wishes(self, first_mtu: int, wishes_mw: NDArray[np.float64]) -> Self:
        """The sales with these wanted trades, one for each MTU, in place of a trader."""
        rows = self.rows_of(first_mtu, len(wishes_mw))
        sold = self._copies_of(rows)
        starts_s = (first_mtu + np.arange(len(rows))) * self.mtu_s
        sold["intraday_mw"] = wishes_mw
        ahead_mw = {key: each[rows] for key, each in self.ahead_mw.items()}
        return replace(
            self, starts_s=starts_s, sold=sold, lines=None, ahead_mw=ahead_mw, trader=None
        )

    @property
    def sells_frr(self) -> bool:
        return self.peak_mw("frr_up_mw") > 0 or self.peak_mw("frr_down_mw") > 0

    @property
    def has_wishes(self) -> bool:
        """Is any intraday trade wanted, by a trader or by the schedule?"""
        return self.trader is not None or self.peak_mw("intraday_mw") > 0

    def peak_mw(self, column: str) -> float:
        """The largest size of a capacity or a position in any row."""
        if column not in self._peaks_mw:
            self._peaks_mw[column] = float(np.abs(self.sold[column]).max())
        return self._peaks_mw[column]

    @cached_property
    def _repeated(self) -> list[NDArray[Any]]:
        """A holder for the longest result of `by_mtu` so far, if there is one row."""
        return [self.sold]

    @cached_property
    def _per_fcr(self) -> dict[float, Self]:
        return {}

    @cached_property
    def _peaks_mw(self) -> dict[str, float]:
        return {}
