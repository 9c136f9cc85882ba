"""Random units at their safe energy, against random paths that the promise covers.

`python tests/promise.py PATHS [FIRST_SEED]` tries many more than the tests do.
"""

import random
import sys
from collections import Counter

import numpy as np
from cases import MIDNIGHT_S

from hertzbank import Scenario
from hertzbank.analyses.stress.cases import Case, Unit
from hertzbank.analyses.stress.starts import ready_range
from hertzbank.families.continental import FAMILY as CONTINENTAL
from hertzbank.kernels.state import KIND
from hertzbank.kernels.totals import TOTAL
from hertzbank.simulation.market import Market
from hertzbank.simulation.safe_energy import (
    longest_recovery_minutes,
    outside_the_promise,
    safe_energies_mwh,
)

PATHS_A_UNIT = 20


def _rules(rng):
    pick = rng.choice
    rules = {
        "preset": pick([None, None, None, "baltic", "germany", "nordic", "great_britain"]),
        "limited_reservoir": rng.random() < 0.85,
        "lot_mw": pick([0.1, 0.1, 0.0, 1.0, 0.25]),
        "deadband_response": pick(["step", "ramp"]),
        "alert_end": pick(["standard_range", "no_trigger"]),
    }
    others = {
        "min_activation_minutes": pick([0, 5, 15, 30, 45]),
        "mtu_minutes": pick([15, 30, 60]),
        "gate_closure_minutes": pick([0, 5, 17, 30, 45, 60, 90]),
        "preparation_minutes": pick([0, 2, 5, 10]),
        "frr_gate_closure_minutes": pick([0, 25, 70]),
        "transition_seconds": pick([47, 300, 600]),
        "recovery_minutes": pick([60, 90, 120, 180]),
        "reserve_mode_trigger": pick(["not_ready", "low_energy"]),
    }
    return rules | {key: value for key, value in others.items() if rng.random() < 0.6}


