"""Running a product family's stress cases, and coming to a verdict."""

from functools import partial
from numbers import Integral

from hertzbank.analyses.stress.cases import Tally, Trial, schedule_period_s
from hertzbank.datasets.errors import InputError, Progress, unwarned
from hertzbank.datasets.store.readings import Readings, reading_once
from hertzbank.families.markets import checked_market
from hertzbank.families.registry import FAMILY_FIELD, family_module
from hertzbank.results.labels import labels_of
from hertzbank.results.provenance import provenance_of, warn_of_changes
from hertzbank.results.stress import StressResult
from hertzbank.results.summary import standing
from hertzbank.scenario.scenario import FORMAT, Scenario, ScenarioSource, open_scenario, source_of

SEARCH_CASES = 3000
_OF_THE_WORST = ("unexcused_shortfall_mwh", "recoveries_overdue", "uncovered_need_mwh")


def stress(
    scenario: ScenarioSource,
    *,
    seed: int = 0,
    search_cases: int = SEARCH_CASES,
    stop_at_failure: bool = False,
    progress: Progress | None = None,
) -> StressResult:
    """Run a battery against worst-case activation. It needs no data. See docs/stress.md.

    The paper's case and the alert blocks come first, then a search. FCR-N and FCR-D meet lasting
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
        start_s, end_s = schedule_period_s(scenario)
        market = checked_market(scenario, start_s, has_activation=True)
    warn_of_changes(scenario, schedule=market.schedule)
    family = market.family
    if (cases := family_module(__package__, family)) is None:
        cause = f"the {family.title} products have no stress test"
        raise InputError(source_of(scenario), cause, "Backtest them on data, with `run`.")
    trial: Trial = cases.trial(scenario, market, int(seed), search_cases)
    again = partial(bool)
    if family.trades:
        again = partial(_passes_on_robust, scenario, int(seed), search_cases, readings)
    tallies: dict[str, Tally] = {}
    for done, (name, unit, case, outcome) in enumerate(trial.runs, start=1):
        tally = tallies.setdefault(name, Tally(name, unit, case, outcome))
        tally.add(unit, case, outcome)
        if progress:
            progress(done, trial.total)
        if stop_at_failure and not outcome.compliant:
            break
    worst = max(tallies.values(), key=lambda tally: tally.outcome)
    summary = {
        "format": FORMAT,
        "kind": "stress",
        "synthetic": True,
        "compliant": worst.outcome.compliant,
        **standing(scenario, market, end_s),
        "labels": labels_of(scenario),
        "cases": done,
        "failed": sum(tally.failed for tally in tallies.values()),
        "complete": done == trial.total,
        "seed": int(seed),
        "worst_family": worst.name,
        **{name: worst.row[name] for name in _OF_THE_WORST},
        **trial.findings(tallies),
        "families": [tally.row for tally in tallies.values()],
        FAMILY_FIELD: family.name,
    }
    made = provenance_of(schedule=market.schedule)
    return StressResult(
        scenario, summary, worst.unit.result(worst.worst), _provenance=made, _try_robust=again
    )


def _passes_on_robust(scenario: Scenario, seed: int, search_cases: int, readings: Readings) -> bool:
    robust = scenario.with_values({"strategy.kind": "robust"})
    with unwarned(), reading_once(readings):
        return stress(robust, seed=seed, search_cases=search_cases, stop_at_failure=True).compliant
