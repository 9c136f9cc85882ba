"""What can be said without a run: the worst case of a window, and the energy that holds it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.families.markets import open_market
from hertzbank.kernels.rules.worst_case import worst_cases
from hertzbank.kernels.state import MARKET
from hertzbank.kernels.strategies.intraday import STRATEGIES
from hertzbank.scenario.battery import loss_share
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.parameters import rule_record
from hertzbank.simulation.safe_energy import window_minutes

_LONGEST_WINDOW_S = 7 * 86_400


class WorstCase(NamedTuple):
    """What `worst_case` gives.

    Attributes:
        energy_mwh: The most energy in the window. [MWh]
        placement_s: Where the block's lead-in begins, from the window's start. It is negative if
            the block began earlier, and None for a unit that is no LER. [s]
    """

    energy_mwh: float
    placement_s: int | None


def worst_case(
    fcr_mw: float | Sequence[float],
    rules: Rules | None = None,
    *,
    start_s: int = 0,
    end_s: int | None = None,
    every_placement: bool = False,
) -> WorstCase:
    """The most FCR energy that can be asked for in one direction (the paper's equation 6).

    See docs/model.md.

    Args:
        fcr_mw: One capacity, or one for each MTU; the last one holds on. [MW]
        rules: By default, Continental Europe's.
        start_s: The window's start, from the first MTU's start. [s]
        end_s: Its end, likewise. By default it spans preparation, gate closure and one MTU. [s]
        every_placement: Try the alert block at each second, in place of a few candidates.

    Returns:
        The energy, and where the block lies.
    """
    record = rule_record(rules or Rules())
    mtu_s = int(record["mtu_s"][0])
    end_s = start_s + int(record["lead_s"][0]) + mtu_s if end_s is None else end_s
    capacities_mw = np.atleast_1d(np.asarray(fcr_mw, float))
    if capacities_mw.ndim > 1 or not capacities_mw.size:
        raise InputError("fcr_mw", "it is no list of capacities", "Give one, or one for each MTU.")
    if not (np.isfinite(capacities_mw) & (capacities_mw >= 0)).all():
        raise InputError("fcr_mw", "a capacity is negative or no number", "Give MW from 0 up.")
    if not 0 <= start_s < end_s <= _LONGEST_WINDOW_S or start_s % 1 or end_s % 1:
        remedy = f"Give whole seconds with 0 ≤ start_s < end_s ≤ {_LONGEST_WINDOW_S}."
        raise InputError("worst_case", f"{start_s} to {end_s} is no window", remedy)
    market = np.zeros(math.ceil(end_s / mtu_s), MARKET)
    market["fcr_mw"] = capacities_mw[np.minimum(np.arange(len(market)), len(capacities_mw) - 1)]
    windows_s = np.array([[start_s, end_s]], np.int64)
    energies_mwh, placements_s = np.empty(1), np.empty(1, np.int64)
    worst_cases(market, record, windows_s, bool(every_placement), energies_mwh, placements_s)
    placement_s = int(placements_s[0] - start_s) if record["is_ler"][0] else None
    return WorstCase(float(energies_mwh[0]), placement_s)


def static_bound_mwh(scenario: Scenario) -> float:
    """The rated energy that holds both worst cases of a decision, with sales at their limit.

    A sale already made moves energy to the side that has the losses, so the plain sum of both
    worst cases is not enough. A schedule counts with its largest capacities; lots do not count.
    """
    battery, rules, market = scenario.battery, scenario.rules, open_market(scenario)
    fcr_mw, up_mw, down_mw = map(market.peak_mw, ("fcr_mw", "frr_up_mw", "frr_down_mw"))
    window_h = window_minutes(rules) / 60
    as_ler = STRATEGIES[scenario.strategy.kind].PLANS_AS_LER
    fcr_mwh = worst_case(fcr_mw, rules).energy_mwh if as_ler else fcr_mw * window_h
    up_mwh, down_mwh = fcr_mwh + up_mw * window_h, fcr_mwh + down_mw * window_h
    # The strategy never sells more than the downward worst case would bring in.
    sold_mwh = min(down_mwh, max(0.0, battery.limits.max_discharge_mw - fcr_mw - up_mw) * window_h)
    usable_mwh = (up_mwh + sold_mwh) / battery.discharge_efficiency
    usable_mwh += (down_mwh - sold_mwh) * battery.charge_efficiency
    usable_mwh += battery.power_mw * loss_share(battery) * window_h / battery.discharge_efficiency
    leak_share = battery.self_discharge_per_day * battery.soc_max * window_h / 24
    usable_share = battery.soc_max - battery.soc_min - leak_share / battery.discharge_efficiency
    return usable_mwh / usable_share if usable_share > 0 else math.inf
