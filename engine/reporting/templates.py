"""Filling the HTML templates."""

import base64
import json
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from hertzbank.reporting.elements import LONGEST_UNBROKEN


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
    environment.globals["longest_unbroken"] = LONGEST_UNBROKEN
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
