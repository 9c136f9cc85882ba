"""What a schedule moves and earns, as planned and as backtested: a plan's summary and tables."""

import math
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from hertzbank.analyses.plan.conflicts import Breach
from hertzbank.analyses.plan.problem import Problem, Unit
from hertzbank.analyses.plan.rates import BUY, RESERVES, SELL, wear_costs
from hertzbank.analyses.plan.upkeep import Upkeep, upkeep_of
from hertzbank.datasets.errors import warn
from hertzbank.datasets.options import CONTINENTAL_KEYS
from hertzbank.datasets.time.utc import iso, to_column
from hertzbank.economics.cash import Terms, cash_of
from hertzbank.economics.finance import payback_years
from hertzbank.economics.wear import YEAR_S
from hertzbank.results.accounts import warn_if_scaled_up
from hertzbank.results.continental import reasons
from hertzbank.results.findings import findings_of
from hertzbank.results.labels import joined, planning_labels
from hertzbank.results.plan import Plan, earned_labels
from hertzbank.results.provenance import provenance_of
from hertzbank.results.run import Result
from hertzbank.scenario.battery import Battery
from hertzbank.scenario.costs import FINANCIAL_KEYS
from hertzbank.scenario.money import STREAMS
from hertzbank.scenario.scenario import Scenario, files_of
from hertzbank.scenario.sections import Reserves
from hertzbank.scenario.validation import Section
from hertzbank.solver import Floats, Solution

_SIDES = ("planned", "backtested")
_ENERGIES = ("charged_mwh", "discharged_mwh", "net_flow_mwh")
_COSTS = {
    "cycling_cost": "Cycling",
    "degradation_cost": "Degradation",
    "maintenance_cost": "Maintenance",
}
# A backtest's streams and their sum, then the costs that only a plan knows.
ACCOUNTS = {**STREAMS, "net_revenue": "Net revenue", **_COSTS, "profit": "Profit"}

Money = dict[str, Floats]  # Each account by price scenario and MTU. Income is positive.


@dataclass(frozen=True)
class Outcome:
    """One battery's schedule, with a backtest for each price scenario if there are data."""

    problem: Problem
    unit: Unit
    backtests: list[Result]
    breaches: list[Breach]
    repairs: int

    @property
    def hindsight(self) -> bool:
        """Whether the schedule was made with knowledge of the data that test it."""
        unit = self.unit
        on_offer = (unit.free | unit.sold_mw.any(axis=1))[RESERVES] & unit.free.any()
        return bool(self.repairs or (on_offer & self.problem.forecast.measured).any())

    @cached_property
    def upkeep(self) -> Upkeep:
        return upkeep_of(self.problem, self.unit)

    @cached_property
    def money(self) -> dict[str, Money]:
        """By side: as planned and, if there are backtests, as backtested."""
        money = {"planned": _planned_money(self.unit, self.upkeep)}
        if self.backtests:
            money["backtested"] = _backtested_money(self.unit, self.backtests)
        return money


