"""A sizing's summary in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hertzbank.economics.lifetime import years_of
from hertzbank.families.registry import family_of
from hertzbank.reporting.presenter import presenter_of
from hertzbank.reporting.run_wording import rounded_up, safe_energy_text
from hertzbank.reporting.stress_wording import words_of
from hertzbank.results.findings import findings_of
from hertzbank.results.size import CAPACITIES, ENERGY, POWER, UNITS, WANTED_SHARE, SizeResult
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import (
    counted,
    explained_reservations,
    extent,
    percent,
    with_reservations,
)
from hertzbank.scenario.scenario import Scenario

NAMES = {ENERGY: "energy", POWER: "power rating", **CAPACITIES}

_ISLANDS_NAMED = 5


class Remark(NamedTuple):
    """Something that a reader needs beside a sizing's value."""

    label: str
    text: str
    as_reason: str = ""  # How it reads on the first screen, if it stands there too.


def _reason(label: str, text: str) -> Remark:
    """A remark that also stands on the first screen, as it is."""
    return Remark(label, text, text)


def amount(summary: Mapping[str, Any], value: float) -> str:
    return f"{value:,.10g} {UNITS[summary['key']]}"


def headline(summary: Mapping[str, Any]) -> str:
    """The value found, with what it must never be quoted without."""
    key, tests = summary["key"], []
    if summary["against"] != "stress":
        share = summary.get(WANTED_SHARE)
        tests.append((f"with {percent(share)} availability " if share else "") + extent(summary))
    if summary["against"] != "history":
        tests.append("in the SYNTHETIC stress test")
    where = " and ".join(tests) + ", to the end of its life" * summary.get("lifetime", False)
    what = "pair" if "frontier" in summary else NAMES[key]
    if summary.get("eligible") is False and summary[key] is None:
        return f"NO {what} is eligible"
    if summary[key] is None:
        return f"NO {what} {'reliably ' if summary['islands'] else ''}complies {where}"
    value, extreme = amount(summary, summary[key]), "largest" if key in CAPACITIES else "smallest"
    if "frontier" in summary:
        value = f"{summary[POWER]:,.10g} MW with {value}"
        extreme = "cheapest" if summary.get("cost") else "lowest-rated"
    text = f"{value} is the {extreme} {what} that complies {where}"
    if summary["objective"] == "npv":
        npv = f"{summary['npv']:z,.0f} {summary['currency']}"
        text = f"{value} has the highest NPV, {npv}, of all that comply {where}"
    return with_reservations(text, summary)


def remark_rows(result: SizeResult) -> list[tuple[str, str]]:
    return [(each.label, each.text) for each in remarks(result)]


def remarks(result: SizeResult) -> list[Remark]:
    """What a reader needs beside a sizing's value."""
    summary = findings_of(result).verdict
    lines = [_reason("Caution", text) for text in explained_reservations(summary)]
    if summary["reason"]:
        lines.append(_reason("Why", summary["reason"]))
    if findings_of(result).passes_on_robust:
        text = 'That one would pass on the robust strategy: size it with strategy.kind = "robust".'
        lines.append(_reason("Strategy", text))
    if summary["objective"] == "npv" and summary[summary["key"]] is not None:
        lines += _about_npv(summary)
    if year := summary.get("first_noncompliant_year"):
        text = f"That holds for new cells. This battery fails in year {year}; use --lifetime."
        lines.append(_reason("Ageing", text))
    elif summary.get("only_new_cells_stressed"):
        lines.append(
            _reason("Ageing", "To pass the stress test with old cells too, use --lifetime.")
        )
    lines += _beside_the_size(result.scenario, summary)
    if binds := summary["binds"]:
        at = f"At {amount(summary, binds['value'])}: " if binds["value"] else ""
        also = binds["test"] and binds.get("ineligible_reason")
        also = f" It is not eligible either. {also}" if also else ""
        lines.append(_reason("What binds", at + binds["text"] + also))
    lines += _about_the_start(result.binding)
    if (value := summary.get("fails_again_from")) is not None:
        label, text = presenter_of(summary).fails_again
        lines.append(Remark(label, text.format(amount(summary, value))))
    has_bound = summary["key"] != POWER and family_of(summary).plans_for_worst_case
    if has_bound and result.scenario.strategy.kind != "robust":
        lines.append(Remark("Static bound", _static_bound(summary)))
    if summary["tried"]:
        low, high = (amount(summary, summary[key]) for key in ("tried_lowest", "tried_highest"))
        tried = f"{counted(summary['tried'], 'value')} from {low} to {high}"
        lines.append(Remark("Tried", f"{tried}, multiples of {amount(summary, summary['step'])}"))
        lines.append(Remark("Islands", _islands(summary)))
    return lines


def _about_the_start(failed: object) -> list[Remark]:
    """Where a stress test fails in spite of the safe energy, its first SOC may be the cause."""
    if not isinstance(failed, StressResult):
        return []
    is_safe = failed.scenario.battery.energy_mwh >= (
        findings_of(failed).verdict["safe_energy_mwh"] or 0
    )
    texts = words_of(failed).start_faults if is_safe else []
    return [_reason("Start", f"{text} A start in that range may pass with less.") for text in texts]


