"""`hertzbank size`."""

from typing import Annotated, Any, Literal

import typer

import hertzbank
from hertzbank.cli.options import (
    JsonOption,
    OutOption,
    ReportOption,
    ScenarioArgument,
    SetOption,
    ThreadsOption,
    family_help,
)
from hertzbank.cli.report import check_targets, conclude
from hertzbank.cli.terminal import compile_notice, print_table, progress, say, say_each, say_verdict


def size(
    scenario_file: ScenarioArgument,
    key: Annotated[
        str,
        typer.Option(
            "--for",
            metavar="KEY",
            help=f"battery.energy_mwh, battery.power_mw, {', or '.join(family_help('--for'))}.",
        ),
    ] = "battery.energy_mwh",
    step: Annotated[float, typer.Option(help="Values are multiples of this, in MWh or MW.")] = 0.1,
    against: Annotated[
        Literal["history", "stress", "both"],
        typer.Option(help="Comply on the data, in the stress test, or in both."),
    ] = "history",
    objective: Annotated[
        Literal["compliance", "npv"],
        typer.Option(help="npv takes the compliant value that is worth most."),
    ] = "compliance",
    lifetime: Annotated[
        bool, typer.Option("--lifetime", help="Pass with the capacity left after the last year.")
    ] = False,
    frontier: Annotated[
        bool, typer.Option("--frontier", help="Size the energy for a range of power ratings.")
    ] = False,
    powers: Annotated[
        str | None,
        typer.Option(
            metavar="VALUES", help="The frontier's ratings in MW: a,b,c or start:stop:step."
        ),
    ] = None,
    available_share: Annotated[
        float,
        typer.Option(help=" ".join(family_help("--available-share"))),
    ] = 1.0,
    out: OutOption = None,
    threads: ThreadsOption = None,
    with_report: ReportOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the smallest energy or power, or the largest FCR, that complies."""
    from hertzbank.analyses.size.size import stand_in
    from hertzbank.analyses.sweep.values import parse_values
    from hertzbank.results.size import POWER, SizeResult
    from hertzbank.scenario.scenario import open_scenario, parse_settings

    check_targets(SizeResult, scenario_file, out, with_report)
    scenario = open_scenario(
        scenario_file, stand_in(key, frontier or powers is not None), parse_settings(settings)
    )
    asked: Any = {"key": key, "step": step, "against": against, "objective": objective}
    asked |= {"lifetime": lifetime, "frontier": frontier, "available_share": available_share}
    if powers is not None:
        asked["frontier"] = parse_values(powers, POWER, "--powers")
    with compile_notice():
        with progress("Sizing") as report:
            result = hertzbank.size(scenario, **asked, threads=threads, progress=report)
        if out is not None:
            result.save(out)
        conclude(result, _print_size, out, with_report, as_json)


def _print_size(result: Any) -> None:
    from hertzbank.reporting import size_wording as wording
    from hertzbank.results.labels import explained_labels
    from hertzbank.results.verdict import mark

    say_verdict(wording.headline(result.summary), mark(result.summary))
    if "frontier" in result.summary:
        headers, rows = wording.frontier_table(result.summary)
        print_table(rows, headers, right=range(len(headers)))
    else:
        say()
    print_table([*wording.remark_rows(result), *wording.ratings_without_a_size(result.summary)])
    say(f"\n{wording.caveat(result.summary)}")
    say_each(explained_labels(result.summary.get("labels")))
