"""Who may sell: the power and the energy that the rules ask of a unit, whatever the frequency."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.scenario.nordic import Nordic
from hertzbank.scenario.scenario import POWER_TOLERANCE_MW, Scenario
from hertzbank.scenario.sections import Battery, Rules
from hertzbank.simulation.market import Market
from hertzbank.simulation.sharing import by_market

_TOLERANCE_MWH = 1e-9


def nordic_power_mw(rules: Nordic, sold: NDArray[Any]) -> NDArray[np.float64]:
    """The Nordic requirements' table 10: the rating that each of these MARKET rows asks for."""
    up_mw, down_mw, rate = sold["fcr_d_up_mw"], sold["fcr_d_down_mw"], rules.fcr_d_nem_rate
    fcr_d_mw = np.maximum(up_mw + rate * down_mw, down_mw + rate * up_mw)
    return (1 + rules.fcr_n_nem_rate) * sold["fcr_n_mw"] + fcr_d_mw


def nordic_energy_mwh(rules: Nordic, sold: NDArray[Any]) -> NDArray[np.float64]:
    """And the usable energy."""
    fcr_d_mwh = (sold["fcr_d_up_mw"] + sold["fcr_d_down_mw"]) * rules.fcr_d_energy_minutes / 60
    return 2 * sold["fcr_n_mw"] * rules.fcr_n_energy_minutes / 60 + fcr_d_mwh


def fcr_power_factor(rules: Rules) -> float:
    return rules.power_factor if rules.limited_reservoir else 1.0


def least_power_mw(rules: Rules | Nordic, sold: NDArray[Any]) -> float:
    """The rating that the hardest of these MARKET rows asks for."""
    if isinstance(rules, Nordic):
        return float(nordic_power_mw(rules, sold).max())
    frr_mw = np.maximum(sold["frr_up_mw"], sold["frr_down_mw"])
    return float((fcr_power_factor(rules) * sold["fcr_mw"] + frr_mw).max())


def energy_hours(
    rules: Rules, charge_efficiency: float, discharge_efficiency: float
) -> tuple[float, float, float]:
    """The usable MWh that a MW of FCR, of FRR up and of FRR down asks for."""
    fcr_h, frr_h = rules.fcr_energy_hours, rules.frr_energy_hours
    if fcr_h is None:
        fcr_h = 2 * rules.min_activation_minutes / 60 if rules.limited_reservoir else 0.0
    return fcr_h, frr_h / discharge_efficiency, frr_h * charge_efficiency


def ineligible_reasons(
    batteries: Sequence[Battery], rules: Rules | Nordic, sold: NDArray[Any]
) -> list[str | None]:
    """For each battery: why it may not sell all of these MARKET rows, or None if it may."""
    power_mw = least_power_mw(rules, sold)

    @cache
    def least_usable_mwh(charge_efficiency: float, discharge_efficiency: float) -> float:
        if isinstance(rules, Nordic):
            return float(nordic_energy_mwh(rules, sold).max())
        fcr_h, up_h, down_h = energy_hours(rules, charge_efficiency, discharge_efficiency)
        frr_mwh = up_h * sold["frr_up_mw"] + down_h * sold["frr_down_mw"]
        return float((fcr_h * sold["fcr_mw"] + frr_mwh).max())

    def reason(battery: Battery) -> str | None:
        usable_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh
        needed_mwh = least_usable_mwh(battery.charge_efficiency, battery.discharge_efficiency)
        lacks = []
        if battery.power_mw < power_mw - POWER_TOLERANCE_MW:
            lacks.append(f"a power rating of {power_mw:g} MW, and it has {battery.power_mw:g}")
        if usable_mwh < needed_mwh - _TOLERANCE_MWH:
            lacks.append(f"{needed_mwh:g} MWh between its SOC limits, and it has {usable_mwh:g}")
        return f"To sell these reserves it needs {'; and '.join(lacks)}." if lacks else None

    return list(map(reason, batteries))


def fleet_reasons(
    scenarios: Sequence[Scenario], market: Market, end_s: int | None
) -> list[str | None]:
    """The same for a fleet, up to its run's end."""
    rules = market.nordic or scenarios[0].rules
    return [
        reason
        for batteries, its in by_market(scenarios, market)
        for reason in ineligible_reasons(batteries, rules, its.until(end_s))
    ]
