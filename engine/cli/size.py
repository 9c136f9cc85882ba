"""`hertzbank size`."""

from typing import Annotated, Literal

import typer

from hertzbank.cli.report import ReportOption, announce, write_report
from hertzbank.cli.sweep import ThreadsOption, base_scenario
from hertzbank.cli.terminal import (
    JsonOption,
    OutOption,
    ScenarioArgument,
    SetOption,
    compile_notice,
    print_json,
    print_table,
    progress,
    say,
)

# The file need not give the key that is sized; these stand in until a value is found.
_STAND_INS = {"battery.energy_mwh": [1.0], "reserves.fcr_mw": [0.0]}


def size(
    scenario_file: ScenarioArgument,
    key: Annotated[
        str, typer.Option("--for", metavar="KEY", help="battery.energy_mwh or reserves.fcr_mw.")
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
    out: OutOption = None,
    threads: ThreadsOption = None,
    with_report: ReportOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the smallest energy, or the largest FCR, that complies."""
    import hertzbank
    from hertzbank.reporting import size_wording as wording
    from hertzbank.results.folder import check_folder
    from hertzbank.scenario.scenario import parse_settings

    check_folder(out, "size")
    stand_in = {name: values for name, values in _STAND_INS.items() if name == key.lower()}
    scenario = base_scenario(scenario_file, parse_settings(settings), stand_in)
    with compile_notice():
        with progress("Sizing") as report:
            result = hertzbank.size(
                scenario,
                key=key,
                step=step,
                against=against,
                objective=objective,
                threads=threads,
                progress=report,
            )
        if out is not None:
            result.save(out)
        page = write_report(out, result.save, scenario_file, "size") if with_report else None
    if as_json:
        print_json(result.summary)
        announce(page, as_json)
        return
    say(wording.headline(result.summary), "bold red" if result.value is None else "bold green")
    say()
    print_table(wording.findings(result.summary))
    say(f"\n{wording.caveat(result.summary)}")
    if out is not None:
        say(f"Results are in {out}")
    announce(page)
