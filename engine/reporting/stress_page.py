"""The page of a stress test."""

from collections.abc import Mapping
from typing import Any

from hertzbank.reporting import run_wording
from hertzbank.reporting import stress_wording as wording
from hertzbank.reporting.assumptions import assumptions
from hertzbank.reporting.elements import Block, Chart, Facts, Page, Section, Table, Text
from hertzbank.reporting.overviews import stress_overview
from hertzbank.reporting.run_page import closeup_caption
from hertzbank.reporting.timelines import closeup
from hertzbank.results.findings import findings_of
from hertzbank.results.stress import StressResult
from hertzbank.results.verdict import sells_nordic

UNUSED_SECTIONS = ("data", "prices", "costs", "ageing")
_FAMILIES = (
    "Every case is SYNTHETIC, and so are its dates. The paper's case is that of Baltputnis et al. "
    "(EEM 2023). Alert blocks try the worst alert at each starting minute. The search looks for "
    "worse paths, within an envelope that follows from the alert rules."
)
_NORDIC = (
    "Every case is SYNTHETIC, and so are its dates. A lasting deviation holds one level for hours. "
    "A reversing one turns to full activation the other way, around the start of AEM, and may turn "
    "back."
)


def stress_page(result: StressResult) -> Page:
    sections = stress_sections(result, with_caveats=False)
    assumed = assumptions(
        result.scenario,
        findings_of(result).provenance,
        sells_nordic(result.summary),
        unused=UNUSED_SECTIONS,
    )
    return Page(stress_overview(result), [*sections, *assumed])


def families(summary: Mapping[str, Any]) -> Table:
    rows = [(*wording.family_cells(each), each["description"]) for each in summary["families"]]
    headers = ["Family", "Cases", "Failed", "Worst result", "In this case"]
    return Table("families", headers, rows, left=(0, 3, 4))


def worst_chart(result: StressResult, name: str) -> Chart:
    figure = closeup(result.worst, result.worst.trace())
    return Chart(
        name,
        f"SYNTHETIC: {findings_of(result).worst_description}",
        figure,
        closeup_caption(result.worst),
    )


def stress_sections(result: StressResult, with_caveats: bool = True) -> list[Section]:
    summary, scenario = result.summary, result.scenario
    is_nordic = sells_nordic(summary)
    tally: list[Block] = [
        Text(_NORDIC if is_nordic else f"{_FAMILIES} It ran with seed {summary['seed']}."),
        families(summary),
        *map(Text, wording.beside_the_verdict(scenario, findings_of(result).verdict)),
        *map(Text, wording.caveats(scenario, summary) if with_caveats else ()),
    ]
    worst: list[Block] = [
        worst_chart(result, "worst"),
        Facts(list(run_wording.operation(result.worst))),
    ]
    return [Section("Stress cases", tally), Section("Worst case", worst)]
