"""The fixed cases: the paper's, the alert blocks, and frequency just short of an alert."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from hertzbank.analyses.stress.cases import Case, Start, Starts, Unit
from hertzbank.analyses.stress.envelope import LONGEST_PATH_S, Envelope, Step
from hertzbank.analyses.worst_case import static_bound_mwh
from hertzbank.kernels.state import ACTIVATION_UNITS
from hertzbank.results.verdict import failures

ENDURANCE_S = 24 * 3600

_WAYS = {-1: "downward", 1: "upward"}
_FRR = {0: "FRR idle", 1: "FRR with it", -1: "FRR against it"}


def _both_ways(unit: Unit, start: Start, text: str, deviation: np.ndarray) -> Iterator[Case]:
    """A path of high frequency and its mirror image, with FRR pushing the same way throughout."""
    for way, name in _WAYS.items():
        activation = np.full(len(deviation), way * ACTIVATION_UNITS * unit.gives_frr, np.int32)
        described = f"{text}, {name}" + (f", {_FRR[1]}" if unit.gives_frr else "")
        yield start.case(described, unit.scenario.battery.soc_initial, -way * deviation, activation)


def paper_cases(unit: Unit, envelope: Envelope, starts: Starts) -> Iterator[Case]:
    for start in dict.fromkeys(starts.ahead_of(moment_s, 7200) for moment_s in starts.moments_s):
        yield from _both_ways(unit, start, "the paper's two alerts", envelope.paper_deviation())


def block_starts(envelope: Envelope, starts: Starts) -> list[Start]:
    """A start for every minute of the market cycle, at each moment."""
    minutes_s = range(0, envelope.mtu_s, 60)
    return [starts.when_ready(a + b) for a, b in product(starts.moments_s, minutes_s)]


def _socs(start: Start) -> dict[str, float]:
    if not start.ready:
        return {"the SOC nearest to ready": start.lowest}
    middle = (start.lowest + start.highest) / 2
    socs = {"lowest": start.lowest, "middle": middle, "highest": start.highest}
    return {f"the {name} ready SOC": soc for name, soc in socs.items()}


def _variants(unit: Unit) -> list[tuple[int, int, int]]:
    """The first alert's direction; FRR, and the second alert, with it (1) or against it (-1)."""
    return list(product(_WAYS, _FRR if unit.gives_frr else (0,), (1, -1)))


def block_count(unit: Unit, start: Start) -> int:
    return len(_variants(unit)) * len(_socs(start))


def block_cases(unit: Unit, envelope: Envelope, start: Start) -> Iterator[Case]:
    """The worst case that the strategy plans for, and again as soon as the envelope allows."""
    alerts = envelope.spaced([envelope.block(0)] * 2)
    # Long enough for the second recovery to fall overdue, and for its trades to be delivered.
    tail_s = max(envelope.recovery_s + 60, envelope.window_s)
    seconds = min(LONGEST_PATH_S, envelope.end_s(alerts[1]) + tail_s)
    minute = (start.time_s + start.calm_s) % envelope.mtu_s // 60
    what = "alert" if envelope.is_ler else "full activation"
    for way, frr, again in _variants(unit):
        steps = [Step(0, way, way * frr), Step(alerts[1].start_s, way * again, way * again * frr)]
        path = envelope.path(seconds, steps, alerts)
        for name, soc in _socs(start).items():
            parts = [f"{_WAYS[way]} {what} at minute {minute}, from {name}"]
            parts += [_FRR[frr]] * unit.gives_frr + [f"then {_WAYS[way * again]} {what}"]
            yield start.case(", ".join(parts), soc, *path)


def ample_energy_fails(unit: Unit, envelope: Envelope, starts: Starts) -> bool:
    """Does an alert block fail even with ten times the energy, or the static bound if larger?"""
    battery, bound_mwh = unit.scenario.battery, static_bound_mwh(unit.scenario)
    energy_mwh = 10 * max(battery.energy_mwh, bound_mwh if math.isfinite(bound_mwh) else 0)
    battery = battery.model_copy(update={"energy_mwh": energy_mwh})
    unit = replace(unit, scenario=unit.scenario.model_copy(update={"battery": battery}))
    starts = Starts(unit, envelope, starts.moments_s)
    return not all(
        unit.outcome(case).compliant
        for start in block_starts(envelope, starts)
        for case in block_cases(unit, envelope, start)
    )


def minutes_short_of_alert(unit: Unit, envelope: Envelope, starts: Starts) -> float | None:
    """How long the unit delivers with no alert to excuse it; None if for all of ENDURANCE_S."""
    lasted_s = []
    deviation = envelope.short_of_alert(ENDURANCE_S)
    for start in (starts.ahead_of(moment_s, 0) for moment_s in starts.moments_s):
        for case in _both_ways(unit, start, "just short of an alert", deviation):
            result = unit.result(case)
            if not result.summary["compliant"]:
                times_s = failures(result.events)["time"].dt.epoch("s")
                lasted_s += [time_s - start.time_s - start.calm_s for time_s in times_s[:1]]
    return round(max(0, min(lasted_s)) / 60, 1) if lasted_s else None
