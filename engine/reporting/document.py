"""`report`: a folder of results as one HTML file that needs nothing else."""

import base64
import json
import os
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.output import atomic_write
from hertzbank.datasets.tables.text import decoding
from hertzbank.reporting.elements import Page
from hertzbank.reporting.run_page import run_page
from hertzbank.reporting.size_page import size_page
from hertzbank.reporting.stress_page import stress_page
from hertzbank.reporting.sweep_page import sweep_page
from hertzbank.results.folder import REPORT
from hertzbank.results.opening import SAVE_AGAIN, kind_of
from hertzbank.version import __version__

_PAGES = {"run": run_page, "sweep": sweep_page, "size": size_page, "stress": stress_page}


def report(folder: str | os.PathLike[str]) -> Path:
    """Write `report.html` into the saved folder of a run, sweep, sizing or stress test.

    It needs neither the data nor a network. Gives the file's path.
    """
    folder = Path(folder)
    with decoding(folder, "saved result", SAVE_AGAIN):
        if (kind := kind_of(folder)) not in _PAGES:
            remedy = f"Reports are made for: {', '.join(_PAGES)}."
            raise InputError(folder, f"it holds a result of the kind {kind!r}", remedy)
        page = _PAGES[kind](folder)
    with atomic_write(folder / REPORT) as draft:
        # A path on the command line can hold bytes that are no text.
        draft.write_text(render(page), "utf-8", errors="replace")
    return folder / REPORT


def render(page: Page) -> str:
    return templates().get_template("page.html.j2").render(page=page, version=__version__)


@cache
def templates() -> jinja2.Environment:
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