def summarise(problem: Problem, outcomes: Sequence[Outcome], solutions: Sequence[Solution]) -> Plan:
    file, series, probabilities = problem.file, problem.series, problem.forecast.probabilities
    units, likeliest = [outcome.unit for outcome in outcomes], int(probabilities.argmax())
    tables = list(map(_by_mtu, outcomes))
    batteries = [_battery(*each, likeliest) for each in zip(outcomes, tables, strict=True)]
    periods = pl.concat(tables)
    alone = np.eye(len(probabilities))
    start_s, end_s = problem.periods.edges_s[[0, -1]].tolist()
    summary: dict[str, Any] = {
        "compliant": all(each["compliant"] for each in batteries) if series else None,
        "start": iso(start_s),
        "end": iso(end_s),
        "currency": file.prices.currency,
        "perfect_foresight": bool(solutions) and int(np.count_nonzero(probabilities)) == 1,
        "hindsight": any(outcome.hindsight for outcome in outcomes),
        "synthetic": bool(series and series.synthetic),
        **_accounts(outcomes, probabilities),
        **_payback(problem, outcomes, end_s - start_s),
        **{name: periods[name].sum() for name in _ENERGIES},
        "net_flow_mwh_per_day": float(periods["net_flow_mwh"].sum()) * 86_400 / (end_s - start_s),
        "solves": len(solutions),
        "solves_out_of_time": sum(not solution.optimal for solution in solutions),
        "gap": _gap(solutions),
        "batteries": batteries,
        "price_scenarios": [
            {"name": name, "probability": float(probabilities[n]), **_accounts(outcomes, alone[n])}
            for n, name in enumerate(file.price_scenario_names)
        ],
        "settings": _settings(file.plan) | {"market_timezone": file.market_timezone},
    }
    carried = file.provenance.labels if file.provenance else ()
    scenarios = {
        each.unit.name: _to_save(
            each, likeliest, earned_labels(summary | {"hindsight": each.hindsight}, carried)
        )
        for each in outcomes
    }
    runs = {each["name"]: each["backtest"] for each in batteries if each["backtest"]}
    for name, run in runs.items():  # As `run` gives them for the saved scenario.
        run["labels"] = joined([*planning_labels(scenarios[name]), run["labels"]])
    of_runs = [run["labels"] for run in runs.values()]
    summary["labels"] = joined([*earned_labels(summary, carried), *of_runs])
    local_date = pl.col("time").dt.convert_time_zone(file.market_timezone).dt.date()
    by_day = periods.group_by("battery", date=local_date, maintain_order=True)
    days = by_day.agg(pl.col(*_ENERGIES, *ACCOUNTS).sum())
    summary["days"] = (
        days.group_by(pl.col("date").cast(pl.String), maintain_order=True)
        .agg(pl.col("net_flow_mwh").sum(), planned_profit=pl.col("profit").sum())
        .to_dicts()
    )
    return Plan(
        summary,
        {unit.name: schedule_of(problem, unit) for unit in units},
        periods,
        days,
        _scenarios=scenarios,
        _synthetic=series.frequency if series and problem.made_up_frequency else None,
        _made_from=[path for unit in units for each in unit.scenarios for path in files_of(each)],
    )


def _settings(section: Section, without: Collection[str] = ()) -> dict[str, Any]:
    """The keys that only a plan has, which no saved scenario can hold."""
    return section.model_dump(mode="json", exclude=set(without), exclude_none=True)


def _to_save(outcome: Outcome, likeliest: int, labels: tuple[str, ...]) -> Scenario:
    """Its reserves are left empty: the schedule takes that place."""
    made = (
        findings_of(outcome.backtests[likeliest]).provenance
        if outcome.backtests
        else provenance_of()
    )
    keys = {"reserves": Reserves(), "provenance": made.model_copy(update={"labels": labels})}
    return outcome.unit.scenarios[likeliest].model_copy(update=keys)


def _accounts(outcomes: Sequence[Outcome], weights: Floats) -> dict[str, Any]:
    """Each account of each side, summed over the batteries and weighted over the scenarios."""
    return {
        f"{side}_{name}": sum(float(weights @ o.money[side][name].sum(axis=1)) for o in outcomes)
        if side in outcomes[0].money
        else None
        for side in _SIDES
        for name in ACCOUNTS
    }


def _battery(outcome: Outcome, periods: pl.DataFrame, likeliest: int) -> dict[str, Any]:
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
        **_accounts([outcome], unit.rates.probabilities),
        **{name: periods[name].sum() for name in _ENERGIES},
        "settings": _settings(unit.battery, {*Battery.model_fields, "name", "reserves"}),
        "backtest": run and run.summary,
    }


def _payback(problem: Problem, outcomes: Sequence[Outcome], seconds: int) -> dict[str, Any]:
    fields: dict[str, Any] = dict.fromkeys(["capex", *(f"{side}_payback_years" for side in _SIDES)])
    if (costs := problem.file.costs) is None:
        return fields
    if left_out := costs.model_dump(include=set(FINANCIAL_KEYS), exclude_defaults=True):
        warn(
            f"A plan's payback leaves out {', '.join(f'costs.{key}' for key in left_out)}. "
            "For the financial case, add [costs] to a scenario that the plan saves, and run that."
        )
    for side in outcomes[0].money:
        flows = np.zeros((costs.lifetime_years + 1, 1))
        for outcome in outcomes:
            sums = _accounts([outcome], problem.forecast.probabilities)
            # The cash flows take maintenance off by themselves.
            income = sums[f"{side}_profit"] - sums[f"{side}_maintenance_cost"]
            flows += cash_of(
                Terms.of(outcome.unit.scenarios[:1]), income * YEAR_S / seconds
            ).cash_flow
        fields["capex"] = 0.0 - flows[0].item()
        if fields["capex"] and math.isfinite(years := payback_years(flows).item()):
            fields[f"{side}_payback_years"] = years
    if fields["capex"]:
        warn_if_scaled_up(seconds)
    return fields


