"""A market: what a scenario has sold, together with the family whose rules hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.options import CONTINENTAL_KEYS
from hertzbank.simulation.family import Family
from hertzbank.simulation.sales import Sales

_IN_EVERY_RESULT = (*CONTINENTAL_KEYS, "day_ahead_mw")


@dataclass(frozen=True)
class Market(Sales):
    """Sales of one family's products. `families/markets.py` opens a scenario's."""

    family: Family = field(kw_only=True)

    @classmethod
    def of_columns(
        cls, family: Family, starts_s: NDArray[np.int64], columns: Mapping[str, Any], mtu_s: int
    ) -> Self:
        """A market from columns of MW, or constants. Those that the family lacks are left out."""
        sold = np.zeros(len(starts_s), family.market_record)
        for name in columns.keys() & (sold.dtype.fields or {}):
            sold[name] = columns[name]
        return cls(starts_s, sold, mtu_s, family=family)

    def columns(self, first_mtu: int, count: int) -> dict[str, NDArray[np.float64]]:
        """The sales of `count` MTUs as a schedule's columns, with any wanted trades."""
        rows = self.rows_of(first_mtu, count)
        wanted = ["intraday_mw"] if self.peak_mw("intraday_mw") else []
        names = dict.fromkeys((*_IN_EVERY_RESULT, *wanted, *self.family.capacity_keys))
        return {name: self.sold[name].take(rows) for name in names}
