"""The page of a plan."""

from collections.abc import Iterator

from hertzbank.analyses.plan.conflicts import RULES
from hertzbank.families.registry import family_of
from hertzbank.reporting import plan_charts
from hertzbank.reporting import plan_wording as wording
from hertzbank.reporting.assumptions import keys_of, terms, value_text
from hertzbank.reporting.elements import (
    Block,
    Chart,
    Columns,
    Facts,
    Fold,
    Overview,
    Page,
    Section,
    Table,
    Text,
    Tile,
    Tiles,
)
from hertzbank.reporting.presenter import Summary
from hertzbank.reporting.run_wording import period_text
from hertzbank.results import verdict
from hertzbank.results.findings import findings_of
from hertzbank.results.labels import explained_labels
from hertzbank.results.plan import Plan
from hertzbank.results.provenance import provenance_of
from hertzbank.results.summary import span_s
from hertzbank.results.verdict import counted, duration

_OPEN_SCHEDULES = 2


def plan_page(plan: Plan) -> Page:
    sections = [
        Section("Schedule", list(_schedules(plan))),
        Section("Money", list(_money(plan))),
        Section("Batteries", list(_batteries(plan))),
        Section("Price scenarios", list(_price_scenarios(plan.summary))),
        Section("Breaches", list(_breaches(plan.summary))),
        Section("Assumptions", list(_assumptions(plan))),
        terms(family_of(plan.summary)),
    ]
    return Page(plan_overview(plan), sections)


def plan_overview(plan: Plan) -> Overview:
    summary, batteries = plan.summary, plan.summary["batteries"]
    power_mw = sum(each["power_mw"] for each in batteries)
    energy_mwh = sum(each["energy_mwh"] for each in batteries)
    what = "battery" if len(batteries) == 1 else f"in {len(batteries)} batteries"
    how = "Planned schedule" if summary["solves"] else "Given schedule"
    mark, headline = _verdict(summary)
    return Overview(
        kind="Plan",
        title=f"{power_mw:,g} MW / {energy_mwh:,g} MWh {what}",
        subtitle=f"{how} · {period_text(summary)}",
        mark=mark,
        headline=headline,
        reasons=list(_reasons(summary)),
        cautions=[*explained_labels(findings_of(plan).labels), *_cautions(summary)],
        blocks=[Tiles(list(_tiles(plan)))],
    )


def _verdict(summary: Summary) -> tuple[str, str]:
    """The worst battery sets the mark, and no battery's reservation is left out."""
    if summary["compliant"] is None:
        return "qualified", wording.NOT_BACKTESTED
    runs = [each["backtest"] for each in summary["batteries"]]
    headline = (
        f"{'COMPLIANT' if summary['compliant'] else 'NOT COMPLIANT'} {verdict.extent(runs[0])}"
    )
    reservations = list(dict.fromkeys(part for run in runs for part in verdict.reservations(run)))
    if any(each["breaches"] for each in summary["batteries"]):
        reservations.append("the given schedule BREAKS the plan's rules")
    if reservations:
        headline += f", {'but' if summary['compliant'] else 'and'} {'; '.join(reservations)}"
    passed = "qualified" if reservations else "passed"
    return passed if summary["compliant"] else "failed", headline


def _reasons(summary: Summary) -> Iterator[str]:
    """Of several batteries, each gets one line here, and the rest in its own part."""
    if len(batteries := summary["batteries"]) == 1:
        yield from wording.battery_lines(batteries[0])
        return
    for each in batteries:
        parts = [verdict.headline(each["backtest"])] if each["backtest"] else []
        parts += [counted(each["repairs"], "repair")] * bool(each["repairs"])
        parts += [counted(len(each["breaches"]), "rule") + " broken"] * bool(each["breaches"])
        if parts:
            yield f"{each['name']}: {'; '.join(parts)}."


def _cautions(summary: Summary) -> Iterator[str]:
    runs = [each["backtest"] for each in summary["batteries"] if each["backtest"]]
    if summary["compliant"] is False:
        yield "The money counts every sale of reserves, although the schedule does not comply."
    for unpriced in dict.fromkeys(run["unpriced"] for run in runs if run.get("unpriced")):
        yield f"There is no price for {unpriced}, so that is left out of the backtested profit."
    if late := summary["solves_out_of_time"]:
        yield f"The solver ran out of time on {counted(late, 'day')}, so a better plan may exist."


