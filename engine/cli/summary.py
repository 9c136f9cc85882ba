"""A run's summary, money and timeline on the terminal."""

import polars as pl

from hertzbank.cli.terminal import print_table, say, say_verdict
from hertzbank.reporting import nordic as nordic_wording
from hertzbank.reporting.money_wording import cost_cautions, investment
from hertzbank.reporting.run_wording import EVENT_TEXTS, aged_years, ageing, explanation, operation
from hertzbank.results.findings import findings_of
from hertzbank.results.labels import explained_labels
from hertzbank.results.run import Result
from hertzbank.results.verdict import energy, headline, mark, sells_nordic
from hertzbank.scenario.money import ALL_STREAMS


def print_summary(result: Result) -> None:
    """The verdict first, then why, then the figures."""
    say_verdict(headline(result.summary), mark(result.summary))
    for line in explanation(result) + explained_labels(result.summary.get("labels")):
        say(line)
    say()
    print_table(operation(result))
    if sells_nordic(result.summary) and (table := nordic_wording.states(result)).rows:
        print_table(table.rows, table.headers, right=(1, 2, 3, 4))
    _print_money(result)


def print_timeline(result: Result, remarks: pl.DataFrame | None = None) -> None:
    """Each event of a short run, with the state of the battery at that second.

    `remarks` are further rows: a `time`, and a text as their `kind`.
    """
    rows, events = [], result.events
    if remarks is not None:
        events = pl.concat([events, remarks], how="diagonal").sort("time", maintain_order=True)
    column, power = (
        ("power_mw", "power") if findings_of(result).market.nordic else ("trade_mw", "sold")
    )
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
    for line in cost_cautions(result):
        say(line)
    if result.years is not None and "capacity_share" in result.years.columns:
        _print_years(result.years, summary.get("currency"))


def _print_years(years: pl.DataFrame, currency: str | None) -> None:
    table, labels = aged_years(years), {"net_revenue": "Net revenue", "cash_flow": "Cash flow"}
    money = {
        label: years[name].tail(len(table.rows)) for name, label in labels.items() if name in years
    }
    rows = [
        [*row, *(f"{amounts[index]:z,.0f}" for amounts in money.values())]
        for index, row in enumerate(table.rows)
    ]
    headers = [*table.headers, *(f"{label}, {currency}" for label in money)]
    print_table(rows, headers, right=(0, 1, *range(4, len(headers))))
