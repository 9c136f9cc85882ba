"""The page of a backtest: its money, and then its engineering."""

from collections.abc import Iterator
from datetime import UTC, datetime

import polars as pl

from hertzbank.families.registry import family_of
from hertzbank.reporting import run_charts, run_wording
from hertzbank.reporting.assumptions import assumptions
from hertzbank.reporting.elements import (
    Block,
    Chart,
    Facts,
    Fold,
    Page,
    Section,
    Table,
    Text,
    Tiles,
)
from hertzbank.reporting.money_page import money_sections
from hertzbank.reporting.months import by_month, month_table, part_note
from hertzbank.reporting.overviews import operation_tiles, run_overview
from hertzbank.reporting.presenter import presenter_of
from hertzbank.reporting.timelines import closeup, timeline, timeline_step_s
from hertzbank.results.closeups import LONGEST_S, MOST_WINDOWS
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.verdict import counted, duration, energy, failures, moment

_OPEN_CLOSEUPS = 2
_GAPS_LISTED = 10


def run_page(run: Result) -> Page:
    assumed = assumptions(run.scenario, findings_of(run).provenance, family_of(run.summary))
    return Page(run_overview(run), [*money_sections(run), *run_sections(run), *assumed])


def run_sections(run: Result) -> list[Section]:
    return [
        Section("Timeline", [Tiles(operation_tiles(run)), _timeline(run)]),
        *presenter_of(run.summary).sections(run),
        Section("Close-ups", list(_closeups(run))),
        Section("Operation", list(_operation(run))),
        Section("Ageing", list(_ageing(run))),
        Section("Data quality", list(_quality(run))),
    ]


def closeup_caption(run: Result) -> str:
    text = (
        "Every second is drawn. Power is as requested: above zero the battery discharges, and "
        "below it charges."
    )
    return " ".join([text, *presenter_of(run.summary).closeup_notes])


def _timeline(run: Result) -> Chart:
    step = duration(timeline_step_s(run))
    steering = presenter_of(run.summary).steering()
    caption = (
        f"Each band runs from the lowest to the highest second in {step}, "
        f"so no extreme is hidden. {steering.remark} Short events are drawn wider than they last."
    )
    title = f"State of charge, events, frequency and {steering.in_title}"
    return Chart("timeline", title, timeline(run), caption)


def _events_inside(events: pl.DataFrame, seconds: pl.DataFrame) -> pl.DataFrame:
    """The events that touch a stretch of the trace."""
    last = pl.col("end").fill_null(pl.col("time"))
    return events.filter(pl.col("time") <= seconds["time"][-1], last >= seconds["time"][0])


def closeup_title(run: Result, seconds: pl.DataFrame) -> tuple[str, str]:
    """When a window is, and what happens in it."""
    events = _events_inside(run.events, seconds)
    parts = presenter_of(run.summary).closeup_states(seconds, events)
    if len(failures(events).filter(kind="shortfall")):
        parts.append(f"{energy(float(seconds['shortfall_mw'].abs().sum()) / 3600)} not delivered")
    end = datetime.fromtimestamp(seconds["time"][0].timestamp() + len(seconds), UTC)
    return f"{seconds['time'][0]:%Y-%m-%d %H:%M} to {end:%H:%M} UTC", ", ".join(parts)


def _closeups(run: Result) -> Iterator[Block]:
    windows = findings_of(run).closeups.partition_by("window", maintain_order=True)
    presenter = presenter_of(run.summary)
    kinds = presenter.spell_kinds()
    if not windows:
        absent = f"no {presenter.spell_name} and no failure" if kinds else "no failure"
        yield Text(f"The run holds {absent} to look at.")
        return
    counts = []
    for name, events in (
        (presenter.name_of_one_spell, run.events.filter(pl.col("kind").is_in(kinds))),
        ("failure", failures(run.events)),
    ):
        shown = pl.concat([_events_inside(events, seconds) for seconds in windows]).n_unique()
        if shown < len(events):
            counts.append(f"{shown:,} of {counted(len(events), name)}")
        elif shown:
            counts.append(f"every {name}")
    text = f"These show {' and '.join(counts)}."
    if len(windows) == MOST_WINDOWS or LONGEST_S in map(len, windows):
        longest = duration(LONGEST_S)
        text += f" Only the worst {MOST_WINDOWS} stretches, of up to {longest}, are kept."
    yield Text(f"{text} {closeup_caption(run)}")
    for seconds in sorted(windows, key=lambda seconds: seconds["time"][0]):
        rank, (title, remark) = seconds["window"][0], closeup_title(run, seconds)
        chart = Chart(f"closeup-{rank}", "", closeup(run, seconds))
        yield Fold(title, [chart], remark, open=rank <= _OPEN_CLOSEUPS)


def _operation(run: Result) -> Iterator[Block]:
    yield Facts(list(run_wording.operation(run)))
    caption = (
        f"SOC as it stands every {run.scenario.rules.mtu_minutes} min. "
        "The dotted lines take every second into account."
    )
    yield Chart("soc", "Distribution of the SOC", run_charts.soc_distribution(run), caption)
    months = by_month(run)
    shown = run_charts.ENERGIES
    where = "At the grid connection"
    if family_of(run.summary).trades:
        shown = shown | run_charts.TRADES
        where += "; bought and sold on the intraday market"
    caption = f"{where}. {part_note(months)}"
    yield Chart("energy", "Energy by month", run_charts.monthly_energy(months, shown), caption)
    headers = {name: f"{label}, MWh" for name, (label, _) in shown.items()}
    yield month_table("energy", months, headers, 2)


def _ageing(run: Result) -> Iterator[Block]:
    if facts := list(run_wording.ageing(run)):
        yield Facts(facts)
    if run.years is None or "capacity_share" not in run.years:
        return
    caption = "The data are run again for each year, with the capacity left at its start."
    yield Chart("capacity", "Capacity by year", run_charts.capacity(run.years), caption)
    yield Fold("Table of ageing by year", [run_wording.aged_years(run.years)])


def _quality(run: Result) -> Iterator[Block]:
    summary = run.summary
    periods = findings_of(run).ranges
    length_s = (pl.col("end") - pl.col("time")).dt.total_seconds()
    gaps = run.events.filter(kind="gap").select("time", seconds=length_s)
    missing = "none"
    if summary["missing_seconds"]:
        share = f"{summary['missing_share'] * 100:.3g} %"
        missing = f"{duration(summary['missing_seconds'])} ({share}) in {counted(len(gaps), 'gap')}"
    low_mhz = periods.select(pl.min("deviation_lowest_mhz")).item()
    high_mhz = periods.select(pl.max("deviation_highest_mhz")).item()
    facts = {
        "Source": "SYNTHETIC data" if summary["synthetic"] else "as supplied; see the assumptions",
        "Length": counted(summary["seconds"], "second"),
        "Missing": missing,
        "Deviation": f"{low_mhz:+,.1f} to {high_mhz:+,.1f} mHz",
    }
    yield Facts(list(facts.items()))
    if len(gaps):
        yield Text(
            "A gap of up to a minute takes the last value. A longer one counts as nominal "
            "frequency or no activation, which asks nothing of the battery."
        )
        longest = gaps.sort("seconds", descending=True, maintain_order=True).head(_GAPS_LISTED)
        rows = [(moment(time), duration(seconds)) for time, seconds in longest.rows()]
        yield Table("gaps", ["The longest gaps begin at", "Length"], rows)