def _tiles(plan: Plan) -> Iterator[Tile]:
    summary, (start_s, end_s) = plan.summary, span_s(plan.summary)
    planned, backtested = summary["planned_profit"], summary["backtested_profit"]

    def money(amount: float, sign: str = "") -> str:
        return f"{amount:{sign}z,.0f} {summary['currency']}"

    period = duration(end_s - start_s)
    expected = "expected " * (len(summary["price_scenarios"]) > 1)
    yield Tile("Planned profit", money(planned), f"{expected}over {period}")
    if backtested is None:
        yield Tile("Backtested profit", "none", "no frequency was given")
    else:
        yield Tile("Backtested profit", money(backtested), "second by second")
        share = f"{(backtested - planned) / abs(planned) * 100:+z.1f} %" if round(planned) else ""
        yield Tile("Backtest less plan", money(backtested - planned, "+"), share)
    if summary["capex"]:
        years = summary[f"{(side := wording.sides(summary)[-1])}_payback_years"]
        value = "never" if years is None else f"{years:.1f} years"
        yield Tile("Payback", value, f"as {side}, scaled from {period}")


def _schedules(plan: Plan) -> Iterator[Block]:
    mtu_s, step_s = plan_charts.steps_s(plan)
    caption = "The SOC is as planned; in the backtest, activation and intraday trades move it."
    caption += " Day-ahead sales below zero are purchases."
    if step_s > mtu_s:
        caption += f" Each band runs from the lowest to the highest MTU in {duration(step_s)}."
    batteries = plan.summary["batteries"]
    for number, each in enumerate(batteries, start=1):
        figure = plan_charts.schedule_chart(plan, each["name"])
        chart = Chart(f"schedule-{number}", "", figure, caption)
        fold = Fold(each["name"], [chart], wording.size_text(each), number <= _OPEN_SCHEDULES)
        yield fold if len(batteries) > 1 else chart


def _money(plan: Plan) -> Iterator[Block]:
    yield wording.accounts(plan.summary, 0)
    if len(plan.summary["days"]) > 1:
        yield Chart("days", "Planned profit by day", plan_charts.daily_profit(plan))
    yield Facts(list(wording.totals(plan.summary)))


def _batteries(plan: Plan) -> Iterator[Block]:
    if len(batteries := plan.summary["batteries"]) > 1:
        yield wording.by_battery(plan.summary, 0)
    for each in batteries:
        rows = [("Size", wording.size_text(each)), *wording.operation(plan, each)]
        if each["backtest"]:
            rows.append(("Backtest", verdict.headline(each["backtest"])))
        if len(batteries) > 1 and (lines := " ".join(wording.battery_lines(each))):
            rows.append(("Why", lines))
        yield Facts(rows, each["name"])


def _price_scenarios(summary: Summary) -> Iterator[Block]:
    if len(summary["price_scenarios"]) > 1:
        yield Text(f"One schedule serves them all. Profits are in {summary['currency']}.")
        yield wording.by_price_scenario(summary, 0)


def _breaches(summary: Summary) -> Iterator[Block]:
    rows = [
        (
            each["battery"],
            RULES[each["rule"]][1],
            f"{each['most']:.4g} {each['unit']}",
            f"{each['mtus']:,}",
            each["first"].replace("T", " ").removesuffix("Z"),
        )
        for battery in summary["batteries"]
        for each in battery["breaches"]
    ]
    if rows:
        headers = ("battery", "misses", "by up to", "MTUs", "first at, UTC")
        yield Table("breaches", headers, rows, left=(0, 1))
    elif not summary["solves"]:
        yield Text("The given schedule breaks none of the plan's rules.")


def _settings(fields: Summary, title: str) -> list[Block]:
    """The keys that only a plan has. An earlier release did not save them."""
    rows = [(key, value_text(value)) for key, value in fields.get("settings", {}).items()]
    return [Columns([Facts(rows, title)])] if rows else []


def _assumptions(plan: Plan) -> Iterator[Block]:
    if len(plan.summary["price_scenarios"]) > 1:
        yield Text("The prices below are those of the likeliest price scenario.")
    unused = ["reserves", "ageing"]
    for each in (batteries := plan.summary["batteries"]):
        scenario = findings_of(plan).scenarios[each["name"]]
        # A synthetic file is no input, and exists only once the plan is saved.
        if findings_of(plan).has_synthetic_frequency:
            scenario = scenario.with_values({"data.frequency": "synthetic"})
        keys = keys_of(scenario, scenario.provenance or provenance_of(), unused=unused)
        blocks = [*keys, *_settings(each, "Battery, for the plan alone")]
        yield from [Fold(each["name"], blocks)] if len(batteries) > 1 else blocks
    yield from _settings(plan.summary, "Plan")
