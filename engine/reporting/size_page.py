"""The page of a sizing."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.families.registry import family_of
from hertzbank.reporting import size_wording as wording
from hertzbank.reporting import style
from hertzbank.reporting.assumptions import assumptions
from hertzbank.reporting.elements import (
    Block,
    Chart,
    Facts,
    Figure,
    Fold,
    Page,
    Section,
    Table,
    Text,
)
from hertzbank.reporting.money_page import money_sections
from hertzbank.reporting.overviews import size_overview
from hertzbank.reporting.presenter import presenter_of
from hertzbank.reporting.run_page import closeup_caption, closeup_title, run_sections
from hertzbank.reporting.run_wording import reasons, sold_text
from hertzbank.reporting.stress_page import UNUSED_SECTIONS, stress_sections, worst_chart
from hertzbank.reporting.timelines import closeup
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.size import CAPACITIES, ENERGY, POWER, UNITS, WANTED_SHARE, SizeResult
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import explained_reservations

_TESTS = {
    "compliant_history": "On the data",
    "compliant_stress": "Stress test",
    "compliant_lifetime": "With old cells",
}


def size_page(result: SizeResult) -> Page:
    summary, tried = result.summary, result.tried
    search: list[Block] = [Facts(wording.remark_rows(result))]
    if len(tried):
        caption = "Each mark is a value that was run. One that was stopped early has no figures."
        caption += " One that misses the share does not comply." * bool(summary.get(WANTED_SHARE))
        search.insert(0, Chart("tried", "The values tried", tried_chart(summary, tried), caption))
    sections = money_sections(result.run) if result.run else []
    sections += [Section("Frontier", _frontier(summary))] if "frontier" in summary else []
    sections.append(Section("Search", search))
    if result.binding:
        sections.append(Section("What fails", _binding(result.binding)))
    sections += run_sections(result.run) if result.run else []
    sections += stress_sections(result.stress) if result.stress else []
    unused = UNUSED_SECTIONS if summary["against"] == "stress" else ()
    varied = () if result.compliant else [summary["key"]]
    assumed = assumptions(
        result.scenario, findings_of(result).provenance, family_of(summary), varied, unused
    )
    return Page(size_overview(result), [*sections, *assumed])


def _frontier(summary: Mapping[str, Any]) -> list[Block]:
    caption = (
        "Each rating was sized by itself. The cost is the investment with the present value of the "
        "operating costs and of any new cells. The rest of this page is about the chosen rating."
    )
    chart = Chart(
        "frontier", "The least energy for each power rating", frontier_chart(summary), caption
    )
    failed = wording.ratings_without_a_size(summary)
    why: list[Block] = [Fold("Why some ratings have no size", [Facts(failed)])] if failed else []
    return [chart, Table("frontier", *wording.frontier_table(summary), left=()), *why]


def frontier_chart(summary: Mapping[str, Any]) -> Figure:
    rows, panels = summary["frontier"], style.Panels()
    powers_mw = [row[POWER] for row in rows]

    def curve(name: str, label: str, colour: str, **more: Any) -> dict[str, Any]:
        return style.line(label, colour, 2, x=powers_mw, y=[row[name] for row in rows], **more)

    def chosen(name: str, **more: Any) -> dict[str, Any]:
        place = {"x": [summary[POWER]], "y": [summary[name]], "hoverinfo": "skip"}
        return style.dots("Chosen", style.INK, "circle-open", 16, **place, **more)

    failed_mw = [row[POWER] for row in rows if row[ENERGY] is None]
    none = style.dots(
        "No size", style.VERMILION, "x", x=failed_mw, y=[0] * len(failed_mw), cliponaxis=False
    )
    traces = [curve(ENERGY, "Least energy", style.BLUE, mode="lines+markers")]
    if family_of(summary).plans_for_worst_case:
        traces.append(curve("safe_energy_mwh", "Safe energy", style.SLATE, line={"dash": "dot"}))
    if failed_mw:
        traces.append(none)
    if summary["compliant"]:
        traces.append(chosen(ENERGY))
    panels.add(240, style.axis("Energy, MWh", rangemode="tozero"), traces)
    if summary.get("cost"):
        traces = [
            curve("cost", "Cost", style.ORANGE, mode="lines+markers"),
            chosen("cost", showlegend=False),
        ]
        panels.add(140, style.money_axis(f"Cost, {summary['currency']}"), traces)
    return panels.figure(style.axis("Power rating, MW", zeroline=False))


def _binding(failure: Result | StressResult) -> list[Block]:
    run = failure if isinstance(failure, Result) else failure.worst
    battery = run.scenario.battery
    words = presenter_of(run.summary).run_words(run)
    why = [*reasons(run), *words.availability, *explained_reservations(findings_of(run).verdict)]
    sold = words.sales_in_a_sizing or sold_text(run.periods)
    size = f"{battery.power_mw:g} MW, {battery.energy_mwh:g} MWh and {sold}"
    blocks: list[Block] = [Text(f"With {size}: {' '.join(why)}")]
    if isinstance(failure, StressResult):
        blocks.append(worst_chart(failure, "binding"))
    elif len(seconds := findings_of(run).closeups.filter(window=1)):
        title = ": ".join(closeup_title(run, seconds))
        blocks.append(Chart("binding", title, closeup(run, seconds), closeup_caption(run)))
    return blocks


def tried_chart(summary: Mapping[str, Any], tried: pl.DataFrame) -> Figure:
    """The verdict on each value that was tried, and what the data made of it."""
    key, panels = summary["key"], style.Panels()
    tests = [name for name in _TESTS if name in tried.columns]
    marks = []
    for row, test in enumerate(tests):
        ran = tried.drop_nulls(test)
        marks += style.verdict_dots(ran[key], [row] * len(ran), ran[test], hoverinfo="x+name")
    for index, mark in enumerate(marks):
        mark["showlegend"] = mark["name"] not in [each["name"] for each in marks[:index]]
    tracks = style.row_axis([_TESTS[test] for test in tests])
    panels.add(34 * len(tests), tracks, marks)
    curves = {
        "unexcused_shortfall_mwh": style.axis("Not delivered, MWh"),
        "recoveries_overdue": style.axis("Recoveries overdue", rangemode="tozero"),
        "available_share": style.axis("Available", tickformat=".2~%"),
        "npv": style.money_axis(f"NPV, {summary.get('currency', '')}"),
    }
    for name, y_axis in curves.items():
        if name in tried.columns and (ran := tried.drop_nulls(name))[name].abs().max():
            points = ran[key], ran[name], ran["compliant_history"]
            panels.add(120, y_axis, style.verdict_dots(*points, showlegend=False))
    title = {ENERGY: "Energy", POWER: "Power rating"}.get(key) or f"{CAPACITIES[key]} sold"
    title += f", {UNITS[key]}"
    figure = panels.figure(style.axis(title, zeroline=False), hovermode="closest")
    shapes = figure["layout"]["shapes"]
    if "eligible" in tried.columns and len(barred := tried.filter(eligible=False)[key]):
        area = style.upright("rect", barred.min(), barred.max())
        look = {"fillcolor": style.tint(style.GREY, 0.25), "line": {"width": 0}, "layer": "below"}
        shapes.append({**area, **look, "name": "Not eligible", "showlegend": True})
    if (value := summary[key]) is not None:
        upright = style.upright("line", value, value)
        legend = {"name": f"Result: {wording.amount(summary, value)}", "showlegend": True}
        shapes.append({**upright, **legend, "line": {"color": style.INK, "width": 1.5}})
    return figure
