"""The page of a stress test."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hertzbank.reporting import run_wording
from hertzbank.reporting import stress_wording as wording
from hertzbank.reporting.assumptions import assumptions, terms
from hertzbank.reporting.elements import Block, Chart, Facts, Page, Section, Table, Text
from hertzbank.reporting.overviews import stress_overview
from hertzbank.reporting.run_page import CLOSEUP_CAPTION
from hertzbank.reporting.timelines import closeup
from hertzbank.results.opening import read_frame, read_run, read_scenario, read_summary

UNUSED_SECTIONS = ("data", "prices", "costs", "ageing")
_FAMILIES = (
    "Every case is SYNTHETIC, and so are its dates. The paper's case is that of Baltputnis et al. "
    "(EEM 2023). Alert blocks try the worst alert at each starting minute. The search looks for "
    "worse paths, within an envelope that follows from the alert rules."
)


def stress_page(folder: Path) -> Page:
    overview = stress_overview(read_summary(folder), read_run(folder / "worst"))
    assumed = assumptions(read_scenario(folder), unused=UNUSED_SECTIONS)
    return Page(overview, [*stress_sections(folder, with_caveats=False), assumed, terms()])


def families(summary: Mapping[str, Any]) -> Table:
    rows = [(*wording.family_cells(each), each["description"]) for each in summary["families"]]
    headers = ["Family", "Cases", "Failed", "Worst result", "In this case"]
    return Table("families", headers, rows, left=(0, 3, 4))


def worst_case(folder: Path, name: str) -> list[Block]:
    """The timeline of a saved stress test's worst case."""
    summary, worst = read_summary(folder), read_run(folder / "worst")
    family = next(row for row in summary["families"] if row["family"] == summary["worst_family"])
    figure = closeup(worst, read_frame(folder / "worst", "trace"))
    chart = Chart(name, f"SYNTHETIC: {family['description']}", figure, CLOSEUP_CAPTION)
    return [chart, Facts(list(run_wording.operation(worst)))]


def stress_sections(folder: Path, with_caveats: bool = True) -> list[Section]:
    summary, scenario = read_summary(folder), read_scenario(folder)
    tally: list[Block] = [
        Text(f"{_FAMILIES} It ran with seed {summary['seed']}."),
        families(summary),
        Text(wording.short_of_alert(scenario, summary)),
        *map(Text, wording.caveats(scenario, summary) if with_caveats else ()),
    ]
    return [Section("Stress cases", tally), Section("Worst case", worst_case(folder, "worst"))]
