"""Revenue by stream and by price, and the streams that lack a price."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.nordic.totals import TOTAL
from hertzbank.scenario.money import ALL_STREAMS, STREAMS, Prices
from hertzbank.scenario.nordic import PRODUCT_NAMES
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

LOST_IN_AEM = {f"{product}_lost_revenue": product for product in PRODUCT_NAMES}
_PAID = {  # For each of the kernels' totals: its stream, and its price.
    TOTAL.paid_fcr: ("fcr_revenue", "fcr"),
    TOTAL.paid_frr_up: ("frr_capacity_revenue", "frr_up"),
    TOTAL.paid_frr_down: ("frr_capacity_revenue", "frr_down"),
    TOTAL.paid_frr_energy_up: ("frr_energy_revenue", "frr_energy_up"),
    TOTAL.paid_frr_energy_down: ("frr_energy_revenue", "frr_energy_down"),
    TOTAL.paid_day_ahead: ("day_ahead_revenue", "day_ahead"),
    TOTAL.paid_intraday: ("intraday_revenue", "intraday"),
    TOTAL.paid_intraday_fee: ("intraday_fees", "intraday_fee"),
    TOTAL.paid_grid_fee: ("grid_fees", "grid_fee"),
    TOTAL.paid_imbalance: ("imbalance_revenue", "imbalance"),
    TOTAL.paid_auxiliary_energy: ("auxiliary_cost", "intraday"),
    TOTAL.paid_auxiliary_grid_fee: ("auxiliary_cost", "grid_fee"),
    **{
        getattr(TOTAL, f"{way}_{product}"): (f"{product}_revenue", product)
        for way in ("paid", "unpaid")
        for product in PRODUCT_NAMES
    },
    TOTAL.paid_nem_energy: ("nem_energy_revenue", "imbalance"),
    TOTAL.paid_fcr_n_energy: ("fcr_n_energy_revenue", "imbalance"),
}
_ENERGIES = {
    "frr_energy_up": [TOTAL.frr_up_mwh],
    "frr_energy_down": [TOTAL.frr_down_mwh],
    "day_ahead": [TOTAL.day_ahead_bought_mwh, TOTAL.day_ahead_sold_mwh],
    "intraday": [TOTAL.intraday_bought_mwh, TOTAL.intraday_sold_mwh, TOTAL.auxiliary_mwh],
    "imbalance": [
        TOTAL.intraday_shortfall_mwh,
        TOTAL.frr_shortfall_mwh,
        TOTAL.fcr_shortfall_mwh,
        TOTAL.nem_energy_mwh,
        TOTAL.fcr_n_energy_mwh,
    ],
}


def prices_of(fleet: Fleet) -> Prices | None:
    """None if money is not asked for. Costs alone are set against no prices at all."""
    first = fleet.scenarios[0]
    return first.prices or (Prices() if first.costs else None)


def _constants(fleet: Fleet, product: str, columns: int) -> float | NDArray[np.float64]:
    """The kernels book a constant price as 1. Each scenario has an equal share of the columns."""
    if not isinstance(price := getattr(fleet.scenarios[0].prices, product, None), float):
        return 1.0
    if len(fleet.scenarios) == 1:
        return price
    prices = [getattr(scenario.prices, product) for scenario in fleet.scenarios]
    return np.repeat(prices, columns // len(prices))


def _valued(fleet: Fleet, totals: NDArray[np.float64], row: int) -> NDArray[np.float64]:
    return totals[row] * _constants(fleet, _PAID[row][1], totals.shape[-1])


def streams_of(
    fleet: Fleet, totals: NDArray[np.float64], price: str | None = None
) -> dict[str, NDArray[np.float64]]:
    """The streams of the fleet's market; or, of each, only the part that is paid at one price."""
    names = ALL_STREAMS if fleet.market.nordic else STREAMS
    streams = {name: np.zeros(totals.shape[1:]) for name in names}
    for row, (stream, its_price) in _PAID.items():
        if stream in streams and price in (None, its_price):
            streams[stream] += _valued(fleet, totals, row)
    return streams


def revenue_columns(fleet: Fleet, totals: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The streams, income positive, and their sum; nothing if money is not asked for.

    With Nordic products, also what each would have earned in its seconds of AEM.
    """
    if prices_of(fleet) is None:
        return {}

    streams = streams_of(fleet, totals)
    streams["net_revenue"] = np.sum(list(streams.values()), axis=0)
    for name, product in LOST_IN_AEM.items() if fleet.market.nordic else ():
        streams[name] = 0 - _valued(fleet, totals, getattr(TOTAL, f"unpaid_{product}"))
    return streams


def unpriced(fleet: Fleet, totals: NDArray[np.float64]) -> list[str | None]:
    """For each column of totals, the products that it has dealt in but that have no price."""
    prices, in_run = prices_of(fleet), fleet.market.until(fleet.inputs.end_s)
    lanes = totals.shape[1]
    reserves = PRODUCT_NAMES if fleet.market.nordic else ("fcr", "frr_up", "frr_down")
    dealt = {each: [in_run[f"{each}_mw"].any()] * lanes for each in reserves}
    for product, rows in _ENERGIES.items():
        energies_mwh = abs(totals[[row for row in rows if row < len(totals)]])
        dealt[product] = (energies_mwh.sum(axis=0) > COMPLIANCE_TOLERANCE_MWH).tolist()
    lacking = [each for each in dealt if getattr(prices, each) is None and any(dealt[each])]
    by_lane = ([each for each in lacking if dealt[each][lane]] for lane in range(lanes))
    return [", ".join(products) or None for products in by_lane]
