"""The first screen of a run, a stress test and a sizing, for the page and the notebook alike."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

import polars as pl

from hertzbank.reporting import money_wording, size_wording, stress_wording
from hertzbank.reporting.elements import Block, Facts, Overview, Text, Tile, Tiles
from hertzbank.reporting.money_page import worst_year_lines
from hertzbank.reporting.presenter import presenter_of
from hertzbank.reporting.run_wording import (
    explanation,
    period_text,
    reasons,
    rounded_up,
    sold_reserves,
    standing_lines,
)
from hertzbank.results import verdict
from hertzbank.results.data_years import data_years
from hertzbank.results.findings import findings_of
from hertzbank.results.labels import explained_labels
from hertzbank.results.run import Result
from hertzbank.results.size import CAPACITIES, ENERGY, POWER, SizeResult
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import counted, energy
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

SYNTHETIC = "The data are SYNTHETIC: made up, not measured."


def _battery(scenario: Scenario) -> str:
    return f"{scenario.battery.power_mw:,g} MW / {scenario.battery.energy_mwh:,g} MWh battery"


def _selling(capacities: pl.DataFrame) -> str:
    sold = sold_reserves(capacities)
    return f"Selling {', '.join(sold)}" if sold else "No reserves sold"


def _trades(run: Result) -> bool:
    return "wanted_sold_mwh" in run.periods.columns


def run_overview(run: Result) -> Overview:
    selling = _selling(run.periods) + (", with trading" if _trades(run) else "")
    years = data_years(run)
    return Overview(
        kind="Backtest",
        title=_battery(run.scenario),
        subtitle=f"{selling} · {period_text(run.summary)}",
        mark=verdict.mark(findings_of(run).verdict),
        headline=verdict.headline(findings_of(run).verdict),
        reasons=[*explanation(run), *(() if years is None else worst_year_lines(run, years))],
        cautions=list(backtest_cautions(run)),
        blocks=_answers(run),
    )


class _Answer(NamedTuple):
    """Whether a run is eligible, or compliant, over the years."""

    always: bool  # In every year that was checked.
    word: str
    years: str


def _over_the_years(run: Result, field: Literal["eligible", "compliant"]) -> _Answer:
    if run.years is None or field not in run.years:
        when_new = bool(findings_of(run).verdict[field])
        word = "Yes" if when_new else "No"
        return _Answer(when_new, word, "when new; later years were not checked")
    holds = run.years[field].drop_nulls()
    years = counted(len(holds), "year")
    if holds.all():
        return _Answer(True, "Yes", f"in all {years}" if len(holds) > 1 else f"in {years}")
    word = f"Until year {holds.arg_min()}" if holds[0] else "No"
    return _Answer(False, word, f"in {holds.sum() or 'none'} of {years}")


def answer_tiles(run: Result, without: Collection[str] = ()) -> list[Tile]:
    """The answers to an investor's questions. `without` lists keys of `return_tiles`."""
    eligible = _over_the_years(run, "eligible")
    complies = _over_the_years(run, "compliant")
    if complies.always and (untested := findings_of(run).verdict["untested"]):
        complies = complies._replace(word="Untested", years=f"{untested} was never activated")
    return [
        Tile("May it sell?", eligible.word, eligible.years),
        Tile("Does it comply?", complies.word, f"on these data, {complies.years}"),
        money_wording.cost_tile(run),
        money_wording.revenue_tile(run),
        *(tile for key, tile in money_wording.return_tiles(run).items() if key not in without),
    ]


def _answers(run: Result) -> list[Block]:
    drivers = money_wording.drivers(run) if run.scenario.costs else []
    blocks: list[Block] = [Facts(drivers, "What the NPV hangs on most")] if drivers else []
    if run.summary.get("dscr_lowest") is None:
        return [Tiles(answer_tiles(run)), *blocks]
    if even := findings_of(run).valuation.break_even:
        blocks.append(Text(money_wording.break_even_text(run, even)))
    # A screen has room for two rows of tiles, and the loan takes two places.
    return [Tiles(answer_tiles(run, without=("payback", "break_even"))), *blocks]


