"""The page of a stress test."""

from collections.abc import Mapping
from typing import Any

from hertzbank.reporting import run_wording
from hertzbank.reporting import stress_wording as wording
from hertzbank.reporting.assumptions import assumptions, terms
from hertzbank.reporting.elements import Block, Chart, Facts, Page, Section, Table, Text
from hertzbank.reporting.overviews import stress_overview
from hertzbank.reporting.run_page import CLOSEUP_CAPTION
from hertzbank.reporting.timelines import closeup
from hertzbank.results.stress import StressResult

UNUSED_SECTIONS = ("data", "prices", "costs", "ageing")
_FAMILIES = (
    "Every case is SYNTHETIC, and so are its dates. The paper's case is that of Baltputnis et al. "
    "(EEM 2023). Alert blocks try the worst alert at each starting minute. The search looks for "
    "worse paths, within an envelope that follows from the alert rules."
)


def stress_page(result: StressResult) -> Page:
    sections = stress_sections(result, with_caveats=False)
    assumed = assumptions(result, unused=UNUSED_SECTIONS)
    return Page(stress_overview(result), [*sections, assumed, terms()])


def families(summary: Mapping[str, Any]) -> Table:
    rows = [(*wording.family_cells(each), each["description"]) for each in summary["families"]]
    headers = ["Family", "Cases", "Failed", "Worst result", "In this case"]
    return Table("families", headers, rows, left=(0, 3, 4))


def worst_chart(result: StressResult, name: str) -> Chart:
    figure = closeup(result.worst, result.worst.trace())
    return Chart(name, f"SYNTHETIC: {result._worst_description}", figure, CLOSEUP_CAPTION)


def stress_sections(result: StressResult, with_caveats: bool = True) -> list[Section]:
    summary, scenario = result.summary, result.scenario
    tally: list[Block] = [
        Text(f"{_FAMILIES} It ran with seed {summary['seed']}."),
        families(summary),
        Text(wording.against_safe_energy(scenario, result._verdict)),
        Text(wording.short_of_alert(scenario, summary)),
        *map(Text, wording.caveats(scenario, summary) if with_caveats else ()),
    ]
    worst: list[Block] = [
        worst_chart(result, "worst"),
        Facts(list(run_wording.operation(result.worst))),
    ]
    return [Section("Stress cases", tally), Section("Worst case", worst)]
