"""`report`: a result as one HTML file that needs nothing else."""

import base64
import json
import os
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

import jinja2
import numpy as np
from markupsafe import Markup

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import atomic_write, writing
from hertzbank.datasets.tables.text import decoding
from hertzbank.reporting.elements import Page
from hertzbank.reporting.plan_page import plan_page
from hertzbank.reporting.run_page import run_page
from hertzbank.reporting.size_page import size_page
from hertzbank.reporting.stress_page import stress_page
from hertzbank.reporting.sweep_page import sweep_page
from hertzbank.results.files import REPORT, SAVE_AGAIN, is_our_report, signed
from hertzbank.results.folder import AnyResult, Folder
from hertzbank.results.opening import kinds_in, open_result
from hertzbank.scenario.scenario import source_of
from hertzbank.version import __version__

_PAGES: dict[str, Callable[[Any], Page]] = {
    "run": run_page,
    "sweep": sweep_page,
    "size": size_page,
    "stress": stress_page,
    "plan": plan_page,
}


def report(folder: Folder | AnyResult, out: Folder | None = None) -> Path:
    """Write the report of a run, sweep, sizing, stress test or plan, and give its path.

    `folder` is the result, or the folder that it was saved in. `out` is the file to write: by
    default `report.html` in that folder, or for a result a name such as `scenario-run-report.html`.
    A file that is no earlier report is never replaced.
    """
    if isinstance(folder, str | os.PathLike):
        kind, path = kinds_in(Path(folder))[0], Path(folder, REPORT)
        with decoding(folder, "saved result", SAVE_AGAIN):
            page = _page_maker(kind, folder)(open_result(folder, kind=kind))
    else:
        kind = getattr(folder, "_KIND", type(folder).__name__)
        page = _page_maker(kind, "report")(result := cast(Any, folder))
        path = report_name(result._source if kind == "plan" else source_of(result.scenario), kind)
    if out is not None:
        path = Path(out, REPORT) if Path(out).is_dir() or not Path(out).suffix else Path(out)
    check_report(path)
    text = render("page.html.j2", page=page, version=__version__)
    with atomic_write(path) as draft:
        # A path on the command line can hold bytes that are no text.
        draft.write_bytes(signed(text.encode(errors="replace")))
    return path


def _page_maker(kind: str, source: object) -> Callable[[Any], Page]:
    if kind not in _PAGES:
        remedy = f"Reports are made for: {', '.join(_PAGES)}."
        raise InputError(source, f"there is no report for a result of the kind {kind!r}", remedy)
    return _PAGES[kind]


def report_name(scenario_file: Folder, kind: str) -> Path:
    return Path(f"{Path(scenario_file).stem}-{kind}-report.html")


def check_report(path: Path) -> None:
    with writing(path):
        if path.exists() and not is_our_report(path.resolve()):
            cause = "the report would replace this file, which is no report as it was written"
            raise InputError(path, cause, "Move it away, or rename it.")


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"script_json": _script_json, "kind": lambda block: type(block).__name__}
    environment.globals |= {"asset": lambda name: Markup(_asset(name)), "plotly_js": _plotly_js}
    return environment


def _asset(name: str) -> str:
    return files("hertzbank.reporting").joinpath(name).read_text("utf-8")


def _plotly_js() -> Markup:
    from plotly.offline import get_plotlyjs

    return Markup(get_plotlyjs())


def _script_json(value: Any) -> Markup:
    """With no `<` in it, no text can end the script element or open a comment."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=_typed_array)
    return Markup(text.replace("<", "\\u003c"))


def _typed_array(values: np.ndarray) -> dict[str, str]:
    """plotly's own compact form of an array."""
    dtype = "f4" if values.dtype == np.float32 else "f8"
    return {"dtype": dtype, "bdata": base64.b64encode(values.astype(f"<{dtype}").data).decode()}
