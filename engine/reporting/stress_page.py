"""The page of a stress test."""

from hertzbank.families.registry import family_of
from hertzbank.reporting import run_wording
from hertzbank.reporting import stress_wording as wording
from hertzbank.reporting.assumptions import assumptions
from hertzbank.reporting.elements import Block, Chart, Facts, Page, Section, Text
from hertzbank.reporting.overviews import stress_overview
from hertzbank.reporting.run_page import closeup_caption
from hertzbank.reporting.timelines import closeup
from hertzbank.results.findings import findings_of
from hertzbank.results.stress import StressResult

UNUSED_SECTIONS = ("data", "prices", "costs", "ageing")


def stress_page(result: StressResult) -> Page:
    provenance = findings_of(result).provenance
    family = family_of(result.summary)
    assumed = assumptions(result.scenario, provenance, family, unused=UNUSED_SECTIONS)
    return Page(stress_overview(result), [*stress_sections(result, with_caveats=False), *assumed])


def worst_chart(result: StressResult, name: str) -> Chart:
    figure = closeup(result.worst, result.worst.trace())
    title = f"SYNTHETIC: {findings_of(result).worst_description}"
    return Chart(name, title, figure, closeup_caption(result.worst))


def stress_sections(result: StressResult, with_caveats: bool = True) -> list[Section]:
    words = wording.words_of(result)
    caveats = wording.caveats(result) if with_caveats else []
    tally: list[Block] = [Text(words.introduction), wording.cases_table(result.summary)]
    tally += map(Text, [*words.figures, *caveats])
    worst: list[Block] = [
        worst_chart(result, "worst"),
        Facts(list(run_wording.operation(result.worst))),
    ]
    return [Section("Stress cases", tally), Section("Worst case", worst)]
