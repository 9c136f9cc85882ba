"""From a finished search to its result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from hertzbank.analyses.size.causes import cause_of_failure, what_binds, why_none_is_eligible
from hertzbank.analyses.size.space import SearchSpace
from hertzbank.analyses.size.trials import Trials, run_on, without_money
from hertzbank.datasets.errors import unwarned, warn
from hertzbank.economics.wear import YEAR_S
from hertzbank.families.markets import open_market
from hertzbank.families.registry import FAMILY_FIELD
from hertzbank.results.findings import findings_of
from hertzbank.results.labels import labels_of
from hertzbank.results.provenance import provenance_of, warn_of_changes
from hertzbank.results.run import Result
from hertzbank.results.size import ENERGY, SizeResult
from hertzbank.results.summary import data_fields, standing
from hertzbank.results.verdict import headline
from hertzbank.scenario.scenario import FORMAT, Scenario
from hertzbank.simulation.checks import battery_warnings

_OF_THE_CHOSEN = (
    "currency", "npv", "untested", "labels", "final_capacity_share",
    "first_noncompliant_year", "first_ineligible_year", "available_share", "lowest_capacity_share",
)  # fmt: skip


def outcome(trials: Trials, best: int | None, options: dict[str, Any]) -> SizeResult:
    """`best` is the index with the highest NPV, if that was asked for."""
    space, inputs, history, stress, lifetime = trials
    verdicts = joined(trials.by_test)
    edge = space.edge(verdicts)
    chosen = best if options["objective"] == "npv" else edge
    binds = reason = binding = None
    if edge:
        binds, binding = what_binds(trials, _past(space, edge, verdicts))
        binding = binding and replace(binding, _try_robust=bool)  # It is meant to fail.
    elif space.eligible:
        reason, binding = cause_of_failure(trials, verdicts)
    else:
        reason = why_none_is_eligible(space)
    scenario = space.at(chosen) if chosen else space.scenario
    run = run_on(history.inputs, scenario) if history and chosen else None
    if chosen and not history:
        for message in battery_warnings(scenario, open_market(scenario, space.period[0])):
            warn(message)
    tried = _tried(trials, verdicts)
    on_data = lifetime.projection(chosen) if lifetime and chosen else run
    of_its_run = on_data.summary if on_data else {}
    summary = {
        "format": FORMAT,
        "kind": "size",
        **options,
        space.key: space.value(chosen) if chosen else None,
        "compliant": chosen is not None,
        "eligible": True if chosen else None if space.eligible else False,
        "untested": None,
        "labels": labels_of(scenario),
        "complies_from": space.value(edge) if edge else None,
        "fails_again_from": space.fails_again_from(verdicts),
        "static_bound": space.static_bound,
        **_beside_the_size(trials, scenario, chosen, run),
        "islands": space.islands(verdicts),
        "binds": binds,
        "reason": reason,
        "tried": len(tried),
        "tried_lowest": tried[space.key].min(),
        "tried_highest": tried[space.key].max(),
        **(data_fields(history.inputs) if history else {"synthetic": True}),
        **{name: of_its_run[name] for name in _OF_THE_CHOSEN if name in of_its_run},
        FAMILY_FIELD: space.market.family.name,
    }
    tested = stress.results[chosen] if stress and chosen else None
    tariff = findings_of(on_data).replay().tariff if on_data else None
    used = inputs if history or lifetime else None, space.market.schedule, tariff
    if run is None:  # A run has warned by itself.
        warn_of_changes(scenario, *used)
    made = provenance_of(*used)
    return SizeResult(scenario, summary, tried, run, tested, binding, _provenance=made)


def _past(space: SearchSpace, edge: int, verdicts: Mapping[int, bool]) -> int:
    """One step past the edge. A search for the best NPV may have left a gap to the next failure."""
    if (index := edge - space.safer) not in space.eligible:
        return index
    return next(each for each in space.safest_first(verdicts) if (each - index) * space.safer <= 0)


def _beside_the_size(
    trials: Trials, scenario: Scenario, chosen: int | None, run: Result | None
) -> dict[str, Any]:
    """The safe energy, how hard the battery works on the data, and what age leaves of it."""
    space, inputs, lifetime = trials.space, trials.inputs, trials.lifetime
    market = open_market(scenario, space.period[0])
    safe_mwh = (
        standing(scenario, market)["safe_energy_mwh"] if chosen or space.key == ENERGY else None
    )
    fields = {
        "safe_energy_mwh": safe_mwh,
        "below_safe_energy": None,
        "outside_the_promise": market.family.outside_the_promise(scenario, market),
        **dict.fromkeys(("traded_mwh_per_year", "cycles_per_day", "on_data")),
    }
    if not chosen:
        return fields
    least_mwh = scenario.battery.energy_mwh
    if lifetime:
        final_share = lifetime.projection(chosen).summary["final_capacity_share"]
        fields["final_energy_mwh"] = least_mwh * final_share
        least_mwh *= lifetime.capacity_share(chosen)
    if market.family.plans_for_worst_case:
        fields["below_safe_energy"] = safe_mwh is None or least_mwh < safe_mwh - 1e-9
        fields["only_history_passed"] = fields["below_safe_energy"] and not trials.stress
    fields["only_new_cells_stressed"] = bool(trials.stress and scenario.ageing and not lifetime)
    if inputs and not run:
        with unwarned():
            run = run_on(inputs, without_money(scenario))
    return fields | (_work(run.summary) if run else {})


def _work(summary: Mapping[str, Any]) -> dict[str, Any]:
    traded_mwh = summary["intraday_bought_mwh"] + summary["intraday_sold_mwh"]
    return {
        "traded_mwh_per_year": traded_mwh * YEAR_S / summary["seconds"],
        "cycles_per_day": summary["equivalent_full_cycles"] * 86_400 / summary["seconds"],
        "on_data": headline(summary),
        "fails_on_data": not summary["compliant"],
    }


def joined(by_test: Mapping[str, Mapping[int, bool]]) -> dict[int, bool]:
    """An index fails if any test fails it, and complies if all have passed it."""
    verdicts = {}
    for index in {index for each in by_test.values() for index in each}:
        results = [each.get(index) for each in by_test.values()]
        if False in results or None not in results:
            verdicts[index] = False not in results
    return verdicts


def _tried(trials: Trials, verdicts: Mapping[int, bool]) -> pl.DataFrame:
    space, rows = trials.space, trials.history.rows if trials.history else {}
    tests = {f"compliant_{name}": each for name, each in trials.by_test.items()}
    indices = sorted({index for each in tests.values() for index in each})
    columns = [pl.Series(space.key, map(space.value, indices), pl.Float64)]
    for name, each in {"compliant": verdicts, **tests}.items():
        columns.append(pl.Series(name, map(each.get, indices), pl.Boolean))
    columns.append(
        pl.Series("eligible", [index in space.eligible for index in indices], pl.Boolean)
    )
    named = {column.name for column in columns}
    for name in dict.fromkeys(name for row in rows.values() for name in row if name not in named):
        columns.append(pl.Series(name, [rows.get(index, {}).get(name) for index in indices]))
    return pl.DataFrame(columns)
