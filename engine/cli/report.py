"""`hertzbank report`, and how the commands that have `--out` and `--report` begin and end."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import hertzbank
from hertzbank.cli.options import JsonOption
from hertzbank.cli.terminal import print_json, say, show_note


def report(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The --out folder of run, sweep, size, stress or plan."),
    ],
    as_json: JsonOption = False,
) -> None:
    """Write DIR/report.html: one file that works offline."""
    path = hertzbank.report(folder)
    if as_json:
        print_json({"report": str(path)})
    else:
        announce(path)


def announce(path: Path | None, as_json: bool = False) -> None:
    if path is not None:
        (show_note if as_json else say)(f"The report is {path}")


def check_targets(
    kind: Any, file: Path, out: Path | None, with_report: bool, more: Sequence[str] = ()
) -> None:
    """Refuse now what would be refused once the work is done."""
    from hertzbank.results.files import REPORT
    from hertzbank.results.folder import check_folder

    check_folder(out, kind, [file], more)
    if with_report:
        from hertzbank.reporting.document import check_report, report_name

        check_report(out / REPORT if out else report_name(file, kind._KIND))


def conclude(
    result: Any,
    show: Callable[[Any], None],
    out: Path | None,
    with_report: bool,
    as_json: bool,
    saved: str = "\nResults are in",
) -> None:
    """Once a result is saved: write its report, and print it."""
    from hertzbank.results.verdict import TRY_ROBUST

    page = hertzbank.report(result, out) if with_report else None
    if as_json:
        if getattr(result, "_passes_on_robust", False):  # A plan does not try that.
            show_note(TRY_ROBUST)
        print_json(result.summary)
    else:
        show(result)
        if out is not None:
            say(f"{saved} {out}")
    announce(page, as_json)
