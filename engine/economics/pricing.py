"""A scenario's prices for each MTU of its run."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.files import PriceRequest, read_prices
from hertzbank.datasets.prices.units import warn_if_far_off
from hertzbank.economics.sections import PRODUCTS, PriceFile, Prices
from hertzbank.inputs import Inputs
from hertzbank.kernels.state import PRICES
from hertzbank.scenario import Scenario


@dataclass(frozen=True)
class Tariff:
    """For each product that has a price: a constant, or a value an MTU from `first_mtu` on."""

    first_mtu: int
    prices: dict[str, float | NDArray[np.float64]]

    def by_mtu(self, first_mtu: int, count: int) -> NDArray[Any]:
        rows, first = np.zeros(count, PRICES), first_mtu - self.first_mtu
        for product, price in self.prices.items():
            rows[product] = price if isinstance(price, float) else price[first : first + count]
        return rows


def open_tariff(scenario: Scenario, inputs: Inputs) -> Tariff | None:
    """None without `[prices]`. Each file is read once for all scenarios that share `inputs`."""
    if (prices := scenario.prices) is None:
        return None
    mtu_s = scenario.rules.mtu_minutes * 60
    found: dict[str, float | NDArray[np.float64]] = {}
    for product in PRODUCTS:
        price = getattr(prices, product)
        if isinstance(price, PriceFile):
            found[product] = _from_file(_request(scenario, prices, product), price, inputs, mtu_s)
        elif price is not None:
            warn_if_far_off(f"prices.{product}", product, prices.currency, np.array([price]))
            found[product] = price
    return Tariff(inputs.start_s // mtu_s, found)


def _request(scenario: Scenario, prices: Prices, product: str) -> PriceRequest:
    given, data = getattr(prices, product), scenario.data
    clock = ReadOptions(
        timezone=given.timezone or data.timezone, date_order=given.date_order or data.date_order
    )
    return PriceRequest(
        given.file, product, prices.currency, prices.area, given.column, given.unit, clock
    )


def _from_file(
    request: PriceRequest, given: PriceFile, inputs: Inputs, mtu_s: int
) -> NDArray[np.float64]:
    def once(key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in inputs.price_cache:
            try:
                inputs.price_cache[key] = make()
            except InputError as error:  # Or every row of a sweep would read a bad file again.
                inputs.price_cache[key] = error
        if isinstance(held := inputs.price_cache[key], InputError):
            raise held.with_traceback(None)
        return held

    def means() -> NDArray[np.float64]:
        edges_s = np.arange(inputs.start_s // mtu_s * mtu_s, inputs.end_s + mtu_s, mtu_s)
        return series.means(edges_s.clip(inputs.start_s, inputs.end_s), given.fill)

    series = once(request, lambda: read_prices(request))
    return once((request, given.fill, mtu_s, inputs.start_s, inputs.end_s), means)
