"""Revenue by stream, and the streams that lack a price."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.state import TOTAL
from hertzbank.scenario.money import Prices
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

STREAMS = {
    "fcr_revenue": "FCR capacity",
    "frr_capacity_revenue": "FRR capacity",
    "frr_energy_revenue": "FRR energy",
    "day_ahead_revenue": "Day-ahead",
    "intraday_revenue": "Intraday",
    "intraday_fees": "Trading fees",
    "grid_fees": "Grid fees",
    "imbalance_revenue": "Imbalance",
    "auxiliary_cost": "Auxiliary load",
}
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
}
_ENERGIES = {
    "frr_energy_up": [TOTAL.frr_up_mwh],
    "frr_energy_down": [TOTAL.frr_down_mwh],
    "day_ahead": [TOTAL.day_ahead_bought_mwh, TOTAL.day_ahead_sold_mwh],
    "intraday": [TOTAL.intraday_bought_mwh, TOTAL.intraday_sold_mwh, TOTAL.auxiliary_mwh],
    "imbalance": [TOTAL.intraday_shortfall_mwh, TOTAL.frr_shortfall_mwh, TOTAL.fcr_shortfall_mwh],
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


def revenue_columns(fleet: Fleet, totals: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The streams, income positive, and their sum; nothing if money is not asked for."""
    if prices_of(fleet) is None:
        return {}
    streams = {name: np.zeros(totals.shape[1:]) for name in STREAMS}
    for row, (stream, product) in _PAID.items():
        streams[stream] += totals[row] * _constants(fleet, product, totals.shape[-1])
    return {**streams, "net_revenue": np.sum(list(streams.values()), axis=0)}


def unpriced(fleet: Fleet, totals: NDArray[np.float64]) -> list[str | None]:
    """For each column of totals, the products that it has dealt in but that have no price."""
    prices, in_run = prices_of(fleet), fleet.market.until(fleet.inputs.end_s)
    lanes = totals.shape[1]
    dealt = {each: [in_run[f"{each}_mw"].any()] * lanes for each in ("fcr", "frr_up", "frr_down")}
    for product, rows in _ENERGIES.items():
        dealt[product] = (totals[rows].sum(axis=0) > COMPLIANCE_TOLERANCE_MWH).tolist()
    lacking = [each for each in dealt if getattr(prices, each) is None and any(dealt[each])]
    by_lane = ([each for each in lacking if dealt[each][lane]] for lane in range(lanes))
    return [", ".join(products) or None for products in by_lane]
