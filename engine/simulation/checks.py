"""What a scenario is refused or warned for, once it is known what it has sold."""

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.scenario.battery import POWER_TOLERANCE_MW
from hertzbank.scenario.families import REGISTERED
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.market import Market


def setting_warnings(scenario: Scenario, market: Market, has_activation: bool) -> list[str]:
    """Warnings of settings that do not do what their user is likely to expect."""
    family = market.family
    ignored = [
        f"[{other.section}] is ignored: the scenario sells {family.title} products."
        for other in REGISTERED
        if other.name != family.name and other.section and getattr(scenario, other.section)
    ]
    return ignored + family.setting_warnings(scenario, market, has_activation)


def battery_warnings(scenario: Scenario, market: Market) -> list[str]:
    """Warnings that the battery's power or duration does not suit what it sells."""
    family = market.family
    return family.power_warnings(scenario, market) + family.duration_warnings(scenario, market)


def check_power(scenario: Scenario, market: Market) -> None:
    """Refuse a schedule whose FCR and FRR exceed the power rating; warn if its position does.

    Other products may exceed it: the unit then runs, and is not eligible.
    """
    if market.lines is None:
        return  # The scenario has checked its own constants.
    sold = market.sold
    battery = scenario.battery
    reserves_mw = sold["fcr_mw"] + np.maximum(sold["frr_up_mw"], sold["frr_down_mw"])
    if (over := np.flatnonzero(reserves_mw > battery.power_mw + POWER_TOLERANCE_MW)).size:
        rating = f"the power rating of {battery.power_mw:g} MW"
        cause = f"{reserves_mw[over[0]]:g} MW of FCR and FRR exceed {rating}"
        remedy = "Sell less, or raise battery.power_mw."
        raise InputError(scenario.reserves.schedule, cause, remedy, f"line {market.lines[over[0]]}")
    up_mw, down_mw = market.family.full_activation_mw(sold)
    position_mw = sold["day_ahead_mw"]
    limits = battery.limits
    too_high = up_mw + position_mw > limits.max_discharge_mw + POWER_TOLERANCE_MW
    too_low = down_mw - position_mw > limits.max_charge_mw + POWER_TOLERANCE_MW
    if (over := np.flatnonzero((too_high | too_low) & (position_mw != 0))).size:
        limit_mw = limits.max_discharge_mw if too_high[over[0]] else limits.max_charge_mw
        warn(
            f"{scenario.reserves.schedule}, line {market.lines[over[0]]}: the day-ahead position "
            f"and the reserves together exceed the power rating of {limit_mw:g} MW, so that "
            "activation may be cut."
        )
