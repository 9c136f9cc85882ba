"""A run's distribution of SOC, its energy by month, and its ageing."""

import numpy as np
import polars as pl

from hertzbank.reporting import style
from hertzbank.reporting.elements import Figure
from hertzbank.reporting.months import month_axis, month_trace
from hertzbank.reporting.style import Panels, axis, bars, figure, line
from hertzbank.results.run import Result

ENERGIES = {"charged_mwh": ("Charged", style.BLUE), "discharged_mwh": ("Discharged", style.SKY)}
TRADES = {
    "intraday_bought_mwh": ("Bought", style.GREEN),
    "intraday_sold_mwh": ("Sold", style.ORANGE),
}
_SOC_BINS = 50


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


def monthly_energy(months: pl.DataFrame, shown: dict[str, tuple[str, str]]) -> Figure:
    data = [month_trace(months, *look, months[name]) for name, look in shown.items()]
    y_axis = axis("Energy, MWh", hoverformat=",.2f", rangemode="tozero")
    return figure(data, 300, xaxis=month_axis(months), yaxis=y_axis, bargap=0.25)


def capacity(years: pl.DataFrame) -> Figure:
    aged, panels = years.filter(pl.col("year") > 0), Panels()
    x, y = aged["year"].to_numpy(), aged["capacity_share"].to_numpy() * 100
    course = line("Capacity", style.GREY, x=x, y=y, showlegend=False, hoverinfo="skip")
    y_axis = axis("Capacity, % of new", hoverformat=".1f")
    panels.add(190, y_axis, [course, *style.verdict_dots(x, y, aged["compliant"])])
    return panels.figure(style.year_axis(len(years)))
