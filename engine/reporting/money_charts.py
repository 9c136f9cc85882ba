"""Charts of revenue, cash flow, and what the NPV hangs on."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from hertzbank.economics.cash import Cash
from hertzbank.economics.finance import Values
from hertzbank.families.registry import FAMILIES
from hertzbank.reporting import style
from hertzbank.reporting.elements import Figure
from hertzbank.reporting.style import Panels, axis, bars, figure, line, money_axis
from hertzbank.results.valuation import Swing
from hertzbank.scenario.money import ALL_STREAMS

_OWN_COLOURS = (style.BLUE, style.SKY, style.PURPLE, style.INK, style.GREEN)
_STREAM_COLOURS = {
    "fcr_revenue": style.BLUE,
    "frr_capacity_revenue": style.SKY,
    "frr_energy_revenue": style.PURPLE,
    "day_ahead_revenue": style.YELLOW,
    "intraday_revenue": style.GREEN,
    "intraday_fees": style.SLATE,
    "grid_fees": style.ORANGE,
    "imbalance_revenue": style.VERMILION,
    "auxiliary_cost": style.GREY,
    **{
        name: colour
        for family in FAMILIES.values()
        for name, colour in zip(family.streams, cycle(_OWN_COLOURS))
    },
}


def stacked_streams(
    x: Sequence[Any], streams: Mapping[str, Values], x_axis: dict[str, Any], y_title: str
) -> Figure:
    data = [
        bars(label, _STREAM_COLOURS.get(name, style.GREY), x=x, y=streams[name])
        for name, label in ALL_STREAMS.items()
        if name in streams and streams[name].any()
    ]
    colours = [each["marker"]["color"] for each in data]
    for index, each in enumerate(data):  # Families share colours, and a comparison has several.
        if colours[index] in colours[:index]:
            each["marker"]["pattern"] = {"shape": "/"}
    net_revenue = sum(streams.values(), np.zeros(len(x)))
    net = style.dots("Net revenue", "white", "diamond", 9, x=x, y=net_revenue)
    net["marker"]["line"] = {"color": style.INK, "width": 1.5}
    axes = {"xaxis": x_axis, "yaxis": money_axis(y_title)}
    return figure([*data, net], 300, barmode="relative", bargap=0.35, **axes)


def cash_flow(cash: Cash, discounted: Values, currency: str) -> Figure:
    x, panels = np.arange(len(cash.cash_flow)), Panels()
    traces = [
        bars("Cash flow", style.SKY, x=x, y=cash.cash_flow),
        line("Cumulative", style.INK, 2, x=x, y=cash.cash_flow.cumsum()),
        line("Cumulative, discounted", style.BLUE, 2, x=x, y=discounted, line={"dash": "dash"}),
    ]
    panels.add(220, money_axis(f"Cash flow, {currency}"), traces)
    if (is_due := np.isfinite(cash.dscr)).any():
        cover = line("Debt cover", style.GREEN, 2, x=x[is_due], y=cash.dscr[is_due])
        y_axis = axis("Debt cover", hoverformat=".2f", rangemode="tozero")
        panels.add(100, y_axis, [cover | {"mode": "lines+markers"}])
        panels.rule([1], "Just covered", "dot")
    return panels.figure(style.year_axis(len(x)), bargap=0.35)


def tornado(swings: Sequence[Swing], labels: Sequence[str], npv: float, currency: str) -> Figure:
    data = []
    for name, colour, side in (
        ("If lower", style.ORANGE, "lower"),
        ("If higher", style.BLUE, "higher"),
    ):
        npvs = np.array([getattr(swing, side).npv for swing in swings])
        place = {"x": npvs - npv, "y": np.arange(len(swings)), "base": npv, "orientation": "h"}
        hover = {"customdata": npvs.tolist(), "hovertemplate": "%{customdata:,.0f}"}
        data.append(bars(name, colour, **place, **hover))
    return figure(
        data,
        100 + 28 * len(swings),
        xaxis=axis(f"NPV, {currency}", zerolinecolor=style.VERMILION, exponentformat="B"),
        yaxis=style.row_axis(labels) | {"showgrid": False, "ticklabelstandoff": 6},
        shapes=[{**style.upright("line", npv, npv), "line": {"color": style.INK, "width": 1.5}}],
        barmode="overlay",
        bargap=0.3,
        hovermode="y unified",
    )
