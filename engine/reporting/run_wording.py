"""A run's figures, each with its label, for the terminal and the report alike."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import polars as pl

from hertzbank.reporting.elements import Row, Table
from hertzbank.reporting.presenter import energies, presenter_of
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import (
    TRY_ROBUST,
    duration,
    energy,
    explained_reservations,
    faults,
    percent,
)
from hertzbank.scenario.families import PRODUCT_NAMES
from hertzbank.scenario.scenario import Scenario


def period_text(summary: Mapping[str, Any]) -> str:
    start, end = (summary[key].replace("T", " ").removesuffix("Z") for key in ("start", "end"))
    return f"{start} to {end} UTC"


def rate_text(rate: float | None) -> str:
    return "none" if rate is None else f"{rate * 100:z,.1f} %"


def sold_text(periods: pl.DataFrame) -> str:
    return ", ".join(sold_reserves(periods)) or "none"


def sold_reserves(periods: pl.DataFrame) -> list[str]:
    """Each reserve that is sold in some period, as in `4 to 8 MW FCR`."""
    parts = []
    for product, name in PRODUCT_NAMES.items():
        sold_mw = periods.get_column(f"{product}_mw", default=pl.Series([0])).to_numpy()
        if (most_mw := sold_mw.max()) > 0:
            least = f"{sold_mw.min():g} to " if sold_mw.min() < most_mw else ""
            parts.append(f"{least}{most_mw:g} MW {name}")
    return parts


def reasons(run: Result) -> list[str]:
    """Why the battery complies or fails, most important first."""
    lines = [presenter_of(run.summary).run_words(run).why_it_complies] if run.compliant else []
    return lines + faults(run.scenario, run.summary, run.events)


def standing_lines(result: Result | StressResult) -> list[str]:
    """The reservations to a verdict, and a better strategy if there is one."""
    run = result if isinstance(result, Result) else result.worst
    findings = findings_of(result)
    hints = presenter_of(run.summary).run_words(run).hints
    lines = [*explained_reservations(findings.verdict), *hints]
    return [*lines, TRY_ROBUST] if findings.passes_on_robust else lines


def explanation(run: Result) -> list[str]:
    """All that follows a run's headline."""
    availability = presenter_of(run.summary).run_words(run).availability
    return [*reasons(run), *availability, *standing_lines(run)]


def rounded_up(safe_mwh: float) -> float:
    """To two decimals, and never down, because the bound is tight."""
    return math.ceil(safe_mwh * 100 - 1e-6) / 100


def safe_energy_text(scenario: Scenario, safe_mwh: float | None) -> str:
    if safe_mwh is None:
        return "none: self-discharge takes all of the usable energy"
    text = f"{rounded_up(safe_mwh):,.2f} MWh"
    return text if scenario.strategy.kind == "robust" else f"{text} on the robust strategy"


def operation(result: Result) -> Iterator[Row]:
    """What the battery is, what it sold and what it did."""
    battery = result.scenario.battery
    summary = result.summary
    presenter = presenter_of(summary)
    words = presenter.run_words(result)

    def soc(field: str) -> str:
        return f"{summary[f'soc_{field}_mwh'] / battery.energy_mwh * 100:.1f} %"

    yield (
        "Battery",
        ", ".join([f"{battery.power_mw:g} MW, {battery.energy_mwh:g} MWh", *words.setup]),
    )
    yield "Reserves", sold_text(result.periods)
    safe_mwh = findings_of(result).verdict["safe_energy_mwh"]
    if presenter.family.plans_for_worst_case and safe_mwh != 0:
        below = "; this battery has less" if battery.energy_mwh < (safe_mwh or 0) - 1e-9 else ""
        yield "Safe energy", safe_energy_text(result.scenario, safe_mwh) + below
    yield "Period", period_text(summary)
    if summary["missing_seconds"]:
        yield "Missing", f"{duration(summary['missing_seconds'])}, filled in"
    limits = f"limits {battery.soc_min * 100:g} % and {battery.soc_max * 100:g} %"
    yield "SOC", f"{soc('lowest')} to {soc('highest')} ({limits}), {soc('final')} at the end"
    yield "Energy", energies(summary, "", ("charged", "discharged"))
    if "losses_mwh" in summary:
        yield "Losses", _losses_text(summary)
    yield "Cycles", f"{summary['equivalent_full_cycles']:,.2f} equivalent full cycles"
    yield from words.operation
    trade = "intraday" if presenter.family.trades else "day-ahead"
    parts = [
        f"{energy(summary[f'{part}_shortfall_mwh'])} {name}"
        for part, name in {"fcr": words.reserve_name, "frr": "FRR", "intraday": trade}.items()
        if summary[f"{part}_shortfall_mwh"] > 1e-6
    ]
    yield "Shortfall", ", ".join(parts) or "none"


def _losses_text(summary: Mapping[str, Any]) -> str:
    text = energy(summary["losses_mwh"])
    if summary["round_trip_efficiency"] is not None:
        text += f", {rate_text(summary['round_trip_efficiency'])} round trip"
    if summary["auxiliary_mwh"]:
        text += f"; {energy(summary['auxiliary_mwh'])} of auxiliary load"
    return text


def ageing(result: Result) -> Iterator[tuple[str, str]]:
    summary = result.summary
    if "calendar_loss" in summary:
        calendar, cycle = (f"{summary[key] * 100:.3g} %" for key in ("calendar_loss", "cycle_loss"))
        yield "Ageing", f"{calendar} lost to time and {cycle} to cycling over the run"
    if "first_noncompliant_year" in summary:
        year = summary["first_noncompliant_year"]
        verdict = f"NOT COMPLIANT first in year {year}" if year else "complies in every year"
        left = f"{summary['final_capacity_share'] * 100:.1f} % of the capacity remains"
        yield "Lifetime", f"{verdict}; {left}"


def aged_years(years: pl.DataFrame, currency: str | None = None) -> Table:
    """A row for each year of the battery's life; with a currency, its money too."""
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        "year": ("Year", str),
        "energy_mwh": ("MWh at its start", "{:,.2f}".format),
        "compliant": ("Compliant", lambda passed: "yes" if passed else "NO"),
        "eligible": ("Eligible", lambda passed: "yes" if passed else "NO"),
        "available_share": ("Available", percent),
        "augmented_mwh": ("New cells, MWh", lambda mwh: f"{mwh:,.2f}" if mwh else ""),
    }
    if currency:
        columns["net_revenue"] = f"Net revenue, {currency}", "{:z,.0f}".format
        columns["cash_flow"] = f"Cash flow, {currency}", "{:z,.0f}".format
    if "augmented_mwh" in years and not years["augmented_mwh"].sum():
        del columns["augmented_mwh"]
    shown = {name: column for name, column in columns.items() if name in years}
    rows = [
        [text(year[name]) for name, (_, text) in shown.items()]
        for year in years.filter(pl.col("year") > 0).iter_rows(named=True)
    ]
    return Table("years", [label for label, _ in shown.values()], rows)
