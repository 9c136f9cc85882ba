"""A stress test's summary in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.reporting.elements import Table
from hertzbank.reporting.presenter import StressWords, presenter_of
from hertzbank.results.findings import findings_of
from hertzbank.results.labels import explained_labels
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import counted, energy, with_reservations
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH


def words_of(result: StressResult) -> StressWords:
    """What the products' family says of a stress test."""
    return presenter_of(result.summary).stress_words(result.scenario, findings_of(result).verdict)


def headline(summary: Mapping[str, Any]) -> str:
    cases = counted(summary["cases"], "SYNTHETIC stress case")
    if summary["compliant"]:
        return with_reservations(f"COMPLIANT in all {cases}", summary)
    return with_reservations(f"NOT COMPLIANT in {summary['failed']:,} of {cases}", summary)


def cases_table(summary: Mapping[str, Any]) -> Table:
    """Each family of cases: its name, its cases, those that failed, its worst result and case."""
    names = presenter_of(summary).case_names
    rows = [
        (
            names.get(each["family"], each["family"]),
            f"{each['cases']:,}",
            f"{each['failed']:,}",
            _worst_result(each),
            each["description"],
        )
        for each in summary["families"]
    ]
    headers = ["Family", "Cases", "Failed", "Worst result", "In this case"]
    return Table("families", headers, rows, left=(0, 3, 4))


def _worst_result(family: Mapping[str, Any]) -> str:
    parts = []
    if family["unexcused_shortfall_mwh"]:
        parts.append(f"{energy(family['unexcused_shortfall_mwh'])} not delivered")
    if family["recoveries_overdue"]:
        parts.append(counted(family["recoveries_overdue"], "recovery", "recoveries") + " overdue")
    if parts:
        return ", ".join(parts)
    parts.append("all delivered")
    if family["uncovered_need_mwh"] > COMPLIANCE_TOLERANCE_MWH:
        parts.append(f"need of {energy(family['uncovered_need_mwh'])} uncovered")
    if family["longest_recovery_minutes"]:
        parts.append(f"recovery up to {family['longest_recovery_minutes']:g} min")
    return ", ".join(parts)


def caveats(result: StressResult) -> list[str]:
    """What the verdict must not be read without."""
    summary = result.summary
    words = words_of(result)
    lines = explained_labels(summary.get("labels"))
    if result.scenario.strategy.arbitrage:
        lines.append("Wild wanted trades of full power stand in for the arbitrage trader.")
    lines += words.limits
    if summary.get("ample_energy_fails"):
        lines.append(
            "More energy is no cure, for a far larger battery fails too: "
            "look to the power rating, the strategy or the gate closure."
        )
    if result.scenario.ageing is not None:
        lines.append("The cells are new here. `size --lifetime` tests them when they are old.")
    if not summary["complete"]:
        lines.append("The test stopped at the first failure; a worse one may exist.")
    return [*lines, *words.start_faults, *words.caveats]


def changes(path: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """The `time` and `kind` of each step of a path, but for frequency steps at an event."""
    rows, before, shown = [], 0.0, set(events["time"])
    for time, _, activation in path.iter_rows():
        if activation != before:
            share = f"{abs(activation) * 100:.0f} % {'up' if activation > 0 else 'down'}"
            rows.append((time, f"FRR {share if activation else 'idle'}"))
        elif time not in shown:
            rows.append((time, "frequency steps"))
        before = activation
    return pl.DataFrame(rows, {"time": path["time"].dtype, "kind": pl.String}, orient="row")
