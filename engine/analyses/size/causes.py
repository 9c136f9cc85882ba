"""Why the search stopped where it did."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from hertzbank.analyses.size.trials import Trials
from hertzbank.datasets.errors import unwarned
from hertzbank.datasets.time.utc import iso
from hertzbank.results.run import Result
from hertzbank.results.size import ENERGY, UNITS
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import failures, reasons
from hertzbank.simulation.market import open_market

Evidence = Result | StressResult | None
_MORE_POWER = (1.1, 1.25, 1.5, 2, 3, 4)


def what_binds(trials: Trials, index: int) -> tuple[dict[str, Any], Evidence]:
    """What goes wrong at `index`, one step past the edge, and the run that shows it."""
    scenario, space = trials.scenario, trials.space
    binds = {"value": space.value(index), "test": None, "kind": "step", "time": None}
    if index == 0:
        return {**binds, "text": "Even the smallest value complies."}, None
    if index > space.limit:
        text = f"The reserves would exceed the power rating of {scenario.battery.power_mw:g} MW."
        return {**binds, "kind": "power", "text": text}, None
    evidence, run, text = _failure(trials, index)
    first = failures(run.events).select("kind", pl.col("time").dt.epoch("s")).head(1).rows()
    # Shortfalls too small for an event of their own can still add up to a failure.
    kind, time = (first[0][0], iso(first[0][1])) if first else ("shortfall", None)
    test = "history" if evidence is run else "stress"
    return {**binds, "test": test, "kind": kind, "time": time, "text": text}, evidence


def cause_of_failure(trials: Trials, verdicts: Mapping[int, bool]) -> tuple[str, Evidence]:
    """Why even the safest index fails, and the run that shows it."""
    space, history = trials.space, trials.history
    power_mw, unit = trials.scenario.battery.power_mw, UNITS[space.key]
    if not verdicts:
        text = f"The power rating of {power_mw:g} MW leaves no room for {space.value(1):g} MW"
        return f"{text} of FCR. Raise battery.power_mw, or sell less FRR.", None
    index = space.safest_first(verdicts)[0]
    evidence, run, text = _failure(trials, index)
    text = f"Even {space.value(index):,.10g} {unit} fails. {text}"
    if _fails_before_any_trade(run):
        return f"{text} No trade can arrive that soon: look to battery.soc_initial.", evidence
    if run.summary["undersized_bids"] and space.key != ENERGY:
        return f"{text} Raise battery.energy_mwh, or sell less FRR.", evidence
    if not run.summary["bids_limited"]:
        return text, evidence
    market = open_market(run.scenario)
    frr_mw = max(market.peak_mw("frr_up_mw"), market.peak_mw("frr_down_mw"))
    room_mw = max(0.0, power_mw - market.peak_mw("fcr_mw") - frr_mw)
    text += f" Of {power_mw:g} MW, the reserves leave {round(room_mw, 6):g} MW to restore the SOC."
    if history and evidence is run:
        powers_mw = [round(power_mw * factor, 6) for factor in _MORE_POWER]
        if enough_mw := history.least_power_mw(index, powers_mw):
            text += f" The power rating is the cause: with {enough_mw:g} MW it complies."
            return text, evidence
    return f"{text} Try a higher battery.power_mw, or sell less.", evidence


def _fails_before_any_trade(run: Result) -> bool:
    """Does a battery that starts on an SOC limit fall short before its first trade is due?"""
    battery, rules = run.scenario.battery, run.scenario.rules
    if battery.soc_min < battery.soc_initial < battery.soc_max:
        return False
    lead = timedelta(minutes=rules.gate_closure_minutes + rules.preparation_minutes)
    due = datetime.fromisoformat(run.summary["start"]) + lead
    return any(time < due for time in failures(run.events)["time"][:1])


def _failure(trials: Trials, index: int) -> tuple[Evidence, Result, str]:
    """The test that an index has failed, the run in which it did, and that in words."""
    history, stress = trials.history, trials.stress
    evidence: Evidence
    if history and not history.verdicts[index]:
        with unwarned():
            evidence = run = history.backtest(index)
        case = []
    else:
        assert stress is not None
        evidence = stress.results[index]
        run, case = evidence.worst, [f"The SYNTHETIC case: {evidence._worst_description}."]
    return evidence, run, " ".join([*case, *reasons(run.scenario, run.summary, run.events)])
