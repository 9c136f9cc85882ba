"""The first screen of a run, a stress test and a sizing, for the page and the notebook alike."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from hertzbank.economics.wear import YEAR_S
from hertzbank.reporting import size_wording, stress_wording
from hertzbank.reporting.elements import Overview, Tile
from hertzbank.reporting.nordic_wording import NO_PENALTIES, NO_PREQUALIFICATION, endurance
from hertzbank.reporting.run_wording import (
    explanation,
    period_text,
    rate_text,
    sold_text,
    standing_lines,
)
from hertzbank.results import verdict
from hertzbank.results.labels import explained_labels
from hertzbank.results.run import Result
from hertzbank.results.size import CAPACITIES, ENERGY, POWER, SizeResult
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import counted, duration, energy, percent
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.checks import duration_warnings
from hertzbank.simulation.safe_energy import outside_the_promise
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

SYNTHETIC = "The data are SYNTHETIC: made up, not measured."
# The findings of a sizing that stand on its first screen.
_SIZE_REASONS = {
    **dict.fromkeys(
        ("Why", "Strategy", "What binds", "Start", "Caution", "Ageing", "Lifetime"), "{}"
    ),
    "Safe energy": "Safe energy: {}",
    "Work": "Work: {}.",
    "Available": "Available: {}",
}


def _battery(scenario: Scenario) -> str:
    return f"{scenario.battery.power_mw:,g} MW / {scenario.battery.energy_mwh:,g} MWh battery"


def _selling(capacities: pl.DataFrame) -> str:
    sold = sold_text(capacities)
    return "No reserves sold" if sold == "none" else f"Selling {sold}"


def _trades(run: Result) -> bool:
    return "wanted_sold_mwh" in run.periods.columns


def run_overview(run: Result) -> Overview:
    selling = _selling(run.periods) + ", with trading" * _trades(run)
    return Overview(
        kind="Backtest",
        title=_battery(run.scenario),
        subtitle=f"{selling} · {period_text(run.summary)}",
        mark=verdict.mark(run._verdict),
        headline=verdict.headline(run._verdict),
        reasons=explanation(run),
        cautions=list(run_cautions(run)),
        tiles=run_tiles(run),
    )


def money_cautions(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary.get("unpriced"):
        yield f"There is no price for {summary['unpriced']}, so that is left out of the revenue."
    if summary["seconds"] < YEAR_S and ("npv" in summary or "final_capacity_share" in summary):
        yield (
            f"Yearly figures are scaled up from {duration(summary['seconds'])}, "
            "as if the rest of the year were the same."
        )


def run_cautions(run: Result) -> Iterator[str]:
    """What the verdict and the money must not be read without."""
    summary = run._verdict
    if summary["synthetic"]:
        yield SYNTHETIC
    yield from explained_labels(summary.get("labels"))
    if _trades(run) and "net_revenue" in summary:
        yield "Each trade is taken to clear in full, at its MTU's one intraday price."
    failing_year = summary.get("first_noncompliant_year")
    if "net_revenue" in summary and not summary["compliant"]:
        yield "The money counts every sale of reserves, although the battery does not comply."
    elif "net_revenue" in summary and not summary["eligible"]:
        yield "The money counts every sale of reserves, although the battery may not sell them."
    elif "npv" in summary and failing_year:
        yield "NPV, IRR and payback count the revenue of every year, also of those that fail."
    yield from money_cautions(summary)
    if "net_revenue" in summary and "FRR" in (summary["untested"] or ""):
        yield "The money counts FRR capacity, but not the trades and wear of its activation."
    if "available_share" in summary:
        yield NO_PREQUALIFICATION
        yield from [NO_PENALTIES] * ("net_revenue" in summary and summary["available_share"] != 1)
    yield from duration_warnings(run.scenario, run._market)
    yield from _outside_the_promise(run)


def _outside_the_promise(run: Result) -> list[str]:
    is_promised = run.scenario.strategy.kind == "robust"
    return outside_the_promise(run.scenario, run._market) if is_promised else []


def run_tiles(run: Result) -> list[Tile]:
    summary, battery = run.summary, run.scenario.battery
    low = summary["soc_lowest_mwh"] / battery.energy_mwh * 100
    high = summary["soc_highest_mwh"] / battery.energy_mwh * 100
    limits = f"limits {battery.soc_min * 100:g} % and {battery.soc_max * 100:g} %"
    overdue = counted(summary["recoveries_overdue"], "recovery", "recoveries") + " overdue"
    cycles, unexcused = f"{summary['equivalent_full_cycles']:,.2f}", "nothing fell short"
    if summary["unexcused_shortfall_mwh"] > COMPLIANCE_TOLERANCE_MWH:
        unexcused = f"{energy(summary['unexcused_shortfall_mwh'])} not excused"
    elif summary["shortfall_mwh"] > COMPLIANCE_TOLERANCE_MWH:
        unexcused = "all of it excused"
    tiles = [
        Tile("State of charge (SOC)", f"{low:.1f} to {high:.1f} %", limits),
        Tile("Not delivered", energy(summary["shortfall_mwh"]), unexcused),
        Tile("Alerts", f"{summary['alerts']:,}", overdue)
        if "available_share" not in summary
        else Tile(
            "Available", percent(summary["available_share"]), "of the capacity and time sold"
        ),
        Tile("Full cycles", cycles, "equivalent, over the run"),
    ]
    if "net_revenue" in summary:
        revenue = f"{summary['net_revenue']:z,.0f} {summary['currency']}"
        tiles.append(Tile("Net revenue", revenue, f"over {duration(summary['seconds'])}"))
    if costs := run.scenario.costs:
        lifetime = counted(costs.lifetime_years, "year")
        npv, years = f"{summary['npv']:z,.0f} {summary['currency']}", summary["payback_years"]
        capex = f"on {summary['capex']:,.0f} {summary['currency']} invested"
        tiles += [
            Tile("Net present value", npv, f"{lifetime} at {costs.discount_rate * 100:g} %"),
            Tile("Internal rate of return", rate_text(summary["irr"]), capex),
            Tile("Payback", "none", f"within {lifetime}")
            if years is None
            else Tile("Payback", f"{years:.1f} years", "not discounted"),
        ]
    return tiles


def stress_overview(result: StressResult) -> Overview:
    summary, worst = result._verdict, result.worst
    reasons = verdict.reasons(worst.scenario, worst.summary, worst.events)
    return Overview(
        kind="Stress test",
        title=_battery(worst.scenario),
        subtitle=f"{_selling(worst.periods)} · made-up worst-case activation, no measured data",
        mark=verdict.mark(summary),
        headline=stress_wording.headline(summary),
        reasons=[
            f"In the worst case: {reasons[0][0].lower()}{reasons[0][1:]}",
            *reasons[1:],
            *([endurance(summary)] if "endurance_minutes" in summary else ()),
            *standing_lines(result),
        ],
        cautions=[*stress_wording.caveats(result.scenario, summary), *_outside_the_promise(worst)],
    )


def size_overview(result: SizeResult) -> Overview:
    scenario, summary, run = result.scenario, result._verdict, result.run
    battery, key = scenario.battery, summary["key"]
    title = {
        ENERGY: f"Energy for a {battery.power_mw:,g} MW battery",
        POWER: f"Power for a {battery.energy_mwh:,g} MWh battery",
        **{key: f"{name} for a {_battery(scenario)}" for key, name in CAPACITIES.items()},
    }[key]
    where = [_selling(run.periods)] if run else []
    if not run and key not in CAPACITIES and scenario.reserves.schedule is None:
        where.append(_selling(pl.DataFrame([scenario.reserves.model_dump()])))
    where += [period_text(summary)] if "start" in summary else []
    cautions = [
        *(run_cautions(run) if run else explained_labels(summary.get("labels"))),
        size_wording.caveat(summary),
    ]
    findings = size_wording.findings(result)
    return Overview(
        kind="Sizing",
        title="Power and energy" if "frontier" in summary else title,
        subtitle=" · ".join(where),
        mark=verdict.mark(summary),
        headline=size_wording.headline(summary),
        reasons=[
            _SIZE_REASONS[label].format(text) for label, text in findings if label in _SIZE_REASONS
        ],
        cautions=cautions,
        tiles=run_tiles(run) if run else (),
    )
