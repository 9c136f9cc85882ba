"""A run's distribution of SOC, its energy and states by month, and its ageing."""

from typing import Any

import numpy as np
import polars as pl

from hertzbank.reporting import style
from hertzbank.reporting.elements import Figure
from hertzbank.reporting.months import month_axis
from hertzbank.reporting.style import Panels, axis, bars, figure, line
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.scenario.nordic import NordicProducts

ENERGIES = {
    "charged_mwh": ("Charged", style.BLUE),
    "discharged_mwh": ("Discharged", style.SKY),
    "intraday_bought_mwh": ("Bought", style.GREEN),
    "intraday_sold_mwh": ("Sold", style.ORANGE),
}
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


def energies(run: Result) -> dict[str, tuple[str, str]]:
    """The Nordic products make no intraday trades."""
    names = ("charged_mwh", "discharged_mwh") if findings_of(run).market.nordic else ENERGIES
    return {name: ENERGIES[name] for name in names}


def monthly_energy(months: pl.DataFrame, shown: dict[str, tuple[str, str]]) -> Figure:
    draw = bars if len(months) <= _MONTHS_AS_BARS else line
    x = months["month"].to_list()
    data = [draw(*look, x=x, y=months[name].to_numpy()) for name, look in shown.items()]
    y_axis = axis("Energy, MWh", hoverformat=",.2f", rangemode="tozero")
    return figure(data, 300, xaxis=month_axis(months), yaxis=y_axis, bargap=0.25)


def monthly_states(months: pl.DataFrame, products: dict[str, str]) -> Figure:
    draw, x, panels = bars if len(months) <= _MONTHS_AS_BARS else line, months["month"], Panels()
    colours = dict(zip(NordicProducts.products, (style.BLUE, style.SKY, style.PURPLE), strict=True))
    for state in ("nem", "aem"):
        traces = []
        for product, name in products.items():
            percent = (months[f"{product}_{state}_seconds"] / months["seconds"] * 100).to_numpy()
            legend: dict[str, Any] = {"legendgroup": name, "showlegend": state == "nem"}
            traces.append(draw(name, colours[product], x=x.to_list(), y=percent, **legend))
        y_axis = axis(f"In {state.upper()}, %", hoverformat=".3~g", rangemode="nonnegative")
        panels.add(120, y_axis, traces)
    return panels.figure(month_axis(months), bargap=0.25)


def capacity(years: pl.DataFrame) -> Figure:
    aged, panels = years.filter(pl.col("year") > 0), Panels()
    x, y = aged["year"].to_numpy(), aged["capacity_share"].to_numpy() * 100
    course = line("Capacity", style.GREY, x=x, y=y, showlegend=False, hoverinfo="skip")
    y_axis = axis("Capacity, % of new", hoverformat=".1f")
    panels.add(190, y_axis, [course, *style.verdict_dots(x, y, aged["compliant"])])
    return panels.figure(style.year_axis(len(years)))
