"""`size`: the search, and what it has found."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

import polars as pl

from hertzbank.analyses.size.causes import cause_of_failure, what_binds
from hertzbank.analyses.size.searches import Stage, search_history, search_npv, search_stress
from hertzbank.analyses.size.trials import History, Report, SearchSpace, Stress, Trials
from hertzbank.datasets.errors import InputError, Progress, each_warning_once, warn
from hertzbank.results.files import provenance_of
from hertzbank.results.size import ENERGY, FCR, UNITS, SizeResult
from hertzbank.results.summary import data_fields
from hertzbank.scenario.scenario import FORMAT, Scenario, ScenarioSource, open_scenario, source_of
from hertzbank.simulation.checks import check_power, ler_warnings, setting_warnings
from hertzbank.simulation.inputs import open_inputs, with_data
from hertzbank.simulation.market import open_market
from hertzbank.simulation.threads import thread_count

_CHOICES = {
    "key": tuple(UNITS),
    "against": ("history", "stress", "both"),
    "objective": ("compliance", "npv"),
}
_OF_THE_CHOSEN = ("currency", "npv", "first_noncompliant_year")
_STEPS = (1e-6, 1e5)


def size(
    scenario: ScenarioSource,
    frequency: Any = None,
    *,
    activation: Any = None,
    key: str = ENERGY,
    step: float = 0.1,
    against: Literal["history", "stress", "both"] = "history",
    objective: Literal["compliance", "npv"] = "compliance",
    threads: int | None = None,
    progress: Progress | None = None,
) -> SizeResult:
    """The smallest `battery.energy_mwh`, or the largest `reserves.fcr_mw`, that complies.

    The value is a multiple of `step`, and every safer value that was tried complies too: on the
    data, in the stress test, or in both. The objective `npv` takes the compliant value that is
    worth most instead. `frequency` and `activation` are as in `backtest`. `progress` is called with
    an estimate of the share done, and 1.
    """
    key = str(key).strip().lower()
    scenario = with_data(open_scenario(scenario, stand_in(key)), frequency, activation)
    _check_options(scenario, step, key=key, against=against, objective=objective)
    threads, stage = thread_count(threads), _stages(progress, against, objective)
    with each_warning_once():
        space = SearchSpace.of(scenario, key, float(step))
        inputs = None if against == "stress" else open_inputs(scenario, frequency, activation)
        if space.top:
            least = scenario.with_values({key: space.value(1)})
            market = open_market(least, inputs.start_s if inputs else None)
            check_power(least, market)
            has_activation = inputs is None or inputs.activation is not None
            for message in setting_warnings(least, market, has_activation):
                warn(message)
        history = History(scenario, space, inputs, threads) if inputs else None
        stress = Stress(scenario, space) if against != "history" else None
        if history:
            search_history(history, stage)
        if stress:
            search_stress(stress, stage, history)
        best = None
        if history and objective == "npv":
            best = search_npv(history, stress, scenario.ageing is not None, stage)
        options = {"key": key, "step": float(step), "against": against, "objective": objective}
        return _result(Trials(scenario, space, history, stress), best, options)


def stand_in(key: str) -> dict[str, list[float]]:
    """A scenario's file need not give the key that is sized: this stands until a value is found."""
    return {name: [value] for name, value in ((ENERGY, 1.0), (FCR, 0.0)) if name == key.lower()}


def _check_options(scenario: Scenario, step: float, **chosen: str) -> None:
    for name, choice in chosen.items():
        if choice not in _CHOICES[name]:
            remedy = f"Use one of: {', '.join(_CHOICES[name])}."
            raise InputError("size", f"the {name} cannot be {choice!r}", remedy)
    if isinstance(step, bool) or not isinstance(step, Real) or not _STEPS[0] <= step <= _STEPS[1]:
        remedy = f"Give MWh or MW from {_STEPS[0]:f} to {_STEPS[1]:.0f}."
        raise InputError("size", f"the step cannot be {step!r}", remedy)
    if chosen["objective"] == "npv":
        if chosen["against"] == "stress":
            cause = "the NPV comes from a run on the data, which must comply too"
            raise InputError("size", cause, "Size against history, or against both.")
        for name in ("prices", "costs"):
            if getattr(scenario, name) is None:
                cause = f"the objective npv needs a [{name}] section"
                raise InputError(source_of(scenario), cause, "Add it; see docs/money.md.")


def _stages(progress: Progress | None, against: str, objective: str) -> Stage:
    """How many stages a search takes is not known, so each gets a share of what is left."""
    share = 0.6 if (against, objective) == ("history", "compliance") else 0.15
    left = 1.0

    def stage() -> Report:
        nonlocal left
        before, left = left, left * (1 - share)
        return lambda done: progress(1 - before * (1 - share * done), 1) if progress else None

    return stage


def _result(trials: Trials, best: int | None, options: dict[str, Any]) -> SizeResult:
    scenario, space, history, stress = trials
    verdicts = _joined(trials.by_test)
    edge = space.edge(verdicts)
    chosen = best if options["objective"] == "npv" else edge
    binds = reason = None
    if edge:
        binds, binding = what_binds(trials, edge - space.safer)
    else:
        reason, binding = cause_of_failure(trials, verdicts)
    run = history.backtest(chosen, money=True) if history and chosen else None
    if chosen:
        scenario = scenario.with_values({space.key: space.value(chosen)})
    if chosen and not history:
        for message in ler_warnings(scenario, open_market(scenario)):
            warn(message)
    tried = _tried(trials, verdicts)
    summary = {
        "format": FORMAT,
        "kind": "size",
        **options,
        space.key: space.value(chosen) if chosen else None,
        "compliant": chosen is not None,
        "complies_from": space.value(edge) if edge else None,
        "static_bound": space.static_bound,
        "islands": space.islands(verdicts),
        "binds": binds,
        "reason": reason,
        "tried": len(tried),
        "tried_lowest": tried[space.key].min(),
        "tried_highest": tried[space.key].max(),
        **(data_fields(history.inputs) if history else {"synthetic": True}),
        **{name: run.summary[name] for name in _OF_THE_CHOSEN if run and name in run.summary},
    }
    tested = stress.results[chosen] if stress and chosen else None
    made = provenance_of(history.inputs.fingerprint if history else "")
    return SizeResult(scenario, summary, tried, run, tested, binding, _provenance=made)


def _joined(by_test: Mapping[str, Mapping[int, bool]]) -> dict[int, bool]:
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
    for name in dict.fromkeys(name for row in rows.values() for name in row if name != "compliant"):
        columns.append(pl.Series(name, [rows.get(index, {}).get(name) for index in indices]))
    return pl.DataFrame(columns)
