"""`hertzbank report`, and the `--report` of other commands."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from hertzbank.cli.terminal import JsonOption, print_json, say, show_note
from hertzbank.datasets.output import atomic_write

ReportOption = Annotated[
    bool, typer.Option("--report", help="Write an HTML report: in the --out folder, or else here.")
]


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The --out folder of run, sweep, size or stress.")
    ],
    as_json: JsonOption = False,
) -> None:
    """Write DIR/report.html: one file that works offline."""
    import hertzbank

    path = hertzbank.report(folder)
    if as_json:
        print_json({"report": str(path)})
    else:
        announce(path)


def announce(path: Path | None, as_json: bool = False) -> None:
    if path is not None:
        (show_note if as_json else say)(f"The report is {path}")


def write_report(
    out: Path | None, save: Callable[[Path], None], scenario_file: Path, command: str
) -> Path:
    """The report of a result that is in `out`. Without that folder, only the report is kept."""
    import hertzbank

    if out is not None:
        return hertzbank.report(out)
    path = Path(f"{scenario_file.stem}-{command}-report.html")
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder))
        with atomic_write(path) as draft:
            shutil.copyfile(hertzbank.report(folder), draft)
    return path
