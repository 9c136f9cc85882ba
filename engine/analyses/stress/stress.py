"""Running the families of cases, and coming to a verdict."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any

from hertzbank.analyses.stress import families
from hertzbank.analyses.stress.cases import START_S, Case, Outcome, Starts, Unit, hardest_moments_s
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

SEARCH_CASES = 3000
_OF_THE_WORST = ("unexcused_shortfall_mwh", "recoveries_overdue", "uncovered_need_mwh")


@dataclass
class _Tally:
    """The tally of one family of cases."""

    name: str
    worst: Case
    outcome: Outcome
    cases: int = 0
    failed: int = 0
    longest_recovery_s: int = 0

    def add(self, case: Case, outcome: Outcome) -> None:
        self.cases, self.failed = self.cases + 1, self.failed + (not outcome.compliant)
        self.longest_recovery_s = max(self.longest_recovery_s, outcome.longest_recovery_s)
        if outcome > self.outcome:
            self.worst, self.outcome = case, outcome

    @property
    def row(self) -> dict[str, Any]:
        return {
            "family": self.name,
            "cases": self.cases,
            "failed": self.failed,
            "compliant": not self.failed,
            "longest_recovery_minutes": round(self.longest_recovery_s / 60, 1),
            "unexcused_shortfall_mwh": self.outcome.unexcused_shortfall_mwh,
            "recoveries_overdue": self.outcome.recoveries_overdue,
            "uncovered_need_mwh": max(0.0, self.outcome.uncovered_need_mwh),
            "description": self.worst.description,
            "start": iso(self.worst.start_s),
            "soc_initial": self.worst.soc_initial,
        }


def stress(
    scenario: ScenarioSource,
    *,
    seed: int = 0,
    search_cases: int = SEARCH_CASES,
    stop_at_failure: bool = False,
    progress: Progress | None = None,
) -> StressResult:
    """Run a scenario's battery against worst-case activation. It needs no data.

    The paper's case and the alert blocks come first, then `search_cases` paths of a search that
    `seed` fixes. `stop_at_failure` gives the same verdict sooner, but not the worst case.
    `progress` is called with the cases done and the cases in all. Money and ageing are left out.
    """
    for name, value, least in (("seed", seed, 0), ("search_cases", search_cases, 1)):
        if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
            raise InputError(name, f"{value!r} is not valid", f"Give a whole number from {least}.")
    with reading_once() as readings:
        unit, starts, envelope = prepare(scenario := open_scenario(scenario))
    warn_of_changes(scenario, schedule=unit.market.schedule)
    search = Search(unit, envelope, starts, int(seed))
    paper = list(families.paper_cases(unit, envelope, starts))
    minutes = families.block_starts(envelope, starts)
    blocks = (case for start in minutes for case in families.block_cases(unit, envelope, start))
    total = len(paper) + sum(families.block_count(unit, start) for start in minutes) + search_cases
    tallies: dict[str, _Tally] = {}
    runs = chain(
        (("paper", case, unit.outcome(case)) for case in paper),
        (("alert_blocks", case, unit.outcome(case)) for case in blocks),
        (("search", case, outcome) for case, outcome in search.run(search_cases)),
    )
    for done, (name, case, outcome) in enumerate(runs, start=1):
        tallies.setdefault(name, _Tally(name, case, outcome)).add(case, outcome)
        if progress:
            progress(done, total)
        if stop_at_failure and not outcome.compliant:
            break
    worst = max(tallies.values(), key=lambda family: family.outcome)
    blocks_fail = "alert_blocks" in tallies and tallies["alert_blocks"].failed > 0
    summary = {
        "format": FORMAT,
        "kind": "stress",
        "synthetic": True,
        "compliant": worst.outcome.compliant,
        **standing(scenario, unit.market, unit.end_s),
        "labels": labels_of(scenario),
        "cases": done,
        "failed": sum(family.failed for family in tallies.values()),
        "complete": done == total,
        "seed": int(seed),
        "search_hours": search.seconds // 3600,
        "worst_family": worst.name,
        **{name: worst.row[name] for name in _OF_THE_WORST},
        "ample_energy_fails": blocks_fail and families.ample_energy_fails(unit, envelope, starts),
        "minutes_short_of_alert": families.minutes_short_of_alert(unit, envelope, starts),
        "minutes_short_of_alert_tested": families.ENDURANCE_S // 60,
        "ready_soc_lowest": minutes[0].lowest if minutes[0].ready else None,
        "ready_soc_highest": minutes[0].highest if minutes[0].ready else None,
        "unready_minutes": sum(not start.ready for start in minutes),
        "moments": [iso(moment_s) for moment_s in starts.moments_s],
        "families": [family.row for family in tallies.values()],
    }
    again = partial(_passes_on_robust, scenario, int(seed), search_cases, readings)
    made = provenance_of(schedule=unit.market.schedule)
    return StressResult(
        scenario, summary, unit.result(worst.worst), _provenance=made, _try_robust=again
    )


def _passes_on_robust(scenario: Scenario, seed: int, search_cases: int, readings: Readings) -> bool:
    robust = scenario.with_values({"strategy.kind": "robust"})
    with unwarned(), reading_once(readings):
        return stress(robust, seed=seed, search_cases=search_cases, stop_at_failure=True).compliant


def prepare(scenario: Scenario) -> tuple[Unit, Starts, Envelope]:
    start_s, end_s = period_s(scenario) if scenario.reserves.schedule else (None, None)
    market = checked_market(scenario, start_s, has_activation=True)
    parts = {name: getattr(scenario, name) for name in ("battery", "reserves", "rules", "strategy")}
    # The worst case calls a bid in full, wherever it stands in the merit order.
    plain = {"strategy.arbitrage": False, **{f"reserves.{key}": None for key in AHEAD}}
    tested = Scenario.from_dict(parts, source_of(scenario)).with_values(plain)
    market = replace(market, ahead_mw={}, trader=None)
    unit = Unit(tested, market, end_s, scenario.strategy.arbitrage)
    envelope = Envelope.of(scenario.rules)
    moments_s = [START_S]
    if scenario.reserves.schedule is not None:
        moments_s = hardest_moments_s(market, envelope, start_s, end_s)
    return unit, Starts(unit, envelope, moments_s), envelope
