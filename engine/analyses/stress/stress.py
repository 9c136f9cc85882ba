"""Running the families of cases, and coming to a verdict."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

from hertzbank.analyses.stress import continental, nordic
from hertzbank.analyses.stress.cases import (
    START_S,
    Case,
    Outcome,
    Starts,
    Tally,
    Unit,
    hardest_moments_s,
)
from hertzbank.analyses.stress.envelope import Envelope
from hertzbank.analyses.stress.search import Search
from hertzbank.datasets.errors import InputError, Progress, unwarned
from hertzbank.datasets.series.schedules import AHEAD
from hertzbank.datasets.store.readings import Readings, reading_once
from hertzbank.datasets.time.utc import iso
from hertzbank.results.labels import labels_of
from hertzbank.results.provenance import provenance_of, warn_of_changes
from hertzbank.results.stress import StressResult
from hertzbank.results.summary import standing
from hertzbank.scenario.scenario import FORMAT, Scenario, ScenarioSource, open_scenario, source_of
from hertzbank.simulation.checks import checked_market
from hertzbank.simulation.inputs import period_s
from hertzbank.simulation.market import Market, open_market

SEARCH_CASES = 3000
_OF_THE_WORST = ("unexcused_shortfall_mwh", "recoveries_overdue", "uncovered_need_mwh")


class _Trial(NamedTuple):
    """The cases of one set of rules, each with its family; and what is found beside the verdict."""

    runs: Iterator[tuple[str, Unit, Case, Outcome]]
    total: int
    findings: Callable[[Mapping[str, Tally]], dict[str, Any]]


def stress(
    scenario: ScenarioSource,
    *,
    seed: int = 0,
    search_cases: int = SEARCH_CASES,
    stop_at_failure: bool = False,
    progress: Progress | None = None,
) -> StressResult:
    """Run a battery against worst-case activation. It needs no data. See docs/stress.md.

    The paper's case and the alert blocks come first, then a search. Nordic products meet lasting
    and reversing deviations instead, and no search. Money and ageing are left out.

    Args:
        scenario: A `Scenario`, or the path of its file.
        seed: The same seed gives the same search. [no unit]
        search_cases: The paths that the search tries. [count]
        stop_at_failure: Give the same verdict sooner, but not the worst case.
        progress: Is called with the cases done and the cases in all.

    Returns:
        The verdict and the worst case.
    """
    for name, value, least in (("seed", seed, 0), ("search_cases", search_cases, 1)):
        if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
            raise InputError(name, f"{value!r} is not valid", f"Give a whole number from {least}.")
    with reading_once() as readings:
        scenario = open_scenario(scenario)
        start_s, end_s = _period_s(scenario)
        market = checked_market(scenario, start_s, has_activation=True)
    warn_of_changes(scenario, schedule=market.schedule)
    if market.nordic:  # No strategy plays a part, so `robust` is never the advice.
        trial, again = _nordic(scenario, market, end_s), partial(bool)
    else:
        trial = _continental(*prepare(scenario, market), int(seed), search_cases)
        again = partial(_passes_on_robust, scenario, int(seed), search_cases, readings)
    tallies: dict[str, Tally] = {}
    for done, (name, unit, case, outcome) in enumerate(trial.runs, start=1):
        tally = tallies.setdefault(name, Tally(name, unit, case, outcome))
        tally.add(unit, case, outcome)
        if progress:
            progress(done, trial.total)
        if stop_at_failure and not outcome.compliant:
            break
    worst = max(tallies.values(), key=lambda family: family.outcome)
    summary = {
        "format": FORMAT,
        "kind": "stress",
        "synthetic": True,
        "compliant": worst.outcome.compliant,
        **standing(scenario, market, end_s),
        "labels": labels_of(scenario),
        "cases": done,
        "failed": sum(family.failed for family in tallies.values()),
        "complete": done == trial.total,
        "seed": int(seed),
        "worst_family": worst.name,
        **{name: worst.row[name] for name in _OF_THE_WORST},
        **trial.findings(tallies),
        "families": [family.row for family in tallies.values()],
    }
    made = provenance_of(schedule=market.schedule)
    return StressResult(
        scenario, summary, worst.unit.result(worst.worst), _provenance=made, _try_robust=again
    )


def _continental(unit: Unit, starts: Starts, envelope: Envelope, seed: int, count: int) -> _Trial:
    search = Search(unit, envelope, starts, seed)
    paper = list(continental.paper_cases(unit, envelope, starts))
    minutes = continental.block_starts(envelope, starts)
    blocks = (case for start in minutes for case in continental.block_cases(unit, envelope, start))
    total = len(paper) + sum(continental.block_count(unit, start) for start in minutes) + count
    runs = chain(
        (("paper", unit, case, unit.outcome(case)) for case in paper),
        (("alert_blocks", unit, case, unit.outcome(case)) for case in blocks),
        (("search", unit, case, outcome) for case, outcome in search.run(count)),
    )

    def findings(tallies: Mapping[str, Tally]) -> dict[str, Any]:
        blocks_fail = "alert_blocks" in tallies and tallies["alert_blocks"].failed > 0
        return {
            "search_hours": search.seconds // 3600,
            "ample_energy_fails": blocks_fail
            and continental.ample_energy_fails(unit, envelope, starts),
            "minutes_short_of_alert": continental.minutes_short_of_alert(unit, envelope, starts),
            "minutes_short_of_alert_tested": continental.ENDURANCE_S // 60,
            "ready_soc_lowest": minutes[0].lowest if minutes[0].ready else None,
            "ready_soc_highest": minutes[0].highest if minutes[0].ready else None,
            "unready_minutes": sum(not start.ready for start in minutes),
            "moments": [iso(moment_s) for moment_s in starts.moments_s],
        }

    return _Trial(runs, total, findings)


def _nordic(scenario: Scenario, market: Market, end_s: int | None) -> _Trial:
    units = nordic.hardest_units(scenario, market, end_s)
    cases = [(name, unit, case) for unit in units.values() for name, case in nordic.cases(unit)]
    runs = ((name, unit, case, unit.outcome(case)) for name, unit, case in cases)
    moments = list(map(iso, units if scenario.reserves.schedule else [START_S]))
    fields = {**nordic.endurance(list(units.values())), "moments": moments}
    return _Trial(runs, len(cases), lambda tallies: fields)


def _passes_on_robust(scenario: Scenario, seed: int, search_cases: int, readings: Readings) -> bool:
    robust = scenario.with_values({"strategy.kind": "robust"})
    with unwarned(), reading_once(readings):
        return stress(robust, seed=seed, search_cases=search_cases, stop_at_failure=True).compliant


def _period_s(scenario: Scenario) -> tuple[int | None, int | None]:
    return period_s(scenario) if scenario.reserves.schedule else (None, None)


def prepare(scenario: Scenario, market: Market | None = None) -> tuple[Unit, Starts, Envelope]:
    start_s, end_s = _period_s(scenario)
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
