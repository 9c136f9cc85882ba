"""The energy with which `robust` always finds a safe trade. docs/safe-energy.md derives it."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hertzbank.kernels.strategies.robust import widest_spread_mwh
from hertzbank.scenario.battery import Battery, loss_share
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.parameters import rule_record
from hertzbank.simulation.sales import Sales


def safe_energies_mwh(batteries: Sequence[Battery], rules: Rules, sales: Sales) -> list[float]:
    """The safe energy of each battery, as rated energy; NaN if self-discharge takes it all."""
    fcr_mw, up_mw, down_mw = map(sales.peak_mw, ("fcr_mw", "frr_up_mw", "frr_down_mw"))
    at_grid_mwh = _spread_mwh(rules, fcr_mw, up_mw + down_mw)
    window_h = window_minutes(rules) / 60

    def solved_mwh(battery: Battery) -> float:
        lost_mwh = battery.power_mw * loss_share(battery) * window_h
        leak_share = battery.self_discharge_per_day * battery.soc_max * window_h / 24
        usable_share = battery.soc_max - battery.soc_min - leak_share
        usable_mwh = at_grid_mwh / battery.discharge_efficiency + lost_mwh
        return usable_mwh / usable_share if usable_share > 0 else math.nan

    return list(map(solved_mwh, batteries))


def longest_recovery_minutes(rules: Rules, sales: Sales) -> int:
    """The longest that a recovery on `robust` can take, given enough power.

    That is the wait for a decision, and then for the end of the MTU that it trades. A unit is
    ready again one worst-case alert before that end, unless its FCR changes.
    """
    alert_minutes = rules.slow_alert_minutes + rules.min_activation_minutes
    is_steady = bool(sales.sold["fcr_mw"].min() == sales.peak_mw("fcr_mw"))
    early_minutes = alert_minutes if is_steady else 0
    return window_minutes(rules) + max(0, rules.mtu_minutes - early_minutes)


def outside_the_promise(scenario: Scenario, sales: Sales) -> list[str]:
    """Where this scenario can fail although it has the safe energy."""
    rules = scenario.rules
    cases = []
    if rules.limited_reservoir and sales.peak_mw("fcr_mw") > 0:
        if not sales.sold["fcr_mw"].all():
            cases.append("an alert that spans MTUs with no FCR, in which Tmin is not served")
        if (minutes := longest_recovery_minutes(rules, sales)) > rules.recovery_minutes:
            cases.append(
                f"a late recovery: with this gate closure and MTU one can take {minutes} min, "
                f"and the rules allow {rules.recovery_minutes}"
            )
    if not rules.trade_in_alert:
        cases.append("the trades that are skipped in an alert (rules.trade_in_alert)")
    if (
        scenario.strategy.voluntary_frr
        and rules.frr_gate_closure_minutes > rules.gate_closure_minutes
    ):
        cases.append("voluntary bids that take an MTU's power before its intraday gate closes")
    return [f"The safe energy does not cover {case}." for case in cases]


@lru_cache(maxsize=256)
def _spread_mwh(rules: Rules, fcr_mw: float, frr_mw: float) -> float:
    """The widest gap that a window can open between its two worst cases, at the grid."""
    return float(widest_spread_mwh(rule_record(rules).view(np.recarray)[0], fcr_mw, frr_mw))


def window_minutes(rules: Rules) -> int:
    """The length of a decision's window: from the decision to the end of the MTU it trades."""
    return rules.preparation_minutes + rules.gate_closure_minutes + rules.mtu_minutes
