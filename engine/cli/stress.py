"""`hertzbank stress`."""

from typing import TYPE_CHECKING, Annotated

import typer

import hertzbank
from hertzbank.cli.options import JsonOption, OutOption, ReportOption, ScenarioArgument, SetOption
from hertzbank.cli.report import check_targets, conclude
from hertzbank.cli.terminal import compile_notice, print_table, progress, say, say_each, say_verdict

if TYPE_CHECKING:
    from hertzbank.results.stress import StressResult


def stress(
    scenario_file: ScenarioArgument,
    out: OutOption = None,
    seed: Annotated[int, typer.Option(min=0, help="Another seed searches other paths.")] = 0,
    search_cases: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="How many paths the search tries; 3000 by default."),
    ] = None,
    with_report: ReportOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Test one battery against worst-case activation. Needs no data."""
    from hertzbank.analyses.stress.stress import SEARCH_CASES
    from hertzbank.results.stress import StressResult
    from hertzbank.scenario.scenario import parse_settings

    check_targets(StressResult, scenario_file, out, with_report)
    scenario = hertzbank.Scenario.from_toml(scenario_file, parse_settings(settings))
    with compile_notice():
        with progress("Stress test") as report:
            count = search_cases or SEARCH_CASES
            result = hertzbank.stress(scenario, seed=seed, search_cases=count, progress=report)
        if out is not None:
            result.save(out)
        conclude(result, print_stress, out, with_report, as_json)
    if out is not None and not as_json:
        say(f"To replay: hertzbank run {out / 'worst' / 'scenario.toml'}")


def print_stress(result: "StressResult") -> None:
    from hertzbank.cli.summary import print_timeline
    from hertzbank.reporting import stress_wording as wording
    from hertzbank.reporting.run_wording import reasons, standing_lines
    from hertzbank.results.findings import findings_of
    from hertzbank.results.verdict import mark

    summary, worst = result.summary, result.worst
    say_verdict(wording.headline(summary), mark(summary))
    say_each([*standing_lines(result), *wording.caveats(result)])
    rows = [row[:-1] for row in wording.cases_table(summary).rows]
    print_table(rows, ("family", "cases", "failed", "worst result"), right=(1, 2))
    say_each(wording.words_of(result).figures)
    say(f"\nThe worst case: {findings_of(result).worst_description}", "bold")
    say_each(reasons(worst))
    print_timeline(worst, wording.changes(result.path, worst.events))
