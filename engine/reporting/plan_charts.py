"""A plan over time: a battery's schedule and planned SOC, and the profit of each day."""

from typing import Any

import numpy as np
import polars as pl

from hertzbank.reporting import style
from hertzbank.reporting.elements import Figure
from hertzbank.reporting.style import Panels, axis, bars, figure, line, money_axis, stamps
from hertzbank.reporting.timelines import add_soc, step_for_s
from hertzbank.results.findings import findings_of
from hertzbank.results.plan import Plan
from hertzbank.results.summary import span_s

_RESERVES = {
    "fcr_mw": ("FCR", style.SKY),
    "frr_up_mw": ("FRR up", style.PURPLE),
    "frr_down_mw": ("FRR down", style.GREEN),
}


def steps_s(plan: Plan) -> tuple[int, int]:
    """The MTU, and the step in which the schedule is drawn."""
    start_s, end_s = span_s(plan.summary)
    rules = next(iter(findings_of(plan).scenarios.values())).rules
    return rules.mtu_minutes * 60, step_for_s(end_s - start_s, rules.mtu_minutes * 60)


def schedule_chart(plan: Plan, name: str) -> Figure:
    """Each MTU; or, for a long plan, bands from the lowest to the highest value of each step."""
    periods = plan.periods.filter(battery=name)
    scenario = findings_of(plan).scenarios[name]
    (start_s, end_s), (mtu_s, step_s), panels = span_s(plan.summary), steps_s(plan), Panels()
    firsts = np.arange(0, len(periods), step_s // mtu_s)
    times = {"x0": stamps([start_s])[0], "dx": step_s * 1000}

    def steps(label: str, colour: str, values: np.ndarray, **more: Any) -> dict[str, Any]:
        y, look = np.r_[values, values[-1]].astype(np.float32), {"shape": "hv", "simplify": False}
        return line(label, colour, 1.3 if step_s == mtu_s else 0.6, y=y, line=look, **times, **more)

    def traces(label: str, colour: str, column: pl.Series) -> list[dict[str, Any]]:
        if step_s == mtu_s:
            return [steps(label, colour, column.to_numpy())]
        low, high = (each.reduceat(column.to_numpy(), firsts) for each in (np.minimum, np.maximum))
        fill = {"fill": "tonexty", "fillcolor": style.tint(colour, 0.45), "legendgroup": label}
        hover = f"{label}, highest : %{{y}}<extra></extra>"
        return [
            steps(f"{label}, lowest", colour, low, showlegend=False, legendgroup=label),
            steps(label, colour, high, hovertemplate=hover, **fill),
        ]

    soc_percent = periods["soc_final_mwh"] * 100 / scenario.battery.energy_mwh
    if step_s == mtu_s:
        edges = np.r_[scenario.battery.soc_initial * 100, soc_percent].astype(np.float32)
        soc = [line("Planned SOC", style.BLUE, 2, y=edges, **times)]
    else:
        soc = traces("Planned SOC", style.BLUE, soc_percent)
    add_soc(panels, scenario, 180, soc)
    for column, (label, colour) in _RESERVES.items():
        if periods[column].max():
            y_axis = axis(f"{label}, MW", hoverformat=".2f", rangemode="tozero")
            drawn = traces(label, colour, periods[column])
            panels.add(85, y_axis, [trace | {"showlegend": False} for trace in drawn])
    if periods["day_ahead_mw"].abs().max():
        sales = traces("Day-ahead", style.ORANGE, periods["day_ahead_mw"])
        panels.add(130, axis("Sold, MW", hoverformat="+.2f"), sales)
    return panels.figure(style.time_axis(start_s, end_s))


def daily_profit(plan: Plan) -> Figure:
    days = plan.summary["days"]
    profits = np.array([day["planned_profit"] for day in days])
    data = [bars("Planned profit", style.BLUE, x=[day["date"] for day in days], y=profits)]
    x_axis = axis("Market day", type="date" if len(days) > 7 else "category", showgrid=False)
    y_axis = money_axis(f"Profit, {plan.summary['currency']}")
    return figure(data, 260, xaxis=x_axis, yaxis=y_axis, showlegend=False, bargap=0.15)