def _gap(solutions: Sequence[Solution]) -> float | None:
    """How much better the days' programs could be together, as a share of what they reach."""
    short = sum(max(0.0, each.bound - each.objective) for each in solutions)
    reached = sum(abs(each.objective) for each in solutions)
    return short / max(reached, 1.0) if solutions and math.isfinite(short) else None


def schedule_of(problem: Problem, unit: Unit) -> pl.DataFrame:
    """A row where anything changes, and zeros at the end, because a last row holds for ever."""
    sold_mw = np.vstack([unit.sold_mw[RESERVES], unit.sold_mw[SELL] - unit.sold_mw[BUY]])
    sold_mw = np.pad(sold_mw, ((0, 0), (0, 1)))
    kept = np.r_[True, np.diff(sold_mw)[:, :-1].any(axis=0), True]
    columns = dict(zip((*CONTINENTAL_KEYS, "day_ahead_mw"), sold_mw[:, kept], strict=True))
    return pl.DataFrame({"time": to_column(problem.periods.edges_s[kept]), **columns})


def _planned_money(unit: Unit, upkeep: Upkeep) -> Money:
    money = {name: unit.total(rates) for name, rates in unit.rates.money.items()}
    money |= {name: money.get(name, 0.0) + more for name, more in upkeep.money.items()}
    # A plan counts on no imbalance, nor on any other stream that it has no rates for.
    money |= {name: np.zeros_like(money["fcr_revenue"]) for name in STREAMS if name not in money}
    return _with_totals(money, unit, _planned_soc_mwh(unit))


def _backtested_money(unit: Unit, results: Sequence[Result]) -> Money:
    """From the same run, priced in each scenario."""

    def column(name: str) -> Floats:
        return np.array([result.periods[name].to_numpy() for result in results])

    money = {name: column(name) for name in STREAMS}
    money |= wear_costs(unit.battery, column("charged_mwh"), column("discharged_mwh"))
    return _with_totals(money, unit, np.c_[unit.initial_mwh, column("soc_final_mwh")])


def _planned_soc_mwh(unit: Unit) -> Floats:
    return unit.soc_mwh(slice(None), unit.initial_mwh)


def _with_totals(money: Money, unit: Unit, soc_mwh: Floats) -> Money:
    depth_mwh = np.maximum(0.0, unit.battery.deep_below_mwh - soc_mwh)
    deep_cost = unit.battery.deep_surcharge_per_mwh * np.maximum(0.0, np.diff(depth_mwh))
    money["degradation_cost"] = money["degradation_cost"] - deep_cost
    money["maintenance_cost"] = np.full_like(money["cycling_cost"], -unit.maintenance_per_mtu)
    money["net_revenue"] = np.sum([money[name] for name in STREAMS], axis=0)
    money["profit"] = np.sum([money[name] for name in ("net_revenue", *_COSTS)], axis=0)
    return money


def _by_mtu(outcome: Outcome) -> pl.DataFrame:
    """A row an MTU, with expected values."""
    problem, unit, upkeep = outcome.problem, outcome.unit, outcome.upkeep
    rates, times = unit.rates, to_column(problem.periods.edges_s[:-1])
    upkeep_mwh = upkeep.discharged_mwh - upkeep.charged_mwh
    by_scenario = {
        "charged_mwh": unit.total(rates.charged_mwh) + upkeep.charged_mwh,
        "discharged_mwh": unit.total(rates.discharged_mwh) + upkeep.discharged_mwh,
        "net_flow_mwh": unit.total(rates.discharged_mwh - rates.charged_mwh) + upkeep_mwh,
        "soc_final_mwh": _planned_soc_mwh(unit)[:, 1:],
        **{name: outcome.money["planned"][name] for name in ACCOUNTS},
    }
    expected = {name: rates.probabilities @ values for name, values in by_scenario.items()}
    periods = pl.select(battery=pl.lit(unit.name), time=times)
    return periods.join_asof(schedule_of(problem, unit), on="time").with_columns(**expected)
