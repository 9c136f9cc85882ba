"""What one MW of each product moves and earns in each MTU: the linear part of the model.

The optimiser takes its objective from these tables, and the accounts their sums. Equation numbers
are those of the paper named in docs/plan.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.plan.file import PlannedBattery
from hertzbank.solver import Floats

# The rows of a schedule. Buying and selling are apart, because their losses differ.
FCR, UP, DOWN, BUY, SELL = ROWS = range(5)
RESERVES = slice(FCR, BUY)
RESERVE_NAMES = ("FCR", "FRR up", "FRR down")


@dataclass(frozen=True)
class Forecast:
    """The price scenarios. Each array is indexed by scenario first and by MTU last."""

    probabilities: Floats
    prices: Mapping[str, Floats]
    # The mean share of FCR in each direction, of FRR up and of FRR down that is activated.
    activation: Floats
    measured: NDArray[np.bool_]  # By reserve: whether a measured series gives that share.


@dataclass(frozen=True)
class Rates:
    """Each array is indexed by scenario, row of the schedule and MTU, and is per MW."""

    probabilities: Floats
    charged_mwh: Floats
    discharged_mwh: Floats
    stored_mwh: Floats
    money: dict[str, Floats]  # Income is positive.

    def expected_profit(self, row: int, mtus: slice) -> Floats:
        """Equation 1, for one MW of a product."""
        return self.probabilities @ np.sum([each[:, row, mtus] for each in self.money.values()], 0)


def wear_costs(
    battery: PlannedBattery, charged_mwh: Floats, discharged_mwh: Floats
) -> dict[str, Floats]:
    """Equations 5 to 9: cycling counts at the grid connection, degradation in the cells."""
    drawn_mwh = discharged_mwh / battery.discharge_efficiency
    return {
        "cycling_cost": -battery.cycling_cost_per_mwh * (charged_mwh + discharged_mwh),
        "degradation_cost": -battery.degradation_cost_per_mwh * drawn_mwh,
    }


def intraday_money(
    price: Mapping[str, Floats], bought_mwh: Floats, sold_mwh: Floats
) -> dict[str, Floats]:
    return {
        "intraday_revenue": (sold_mwh - bought_mwh) * price["intraday"],
        "intraday_fees": -(sold_mwh + bought_mwh) * price["intraday_fee"],
    }


def rates_of(battery: PlannedBattery, forecast: Forecast, mtu_h: float, rebalance: bool) -> Rates:
    probabilities, activation = forecast.probabilities, forecast.activation
    price = {key: prices[:, None] for key, prices in forecast.prices.items()}
    shape = (len(probabilities), len(ROWS), activation.shape[-1])

    def only(*rows: int) -> Floats:
        return np.isin(ROWS, rows)[:, None] * np.ones(shape)

    charged_mwh, discharged_mwh = only(BUY) * mtu_h, only(SELL) * mtu_h
    charged_mwh[:, [FCR, DOWN]] = activation[:, [FCR, DOWN]] * mtu_h
    discharged_mwh[:, [FCR, UP]] = activation[:, [FCR, UP]] * mtu_h
    stored_mwh = charged_mwh * battery.charge_efficiency
    stored_mwh -= discharged_mwh / battery.discharge_efficiency
    # Exact at full power, and when idle. `upkeep.py` has the rest.
    stored_mwh -= only(BUY, SELL) * (battery.no_load_loss + battery.full_load_loss) * mtu_h
    frr_capacity_price = only(UP) * price["frr_up"] + only(DOWN) * price["frr_down"]
    frr_energy = only(UP) * discharged_mwh * price["frr_energy_up"]
    frr_energy -= only(DOWN) * charged_mwh * price["frr_energy_down"]

    undone_mwh = only(FCR, UP, DOWN) * stored_mwh * rebalance
    bought_mwh = np.maximum(0.0, -undone_mwh) / battery.charge_efficiency
    sold_mwh = np.maximum(0.0, undone_mwh) * battery.discharge_efficiency
    charged_mwh, discharged_mwh = charged_mwh + bought_mwh, discharged_mwh + sold_mwh

    money = {
        "fcr_revenue": only(FCR) * price["fcr"] * mtu_h,
        "frr_capacity_revenue": frr_capacity_price * mtu_h,
        "frr_energy_revenue": frr_energy,
        "day_ahead_revenue": (only(SELL) - only(BUY)) * price["day_ahead"] * mtu_h,
        **intraday_money(price, bought_mwh, sold_mwh),
        "grid_fees": -charged_mwh * price["grid_fee"],
        **wear_costs(battery, charged_mwh, discharged_mwh),
    }
    return Rates(probabilities, charged_mwh, discharged_mwh, stored_mwh - undone_mwh, money)
