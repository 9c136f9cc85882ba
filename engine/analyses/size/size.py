"""`size`: its options, and the searches that they ask for."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Literal

from hertzbank.analyses.size.frontier import ratings_mw, size_frontier
from hertzbank.analyses.size.outcome import joined, outcome
from hertzbank.analyses.size.searches import (
    Stage,
    search_history,
    search_lifetime,
    search_npv,
    search_stress,
)
from hertzbank.analyses.size.space import Period, SearchSpace
from hertzbank.analyses.size.trials import History, Lifetime, Report, Stress, Trials
from hertzbank.analyses.stress.cases import schedule_period_s
from hertzbank.datasets.errors import InputError, Progress, each_warning_once, warn
from hertzbank.datasets.store.readings import reading_once
from hertzbank.economics.lifetime import years_of
from hertzbank.families.markets import open_market
from hertzbank.families.registry import FAMILIES
from hertzbank.results.size import CAPACITIES, ENERGY, FCR, POWER, UNITS, WANTED_SHARE, SizeResult
from hertzbank.scenario.scenario import Scenario, ScenarioSource, open_scenario, source_of
from hertzbank.simulation.checks import check_power, setting_warnings
from hertzbank.simulation.inputs import Inputs, open_inputs, with_data
from hertzbank.simulation.merit_order import activation_warnings
from hertzbank.simulation.threads import thread_count

_CHOICES = {
    "key": tuple(UNITS),
    "against": ("history", "stress", "both"),
    "objective": ("compliance", "npv"),
}
_STAND_INS = {ENERGY: 1.0, POWER: 1e6, **dict.fromkeys(CAPACITIES, 0.0)}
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
    lifetime: bool = False,
    frontier: bool | Iterable[float] = False,
    available_share: float = 1.0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SizeResult:
    """Find the least energy or power, or the most of a reserve, that passes. See docs/sizing.md.

    The value is eligible, and every safer value that was tried complies too.

    Args:
        scenario: A `Scenario`, or the path of its file.
        frequency: In place of the scenario's, as in `backtest`.
        activation: Likewise, for FRR activation.
        key: What to size: `battery.energy_mwh`, `battery.power_mw`, `reserves.fcr_mw`,
            `reserves.fcr_n_mw`, `reserves.fcr_d_up_mw` or `reserves.fcr_d_down_mw`.
        step: Values are multiples of this, in the unit of `key`. [MWh or MW]
        against: What it must pass: the data, the stress test, or both.
        objective: `npv` takes the compliant value that is worth most instead.
        lifetime: It must also pass with the capacity that is left after its last year.
        frontier: Size the energy for each of these power ratings, and take the cheapest pair.
            True tries a range from the least eligible rating. [MW]
        available_share: For products that can be unavailable, as FCR-N in alert-state energy
            management: how much of the time they must be available. [share of 1]
        threads: For the runs on data; by default, one a core. [count]
        progress: Is called with an estimate of the share done, and 1.

    Returns:
        The value, what binds it, and the values tried.
    """
    key, is_frontier = str(key).strip().lower(), frontier is not False and frontier is not None
    scenario = with_data(open_scenario(scenario, stand_in(key, is_frontier)), frequency, activation)
    _check_options(scenario, step, key=key, against=against, objective=objective)
    _check_extras(scenario, key, lifetime, is_frontier)
    _check_share(available_share, against)
    options = {"key": key, "step": float(step), "against": against, "objective": objective}
    options |= {"lifetime": bool(lifetime)}
    with each_warning_once(), reading_once():
        inputs = _open_data(scenario, (frequency, activation), against != "stress" or lifetime)
        period = schedule_period_s(scenario)
        if inputs and against != "stress":
            period = inputs.start_s, inputs.end_s
        search = partial(
            _search, options, float(available_share), inputs, period, thread_count(threads)
        )
        if not is_frontier:
            return search(scenario, progress)
        least = SearchSpace.of(scenario, POWER, float(step), period)
        return size_frontier(least, ratings_mw(least, frontier), search, progress)


def _open_data(scenario: Scenario, tables: tuple[Any, Any], needed: bool) -> Inputs | None:
    """A stress test needs no data. If there are any, they show how hard the battery works."""
    if needed:
        return open_inputs(scenario, *tables)
    if scenario.data.frequency is None and tables[0] is None:
        return None
    try:
        inputs = open_inputs(scenario, *tables)
        open_market(scenario.with_values({FCR: 0}), inputs.start_s)
    except InputError as error:
        warn(f"The size has no trades or cycles beside it, for the data do not open. {error}")
        return None
    return inputs


def _search(
    options: dict[str, Any],
    available_share: float,
    inputs: Inputs | None,
    period: Period,
    threads: int,
    scenario: Scenario,
    progress: Progress | None,
) -> SizeResult:
    against, stage = options["against"], _stages(progress, options)
    space = SearchSpace.of(scenario, options["key"], options["step"], period)
    if space.market.family.has_available_share:
        options = {**options, WANTED_SHARE: None if against == "stress" else available_share}
        space = replace(space, available_share=options[WANTED_SHARE] or 0.0)
    elif available_share != 1:
        titles = " or ".join(each.title for each in FAMILIES.values() if each.has_available_share)
        cause = f"only {titles} products have an available share, and the scenario sells none"
        raise InputError("size", cause, "Leave out --available-share.")
    history = History(space, inputs, threads) if inputs and against != "stress" else None
    stress = Stress(space) if against != "history" else None
    new = [test for test in (history, stress) if test]
    if space.holds(space.first):
        market = open_market(least := space.at(space.first), period[0])
        check_power(least, market)
        needs_data = history or options["lifetime"]
        has_activation = not (inputs and needs_data) or inputs.activation is not None
        messages = setting_warnings(least, market, has_activation)
        for message in messages + (activation_warnings(least, market, inputs) if inputs else []):
            warn(message)
    trials, best = Trials(space, inputs, history, stress, None), None
    if not space.eligible:
        return outcome(trials, best, options)
    if history:
        search_history(history, stage)
    if stress:
        search_stress(stress, stage, history)
    if inputs and options["lifetime"] and (edge := space.edge(joined(trials.by_test))):
        trials = trials._replace(lifetime=(lifetime := Lifetime(space, inputs, new)))
        search_lifetime(lifetime, edge, stage)
        options = {**options, "with_new_cells": space.value(edge)}
    if history and options["objective"] == "npv":
        best = search_npv(history, [test for test in (stress, trials.lifetime) if test], stage)
    return outcome(trials, best, options)


def stand_in(key: str, frontier: bool = False) -> dict[str, list[float]]:
    """A scenario's file need not give a key that is sized: this stands until a value is found."""
    sized = (ENERGY, POWER) if frontier else (key.strip().lower(),)
    return {name: [value] for name, value in _STAND_INS.items() if name in sized}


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


