"""A stress test's summary in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.reporting.nordic import endurance
from hertzbank.reporting.run_wording import safe_energy_text
from hertzbank.results.labels import explained_labels
from hertzbank.results.verdict import counted, duration, energy, sells_nordic, with_reservations
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

_FAMILIES = {"paper": "The paper's case", "alert_blocks": "Alert blocks", "search": "Search"}
_FAMILIES |= {"lasting": "Lasting deviations", "reversing": "Reversing deviations"}


def headline(summary: Mapping[str, Any]) -> str:
    cases = counted(summary["cases"], "SYNTHETIC stress case")
    if summary["compliant"]:
        return with_reservations(f"COMPLIANT in all {cases}", summary)
    return with_reservations(f"NOT COMPLIANT in {summary['failed']:,} of {cases}", summary)


def family_cells(family: Mapping[str, Any]) -> tuple[str, str, str, str]:
    """A family's name, its cases, those that failed, and its worst result."""
    name = _FAMILIES[family["family"]]
    return name, f"{family['cases']:,}", f"{family['failed']:,}", _worst_result(family)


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


def beside_the_verdict(scenario: Scenario, summary: Mapping[str, Any]) -> list[str]:
    if sells_nordic(summary):
        return [endurance(summary)]
    return [against_safe_energy(scenario, summary), short_of_alert(scenario, summary)]


def against_safe_energy(scenario: Scenario, summary: Mapping[str, Any]) -> str:
    safe = safe_energy_text(scenario, summary["safe_energy_mwh"])
    return f"The battery has {scenario.battery.energy_mwh:,g} MWh. Its safe energy is {safe}."


def short_of_alert(scenario: Scenario, summary: Mapping[str, Any]) -> str:
    """The figure that stands beside the verdict."""
    minutes = summary["minutes_short_of_alert"]
    tested = f"all {duration(summary['minutes_short_of_alert_tested'] * 60)} tested"
    lasts = tested if minutes is None else f"{minutes:,g} min"
    text = (
        f"With the frequency just short of an alert, and any FRR with it, the unit lasts {lasts}."
    )
    if scenario.rules.limited_reservoir:
        text += " That lies outside the envelope, and is no part of the verdict."
    return text


def unready_start(scenario: Scenario, summary: Mapping[str, Any]) -> list[str]:
    lowest, highest = summary.get("ready_soc_lowest"), summary.get("ready_soc_highest", 1)
    if lowest is None or lowest <= scenario.battery.soc_initial <= highest:
        return []
    return [
        "The unit is not ready at battery.soc_initial, where the paper's case and the search "
        f"begin. It would be from {lowest:.3f} to {highest:.3f}."
    ]


def caveats(scenario: Scenario, summary: Mapping[str, Any]) -> list[str]:
    """What the verdict must not be read without."""
    lines = explained_labels(summary.get("labels"))
    if scenario.strategy.arbitrage:
        lines.append("Wild wanted trades of full power stand in for the arbitrage trader.")
    if summary["families"][-1]["family"] == "search" and summary["families"][-1]["compliant"]:
        lines.append("A search that finds nothing proves nothing: a worse path may exist.")
    if is_nordic := sells_nordic(summary):
        lines.append(
            "A lasting deviation drives any battery into alert-state management, which is unpaid "
            "but no failure. These cases are no proof, and no prequalification."
        )
    if summary.get("ample_energy_fails"):
        lines.append(
            "More energy is no cure, for a far larger battery fails too: "
            "look to the power rating, the strategy or the gate closure."
        )
    if scenario.ageing is not None:
        lines.append("The cells are new here. `size --lifetime` tests them when they are old.")
    if not summary["complete"]:
        lines.append("The test stopped at the first failure; a worse one may exist.")
    lines += unready_start(scenario, summary)
    if unready := summary.get("unready_minutes"):
        lines.append(
            f"At {counted(unready, 'starting minute')} no SOC makes the unit ready. "
            "Those alert blocks start from the SOC that comes nearest."
        )
    if scenario.reserves.schedule is not None:
        how = (
            "by holding the reserves of the rows that ask"
            if is_nordic
            else "at its start and where it asks"
        )
        moments = ", ".join(summary["moments"])
        lines.append(f"The schedule was tested {how} most, not throughout: {moments}.")
    if not (scenario.rules.trade_in_alert or is_nordic):
        lines.append(
            "These rules allow no trade in an alert, and an alert may last as long as a path, "
            "so the result depends on the paths' length."
        )
    return lines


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
