"""The arguments and options that several commands take."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, get_args

import typer

from hertzbank.scenario.templates import MarketName


def family_help(option: str) -> list[str]:
    """Each family's words in an option's help: `HELP[option]` in its file here, `cli/NAME.py`.

    This goes round the register of families, which would make `--help` slow to start.
    """
    names = (f"hertzbank.cli.{market}" for market in get_args(MarketName))
    helps = [getattr(import_module(name), "HELP", {}) for name in names if find_spec(name)]
    return [each[option] for each in helps if option in each]


ScenarioArgument = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario file; `hertzbank init` writes one.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the results to this folder.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a key; repeatable."),
]
ReportOption = Annotated[
    bool, typer.Option("--report", help="Write an HTML report: in the --out folder, or else here.")
]
ThreadsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Threads to use; by default, one a core.")
]
MarketOption = Annotated[
    MarketName, typer.Option(case_sensitive=False, help=f"{', or '.join(family_help('--market'))}.")
]
