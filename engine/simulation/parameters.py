"""From a scenario's keys to the records that the kernels take."""

from collections.abc import Hashable, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.load_losses import longest_squares_s
from hertzbank.kernels.engines.summaries import longest_scan_s
from hertzbank.kernels.state import DAYS_PER_S, FLEET, HOURS_PER_S, LANES, RULES, SLOTS
from hertzbank.kernels.strategies.intraday import STRATEGIES
from hertzbank.scenario.battery import Battery, loss_share
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import BAND_KEYS, Rules, Strategy
from hertzbank.simulation.sales import Sales

_CACHE_LINE = 64
_FIRST_WORD = {name: field[1] // 8 for name, field in (FLEET.fields or {}).items()}
# The fields that a lane's SOC path depends on, beside its position and its steady loss.
PATH_FIELDS = (
    "fcr_scale",
    "charge_efficiency",
    "discharge_efficiency",
    "no_load_mwh_per_s",
    "full_load_mwh_per_mw2s",
)
_path_of = itemgetter(*PATH_FIELDS)
# Each flag of a fleet is set if any lane has one of these fields above 0.
_IN_ANY_LANE = {
    "has_losses": ["worst_loss_mwh_per_s"],
    "has_load_losses": ["no_load_mwh_per_s", "full_load_mwh_per_mw2s"],
    "has_auxiliary_load": ["auxiliary_mw"],
}


def tenths_of_mhz(millihertz: float) -> int:
    """A deviation in the kernels' unit, 0.1 mHz."""
    return round(millihertz * 10)


@lru_cache(maxsize=256)
def rule_record(rules: Rules, strategy: Strategy | None = None, start_s: int = 0) -> NDArray[Any]:
    """The RULES row for a run from `start_s`. It is cached, so nobody may write to it."""
    strategy = strategy or Strategy()
    deadband = tenths_of_mhz(rules.deadband_mhz)
    full = tenths_of_mhz(rules.full_activation_mhz)
    fast = tenths_of_mhz(rules.fast_alert_mhz)
    slow = tenths_of_mhz(rules.slow_alert_mhz)
    fast_s = rules.fast_alert_minutes * 60
    slow_s = rules.slow_alert_minutes * 60
    mtu_s = rules.mtu_minutes * 60
    lead_s = (rules.gate_closure_minutes + rules.preparation_minutes) * 60
    frr_lead_s = (rules.frr_gate_closure_minutes + rules.preparation_minutes) * 60
    full_s = fast_s + rules.min_activation_minutes * 60 + rules.transition_seconds
    kind = STRATEGIES[strategy.kind]
    excursion_s = slow_s - fast_s + full_s if kind.COUNTS_LOSSES else 0
    adds_s = (fast / full - slow / full) * (slow_s - fast_s) + (1 - slow / full) * full_s
    fields = {
        "run_start_s": start_s,
        "mtu_s": mtu_s,
        "lead_s": lead_s,
        "frr_lead_s": frr_lead_s,
        "trade_at_s": -lead_s % mtu_s,
        "bid_at_s": -frr_lead_s % mtu_s if strategy.voluntary_frr else -1,
        "trade_rows": -(-lead_s // mtu_s),
        "fcr_rows": -(-lead_s // mtu_s) - (-excursion_s // mtu_s),
        "squares_s": longest_squares_s(full),
        "scan_s": longest_scan_s(full),
        "min_activation_s": rules.min_activation_minutes * 60,
        "transition_s": rules.transition_seconds,
        "recovery_s": rules.recovery_minutes * 60,
        "fast_s": fast_s,
        "slow_s": slow_s,
        "lead_in_s": slow_s - fast_s,
        "full_s": full_s,
        "normal_share": slow / full,
        "lead_in_share": fast / full,
        "excursion_adds_s": adds_s if rules.limited_reservoir else 0.0,
        "lot_mw": rules.lot_mw,
        "deadband": deadband,
        "ramp_offset": deadband if rules.deadband_response == "ramp" else 0,
        "full": full,
        "fast": fast,
        "slow": slow,
        "strategy": list(STRATEGIES).index(strategy.kind),
        "plans_as_ler": rules.limited_reservoir and kind.PLANS_AS_LER,
        "counts_losses": kind.COUNTS_LOSSES,
        "is_ler": rules.limited_reservoir,
        "alert_ends_early": rules.alert_end == "no_trigger",
        "trade_in_alert": rules.trade_in_alert,
        "low_energy_trigger": rules.reserve_mode_trigger == "low_energy",
        "voluntary_frr": strategy.voluntary_frr,
        "cycles": strategy.min_cycles_per_day > 0,
    }
    return np.array([tuple(fields[name] for name in RULES.names or ())], RULES)


@lru_cache(maxsize=256)
def mtu_rule_record(mtu_s: int, start_s: int) -> NDArray[Any]:
    """The RULES row for a family that takes nothing of [rules] but the MTU."""
    return rule_record(Rules(mtu_minutes=mtu_s // 60), None, start_s)


@lru_cache(maxsize=256)
def rows_ahead(rules: Rules, strategy: Strategy) -> int:
    """How many MTUs past the present one a decision or a voluntary bid can look at."""
    record = rule_record(rules, strategy)[0]
    bid_rows = record["frr_lead_s"] // record["mtu_s"] if record["counts_losses"] else 0
    return max(SLOTS, int(bid_rows + record["fcr_rows"] + 3))


def fcr_scale(scenario: Scenario) -> float:
    """The factor from the FCR of the kernels' market rows to this scenario's.

    A constant FCR is each lane's own, and the rows hold 1. A schedule's is in the rows.
    """
    return scenario.reserves.fcr_mw or 1.0


def _lane_fields(scenario: Scenario) -> dict[str, float]:
    """One scenario's values in a FLEET row, by field."""
    strategy = scenario.strategy
    band = {key: getattr(strategy, key) for key in BAND_KEYS}
    return {
        **battery_fields(scenario.battery),
        "fcr_scale": fcr_scale(scenario),
        "min_cycles_per_day": strategy.min_cycles_per_day,
        **{key: -1.0 if share is None else share for key, share in band.items()},
    }


def battery_fields(battery: Battery) -> dict[str, float]:
    """A battery's values in a FLEET row, by field."""
    power_mw = battery.power_mw
    energy_mwh = battery.energy_mwh
    limits = battery.limits
    soc_mwh = battery.soc_initial * energy_mwh
    self_discharge_per_s = battery.self_discharge_per_day * DAYS_PER_S
    hi_mwh = limits.max_soc_mwh
    second_mwh = power_mw * HOURS_PER_S
    return {
        "max_discharge_mw": limits.max_discharge_mw,
        "max_charge_mw": limits.max_charge_mw,
        "sell_room_mw": limits.max_discharge_mw,
        "buy_room_mw": limits.max_charge_mw,
        "energy_mwh": energy_mwh,
        "lo_mwh": limits.min_soc_mwh,
        "hi_mwh": hi_mwh,
        "soc_mwh": soc_mwh,
        "flushed_soc_mwh": soc_mwh,
        "lowest_mwh": soc_mwh,
        "highest_mwh": soc_mwh,
        "charge_efficiency": battery.charge_efficiency,
        "discharge_efficiency": battery.discharge_efficiency,
        "per_charge_efficiency": 1 / battery.charge_efficiency,
        "per_discharge_efficiency": 1 / battery.discharge_efficiency,
        "self_discharge_per_s": self_discharge_per_s,
        "standby_mwh_per_s": battery.standby_loss * second_mwh,
        "leak_mwh_per_s": battery.standby_loss * second_mwh,  # Each MTU adds the self-discharge.
        "no_load_mwh_per_s": battery.no_load_loss * second_mwh,
        "full_load_mwh_per_mw2s": battery.full_load_loss * HOURS_PER_S / power_mw,
        "worst_loss_mwh_per_s": self_discharge_per_s * hi_mwh + loss_share(battery) * second_mwh,
        "auxiliary_mw": battery.auxiliary_load * power_mw,
        "uncovered_mwh": -np.inf,
    }


def aligned(kind: np.dtype) -> NDArray[Any]:
    """One row of zeros that begins on a cache line, so that no vector straddles two."""
    memory = np.zeros(kind.itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(1, kind, memory, -memory.ctypes.data % _CACHE_LINE)


def fleet_record(scenarios: Sequence[Scenario], sales: Sales) -> NDArray[Any]:
    """The FLEET row of these scenarios at their start. `sales` are per unit of `fcr_scale`."""
    if not 1 <= len(scenarios) <= LANES:
        raise ValueError(f"a fleet holds 1 to {LANES} batteries, not {len(scenarios)}")
    fleet = aligned(FLEET)
    # The stress test makes thousands of fleets, many of them with one battery in every lane.
    distinct = scenarios if len(set(map(id, scenarios))) > 1 else scenarios[:1]
    lanes = list(map(_lane_fields, distinct))
    path_groups: dict[Hashable, int] = {}
    for number, lane in enumerate(lanes):
        path = number if scenarios[0].strategy.voluntary_frr else _path_of(lane)
        lane["path_group"] = path_groups.setdefault(path, len(path_groups))
    words = np.array([_FIRST_WORD[name] for name in lanes[0]])
    values = [list(lane.values()) for lane in lanes]
    fleet.view(np.float64)[np.arange(len(scenarios))[:, None] + words] = values
    fcr_mw, up_mw, down_mw, day_ahead_mw = map(
        sales.peak_mw, ("fcr_mw", "frr_up_mw", "frr_down_mw", "day_ahead_mw")
    )
    fleet["may_exceed_power"] = any(
        frr_mw + day_ahead_mw > lane[limit] - fcr_mw * lane["fcr_scale"]
        for lane in lanes
        for limit, frr_mw in (("max_discharge_mw", up_mw), ("max_charge_mw", down_mw))
    )
    fleet["lanes"] = len(scenarios)
    fleet["units_for_mw"] = np.nan
    for flag, names in _IN_ANY_LANE.items():
        if any(lane[name] for name in names for lane in lanes):
            fleet[flag] = True
    return fleet


@cache
def words_of_first_lane() -> NDArray[np.intp]:
    """Where in a FLEET row, as 64-bit words, a fleet of one keeps its state."""
    words = []
    for kind, offset, *_ in (FLEET.fields or {}).values():
        is_by_lane = kind.shape[-1:] == FLEET["soc_mwh"].shape
        step = kind.shape[-1] * kind.base.itemsize if is_by_lane else 8
        words.append(np.arange(offset, offset + kind.itemsize, step) // 8)
    return np.concatenate(words)
