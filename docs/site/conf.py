"""Sphinx's settings for `make docs`. The pages stay plain Markdown, as GitHub shows them."""

import inspect
import json
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import hertzbank

sys.path.insert(0, str(Path(__file__).parent))
from public_interface import members_of, public_objects

project = html_title = "hertzbank"
release = hertzbank.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The source folder is the project's, so that relative links mean the same as on GitHub.
root_doc = "README"
source_suffix = {".md": "markdown", ".ipynb": "markdown"}
include_patterns = ["README.md", "docs/*.md", "examples/*.ipynb"]
exclude_patterns = [".*", "build", "out"]
myst_heading_anchors = 6
smartquotes_action = "D"  # Dashes alone: Sphinx writes one as -- after each argument.
suppress_warnings = ["misc.highlighting_failure"]  # An excerpt need not parse.

default_role = "py:obj"
add_module_names = False  # The modules of result classes are internal.
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_custom_sections = [("Attributes", "params_style")]
python_maximum_signature_line_length = 200
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = False


def navigation(readme: str) -> str:
    """A part of the sidebar for each row of the README's table. A page in none fails the build."""
    trees = []
    for caption, cell in re.findall(r"^\| (\w[^|]*) \|(.*)", readme.split("## Manual")[1], re.M):
        pages = re.findall(r"\[([^]]+)\]\(([^)#]+)\.(?:md|ipynb)\)", cell)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n")
    return "".join(trees)


def heading_of(name: str, value: Any) -> str:
    if name.startswith("hertzbank.studies."):
        return "Studies"
    if not inspect.isclass(value):
        return "Functions"
    if issubclass(value, BaseModel):
        return "The scenario"
    if issubclass(value, Exception):
        return "Errors"
    return "Traders" if value is hertzbank.Situation else "Results"


def reference() -> str:
    headings = ("Functions", "The scenario", "Results", "Traders", "Studies", "Errors")
    parts = dict.fromkeys(headings, "")
    for name, value in sorted(public_objects().items(), key=lambda pair: pair[1].__name__):
        directive = f".. auto{'class' if inspect.isclass(value) else 'function'}:: {name}\n"
        for member in members_of(value) if inspect.isclass(value) else ():
            is_property = isinstance(inspect.getattr_static(value, member), property)
            directive += f"\n   .. auto{'property' if is_property else 'method'}:: {member}\n"
        parts[heading_of(name, value)] += f"{directive}\n"
    return "".join(f"\n## {title}\n\n```{{eval-rst}}\n{rst}```\n" for title, rst in parts.items())


def notebook_page(name: str, text: str) -> str:
    """Its text and code. It is not run here: that would compile the engine."""
    cells = []
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        cells.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
    cells.insert(1, f"{{download}}`Download the notebook </{name}.ipynb>` to see its plots.")
    return "\n\n".join(cells)


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += navigation(source[0])
    elif name == "docs/python":
        source[0] = source[0].partition("<!-- The site has the reference")[0] + reference()
    elif name.startswith("examples/"):
        source[0] = notebook_page(name, source[0])


def link_pages(app: Sphinx, what: str, name: str, value: Any, _: Any, lines: list[str]) -> None:
    """A docstring names a page by its path, which also serves in an editor."""
    lines[:] = [re.sub(r"\b(docs/[\w-]+)\.md", r":doc:`/\1`", line) for line in lines]


def class_signature(
    app: Sphinx, what: str, name: str, value: Any, *_: Any
) -> tuple[str, None] | None:
    """A section shows its keys and defaults. Nobody builds a result, so that shows nothing."""
    if not inspect.isclass(value) or issubclass(value, Exception):
        return None
    if not issubclass(value, BaseModel):
        return "", None
    keys = []
    for key, field in value.model_fields.items():
        default = f"{field.default_factory.__name__}()" if field.default_factory else None
        keys.append(key if field.is_required() else f"{key}={default or repr(field.default)}")
    return f"(*, {', '.join(keys)})", None


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", link_pages)
    app.connect("autodoc-process-signature", class_signature)
    app.connect("build-finished", add_index)
