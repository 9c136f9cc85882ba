"""A run's summary, money and timeline on the terminal."""

from collections.abc import Sequence

import polars as pl

from hertzbank.cli.terminal import print_table, say, say_each, say_verdict
from hertzbank.reporting.money_wording import cost_cautions, investment
from hertzbank.reporting.presenter import presenter_of
from hertzbank.reporting.run_wording import aged_years, ageing, explanation, operation
from hertzbank.results.labels import explained_labels
from hertzbank.results.run import Result
from hertzbank.results.verdict import energy, headline, mark
from hertzbank.scenario.money import ALL_STREAMS

_EVENT_NAMES = {"shortfall": "shortfall", "gap": "no data"}


def print_summary(result: Result) -> None:
    """The verdict first, then why, then the figures."""
    say_verdict(headline(result.summary), mark(result.summary))
    say_each(explanation(result) + explained_labels(result.summary.get("labels")))
    say()
    print_table(operation(result))
    words = presenter_of(result.summary).run_words(result)
    for table in words.tables:
        print_table(table.rows, table.headers, right=range(1, len(table.headers)))
    _print_money(result, words.money_notes)


def print_timeline(result: Result, remarks: pl.DataFrame | None = None) -> None:
    """Each event of a short run, with the state of the battery at that second.

    `remarks` are further rows: a `time`, and a text as their `kind`.
    """
    rows, events = [], result.events
    if remarks is not None:
        events = pl.concat([events, remarks], how="diagonal").sort("time", maintain_order=True)
    presenter = presenter_of(result.summary)
    names = {
        kind: presenter.event_name(kind) for kind in presenter.family.event_kinds
    } | _EVENT_NAMES
    column = "trade_mw" if presenter.family.trades else "power_mw"
    power = "sold" if presenter.family.trades else "power"
    seconds = result.trace().select("time", "deviation_mhz", "soc_mwh", column)
    for event in events.join(seconds, on="time", maintain_order="left").iter_rows(named=True):
        text = names.get(event["kind"], event["kind"])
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


def _print_money(result: Result, notes: Sequence[str]) -> None:
    summary = result.summary
    if "net_revenue" in summary:
        rows = [(label, summary[name]) for name, label in ALL_STREAMS.items() if summary.get(name)]
        rows.append(("Net revenue", summary["net_revenue"]))
        cells = [(label, f"{amount:z,.2f}") for label, amount in rows]
        cells += [(f"No price for {summary['unpriced']}", "left out")] * bool(summary["unpriced"])
        print_table(cells, ("Over the run", summary["currency"]), right=(1,))
        say_each(notes)
    if figures := [*investment(result), *ageing(result)]:
        if "net_revenue" not in summary:
            say()
        print_table(figures)
    say_each(cost_cautions(result))
    if result.years is not None and "capacity_share" in result.years.columns:
        table = aged_years(result.years, summary.get("currency"))
        print_table(table.rows, table.headers, right=(0, 1, *range(4, len(table.headers))))
