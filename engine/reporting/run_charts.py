"""A run's distribution of SOC, its months and its years."""

from typing import Any

import numpy as np
import polars as pl

from hertzbank.economics.revenue import ALL_STREAMS
from hertzbank.reporting import style
from hertzbank.reporting.elements import Figure
from hertzbank.reporting.style import Panels, axis, bars, figure, line, money_axis
from hertzbank.results.run import Result
from hertzbank.scenario.nordic import PRODUCT_NAMES
from hertzbank.simulation.totals import STATE_SECONDS

ENERGIES = {
    "charged_mwh": ("Charged", style.BLUE),
    "discharged_mwh": ("Discharged", style.SKY),
    "intraday_bought_mwh": ("Bought", style.GREEN),
    "intraday_sold_mwh": ("Sold", style.ORANGE),
}
_STREAM_COLOURS = (
    *(style.BLUE, style.SKY, style.PURPLE, style.INK, style.GREEN),
    *(style.BLUE, style.SKY, style.PURPLE, style.YELLOW),
    *(style.GREEN, style.SLATE, style.ORANGE, style.VERMILION, style.GREY),
)
_SOC_BINS = 50
_MONTHS_AS_BARS = 24


def soc_distribution(run: Result) -> Figure:
    battery, summary = run.scenario.battery, run.summary
    soc_percent = (run.periods["soc_final_mwh"] * 100 / battery.energy_mwh).round(6).clip(0, 100)
    weights = run.periods["seconds"].to_numpy() / summary["seconds"] * 100
    shares, edges = np.histogram(soc_percent, _SOC_BINS, (0, 100), weights=weights)
    data = [bars("Time", style.BLUE, x=(edges[:-1] + edges[1:]) / 2, y=shares, showlegend=False)]
    extremes = [summary[f"soc_{side}_mwh"] / battery.energy_mwh for side in ("lowest", "highest")]
    top = shares.max() * 1.08
    for name, colour, dash, (low, high) in (
        ("SOC limits", style.INK, "dash", (battery.soc_min, battery.soc_max)),
        ("Lowest and highest second", style.VERMILION, "dot", extremes),
    ):
        x, y = [low * 100, low * 100, None, high * 100, high * 100], [0, top, None, 0, top]
        data.append(line(name, colour, x=x, y=y, line={"dash": dash}, hoverinfo="skip"))
    return figure(
        data,
        280,
        xaxis=axis("SOC, %", range=[-1, 101], showgrid=False, zeroline=False),
        yaxis=axis("Share of the time, %", hoverformat=".3~g", range=[0, top]),
        bargap=0.08,
    )


def by_month(run: Result) -> pl.DataFrame:
    """The sums of each UTC `month`. One that the run covers only in part has a star."""
    summed = ["seconds", "missing_seconds", "alerts", "shortfall_mwh", *ENERGIES]
    optional = (*ALL_STREAMS, "net_revenue", *STATE_SECONDS)
    summed += [name for name in optional if name in run.periods.columns]
    first = pl.col("time").dt.truncate("1mo")
    months = run.periods.group_by(first, maintain_order=True).agg(pl.col(summed).sum())
    in_part = pl.col("seconds") < pl.col("time").dt.days_in_month().cast(pl.Int64) * 86_400
    star = pl.when(in_part).then(pl.lit("*")).otherwise(pl.lit(""))
    return months.with_columns(month=pl.col("time").dt.strftime("%b %Y") + star)


def _month_axis(months: pl.DataFrame) -> dict[str, object]:
    every = 1 if len(months) <= 12 else 3 if len(months) <= 36 else 12
    return axis("Month, UTC", type="category", dtick=every, showgrid=False)


def energies(run: Result) -> dict[str, tuple[str, str]]:
    """The Nordic products make no intraday trades."""
    names = ("charged_mwh", "discharged_mwh") if run._market.nordic else ENERGIES
    return {name: ENERGIES[name] for name in names}


def monthly_energy(months: pl.DataFrame, shown: dict[str, tuple[str, str]]) -> Figure:
    draw = bars if len(months) <= _MONTHS_AS_BARS else line
    x = months["month"].to_list()
    data = [draw(*look, x=x, y=months[name].to_numpy()) for name, look in shown.items()]
    y_axis = axis("Energy, MWh", hoverformat=",.2f", rangemode="tozero")
    return figure(data, 300, xaxis=_month_axis(months), yaxis=y_axis, bargap=0.25)


def monthly_revenue(months: pl.DataFrame, currency: str) -> Figure:
    x = months["month"].to_list()
    data = [
        bars(label, colour, x=x, y=months[name].to_numpy())
        for (name, label), colour in zip(ALL_STREAMS.items(), _STREAM_COLOURS, strict=True)
        if name in months.columns and months[name].abs().max()
    ]
    net = style.dots("Net revenue", "white", "diamond", 9, x=x, y=months["net_revenue"].to_numpy())
    net["marker"]["line"] = {"color": style.INK, "width": 1.5}
    axes = {"xaxis": _month_axis(months), "yaxis": money_axis(f"Revenue, {currency}")}
    return figure([*data, net], 320, barmode="relative", bargap=0.35, **axes)


def monthly_states(months: pl.DataFrame, products: dict[str, str]) -> Figure:
    draw, x, panels = bars if len(months) <= _MONTHS_AS_BARS else line, months["month"], Panels()
    colours = dict(zip(PRODUCT_NAMES, _STREAM_COLOURS, strict=False))
    for state in ("nem", "aem"):
        traces = []
        for product, name in products.items():
            percent = (months[f"{product}_{state}_seconds"] / months["seconds"] * 100).to_numpy()
            legend: dict[str, Any] = {"legendgroup": name, "showlegend": state == "nem"}
            traces.append(draw(name, colours[product], x=x.to_list(), y=percent, **legend))
        y_axis = axis(f"In {state.upper()}, %", hoverformat=".3~g", rangemode="nonnegative")
        panels.add(120, y_axis, traces)
    return panels.figure(_month_axis(months), bargap=0.25)


def _year_axis(years: pl.DataFrame) -> dict[str, object]:
    return axis("Year", dtick=1 if len(years) <= 10 else None, showgrid=False, zeroline=False)


def cash_flow(years: pl.DataFrame, currency: str) -> Figure:
    x = years["year"].to_numpy()
    discounted = years["discounted_cash_flow"].cum_sum().to_numpy()
    data = [
        bars("Cash flow", style.SKY, x=x, y=years["cash_flow"].to_numpy()),
        line("Cumulative", style.INK, 2, x=x, y=years["cumulative_cash_flow"].to_numpy()),
        line("Cumulative, discounted", style.BLUE, 2, x=x, y=discounted, line={"dash": "dash"}),
    ]
    y_axis = money_axis(f"Cash flow, {currency}")
    return figure(data, 320, xaxis=_year_axis(years), yaxis=y_axis, bargap=0.35)


def capacity(years: pl.DataFrame) -> Figure:
    aged, panels = years.filter(pl.col("year") > 0), Panels()
    x, y = aged["year"].to_numpy(), aged["capacity_share"].to_numpy() * 100
    course = line("Capacity", style.GREY, x=x, y=y, showlegend=False, hoverinfo="skip")
    y_axis = axis("Capacity, % of new", hoverformat=".1f")
    panels.add(190, y_axis, [course, *style.verdict_dots(x, y, aged["compliant"])])
    return panels.figure(_year_axis(years))
