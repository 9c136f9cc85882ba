"""A run's revenue, investment and ageing on the terminal."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.cli.terminal import print_table, say
from hertzbank.economics.revenue import STREAMS
from hertzbank.reporting.run_wording import ageing, investment
from hertzbank.results.run import Result


def print_money(result: Result) -> None:
    summary = result.summary
    if "net_revenue" in summary:
        rows = [(label, summary[name]) for name, label in STREAMS.items() if summary[name]]
        rows.append(("Net revenue", summary["net_revenue"]))
        cells = [(label, f"{amount:z,.2f}") for label, amount in rows]
        cells += [(f"No price for {summary['unpriced']}", "left out")] * bool(summary["unpriced"])
        print_table(cells, ("Over the run", summary["currency"]), right=(1,))
    if figures := [*investment(result), *ageing(result)]:
        if "net_revenue" not in summary:
            say()
        print_table(figures)
    if result.years is not None and "capacity_share" in result.years.columns:
        _print_years(result.years, summary)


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
