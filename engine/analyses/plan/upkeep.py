"""What a battery's losses and auxiliary load cost beyond the linear rates.

The rates let the load losses grow in a straight line from idle to full power, which is exact only
at those two. The strategy trades the difference intraday, so the accounts do so too.
"""

from typing import NamedTuple

import numpy as np

from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.rates import BUY, RESERVES, SELL, intraday_money, wear_costs
from hertzbank.solver import Floats


class Upkeep(NamedTuple):
    """By price scenario and MTU."""

    charged_mwh: Floats
    discharged_mwh: Floats
    money: dict[str, Floats]


def upkeep_of(problem: Problem, unit: Unit) -> Upkeep:
    battery, price = unit.battery, problem.forecast.prices
    lacking_mwh = _unplanned_loss_mwh(problem, unit)
    bought_mwh = np.maximum(0.0, lacking_mwh) / battery.charge_efficiency
    sold_mwh = np.maximum(0.0, -lacking_mwh) * battery.discharge_efficiency
    auxiliary_mwh = battery.auxiliary_load * battery.power_mw * problem.periods.mtu_h
    money = {
        **intraday_money(price, bought_mwh, sold_mwh),
        "grid_fees": -bought_mwh * price["grid_fee"],
        "auxiliary_cost": 0.0 - auxiliary_mwh * (price["intraday"] + price["grid_fee"]),
        **wear_costs(battery, bought_mwh, sold_mwh),
    }
    return Upkeep(bought_mwh, sold_mwh, money)


def _unplanned_loss_mwh(problem: Problem, unit: Unit) -> Floats:
    """The losses of the schedule, less those that its planned SOC bears.

    The converter counts as on wherever anything is sold, and activation as full or none.
    """
    battery, shares = unit.battery, unit.sold_mw / unit.battery.power_mw
    position = shares[BUY] + shares[SELL]
    called = problem.forecast.activation * np.array([[2], [1], [1]])  # FCR is called both ways.
    squares = position**2 + (called * shares[RESERVES] ** 2).sum(axis=1)
    lost = battery.standby_loss + battery.no_load_loss * (shares.any(axis=0) - position)
    lost = lost + battery.full_load_loss * (squares - position)
    return lost * battery.power_mw * problem.periods.mtu_h - unit.standby_mwh
