"""The summary and tables of a finished plan."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from hertzbank.analyses.plan.accounts import (
    ACCOUNTS,
    Money,
    backtested_money,
    periods_of,
    planned_money,
    schedule_of,
)
from hertzbank.analyses.plan.conflicts import Breach
from hertzbank.analyses.plan.inputs import PlanInputs
from hertzbank.analyses.plan.problem import Unit
from hertzbank.datasets.time.utc import iso
from hertzbank.economics.finance import cash_flows_of, payback_years
from hertzbank.economics.wear import YEAR_S
from hertzbank.results.plan import Plan
from hertzbank.results.run import Result
from hertzbank.results.summary import warn_if_scaled_up
from hertzbank.results.verdict import reasons
from hertzbank.solver import Floats, Solution

_SIDES = ("planned", "backtested")
_ENERGIES = ("charged_mwh", "discharged_mwh", "net_flow_mwh")


@dataclass(frozen=True)
class Outcome:
    """One battery's schedule, with a backtest for each price scenario if there are data."""

    unit: Unit
    backtests: list[Result]
    breaches: list[Breach]
    repairs: int


def assemble(given: PlanInputs, outcomes: Sequence[Outcome], solutions: Sequence[Solution]) -> Plan:
    problem, file, inputs = given.problem, given.file, given.series
    probabilities = outcomes[0].unit.rates.probabilities
    likeliest = int(probabilities.argmax())
    books = [_books(outcome) for outcome in outcomes]
    tables = [
        periods_of(problem, o.unit, book["planned"])
        for o, book in zip(outcomes, books, strict=True)
    ]
    batteries = [
        _battery(outcome, _fields([book], probabilities), table, likeliest)
        for outcome, book, table in zip(outcomes, books, tables, strict=True)
    ]
    periods = pl.concat(tables)
    start_s, end_s = problem.periods.edges_s[[0, -1]].tolist()
    summary = {
        "compliant": all(each["compliant"] for each in batteries) if given.series else None,
        "start": iso(start_s),
        "end": iso(end_s),
        "currency": file.prices.currency,
        "perfect_foresight": bool(solutions) and int(np.count_nonzero(probabilities)) == 1,
        "synthetic": bool(given.series and given.series.synthetic),
        **_fields(books, probabilities),
        **_payback(given, batteries, end_s - start_s),
        **{name: periods[name].sum() for name in _ENERGIES},
        "net_flow_mwh_per_day": float(periods["net_flow_mwh"].sum()) * 86_400 / (end_s - start_s),
        "solves": len(solutions),
        "solves_out_of_time": sum(not solution.optimal for solution in solutions),
        "gap": _gap(solutions),
        "batteries": batteries,
        "price_scenarios": [
            {"name": name, "probability": probability, **_fields(books, alone)}
            for name, probability, alone in zip(
                file.outlook_names, probabilities.tolist(), np.eye(len(probabilities)), strict=True
            )
        ],
    }
    local_date = pl.col("time").dt.convert_time_zone(file.plan.market_timezone).dt.date()
    by_day = periods.group_by("battery", date=local_date, maintain_order=True)
    days = by_day.agg(pl.col(*_ENERGIES, *ACCOUNTS).sum())
    summary["days"] = (
        days.group_by(pl.col("date").cast(pl.String), maintain_order=True)
        .agg(pl.col("net_flow_mwh").sum(), planned_profit=pl.col("profit").sum())
        .to_dicts()
    )
    return Plan(
        summary,
        {outcome.unit.name: schedule_of(problem, outcome.unit) for outcome in outcomes},
        periods,
        days,
        _scenarios={name: each[likeliest] for name, each in given.scenarios.items()},
        _synthetic=inputs.frequency if inputs and given.made_up_frequency else None,
        _made_from=given.files,
    )


def _books(outcome: Outcome) -> dict[str, Money]:
    books = {"planned": planned_money(outcome.unit)}
    if outcome.backtests:
        books["backtested"] = backtested_money(outcome.unit, outcome.backtests)
    return books


def _fields(books: Sequence[dict[str, Money]], weights: Floats) -> dict[str, float | None]:
    """Each account of each side, summed over the batteries and weighted over the scenarios."""
    return {
        f"{side}_{name}": sum(float(weights @ book[side][name].sum(axis=1)) for book in books)
        if side in books[0]
        else None
        for side in _SIDES
        for name in ACCOUNTS
    }


def _battery(
    outcome: Outcome, money: dict[str, float | None], periods: pl.DataFrame, likeliest: int
) -> dict[str, Any]:
    unit, run = outcome.unit, outcome.backtests[likeliest] if outcome.backtests else None
    return {
        "name": unit.name,
        "power_mw": unit.battery.power_mw,
        "energy_mwh": unit.battery.energy_mwh,
        "given": unit.describe_held(slice(None)) or None,
        "compliant": run and run.summary["compliant"],
        "reasons": reasons(run.scenario, run.summary, run.events) if run else [],
        "repairs": outcome.repairs,
        "breaches": list(map(asdict, outcome.breaches)),
        **money,
        **{name: periods[name].sum() for name in _ENERGIES},
        "backtest": run and run.summary,
    }


def _payback(given: PlanInputs, batteries: list[dict[str, Any]], seconds: int) -> dict[str, Any]:
    fields: dict[str, Any] = dict.fromkeys(["capex", *(f"{side}_payback_years" for side in _SIDES)])
    if (costs := given.file.costs) is None:
        return fields
    for side in _SIDES if given.series else _SIDES[:1]:
        flows = np.zeros(costs.lifetime_years + 1)
        for battery in batteries:
            # The cash flows take maintenance off by themselves.
            income = battery[f"{side}_profit"] - battery[f"{side}_maintenance_cost"]
            yearly = np.array([[income * YEAR_S / seconds]])
            flows += cash_flows_of(given.scenarios[battery["name"]][:1], yearly)[0].ravel()
        fields["capex"] = 0.0 - float(flows[0])
        if fields["capex"]:
            fields[f"{side}_payback_years"] = payback_years(flows.tolist())
    if fields["capex"]:
        warn_if_scaled_up(seconds)
    return fields


def _gap(solutions: Sequence[Solution]) -> float | None:
    """How much better the days' programs could be together, as a share of what they reach."""
    short = sum(max(0.0, each.bound - each.objective) for each in solutions)
    reached = sum(abs(each.objective) for each in solutions)
    return short / max(reached, 1.0) if solutions and math.isfinite(short) else None
