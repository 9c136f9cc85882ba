"""A run's summary, money and timeline on the terminal."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.cli.terminal import print_table, say, say_verdict
from hertzbank.economics.revenue import ALL_STREAMS
from hertzbank.reporting import nordic_wording
from hertzbank.reporting.run_wording import EVENT_TEXTS, ageing, explanation, investment, operation
from hertzbank.results.labels import explained_labels
from hertzbank.results.run import Result
from hertzbank.results.verdict import energy, headline, mark, percent


def print_summary(result: Result) -> None:
    """The verdict first, then why, then the figures."""
    say_verdict(headline(result.summary), mark(result.summary))
    for line in explanation(result) + explained_labels(result.summary.get("labels")):
        say(line)
    say()
    print_table(operation(result))
    if "available_share" in result.summary and (table := nordic_wording.states(result)).rows:
        print_table(table.rows, table.headers, right=(1, 2, 3, 4))
    _print_money(result)


def print_timeline(result: Result, remarks: pl.DataFrame | None = None) -> None:
    """Each event of a short run, with the state of the battery at that second.

    `remarks` are further rows: a `time`, and a text as their `kind`.
    """
    rows, events = [], result.events
    if remarks is not None:
        events = pl.concat([events, remarks], how="diagonal").sort("time", maintain_order=True)
    column, power = ("power_mw", "power") if result._market.nordic else ("trade_mw", "sold")
    seconds = result.trace().select("time", "deviation_mhz", "soc_mwh", column)
    for event in events.join(seconds, on="time", maintain_order="left").iter_rows(named=True):
        text = EVENT_TEXTS.get(event["kind"], event["kind"])
        if event["energy_mwh"] is not None:
            text += f" of {energy(event['energy_mwh'])}"
            text += "" if event["unexcused_mwh"] else " (excused)"
        if event["end"] is not None:
            text += f" until {event['end']:%H:%M:%S}"
        soc_percent = event["soc_mwh"] / result.scenario.battery.energy_mwh * 100
        state = (
            f"{event['deviation_mhz']:+.0f}",
            f"{soc_percent:.1f}",
            f"{event[column]:+.1f}",
        )
        rows.append((f"{event['time']:%H:%M:%S}", text, *state))
    print_table(rows, ("UTC", "event", "deviation, mHz", "SOC, %", f"{power}, MW"), right=(2, 3, 4))


def _print_money(result: Result) -> None:
    summary = result.summary
    if "net_revenue" in summary:
        rows = [(label, summary[name]) for name, label in ALL_STREAMS.items() if summary.get(name)]
        rows.append(("Net revenue", summary["net_revenue"]))
        cells = [(label, f"{amount:z,.2f}") for label, amount in rows]
        cells += [(f"No price for {summary['unpriced']}", "left out")] * bool(summary["unpriced"])
        print_table(cells, ("Over the run", summary["currency"]), right=(1,))
        if summary.get("unavailable_mw_hours"):
            say(nordic_wording.NO_PENALTIES)
    if figures := [*investment(result), *ageing(result)]:
        if "net_revenue" not in summary:
            say()
        print_table(figures)
    if result.years is not None and "capacity_share" in result.years.columns:
        _print_years(result.years, summary)


def _print_years(years: pl.DataFrame, summary: Mapping[str, Any]) -> None:
    labels = {"net_revenue": "net revenue", "cash_flow": "cash flow"}
    money = [name for name in labels if name in years.columns]
    shares = [name for name in ["available_share"] if name in years.columns]
    rows = [
        (
            year["year"],
            f"{year['energy_mwh']:,.2f}",
            "yes" if year["compliant"] else "NO",
            *(percent(year[name]) for name in shares),
            *(f"{year[name]:z,.0f}" for name in money),
        )
        for year in years.filter(pl.col("year") > 0).iter_rows(named=True)
    ]
    headers = ["year", "MWh at its start", "compliant", *["available"] * len(shares)]
    headers += [f"{labels[name]}, {summary['currency']}" for name in money]
    print_table(rows, headers, right=(0, 1, 3, 4, 5))
