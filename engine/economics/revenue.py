"""Revenue by stream and by price, and the streams that lack a price."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.scenario.money import PRICE_KEYS, STREAMS, Prices
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH, Totals

Amounts = dict[str, NDArray[np.float64]]  # By field, with a value for each column of the totals.


def prices_of(fleet: Fleet) -> Prices | None:
    """None if money is not asked for. Costs alone are set against no prices at all."""
    first = fleet.scenarios[0]
    return first.prices or (Prices() if first.costs else None)


def _constants(fleet: Fleet, product: str, columns: int) -> float | NDArray[np.float64]:
    """The constant price for each column, or 1 for a file. The scenarios share the columns."""
    if not isinstance(price := getattr(fleet.scenarios[0].prices, product, None), float):
        return 1.0
    if len(fleet.scenarios) == 1:
        return price
    prices = [getattr(scenario.prices, product) for scenario in fleet.scenarios]
    return np.repeat(prices, columns // len(prices))


def _valued(fleet: Fleet, totals: Totals, row: int) -> NDArray[np.float64]:
    """One total of money at its real price. The kernels book a constant price as 1."""
    product = fleet.family.totals.money[row].price or ""
    return totals[row] * _constants(fleet, product, totals.shape[-1])


def streams_of(fleet: Fleet, totals: Totals, price: str | None = None) -> Amounts:
    """The streams of the fleet's family; or, of each, only the part that is paid at one price."""
    streams = {name: np.zeros(totals.shape[1:]) for name in (*fleet.family.streams, *STREAMS)}
    for row, total in fleet.family.totals.money.items():
        if total.stream and price in (None, total.price):
            streams[total.stream] += _valued(fleet, totals, row)
    return streams


def revenue_columns(fleet: Fleet, totals: Totals) -> Amounts:
    """The streams, their sum, and the payments that were withheld; nothing without prices."""
    if prices_of(fleet) is None:
        return {}
    streams = streams_of(fleet, totals)
    streams["net_revenue"] = np.sum(list(streams.values()), axis=0)
    for row, total in fleet.family.totals.money.items():
        if total.forgone:
            streams[total.forgone] = 0 - _valued(fleet, totals, row)
    return streams


def unpriced(fleet: Fleet, totals: Totals) -> list[str | None]:
    """For each column of totals, the products that it has dealt in but that have no price."""
    prices = prices_of(fleet)
    sold = fleet.market.rows_before(fleet.inputs.end_s)
    quantities = fleet.family.totals.quantities
    lacking: list[list[str]] = [[] for _ in range(totals.shape[1])]
    for product in (key for key in PRICE_KEYS if getattr(prices, key) is None):
        rows = [row for row, total in quantities.items() if total.price == product]
        is_dealt = abs(totals[rows]).sum(axis=0) > COMPLIANCE_TOLERANCE_MWH
        is_dealt |= product in fleet.family.products and sold[f"{product}_mw"].any()
        for column in np.flatnonzero(is_dealt):
            lacking[column].append(product)
    return [", ".join(products) or None for products in lacking]
