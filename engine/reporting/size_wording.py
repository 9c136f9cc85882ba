"""A sizing's summary in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

from hertzbank.results.size import ENERGY, UNITS
from hertzbank.results.verdict import counted, extent

_ISLANDS_NAMED = 5


def amount(summary: Mapping[str, Any], value: float) -> str:
    return f"{value:,.10g} {UNITS[summary['key']]}"


def headline(summary: Mapping[str, Any]) -> str:
    """The value found, with what it must never be quoted without."""
    key, tests = summary["key"], []
    if summary["against"] != "stress":
        tests.append(extent(summary))
    if summary["against"] != "history":
        tests.append("in the SYNTHETIC stress test")
    where, what = " and ".join(tests), "energy" if key == ENERGY else "FCR"
    if summary[key] is None:
        return f"NO {what} {'reliably ' if summary['islands'] else ''}complies {where}"
    value = amount(summary, summary[key])
    if summary["objective"] == "npv":
        npv = f"{summary['npv']:z,.0f} {summary['currency']}"
        return f"{value} has the highest NPV, {npv}, of all that comply {where}"
    extreme = "smallest" if key == ENERGY else "largest"
    return f"{value} is the {extreme} {what} that complies {where}"


def findings(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """What a reader needs beside the value, each with a label."""
    lines = []
    if summary["reason"]:
        lines.append(("Why", summary["reason"]))
    if summary["objective"] == "npv" and summary[summary["key"]] is not None:
        lines += _about_npv(summary)
    if year := summary.get("first_noncompliant_year"):
        lines.append(("Ageing", f"That holds for new cells. This battery fails in year {year}."))
    if binds := summary["binds"]:
        at = f"At {amount(summary, binds['value'])}: " if binds["value"] else ""
        lines.append(("What binds", at + binds["text"]))
    lines.append(("Static bound", _static_bound(summary)))
    if summary["tried"]:
        low, high = (amount(summary, summary[key]) for key in ("tried_lowest", "tried_highest"))
        tried = f"{counted(summary['tried'], 'value')} from {low} to {high}"
        lines.append(("Tried", f"{tried}, multiples of {amount(summary, summary['step'])}"))
        lines.append(("Islands", _islands(summary)))
    return lines


def _about_npv(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    value, lines = summary[summary["key"]], []
    if summary["npv"] < 0:
        lines.append(("NPV", "It is negative: no compliant value pays for itself."))
    if summary["key"] == ENERGY and value == summary["tried_highest"]:
        lines.append(("NPV", "It still rises at the largest energy tried; check the costs."))
    if any(low <= value <= high for low, high in summary["islands"]):
        lines.append(("Caution", "This value lies on an island: a safer one fails."))
    if summary["complies_from"] is not None:
        safer = "larger" if summary["key"] == ENERGY else "smaller"
        edge = amount(summary, summary["complies_from"])
        lines.append(("Complies", f"{edge}, and every {safer} value tried"))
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
    if summary["against"] == "history":
        return (
            "Measured frequency is mild, and a battery that passes it may fail a worse day. "
            "To size for worst-case activation too, use --against both."
        )
    text = "A stress search that finds nothing proves nothing: a worse path may exist."
    if summary["against"] == "stress":
        text += " To size for the data too, use --against both."
    return text
