"""The Continental stress test: the paper's case, alert blocks, a search, and just no alert."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, product
from typing import Any

import numpy as np

from hertzbank.analyses.stress.cases import START_S, Case, Tally, Trial, Unit, schedule_period_s
from hertzbank.analyses.stress.envelope import LONGEST_PATH_S, Envelope, Step
from hertzbank.analyses.stress.search import Search
from hertzbank.analyses.stress.starts import Start, Starts, hardest_moments_s
from hertzbank.analyses.worst_case import static_bound_mwh
from hertzbank.datasets.series.schedules import AHEAD
from hertzbank.datasets.time.utc import iso
from hertzbank.families.markets import open_market
from hertzbank.kernels.state import ACTIVATION_UNITS
from hertzbank.results.verdict import failures
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.simulation.market import Market

ENDURANCE_S = 24 * 3600

_WAYS = {-1: "downward", 1: "upward"}
_FRR = {0: "FRR idle", 1: "FRR with it", -1: "FRR against it"}


def trial(scenario: Scenario, market: Market, seed: int, count: int) -> Trial:
    """The paper's case, the alert blocks, and then a search of `count` paths."""
    unit, starts, envelope = prepare(scenario, market)
    search = Search(unit, envelope, starts, seed)
    paper = list(paper_cases(unit, envelope, starts))
    minutes = block_starts(envelope, starts)
    blocks = (case for start in minutes for case in block_cases(unit, envelope, start))
    total = len(paper) + sum(block_count(unit, start) for start in minutes) + count
    runs = chain(
        (("paper", unit, case, unit.outcome(case)) for case in paper),
        (("alert_blocks", unit, case, unit.outcome(case)) for case in blocks),
        (("search", unit, case, outcome) for case, outcome in search.run(count)),
    )

    def findings(tallies: Mapping[str, Tally]) -> dict[str, Any]:
        blocks_fail = "alert_blocks" in tallies and tallies["alert_blocks"].failed > 0
        return {
            "search_hours": search.seconds // 3600,
            "ample_energy_fails": blocks_fail and ample_energy_fails(unit, envelope, starts),
            "minutes_short_of_alert": minutes_short_of_alert(unit, envelope, starts),
            "minutes_short_of_alert_tested": ENDURANCE_S // 60,
            "ready_soc_lowest": minutes[0].lowest if minutes[0].ready else None,
            "ready_soc_highest": minutes[0].highest if minutes[0].ready else None,
            "unready_minutes": sum(not start.ready for start in minutes),
            "moments": [iso(moment_s) for moment_s in starts.moments_s],
        }

    return Trial(runs, total, findings)


def prepare(scenario: Scenario, market: Market | None = None) -> tuple[Unit, Starts, Envelope]:
    """The unit under test, the moments of its test, and the paths that it must survive."""
    start_s, end_s = schedule_period_s(scenario)
    market = market or open_market(scenario, start_s)
    parts = {name: getattr(scenario, name) for name in ("battery", "reserves", "rules", "strategy")}
    # The worst case calls a bid in full, wherever it stands in the merit order.
    plain = {"strategy.arbitrage": False, **{f"reserves.{key}": None for key in AHEAD}}
    tested = Scenario.from_dict(parts, source_of(scenario)).with_values(plain)
    market = replace(market, ahead_mw={}, trader=None)
    unit = Unit(tested, market, scenario.strategy.arbitrage)
    envelope = Envelope.of(scenario.rules)
    moments_s = [START_S]
    if scenario.reserves.schedule is not None:
        moments_s = hardest_moments_s(market, envelope, start_s, end_s)
    return unit, Starts(unit, envelope, moments_s), envelope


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
