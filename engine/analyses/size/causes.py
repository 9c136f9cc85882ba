"""Why the search stopped where it did."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import polars as pl

from hertzbank.analyses.size.space import SearchSpace
from hertzbank.analyses.size.trials import Trials, run_on, without_money
from hertzbank.datasets.errors import unwarned
from hertzbank.datasets.time.utc import iso
from hertzbank.families.markets import open_market
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.size import ENERGY, FCR, POWER, UNITS
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import energy, failures, faults, percent

Evidence = Result | StressResult | None
_MORE_POWER = (1.1, 1.25, 1.5, 2, 3, 4)
_AMPLE_POWER = 1.5  # Times the least eligible rating.


class _Failure(NamedTuple):
    """The test that an index has failed, the run in which it did, and that in words."""

    test: str
    evidence: Result | StressResult
    run: Result
    text: str


def what_binds(trials: Trials, index: int) -> tuple[dict[str, Any], Evidence]:
    """What goes wrong at `index`, one step past the edge, and the run that shows it."""
    space = trials.space
    binds: dict[str, Any] = {
        "value": space.value(index),
        "test": None,
        "kind": "step",
        "time": None,
    }
    if index == 0:
        return {**binds, "text": "Even the smallest value complies."}, None
    binds["ineligible_reason"] = reason = space.ineligible_reason(index)
    if not reason and not space.holds(index):
        text = "The reserves would exceed the power rating."
        return {**binds, "kind": "power", "text": text}, None
    if reason and all(verdicts.get(index, True) for verdicts in trials.by_test.values()):
        return {**binds, "kind": "eligibility", "text": f"It is not eligible. {reason}"}, None
    test, evidence, run, text = _failure(trials, index)
    broken = failures(run.events)
    if run.compliant:
        is_unavailable = pl.col("kind").is_in(list(space.market.family.unavailable_kinds))
        broken = run.events.filter(is_unavailable).with_columns(kind=pl.lit("availability"))
    first = broken.select("kind", pl.col("time").dt.epoch("s")).head(1).rows()
    # Shortfalls too small for an event of their own can still add up to a failure.
    kind, time = (first[0][0], iso(first[0][1])) if first else ("shortfall", None)
    if test == "lifetime" and not run.summary["eligible"]:
        kind, time = "eligibility", None
    return {**binds, "test": test, "kind": kind, "time": time, "text": text}, evidence


def why_none_is_eligible(space: SearchSpace) -> str:
    power_mw = space.scenario.battery.power_mw
    if space.limit < space.first and space.key == FCR:
        text = f"The power rating of {power_mw:g} MW leaves no room for {space.value(1):g} MW"
        return f"{text} of FCR. Raise battery.power_mw, or sell less FRR."
    safest = space.safest_first([space.first, space.limit])[0]
    text = f"Even with {space.value(safest):,.10g} {UNITS[space.key]} it is not eligible."
    return f"{text} {space.ineligible_reason(safest)} Raise that, or sell less."


def cause_of_failure(trials: Trials, verdicts: Mapping[int, bool]) -> tuple[str, Evidence]:
    """Why even the safest index fails, and the run that shows it."""
    space, history = trials.space, trials.history
    power_mw, unit = space.scenario.battery.power_mw, UNITS[space.key]
    index = space.safest_first(verdicts)[0]
    opening = "Even {} fails."
    if space.can_be_too_safe:
        usual = _AMPLE_POWER * space.first if space.key == POWER else space.top / 2
        index = min(verdicts, key=lambda index: abs(index - usual))
        opening = f"No {'rating' if space.key == POWER else 'capacity'} passes. Take {{}}."
    test, evidence, run, text = _failure(trials, index)
    text = f"{opening.format(f'{space.value(index):,.10g} {unit}')} {text}"
    if not (family := space.market.family).trades:
        advice = _best_share(trials) if run.compliant else family.advice_at_any_size
        return f"{text} {advice}".strip(), evidence
    if _fails_before_any_trade(run):
        return f"{text} No trade can arrive that soon: look to battery.soc_initial.", evidence
    lacks_energy = run.summary["undersized_bids"] or not run.summary["eligible"]
    if lacks_energy and space.key != ENERGY:
        sold = " FRR" * (space.key == FCR)
        return f"{text} Raise battery.energy_mwh, or sell less{sold}.", evidence
    if not run.summary["bids_limited"] or space.key == POWER:
        return text, evidence
    market = open_market(run.scenario)
    frr_mw = max(market.peak_mw("frr_up_mw"), market.peak_mw("frr_down_mw"))
    room_mw = max(0.0, power_mw - market.peak_mw("fcr_mw") - frr_mw)
    text += f" Of {power_mw:g} MW, the reserves leave {round(room_mw, 6):g} MW to restore the SOC."
    if history and test == "history":
        powers_mw = [round(power_mw * factor, 6) for factor in _MORE_POWER]
        if enough_mw := history.least_power_mw(index, powers_mw):
            text += f" The power rating is the cause: with {enough_mw:g} MW it complies."
            return text, evidence
    return f"{text} Raise battery.power_mw, or let --frontier find the pairs that pass.", evidence


def _best_share(trials: Trials) -> str:
    space, rows = trials.space, trials.history.rows if trials.history else {}
    shares = {index: row["available_share"] for index, row in rows.items() if row["compliant"]}
    if not any(shares.values()) or any(map(space.passes, rows.values())):
        return ""
    best = max(shares, key=shares.__getitem__)
    return (
        f"The highest share of a whole run is {percent(shares[best])}, with "
        f"{space.value(best):,.10g} {UNITS[space.key]}: ask for less with --available-share."
    )


def _fails_before_any_trade(run: Result) -> bool:
    """Does a battery that starts on an SOC limit fall short before its first trade is due?"""
    battery, rules = run.scenario.battery, run.scenario.rules
    if battery.soc_min < battery.soc_initial < battery.soc_max:
        return False
    lead = timedelta(minutes=rules.gate_closure_minutes + rules.preparation_minutes)
    due = datetime.fromisoformat(run.summary["start"]) + lead
    return any(time < due for time in failures(run.events)["time"][:1])


def _failure(trials: Trials, index: int) -> _Failure:
    space, _, history, stress, lifetime = trials
    evidence: Result | StressResult
    words = []
    if history and not history.verdicts.get(index, True):
        with unwarned():
            test, evidence = "history", run_on(history.inputs, without_money(space.at(index)))
    elif stress and not stress.verdicts.get(index, True):
        test, evidence = "stress", stress.results[index]
    else:
        assert lifetime is not None
        test, (reason, evidence) = "lifetime", lifetime.results[index]
        words.append(f"With age it is down to {energy(evidence.scenario.battery.energy_mwh)}.")
        words += [f"Then it is not eligible. {reason}"] * bool(reason)
    run = evidence if isinstance(evidence, Result) else evidence.worst
    if isinstance(evidence, StressResult):
        words.append(f"The SYNTHETIC case: {findings_of(evidence).worst_description}.")
    words += [] if run.compliant else faults(run.scenario, run.summary, run.events)
    if run is evidence and run.compliant and not space.passes(run.summary):
        wanted = percent(space.available_share)
        words.append(
            f"It is available for {percent(run.summary['available_share'])}, not {wanted}."
        )
    return _Failure(test, evidence, run, " ".join(words))
