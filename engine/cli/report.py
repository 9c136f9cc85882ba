"""`hertzbank report`, and how the commands that have `--out` and `--report` begin and end."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import hertzbank
from hertzbank.cli.options import JsonOption
from hertzbank.cli.terminal import print_json, say, show_note
from hertzbank.datasets.errors import InputError


def report(
    folder: Annotated[
        list[Path],
        typer.Argument(
            metavar="DIR...",
            help="The --out folder of run, sweep, size, stress or plan; or runs to compare.",
        ),
    ],
    as_json: JsonOption = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the page here instead.")
    ] = None,
    xlsx: Annotated[
        bool,
        typer.Option("--xlsx", help="Also write the cash flow as a workbook, beside the page."),
    ] = False,
) -> None:
    """Write DIR/report.html, one file that works offline; or compare runs."""
    for each in folder:
        if each.suffix.lower() == ".xlsx" and not each.is_dir():
            remedy = "--xlsx takes no name. With --out case.html it writes case.xlsx."
            raise InputError(each, "it is no folder of results", remedy)
    paths = {"report": hertzbank.report(folder, out, xlsx=xlsx)}
    if xlsx:
        paths["workbook"] = paths["report"].with_suffix(".xlsx")
    if as_json:
        print_json({name: str(path) for name, path in paths.items()})
    else:
        for name, path in paths.items():
            say(f"The {name} is {path}")


def announce(path: Path | None, as_json: bool = False) -> None:
    if path is not None:
        (show_note if as_json else say)(f"The report is {path}")


def check_targets(
    kind: Any, file: Path, out: Path | None, with_report: bool, more: Sequence[str] = ()
) -> None:
    """Refuse now what would be refused once the work is done."""
    from hertzbank.results.files import REPORT
    from hertzbank.results.folder import check_folder
    from hertzbank.results.opening import kind_name

    check_folder(out, kind, [file], more)
    if with_report:
        from hertzbank.reporting.document import check_report, report_name

        check_report(out / REPORT if out else report_name(file, kind_name(kind)))


def conclude(
    result: Any,
    show: Callable[[Any], None],
    out: Path | None,
    with_report: bool,
    as_json: bool,
    saved: str = "\nResults are in",
) -> None:
    """Once a result is saved: write its report, and print it."""
    from hertzbank.results.findings import findings_of
    from hertzbank.results.plan import Plan
    from hertzbank.results.verdict import TRY_ROBUST

    page = hertzbank.report(result, out) if with_report else None
    if as_json:
        if not isinstance(result, Plan) and findings_of(result).passes_on_robust:
            show_note(TRY_ROBUST)
        print_json(result.summary)
    else:
        show(result)
        if out is not None:
            say(f"{saved} {out}")
    announce(page, as_json)
