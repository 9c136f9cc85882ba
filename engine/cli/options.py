"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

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
