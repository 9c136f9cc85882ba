"""What the Python reference covers. The tests hold the same names to their docstrings."""

import dataclasses
import inspect
from typing import Any

from pydantic import BaseModel

import hertzbank
from hertzbank import studies
from hertzbank.analyses.inspect import Inspection
from hertzbank.analyses.worst_case import WorstCase
from hertzbank.datasets.prices.survey import PriceInspection
from hertzbank.datasets.series.kept import Loaded
from hertzbank.datasets.store.ingestion import Ingestion
from hertzbank.results.opening import KINDS

RETURNED = (*KINDS.values(), WorstCase, Loaded, Ingestion, Inspection, PriceInspection)


def public_objects() -> dict[str, Any]:
    """Each exported function and class, and each class that they return, by its dotted name."""
    exported = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (hertzbank, studies)
        for name in sorted(module.__all__)  # An older lazy_loader gives any order.
    }
    others = [each for each in RETURNED if each not in exported.values()]
    return exported | {f"{each.__module__}.{each.__name__}": each for each in others}


def fields_of(kind: type) -> dict[str, Any]:
    """The type of each public field."""
    if issubclass(kind, BaseModel):
        types = {name: field.annotation for name, field in kind.model_fields.items()}
    elif dataclasses.is_dataclass(kind):
        types = {field.name: field.type for field in dataclasses.fields(kind)}
    elif issubclass(kind, Exception):  # Ours keep their arguments as attributes.
        types = inspect.get_annotations(kind.__init__)
        types.pop("return", None)
    else:
        types = inspect.get_annotations(kind)
    return {name: each for name, each in types.items() if not name.startswith("_")}


def members_of(kind: type) -> list[str]:
    """The public methods and properties, without those inherited from pydantic or polars."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("hertzbank.")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return sorted(name for name in names - {*fields_of(kind)} if not name.startswith("model_"))
