"""Results in Python: their plots, and their look in a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.reporting import money_wording, overviews, plan_wording, run_wording
from hertzbank.reporting import size_wording as wording
from hertzbank.reporting.elements import Figure, Overview
from hertzbank.reporting.plan_charts import schedule_chart
from hertzbank.reporting.plan_page import plan_overview
from hertzbank.reporting.size_page import frontier_chart, tried_chart
from hertzbank.reporting.stress_wording import cases_table
from hertzbank.reporting.style import literal
from hertzbank.reporting.sweep_map import heat_map
from hertzbank.reporting.templates import render
from hertzbank.reporting.timelines import closeup, timeline
from hertzbank.results.findings import findings_of
from hertzbank.results.plan import Plan
from hertzbank.results.run import Result
from hertzbank.results.size import SizeResult
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import headline

_BY_SECOND_UP_TO_S = 86_400


def _plot(figure: Figure, title: str = "") -> go.Figure:
    """A plot may be shown without its result, so it carries the verdict."""
    plot = go.Figure(figure["data"], {**figure["layout"], "template": "none"})
    if title:
        place = {"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 12}}
        plot.update_layout(title={"text": literal(title), "font_size": 14, **place}, margin_t=80)
        plot.layout.height += 50
    return plot


def plot_run(result: Result) -> go.Figure:
    title = headline(findings_of(result).verdict)
    if result.summary["seconds"] <= _BY_SECOND_UP_TO_S:
        return _plot(closeup(result, result.trace()), title)
    return _plot(timeline(result), title)


def plot_stress(result: StressResult) -> go.Figure:
    title = f"The worst case. {overviews.stress_overview(result).headline}"
    return _plot(closeup(result.worst, result.worst.trace()), title)


def plot_size(result: SizeResult) -> go.Figure:
    summary = findings_of(result).verdict
    chart = frontier_chart(summary) if "frontier" in summary else tried_chart(summary, result.tried)
    return _plot(chart, wording.headline(summary))


def plot_plan(plan: Plan, battery: str | None) -> go.Figure:
    names = list(plan.schedules)
    if (name := names[0] if battery is None else battery) not in names:
        cause = f"the plan has no battery named {name!r}"
        raise InputError("plot", cause, f"Choose one of: {', '.join(names)}.", "battery")
    title = f"{name} ({labels})" if (labels := findings_of(plan).labels) else name
    return _plot(schedule_chart(plan, name), f"{title}. {plan_overview(plan).headline}")


def plot_sweep(
    results: pl.DataFrame, x: str | None, y: str | None, result: str | None, at: Mapping[str, Any]
) -> go.Figure:
    return _plot(heat_map(results, x, y, result, at))


def _cell(overview: Overview, rows: Sequence[Sequence[str]], headers: Sequence[str] = ()) -> str:
    return render("cell.html.j2", overview=overview, rows=rows, headers=headers)


def run_html(result: Result) -> str:
    rows = list(run_wording.operation(result))
    if "net_revenue" in (summary := result.summary):
        rows.append(("Net revenue", f"{summary['net_revenue']:z,.0f} {summary['currency']}"))
    rows += [*money_wording.investment(result), *run_wording.ageing(result)]
    return _cell(overviews.run_overview(result), rows)


def stress_html(result: StressResult) -> str:
    table = cases_table(result.summary)
    return _cell(overviews.stress_overview(result), table.rows, table.headers)


def plan_html(plan: Plan) -> str:
    table = plan_wording.accounts(plan.summary, 0)
    return _cell(plan_overview(plan), table.rows, table.headers)


def size_html(result: SizeResult) -> str:
    rows = [(each.label, each.text) for each in wording.remarks(result) if not each.as_reason]
    return _cell(overviews.size_overview(result), rows)
