"""A run's verdict and its reasons, in words, for the terminal and the report alike."""

import math
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal

import polars as pl

from hertzbank.scenario.families import PRODUCT_NAMES
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

Mark = Literal["passed", "qualified", "failed"]
_OF_A_SIZE = {
    "only_history_passed": "BELOW the safe energy",
    "only_new_cells_stressed": "stressed with NEW CELLS only",
    "fails_on_data": "FAILS on the data",
}
DELIVERED = "It delivered everything that it had to."
TRY_ROBUST = 'The same battery would pass on the robust strategy: set strategy.kind = "robust".'


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def duration(seconds: float) -> str:
    for size_s, unit in ((2 * 86_400, "days"), (2 * 3600, "h"), (2 * 60, "min")):
        if seconds >= size_s:
            return f"{seconds / size_s * 2:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds:.0f} s"


def energy(energy_mwh: float) -> str:
    """Small amounts keep their digits: a shortfall must never read as zero."""
    if COMPLIANCE_TOLERANCE_MWH < abs(energy_mwh) < 0.01:
        return f"{energy_mwh * 1000:.3g} kWh"
    # Or the last bit, which differs between the engines, would decide how 0.085 reads.
    return f"{Decimal(f'{energy_mwh:.9f}'):,.2f} MWh"


def percent(share: float | None) -> str:
    """An available share. It is rounded down, so that only the whole reads as 100 %."""
    if share is None:
        return "none sold"
    digits = 2 if share < 0.999 else 4
    return f"{math.floor(share * 10 ** (digits + 2) + 1e-6) / 10**digits:.10g} %"


def moment(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"


def failures(events: pl.DataFrame) -> pl.DataFrame:
    """The events that break compliance, in order."""
    return events.filter((pl.col("kind") == "recovery_overdue") | (pl.col("unexcused_mwh") > 0))


def items_in(field: str | None) -> list[str]:
    """The items of a summary's `labels`, `unpriced` or `untested`, which hold a list as a text."""
    return field.split(", ") if field else []


def has_untested_frr(summary: Mapping[str, Any]) -> bool:
    names = items_in(summary.get("untested"))
    return PRODUCT_NAMES["frr_up"] in names or PRODUCT_NAMES["frr_down"] in names


def reservations(summary: Mapping[str, Any]) -> list[str]:
    """What a verdict must never be quoted without."""
    parts = ["NOT ELIGIBLE"] if summary.get("eligible") is False else []
    if products := summary.get("untested"):
        parts.append(f"UNTESTED for {products}")
    if (summary.get("first_noncompliant_year") or 0) > 1:
        parts.append(f"FAILS in year {summary['first_noncompliant_year']}")
    if (summary.get("first_ineligible_year") or 0) > 1:
        parts.append(f"NOT ELIGIBLE from year {summary['first_ineligible_year']}")
    return parts + [words for field, words in _OF_A_SIZE.items() if summary.get(field)]


def with_reservations(text: str, summary: Mapping[str, Any]) -> str:
    parts, joint = reservations(summary), ", but " if summary["compliant"] else ", and "
    return text + joint + "; ".join(parts) if parts else text


def mark(summary: Mapping[str, Any]) -> Mark:
    """Only a verdict with no reservation gets a tick."""
    if not summary["compliant"]:
        return "failed"
    return "qualified" if reservations(summary) else "passed"


def headline(summary: Mapping[str, Any]) -> str:
    text = f"{'COMPLIANT' if summary['compliant'] else 'NOT COMPLIANT'} {extent(summary)}"
    return with_reservations(text, summary)


def explained_reservations(summary: Mapping[str, Any]) -> list[str]:
    lines = [f"Not eligible. {reason}"] if (reason := summary.get("ineligible_reason")) else []
    if products := summary.get("untested"):
        text = f"Sold, but never activated in this run: {products}."
        if has_untested_frr(summary):
            text += " Set data.frr_activation to a series that calls it."
        lines.append(text)
    return lines


def extent(summary: Mapping[str, Any]) -> str:
    """The data that a verdict rests on."""
    text = f"over {duration(summary['seconds'])}"
    if summary["synthetic"]:
        text += " of SYNTHETIC data"
    if summary["missing_seconds"]:
        text += f", with {summary['missing_share'] * 100:.3g} % of the data missing"
    return text


def faults(scenario: Scenario, summary: Mapping[str, Any], events: pl.DataFrame) -> list[str]:
    """What went wrong in a run, most important first. One that complies may have some too."""
    excused_mwh = summary["shortfall_mwh"] - summary["unexcused_shortfall_mwh"]
    lines = []
    if summary["unexcused_shortfall_mwh"] > COMPLIANCE_TOLERANCE_MWH:
        first = _first(events.filter(pl.col("unexcused_mwh") > 0))
        lines.append(f"It failed to deliver {energy(summary['unexcused_shortfall_mwh'])}{first}.")
    if overdue := summary["recoveries_overdue"]:
        first = _first(events.filter(pl.col("kind") == "recovery_overdue"))
        limit = duration(scenario.rules.recovery_minutes * 60)
        lines.append(f"{counted(overdue, 'recovery', 'recoveries')} took more than {limit}{first}.")
    if excused_mwh > COMPLIANCE_TOLERANCE_MWH:
        served = f"{scenario.rules.min_activation_minutes} min of full activation"
        lines.append(f"{energy(excused_mwh)} of FCR shortfall is excused: it came after {served}.")
    if undersized := summary["undersized_bids"]:
        at = counted(undersized, "decision")
        lines.append(f"Undersized: at {at} it had too little energy for both directions at once.")
    if limited := summary["bids_limited"]:
        lines.append(f"The power rating cut {counted(limited, 'intraday bid')} short.")
    return lines


def _first(events: pl.DataFrame) -> str:
    return f", first at {moment(events['time'][0])}" if len(events) else ""
