"""The page of a stress test."""

from collections.abc import Mapping
from typing import Any

from hertzbank.families.registry import family_of
from hertzbank.reporting import run_wording
from hertzbank.reporting import stress_wording as wording
from hertzbank.reporting.assumptions import assumptions
from hertzbank.reporting.elements import Block, Chart, Facts, Page, Section, Table, Text
from hertzbank.reporting.overviews import stress_overview
from hertzbank.reporting.run_page import closeup_caption
from hertzbank.reporting.timelines import closeup
from hertzbank.results.findings import findings_of
from hertzbank.results.stress import StressResult

UNUSED_SECTIONS = ("data", "prices", "costs", "ageing")


def stress_page(result: StressResult) -> Page:
    sections = stress_sections(result, with_caveats=False)
    assumed = assumptions(
        result.scenario,
        findings_of(result).provenance,
        family_of(result.summary),
        unused=UNUSED_SECTIONS,
    )
    return Page(stress_overview(result), [*sections, *assumed])


def families(summary: Mapping[str, Any]) -> Table:
    headers = ["Family", "Cases", "Failed", "Worst result", "In this case"]
    return Table("families", headers, wording.case_rows(summary), left=(0, 3, 4))


def worst_chart(result: StressResult, name: str) -> Chart:
    figure = closeup(result.worst, result.worst.trace())
    return Chart(
        name,
        f"SYNTHETIC: {findings_of(result).worst_description}",
        figure,
        closeup_caption(result.worst),
    )


def stress_sections(result: StressResult, with_caveats: bool = True) -> list[Section]:
    summary = findings_of(result).verdict
    words = wording.words_of(result)
    caveats = wording.caveats(result.scenario, summary) if with_caveats else []
    tally: list[Block] = [Text(words.introduction), families(summary)]
    tally += map(Text, [*words.figures, *caveats])
    worst: list[Block] = [
        worst_chart(result, "worst"),
        Facts(list(run_wording.operation(result.worst))),
    ]
    return [Section("Stress cases", tally), Section("Worst case", worst)]