def backtest_cautions(run: Result) -> Iterator[str]:
    """Of a run that stands by itself. A sizing has its own words for the worst case."""
    yield from run_cautions(run)
    # History is mild, and a reader must not take it for the worst that the rules ask.
    summary = findings_of(run).verdict
    scenario = run.scenario
    if not summary["compliant"] or summary["safe_energy_mwh"] == 0:
        return
    if not presenter_of(summary).case_names:
        yield "The verdict holds for these data, which need not be the worst case."
        return
    text = "The verdict holds for these data; only a stress test tries the worst case."
    if scenario.strategy.kind == "robust" and summary["safe_energy_mwh"]:
        share = summary.get("lowest_capacity_share", summary.get("final_capacity_share", 1))
        least_mwh, safe_mwh = scenario.battery.energy_mwh * share, summary["safe_energy_mwh"]
        way = "BELOW" if least_mwh < safe_mwh - 1e-9 else "not below"
        text += (
            f" The battery {'falls to' if share < 1 else 'has'} {least_mwh:,.2f} MWh, "
            f"which is {way} the safe energy of {rounded_up(safe_mwh):,.2f} MWh."
        )
    yield text


def run_cautions(run: Result) -> Iterator[str]:
    """What the verdict and the money must not be read without."""
    summary = findings_of(run).verdict
    if summary["synthetic"]:
        yield SYNTHETIC
    yield from explained_labels(summary.get("labels"))
    if _trades(run) and "net_revenue" in summary:
        yield "Each trade is taken to clear in full, at its MTU's one intraday price."
    failing_year = summary.get("first_noncompliant_year") or summary.get("first_ineligible_year")
    if "net_revenue" in summary and not summary["compliant"]:
        yield "The money counts every sale of reserves, although the battery does not comply."
    elif "net_revenue" in summary and not summary["eligible"]:
        yield "The money counts every sale of reserves, although the battery may not sell them."
    elif "npv" in summary and failing_year:
        yield "The money counts every year's revenue, also where the battery fails or may not sell."
    yield from money_wording.money_cautions(summary)
    yield from money_wording.cost_cautions(run)
    presenter = presenter_of(summary)
    yield from presenter.run_words(run).cautions
    yield from presenter.family.duration_warnings(run.scenario, findings_of(run).market)
    yield from _outside_the_promise(run)


def _outside_the_promise(run: Result) -> list[str]:
    if run.scenario.strategy.kind != "robust":
        return []
    market = findings_of(run).market
    return market.family.outside_the_promise(run.scenario, market)


def operation_tiles(run: Result) -> list[Tile]:
    summary, battery = run.summary, run.scenario.battery
    low = summary["soc_lowest_mwh"] / battery.energy_mwh * 100
    high = summary["soc_highest_mwh"] / battery.energy_mwh * 100
    limits = f"limits {battery.soc_min * 100:g} % and {battery.soc_max * 100:g} %"
    cycles, unexcused = f"{summary['equivalent_full_cycles']:,.2f}", "nothing fell short"
    if summary["unexcused_shortfall_mwh"] > COMPLIANCE_TOLERANCE_MWH:
        unexcused = f"{energy(summary['unexcused_shortfall_mwh'])} not excused"
    elif summary["shortfall_mwh"] > COMPLIANCE_TOLERANCE_MWH:
        unexcused = "all of it excused"
    return [
        Tile("State of charge (SOC)", f"{low:.1f} to {high:.1f} %", limits),
        Tile("Not delivered", energy(summary["shortfall_mwh"]), unexcused),
        *presenter_of(summary).key_figures(summary),
        Tile("Full cycles", cycles, "equivalent, over the run"),
    ]


def stress_overview(result: StressResult) -> Overview:
    summary = findings_of(result).verdict
    worst = result.worst
    first, *others = reasons(worst)
    return Overview(
        kind="Stress test",
        title=_battery(worst.scenario),
        subtitle=f"{_selling(worst.periods)} · made-up worst-case activation, no measured data",
        mark=verdict.mark(summary),
        headline=stress_wording.headline(summary),
        reasons=[
            f"In the worst case: {first[0].lower()}{first[1:]}",
            *others,
            *stress_wording.words_of(result).reasons,
            *standing_lines(result),
        ],
        cautions=[*stress_wording.caveats(result), *_outside_the_promise(worst)],
    )


def size_overview(result: SizeResult) -> Overview:
    scenario = result.scenario
    summary = findings_of(result).verdict
    run = result.run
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
    return Overview(
        kind="Sizing",
        title="Power and energy" if "frontier" in summary else title,
        subtitle=" · ".join(where),
        mark=verdict.mark(summary),
        headline=size_wording.headline(summary),
        reasons=[each.as_reason for each in size_wording.remarks(result) if each.as_reason],
        cautions=cautions,
        blocks=_answers(run) if run else (),
    )