def _market(rng, mtu_s, hours):
    changes = rng.random() < 0.6
    rows, frr_mw = hours * 3600 // mtu_s + 32, rng.choice([0, 0, 4, 32])
    sold = np.zeros(rows, CONTINENTAL.market_record)

    def column(options, changes):
        held = rng.choice([1, 2, 4, 16]) if changes else rows
        return np.repeat(rng.choices(options, k=rows // held + 1), held)[:rows]

    sold["fcr_mw"] = column([8, 8, 8, 4, 0.5], changes)
    for name in ("frr_up_mw", "frr_down_mw"):
        sold[name] = column([frr_mw, frr_mw, frr_mw / 3, 0], changes)
    if rng.random() < 0.3:
        sold["day_ahead_mw"][8:] = column([0, 0, -3.33, 1.5, 9], True)[8:]
    if rng.random() < 0.6:  # The wildest wishes keep a unit on an edge of its range.
        sold["intraday_mw"] = column([-1e4, 1e4, 0, 2.55], True)
    return Market(MIDNIGHT_S + np.arange(rows) * mtu_s, sold, mtu_s, family=CONTINENTAL)


def enough_power_mw(battery, rules, market):
    """By docs/safe-energy.md: a trade can offset all that lasts, and two blocks in one MTU."""
    fcr_mw, frr_mw = (
        market.peak_mw("fcr_mw"),
        max(map(market.peak_mw, ("frr_up_mw", "frr_down_mw"))),
    )
    block_h = (rules.slow_alert_minutes + rules.min_activation_minutes) / 60
    block_mwh = fcr_mw * (block_h + rules.transition_seconds / 3600) * rules.limited_reservoir
    lost = battery.standby_loss + battery.no_load_loss + battery.full_load_loss
    trip = battery.charge_efficiency * battery.discharge_efficiency
    power_mw = 2 * (fcr_mw + frr_mw) + 2 * block_mwh / trip * 60 / rules.mtu_minutes + rules.lot_mw
    power_mw += market.peak_mw("day_ahead_mw")
    # 1 % is for self-discharge.
    return power_mw / (0.99 - lost / battery.charge_efficiency)


def random_unit(rng, hours, energy_factor=1.0):
    """A unit that no case outside the promise applies to."""
    pick = rng.choice
    soc_min, soc_max = pick([(0.1, 0.9), (0.0, 1.0), (0.05, 0.8)])
    battery = {
        "charge_efficiency": pick([1.0, 0.985, 0.95, 0.87]),
        "discharge_efficiency": pick([1.0, 0.985, 0.95, 0.8]),
        "self_discharge_per_day": pick([0, 0, 0.001, 0.05]),
        "standby_loss": pick([0, 0, 0.002, 0.02]),
        "no_load_loss": pick([0, 0, 0.0072]),
        "full_load_loss": pick([0, 0, 0.0345]),
    } | {"power_mw": 1, "energy_mwh": 1, "soc_min": soc_min, "soc_max": soc_max}
    strategy = {"kind": "robust", "voluntary_frr": rng.random() < 0.2}
    strategy["min_cycles_per_day"] = 3 * (hours > 24)
    while True:
        keys = {"battery": battery, "rules": _rules(rng), "strategy": strategy}
        scenario = Scenario.from_dict(keys)
        rules = scenario.rules
        market = _market(rng, rules.mtu_minutes * 60, hours)
        if rng.random() < 0.5:  # No minute to spare.
            minutes = longest_recovery_minutes(rules, market)
            scenario = scenario.with_values({"rules.recovery_minutes": minutes})
        if not outside_the_promise(scenario, market):
            break
    power_mw = enough_power_mw(scenario.battery, rules, market)
    scenario = scenario.with_values({"battery.power_mw": power_mw})
    [safe_mwh] = safe_energies_mwh([scenario.battery], rules, market)
    if strategy["voluntary_frr"]:  # Bids are made from the energy above the safe one.
        energy_factor *= pick([1, 1.1, 1.5])
    return Unit(scenario.with_values({"battery.energy_mwh": safe_mwh * energy_factor}), market)


def _lasting(rng, rules, start_s, seconds):
    """Mostly everything pushes one way, and turns just after a decision."""
    mtu_s, lead_s = (
        rules.mtu_minutes * 60,
        (rules.gate_closure_minutes + rules.preparation_minutes) * 60,
    )
    most = round(
        10 * (rules.slow_alert_mhz if rules.limited_reservoir else rules.full_activation_mhz)
    )
    deviation, activation = np.empty(seconds, np.int16), np.empty(seconds, np.int32)
    longest_s, at_s, way, turns_s = (
        rng.choice([1800, 3 * 3600, 8 * 3600]),
        0,
        rng.choice([-1, 1]),
        [],
    )
    while at_s < seconds:
        until_s = at_s + rng.randint(1, longest_s)
        if rng.random() < 0.7:
            until_s += -(start_s + until_s + lead_s) % mtu_s
        fcr, frr = (way if rng.random() < 0.85 else rng.uniform(-1, 1) for _ in range(2))
        deviation[at_s:until_s], activation[at_s:until_s] = -round(fcr * most), round(frr * 1e9)
        turns_s.append(at_s)
        at_s, way = until_s, -way
    return deviation, activation, turns_s


def _block(rng, rules):
    """Mostly the whole block; else a shorter or a weaker one, or one that reverses."""
    lead_in_s, fast_s = (
        (rules.slow_alert_minutes - rules.fast_alert_minutes) * 60,
        rules.fast_alert_minutes * 60,
    )
    alert_s = rules.min_activation_minutes * 60 + rules.transition_seconds
    fast, full = round(rules.fast_alert_mhz * 10), round(rules.full_activation_mhz * 10)
    lengths_s = [
        rng.randint(1, each) if rng.random() < 0.15 else each for each in (lead_in_s, alert_s)
    ]
    level = rng.randint(fast + 1, full) if rng.random() < 0.15 else full
    block = np.repeat([fast, level], [lengths_s[0], fast_s + lengths_s[1]])
    if rng.random() < 0.15:
        block[rng.randrange(len(block)) :] *= -1
    return block


def meet(unit, start, rng, hours):
    """The totals of one path. Each next block waits until a run has shown the recovery's end."""
    rules, seconds = unit.scenario.rules, hours * 3600
    deviation, activation, turns_s = _lasting(rng, rules, start.time_s, seconds)
    soc = rng.choice([start.lowest, start.highest, rng.uniform(start.lowest, start.highest)])
    case, free_s = Case("", start.time_s, soc, deviation, activation), 0
    window_s = 60 * (rules.gate_closure_minutes + rules.preparation_minutes + rules.mtu_minutes)
    for _ in range(rng.randint(1, 3) if rules.limited_reservoir else 1):
        if rules.limited_reservoir:
            block, turn_s = _block(rng, rules), rng.choice(turns_s)
            wishes_s = [
                free_s,
                free_s,
                turn_s,
                turn_s + window_s - len(block),
                rng.randrange(seconds),
            ]
            part = deviation[max(free_s, rng.choice(wishes_s)) :][: len(block)]
            part[:] = block[: len(part)] * (1 if part[:1].sum() > 0 else -1)
        recorder = unit.run(case)
        ends = [
            event for event in recorder.events[["start_s", "kind"]].tolist() if event[1] in _ENDS
        ]
        if not ends or ends[-1][1] != KIND.recovery_end or ends[-1][0] - start.time_s <= free_s:
            break
        free_s = ends[-1][0] - start.time_s
    return recorder.totals.sum(axis=1)


_ENDS = (KIND.alert_start, KIND.recovery_end)


def trial(seed, energy_factor=1.0):
    """Count what goes wrong for one unit, and what its paths reach."""
    rng, tally = random.Random(seed), Counter()
    hours = 30 if seed % 16 == 0 else 16
    unit = random_unit(rng, hours, energy_factor)
    start = ready_range(unit, MIDNIGHT_S + 60 * rng.randrange(60))
    for _ in range(PATHS_A_UNIT if start.ready else 0):
        totals = meet(unit, start, rng, hours)
        short_mwh = totals[TOTAL.intraday_shortfall_mwh : TOTAL.fcr_shortfall_mwh + 1].sum()
        tally.update(
            paths=1,
            alerts=int(totals[TOTAL.alerts]),
            with_bids=int(totals[TOTAL.voluntary_up_mwh] > 0),
            in_reserve_mode=int(totals[TOTAL.reserve_mode_seconds] > 0),
            short=int(short_mwh > 1e-6),  # Excused or not.
            late=int(totals[TOTAL.recoveries_overdue] > 0),
            empty_range=int(totals[TOTAL.undersized_bids] > 0),
            lacked_power=int(totals[TOTAL.bids_limited] > 0),
        )
    return tally


def failures(tally):
    return {name: tally[name] for name in ("short", "late", "empty_range") if tally[name]}


if __name__ == "__main__":
    whole, seed = Counter(), int(sys.argv[2]) if sys.argv[2:] else 0
    while whole["paths"] < int(sys.argv[1]):
        whole.update(tally := trial(seed), units=bool(tally))
        if failures(tally):
            print(f"seed {seed}: {failures(tally)}", flush=True)
        seed += 1
    print(dict(whole), f"up to seed {seed - 1}")
    sys.exit(bool(failures(whole)))