def _beside_the_size(scenario: Scenario, summary: Mapping[str, Any]) -> list[Remark]:
    family = family_of(summary)
    found = summary["compliant"]
    lines = []
    if "final_energy_mwh" in summary:
        left = (
            f"{summary['final_energy_mwh']:,.2f} MWh, {summary['final_capacity_share'] * 100:.1f} %"
        )
        new = amount(summary, summary["with_new_cells"])
        years = counted(years_of(scenario), "year")
        if scenario.costs and scenario.costs.augment_years:
            left += f"; its lowest is {summary['lowest_capacity_share'] * 100:.1f} %"
        lines.append(
            _reason("Lifetime", f"After {years} it has {left}. For new cells the size is {new}.")
        )
    if summary.get("available_share") is not None:
        text = f"{percent(summary['available_share'])} of the capacity and time sold."
        lines.append(Remark("Available", text, f"Available: {text}"))
    has_safe_energy = family.plans_for_worst_case and "safe_energy_mwh" in summary
    if has_safe_energy and (found or summary["key"] == ENERGY):
        text = f"{safe_energy_text(scenario, summary['safe_energy_mwh'])}."
        if summary.get("below_safe_energy"):
            text += f" {_below_safe_energy(summary)}"
        text = " ".join([text, *summary.get("outside_the_promise", ())])
        lines.append(Remark("Safe energy", text, f"Safe energy: {text}"))
    if summary.get("on_data"):
        work = f"{summary['cycles_per_day']:,.2f} cycles a day"
        if family.trades:
            work = f"{summary['traded_mwh_per_year']:,.0f} MWh traded a year, and {work}"
        lines.append(Remark("Work", work, f"Work: {work}."))
        if summary["against"] == "stress":
            lines.append(Remark("On the data", summary["on_data"]))
    elif found and "on_data" in summary:
        work = "unknown: set data.frequency to see the MWh traded and the cycles"
        lines.append(Remark("Work", work, f"Work: {work}."))
    return lines


def _below_safe_energy(summary: Mapping[str, Any]) -> str:
    text = f"This battery {'falls to' if summary['lifetime'] else 'has'} LESS"
    if summary["against"] == "history":
        return (
            f"{text}: it passed the data, but can fail on a day that the rules ask it to survive."
        )
    return f"{text}: the stress test found no path that breaks it, but one may exist."


def ratings_without_a_size(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = summary.get("frontier", ())
    return [(f"{row[POWER]:,g} MW", row["reason"]) for row in rows if row["reason"]]


def frontier_table(summary: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row for each rating."""
    rows, currency = summary["frontier"], summary.get("currency")
    columns = {
        POWER: ("Power, MW", ",.10g"),
        ENERGY: ("Energy, MWh", ",.10g"),
        "safe_energy_mwh": ("Safe energy, MWh", ",.2f"),
        "traded_mwh_per_year": ("Traded, MWh a year", ",.0f"),
        "cycles_per_day": ("Cycles a day", ",.2f"),
        "cost": (f"Cost, {currency}", ",.0f"),
        "npv": (f"NPV, {currency}", "z,.0f"),
    }
    if not family_of(summary).trades:
        del columns["traded_mwh_per_year"]
    shown = [
        name for name in columns if name == ENERGY or any(row[name] is not None for row in rows)
    ]

    def cell(row: Mapping[str, Any], name: str) -> str:
        if (value := row[name]) is None:
            return "none" if name == ENERGY else ""
        return format(rounded_up(value) if name == "safe_energy_mwh" else value, columns[name][1])

    headers = [columns[name][0] for name in shown]
    return headers, [[cell(row, name) for name in shown] for row in rows]


def _about_npv(summary: Mapping[str, Any]) -> list[Remark]:
    value, lines = summary[summary["key"]], []
    if summary["npv"] < 0:
        lines.append(Remark("NPV", "It is negative: no compliant value pays for itself."))
    if summary["key"] == ENERGY and value == summary["tried_highest"]:
        lines.append(Remark("NPV", "It still rises at the largest energy tried; check the costs."))
    if any(low <= value <= high for low, high in summary["islands"]):
        lines.append(_reason("Caution", "This value lies on an island: a safer one fails."))
    if summary["complies_from"] is not None:
        safer = "smaller" if summary["key"] in CAPACITIES else "larger"
        edge = amount(summary, summary["complies_from"])
        lines.append(Remark("Complies", f"{edge}, and every {safer} value tried"))
    return lines


def _static_bound(summary: Mapping[str, Any]) -> str:
    if summary["static_bound"] is None:
        return "none: no value lets the battery hold both worst cases of a decision"
    bound = f"{summary['static_bound']:,.2f} {UNITS[summary['key']]}"
    if summary["key"] == ENERGY:
        return f"{bound}, which holds both worst cases of a decision with sales at their limit"
    return f"{bound}, the most within the power rating for which both worst cases fit"


def _islands(summary: Mapping[str, Any]) -> str:
    if not (islands := summary["islands"]):
        return "none among the values tried"
    named = [
        amount(summary, high) if low == high else f"{low:,.10g} to {amount(summary, high)}"
        for low, high in islands[:_ISLANDS_NAMED]
    ]
    more = f" and {len(islands) - len(named)} more" if len(islands) > len(named) else ""
    return f"{', '.join(named)}{more}: compliant, although a safer value is not"


def caveat(summary: Mapping[str, Any]) -> str:
    """What this kind of sizing cannot show."""
    return presenter_of(summary).size_caveat(summary)
