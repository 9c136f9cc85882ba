"""A run's summary and timeline on the terminal."""

from collections.abc import Iterator

import polars as pl

from hertzbank.cli.money import print_money
from hertzbank.cli.terminal import print_table, say
from hertzbank.results import Result
from hertzbank.verdict import counted, duration, energy, headline, reasons

_EVENT_TEXTS = {
    "alert_start": "alert starts",
    "alert_end": "alert ends",
    "reserve_mode_start": "Reserve Mode starts",
    "reserve_mode_end": "Reserve Mode ends",
    "recovery_start": "recovery starts",
    "recovery_end": "recovered",
    "recovery_overdue": "recovery is OVERDUE",
    "bid_limited": "power limits the bids",
    "undersized": "need in both directions",
    "shortfall": "shortfall",
    "gap": "no data",
}


def print_summary(result: Result) -> None:
    """The verdict first, then why, then the figures."""
    say(headline(result.summary), "bold green" if result.summary["compliant"] else "bold red")
    for line in reasons(result.scenario, result.summary, result.events):
        say(line)
    say()
    print_table(_figures(result))
    print_money(result)


def _sold(periods: pl.DataFrame) -> str:
    parts = []
    for name, column in (("FCR", "fcr_mw"), ("FRR up", "frr_up_mw"), ("FRR down", "frr_down_mw")):
        sold_mw = periods[column].to_numpy()
        if (most_mw := sold_mw.max()) > 0:
            least = f"{sold_mw.min():g} to " if sold_mw.min() < most_mw else ""
            parts.append(f"{least}{most_mw:g} MW {name}")
    return ", ".join(parts) or "none"


def _figures(result: Result) -> Iterator[tuple[str, str]]:
    battery, summary = result.scenario.battery, result.summary

    def both(first: str, second: str, prefix: str = "") -> str:
        return ", ".join(
            f"{energy(summary[f'{prefix}{way}_mwh'])} {way}" for way in (first, second)
        )

    def soc(field: str) -> str:
        return f"{summary[f'soc_{field}_mwh'] / battery.energy_mwh * 100:.1f} %"

    kind = "LER" if result.scenario.rules.limited_reservoir else "no LER"
    size = f"{battery.power_mw:g} MW, {battery.energy_mwh:g} MWh"
    yield "Battery", f"{size}, {kind}, {result.scenario.strategy.kind} strategy"
    yield "Reserves", _sold(result.periods)
    start, end = (summary[key].replace("T", " ").removesuffix("Z") for key in ("start", "end"))
    yield "Period", f"{start} to {end} UTC"
    if summary["missing_seconds"]:
        yield "Missing", f"{duration(summary['missing_seconds'])}, filled in"
    limits = f"limits {battery.soc_min * 100:g} % and {battery.soc_max * 100:g} %"
    yield "SOC", f"{soc('lowest')} to {soc('highest')} ({limits}), {soc('final')} at the end"
    yield "Energy", both("charged", "discharged")
    yield "Cycles", f"{summary['equivalent_full_cycles']:,.2f} equivalent full cycles"
    trades = counted(summary["intraday_trades"], "trade")
    yield "Intraday", f"{both('bought', 'sold', 'intraday_')}, {trades}"
    for label, prefix, ways in (
        ("Day-ahead", "day_ahead_", ("bought", "sold")),
        ("FRR activated", "frr_", ("up", "down")),
        ("Voluntary FRR bids", "voluntary_", ("up", "down")),
    ):
        if any(summary[f"{prefix}{way}_mwh"] for way in ways):
            yield label, both(*ways, prefix)
    alerts, reserve_mode = (duration(summary[f"{s}_seconds"]) for s in ("alert", "reserve_mode"))
    lasting = f", {alerts} in all; {reserve_mode} in Reserve Mode" if summary["alerts"] else ""
    yield "Alerts", f"{summary['alerts']:,}{lasting}"
    parts = [
        f"{energy(summary[f'{part.lower()}_shortfall_mwh'])} {part}"
        for part in ("FCR", "FRR", "intraday")
        if summary[f"{part.lower()}_shortfall_mwh"] > 1e-6
    ]
    yield "Shortfall", ", ".join(parts) or "none"


def print_timeline(result: Result, remarks: pl.DataFrame | None = None) -> None:
    """Each event of a short run, with the state of the battery at that second.

    `remarks` are further rows: a `time`, and a text as their `kind`.
    """
    rows, events = [], result.events
    if remarks is not None:
        events = pl.concat([events, remarks], how="diagonal").sort("time", maintain_order=True)
    seconds = result.trace().select("time", "deviation_mhz", "soc_mwh", "trade_mw")
    for event in events.join(seconds, on="time", maintain_order="left").iter_rows(named=True):
        text = _EVENT_TEXTS.get(event["kind"], event["kind"])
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
