"""`hertzbank run`."""

from typing import Annotated, Literal

import typer

from hertzbank.cli.options import JsonOption, OutOption, ReportOption, ScenarioArgument, SetOption
from hertzbank.cli.report import check_targets, conclude
from hertzbank.cli.terminal import compile_notice, progress
from hertzbank.datasets.errors import InputError


def run(
    scenario_file: ScenarioArgument,
    out: OutOption = None,
    trace: Annotated[
        str | None,
        typer.Option(metavar="STEP", help="With --out, write a trace at this step: 1s, 1min, 1h."),
    ] = None,
    engine: Annotated[
        Literal["blocks", "stepwise"], typer.Option(help="stepwise walks every second.")
    ] = "blocks",
    with_report: ReportOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Backtest one battery on its data."""
    from hertzbank import Result, Scenario, backtest
    from hertzbank.cli.summary import print_summary
    from hertzbank.results.trace import TRACE_FILE, parse_step_s
    from hertzbank.scenario.scenario import parse_settings

    if trace is not None:
        parse_step_s(trace)
        if out is None:
            raise InputError("--trace", "a trace needs a folder to go to", "Add --out DIR.")
    check_targets(Result, scenario_file, out, with_report, [TRACE_FILE] * bool(trace))
    scenario = Scenario.from_toml(scenario_file, parse_settings(settings))
    with compile_notice():
        with progress("Backtest") as report:
            is_saved = with_report or out is not None
            result = backtest(scenario, engine=engine, soc_range=is_saved, progress=report)
        if out is not None:
            with progress("Saving") as report:
                result.save(out, trace=trace, progress=report)
        conclude(result, print_summary, out, with_report, as_json)
