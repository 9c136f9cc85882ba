"""A scenario's prices in each MTU of its run."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.prices.spans import PriceSeries

_SAME_FROM = 0.95  # The share of MTUs in which two series agree. Filled gaps may differ.


@dataclass(frozen=True)
class Tariff:
    """For each product that has a price: a constant, or a value an MTU from `first_mtu` on."""

    first_mtu: int
    mtus: int
    prices: dict[str, float | NDArray[np.float64]]
    series: dict[str, PriceSeries] = field(default_factory=dict)  # What the files gave.
    # What a trader goes by. It reaches past the run, as far as its file does and a trader can know.
    forecast: float | NDArray[np.float64] | None = None

    @property
    def is_foreseen(self) -> bool:
        """Do intraday trades settle at the trader's own forecast?"""
        paid = self.prices.get("intraday")
        if self.forecast is None or paid is None:
            return False
        in_run = self.forecast if isinstance(self.forecast, float) else self.forecast[: self.mtus]
        return bool(np.isclose(in_run, paid).mean() >= _SAME_FROM)

    @property
    def constants_at_one(self) -> Self:
        """The tariff for the kernels. What they book at 1 can be valued at any constant later."""
        ones = {key: 1.0 for key, price in self.prices.items() if isinstance(price, float)}
        return replace(self, prices=self.prices | ones)

    def by_mtu(self, first_mtu: int, count: int, record: np.dtype) -> NDArray[Any]:
        """A row of a family's `price_record` for each of `count` MTUs. A missing price is 0."""
        rows = np.zeros(count, record)
        first = first_mtu - self.first_mtu
        for product in self.prices.keys() & (record.fields or {}):
            price = self.prices[product]
            rows[product] = price if isinstance(price, float) else price[first : first + count]
        return rows
