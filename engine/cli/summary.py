"""A run's summary and timeline on the terminal."""

import polars as pl

from hertzbank.cli.money import print_money
from hertzbank.cli.terminal import print_table, say
from hertzbank.reporting.run_wording import EVENT_TEXTS, operation
from hertzbank.results.run import Result
from hertzbank.results.verdict import energy, headline, reasons


def print_summary(result: Result) -> None:
    """The verdict first, then why, then the figures."""
    say(headline(result.summary), "bold green" if result.summary["compliant"] else "bold red")
    for line in reasons(result.scenario, result.summary, result.events):
        say(line)
    say()
    print_table(operation(result))
    print_money(result)


def print_timeline(result: Result, remarks: pl.DataFrame | None = None) -> None:
    """Each event of a short run, with the state of the battery at that second.

    `remarks` are further rows: a `time`, and a text as their `kind`.
    """
    rows, events = [], result.events
    if remarks is not None:
        events = pl.concat([events, remarks], how="diagonal").sort("time", maintain_order=True)
    seconds = result.trace().select("time", "deviation_mhz", "soc_mwh", "trade_mw")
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
            f"{event['trade_mw']:+.1f}",
        )
        rows.append((f"{event['time']:%H:%M:%S}", text, *state))
    print_table(rows, ("UTC", "event", "deviation, mHz", "SOC, %", "sold, MW"), right=(2, 3, 4))