def _check_share(share: float, against: str) -> None:
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= share <= 1:
        remedy = "Give a share from 0 to 1: 0.99 for 99 %."
        raise InputError("size", f"the available share cannot be {share!r}", remedy)
    if share != 1 and against == "stress":
        cause = "the available share comes from a run on the data, not from the stress test"
        raise InputError("size", cause, "Size against history, or against both.")


def _check_extras(scenario: Scenario, key: str, lifetime: bool, frontier: bool) -> None:
    if frontier and key != ENERGY:
        cause = f"a frontier sizes the energy for each power rating, not {key}"
        raise InputError("size", cause, "Leave out --for (key=), or --frontier.")
    if lifetime and scenario.ageing is None:
        cause = "--lifetime needs an [ageing] section, which says how the cells fade"
        raise InputError(source_of(scenario), cause, "Add it; see docs/ageing.md.", "ageing")
    if lifetime and not years_of(scenario):
        remedy = "Give costs.lifetime_years, or else ageing.projection_years."
        raise InputError(source_of(scenario), "--lifetime needs a lifetime", remedy, "ageing")


def _stages(progress: Progress | None, options: Mapping[str, Any]) -> Stage:
    """How many stages a search takes is not known, so each gets a share of what is left."""
    asked = options["against"], options["objective"], options["lifetime"]
    share = 0.6 if asked == ("history", "compliance", False) else 0.15
    left = 1.0

    def stage() -> Report:
        nonlocal left
        before, left = left, left * (1 - share)
        return lambda done: progress(1 - before * (1 - share * done), 1) if progress else None

    return stage
