"""What can be said of a battery's size without running it."""

import math

from hertzbank.analyses.worst_case import worst_case
from hertzbank.kernels.strategies.intraday import STRATEGIES
from hertzbank.scenario.scenario import POWER_TOLERANCE_MW, Scenario
from hertzbank.simulation.market import Market, open_market

LER_POWER_FACTOR = 1.25
LER_HOURS = 2.0


def static_bound_mwh(scenario: Scenario) -> float:
    """The rated energy that holds both worst cases of a decision, with sales at their limit.

    A sale already made moves energy to the side that has the losses, so the plain sum of both
    worst cases is not enough. A schedule counts with its largest capacities; lots do not count.
    """
    battery, rules, market = scenario.battery, scenario.rules, open_market(scenario)
    fcr_mw, up_mw, down_mw = map(market.peak_mw, ("fcr_mw", "frr_up_mw", "frr_down_mw"))
    window_h = (rules.preparation_minutes + rules.gate_closure_minutes + rules.mtu_minutes) / 60
    as_ler = STRATEGIES[scenario.strategy.kind].PLANS_AS_LER
    fcr_mwh = worst_case(fcr_mw, rules).energy_mwh if as_ler else fcr_mw * window_h
    up_mwh, down_mwh = fcr_mwh + up_mw * window_h, fcr_mwh + down_mw * window_h
    # The strategy never sells more than the downward worst case would bring in.
    sold_mwh = min(down_mwh, max(0.0, battery.power_mw - fcr_mw - up_mw) * window_h)
    usable_mwh = (up_mwh + sold_mwh) / battery.discharge_efficiency
    usable_mwh += (down_mwh - sold_mwh) * battery.charge_efficiency
    leak_share = battery.self_discharge_per_day * battery.soc_max * window_h / 24
    usable_share = battery.soc_max - battery.soc_min - leak_share / battery.discharge_efficiency
    return usable_mwh / usable_share if usable_share > 0 else math.inf


def _endurance_h(scenario: Scenario, up_mw: float, down_mw: float) -> float:
    """How long the unit could deliver in either direction, from the best SOC and with no trade."""
    battery = scenario.battery
    usable_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh
    return usable_mwh / (up_mw / battery.discharge_efficiency + down_mw * battery.charge_efficiency)


def ler_warnings(scenario: Scenario, market: Market) -> list[str]:
    """Where the unit's power or duration contradicts `rules.limited_reservoir`."""
    fcr_mw, power_mw = market.peak_mw("fcr_mw"), scenario.battery.power_mw
    if fcr_mw == 0:
        return []
    if not scenario.rules.limited_reservoir:
        hours = _endurance_h(scenario, fcr_mw, fcr_mw)
        message = (
            f"The unit lasts {hours:.2f} h at full FCR either way, under {LER_HOURS:g} h, which "
            "makes it a limited energy reservoir; but rules.limited_reservoir is false."
        )
        return [message] if hours < LER_HOURS else []
    messages = []
    if power_mw < LER_POWER_FACTOR * fcr_mw - POWER_TOLERANCE_MW:
        messages.append(
            f"A limited energy reservoir with {fcr_mw:g} MW of FCR needs a power rating of "
            f"{LER_POWER_FACTOR * fcr_mw:g} MW; battery.power_mw is {power_mw:g}."
        )
    up_mw, down_mw = (fcr_mw + market.peak_mw(key) for key in ("frr_up_mw", "frr_down_mw"))
    if (hours := _endurance_h(scenario, up_mw, down_mw)) >= LER_HOURS:
        messages.append(
            f"The unit lasts {hours:.2f} h at full activation either way, so it is no limited "
            "energy reservoir; consider rules.limited_reservoir = false."
        )
    return messages
