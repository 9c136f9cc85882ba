"""`report`: results as one HTML file that needs nothing else, and a workbook beside it."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import atomic_write, writing
from hertzbank.datasets.tables.text import decoding
from hertzbank.reporting.comparison import comparison_page
from hertzbank.reporting.elements import Page
from hertzbank.reporting.plan_page import plan_page
from hertzbank.reporting.run_page import run_page
from hertzbank.reporting.size_page import size_page
from hertzbank.reporting.stress_page import stress_page
from hertzbank.reporting.sweep_page import sweep_page
from hertzbank.reporting.templates import render
from hertzbank.results.files import REPORT, SAVE_AGAIN, is_our_report, signed, signed_zip
from hertzbank.results.findings import findings_of
from hertzbank.results.folder import AnyResult, Folder
from hertzbank.results.opening import kind_name, kinds_in, open_result
from hertzbank.results.run import Result
from hertzbank.scenario.scenario import source_of
from hertzbank.version import __version__

_PAGES: dict[str, Callable[[Any], Page]] = {
    "run": run_page,
    "sweep": sweep_page,
    "size": size_page,
    "stress": stress_page,
    "plan": plan_page,
}


def report(
    folder: Folder | AnyResult | Sequence[Folder | AnyResult],
    out: Folder | None = None,
    *,
    xlsx: bool = False,
) -> Path:
    """Write the report of a run, sweep, sizing, stress test or plan; or compare several runs.

    A file that is no earlier report, or that was edited since, is never replaced.

    Args:
        folder: The result, or the folder that it was saved in. A list of runs or sizings gives one
            page that compares them.
        out: The page's file, or a folder for it. By default it is `report.html` in the result's
            folder, a name such as `scenario-run-report.html` for a result in memory, and
            `comparison-report.html` for several.
        xlsx: Also write the cash flow, monthly revenue and assumptions as a workbook, beside the
            page and with its name. That takes one run or sizing, with `[costs]`.

    Returns:
        The path of the page.
    """
    given = list(folder) if isinstance(folder, list | tuple) else [cast(Any, folder)]
    if not given:
        raise InputError("report", "the list of results is empty", "Give at least one.")
    if xlsx and len(given) > 1:
        raise InputError("report", "a workbook holds one run", "Ask for each run's by itself.")
    page, book, path = _of_one(given[0], xlsx) if len(given) == 1 else _of_several(given)
    if out is not None:
        is_folder = Path(out).is_dir() or not Path(out).suffix
        path = Path(out, REPORT if len(given) == 1 else path) if is_folder else Path(out)
    if path.suffix.lower() == ".xlsx":
        remedy = "Name the page, as in case.html: with --xlsx (xlsx=True), case.xlsx comes with it."
        raise InputError(path, "the report is a web page, not a workbook", remedy)
    # A path on the command line can hold bytes that are no text.
    text = render("page.html.j2", page=page, version=__version__).encode(errors="replace")
    written = {path: signed(text)} | ({path.with_suffix(".xlsx"): signed_zip(book)} if book else {})
    for each in written:
        check_report(each)
    for each, content in written.items():
        with atomic_write(each) as draft:
            draft.write_bytes(content)
    return path


@contextmanager
def _opened(given: Any) -> Iterator[tuple[Any, str, object]]:
    """A result, its kind, and what errors call it. A damaged folder may show only in the block."""
    if isinstance(given, str | os.PathLike):
        kind = _reported(kinds_in(Path(given))[0], given)
        with decoding(given, "saved result", SAVE_AGAIN):
            yield open_result(given, kind=kind), kind, given
    else:
        yield given, _reported(kind_name(type(given)), "report"), "report"


def _of_one(given: Any, xlsx: bool) -> tuple[Page, bytes | None, Path]:
    with _opened(given) as (result, kind, source):
        page = _PAGES[kind](result)
        book = _workbook(_run_of(result, kind, source), page, source) if xlsx else None
    if result is not given:
        return page, book, Path(given, REPORT)
    file = findings_of(result).source if kind == "plan" else source_of(result.scenario)
    return page, book, report_name(file, kind)


def _of_several(given: Sequence[Any]) -> tuple[Page, None, Path]:
    runs = {}
    for name, each in zip(_names(given), given, strict=True):
        with _opened(each) as (result, kind, source):
            runs[name] = _run_of(result, kind, source)
    with decoding(", ".join(runs), "saved result", SAVE_AGAIN):
        return comparison_page(runs), None, Path("comparison-report.html")


def _names(given: Sequence[Any]) -> list[str]:
    """A folder's own name where that tells it from the others; else its place in the list too."""
    names = [
        Path(each).resolve().name if isinstance(each, str | os.PathLike) else "Run"
        for each in given
    ]
    if len(set(names)) == len(names) and "Run" not in names:
        return names
    return [f"{name} ({place})" for place, name in enumerate(names, 1)]


def _run_of(result: Any, kind: str, source: object) -> Result:
    if (run := result if kind == "run" else result.run if kind == "size" else None) is None:
        cause = f"this result of `hertzbank {kind}` holds no one run on data"
        remedy = "A comparison or a workbook takes results of `run`, or of `size` on the data."
        raise InputError(source, cause, remedy)
    return run


def _workbook(run: Result, page: Page, source: object) -> bytes:
    from hertzbank.reporting.workbook.book import workbook

    if run.scenario.costs is None:
        cause = "the run has no cash flow for a workbook"
        raise InputError(source, cause, "Add a [costs] section, and run it again.")
    return workbook(run, page.overview)


def _reported(kind: str, source: object) -> str:
    if kind not in _PAGES:
        remedy = f"Reports are made for: {', '.join(_PAGES)}."
        raise InputError(source, f"there is no report for a result of the kind {kind!r}", remedy)
    return kind


def report_name(scenario_file: Folder, kind: str) -> Path:
    return Path(f"{Path(scenario_file).stem}-{kind}-report.html")


def check_report(path: Path) -> None:
    with writing(path):
        if path.exists() and not is_our_report(path.resolve()):
            cause = "the report would replace this file, which is no report as it was written"
            raise InputError(path, cause, "Move it away, or rename it.")
