"""What can be said of a battery's size without running it."""

import math

from hertzbank.analyses.worst_case import worst_case
from hertzbank.kernels.strategies.intraday import STRATEGIES
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.market import open_market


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
