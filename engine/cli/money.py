"""A run's revenue, investment and ageing on the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from hertzbank.cli.terminal import print_table, say
from hertzbank.economics.revenue import STREAMS
from hertzbank.economics.wear import YEAR_S
from hertzbank.results import Result
from hertzbank.verdict import counted, duration


def print_money(result: Result) -> None:
    summary = result.summary
    if "net_revenue" in summary:
        rows = [(label, summary[name]) for name, label in STREAMS.items() if summary[name]]
        rows.append(("Net revenue", summary["net_revenue"]))
        cells = [(label, f"{amount:z,.2f}") for label, amount in rows]
        cells += [(f"No price for {summary['unpriced']}", "left out")] * bool(summary["unpriced"])
        print_table(cells, ("Over the run", summary["currency"]), right=(1,))
    if figures := [*_investment(result), *_ageing(result)]:
        if "net_revenue" not in summary:
            say()
        print_table(figures)
    if result.years is not None and "capacity_share" in result.years.columns:
        _print_years(result.years, summary)


def _investment(result: Result) -> Iterator[tuple[str, str]]:
    if (costs := result.scenario.costs) is None:
        return
    summary, lifetime = result.summary, counted(costs.lifetime_years, "year")
    rate, years = summary["irr"], summary["payback_years"]
    terms = f"over {lifetime} at {costs.discount_rate * 100:g} %"
    if summary["seconds"] < YEAR_S:
        terms += f", scaled up from {duration(summary['seconds'])}"
    yield "Investment", f"{summary['capex']:,.0f} {summary['currency']}"
    yield "NPV", f"{summary['npv']:z,.0f} {summary['currency']} {terms}"
    yield "IRR", "none" if rate is None else f"{rate * 100:z,.1f} %"
    yield "Payback", f"not within {lifetime}" if years is None else f"{years:.1f} years"


def _ageing(result: Result) -> Iterator[tuple[str, str]]:
    summary = result.summary
    if "calendar_loss" in summary:
        calendar, cycle = (
            f"{summary[f'{part}_loss'] * 100:.3g} %" for part in ("calendar", "cycle")
        )
        yield "Ageing", f"{calendar} lost to time and {cycle} to cycling over the run"
    if "first_noncompliant_year" in summary:
        year = summary["first_noncompliant_year"]
        verdict = f"NOT COMPLIANT first in year {year}" if year else "complies in every year"
        left = f"{summary['final_capacity_share'] * 100:.1f} % of the capacity remains"
        yield "Lifetime", f"{verdict}; {left}"


def _print_years(years: pl.DataFrame, summary: Mapping[str, Any]) -> None:
    labels = {"net_revenue": "net revenue", "cash_flow": "cash flow"}
    money = [name for name in labels if name in years.columns]
    rows = [
        (
            year["year"],
            f"{year['energy_mwh']:,.2f}",
            "yes" if year["compliant"] else "NO",
            *(f"{year[name]:z,.0f}" for name in money),
        )
        for year in years.filter(pl.col("year") > 0).iter_rows(named=True)
    ]
    headers = ["year", "MWh at its start", "compliant"]
    headers += [f"{labels[name]}, {summary['currency']}" for name in money]
    print_table(rows, headers, right=(0, 1, 3, 4))
