"""Finding a family: by its name, or as that of a result. `scenario/families.py` registers it."""

from collections.abc import Container, Mapping
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.scenario.families import REGISTERED
from hertzbank.simulation.family import Family

FAMILY_FIELD = "product_family"
FAMILIES: dict[str, Family] = {
    each.name: import_module(f"hertzbank.families.{each.name}").FAMILY for each in REGISTERED
}
DEFAULT_FAMILY = FAMILIES[REGISTERED[0].name]


def family_module(package: str, family: Family) -> ModuleType | None:
    """The file that is named for a family in a package, such as `hertzbank.analyses.stress`."""
    name = f"{package}.{family.name}"
    return import_module(name) if find_spec(name) else None


def family_of(summary: Mapping[str, Any]) -> Family:
    """The family of a run, a stress test or a sizing."""
    if FAMILY_FIELD in summary:
        return _family_named(summary[FAMILY_FIELD])
    return _told_by(summary)


def family_of_rows(table: pl.DataFrame | pl.LazyFrame) -> Family:
    """The family of a sweep's rows. Of several, it is the one that was registered last."""
    columns = table.collect_schema()
    if FAMILY_FIELD not in columns:
        return _told_by(columns)
    names = table.lazy().select(pl.col(FAMILY_FIELD).drop_nulls().unique()).collect().to_series()
    return max(map(_family_named, names), key=[*FAMILIES.values()].index, default=DEFAULT_FAMILY)


def family_column(rows: pl.DataFrame) -> pl.Expr:
    """Each valid row's family name, also in the parts of a sweep that were saved without it."""
    told = [
        pl.when(pl.col(field).is_not_null()).then(pl.lit(family.name))
        for family in FAMILIES.values()
        for field in family.telling_fields
        if field in rows.columns
    ]
    saved = [pl.col(FAMILY_FIELD)] if FAMILY_FIELD in rows.columns else []
    name = pl.coalesce(*saved, *told, pl.lit(DEFAULT_FAMILY.name))
    return pl.when(pl.col("compliant").is_not_null()).then(name).alias(FAMILY_FIELD)


def _family_named(name: str) -> Family:
    if name not in FAMILIES:
        cause = f"its products are {name!r}, which this release does not know"
        raise InputError("result", cause, "Upgrade hertzbank.", FAMILY_FIELD)
    return FAMILIES[name]


def _told_by(fields: Container[str]) -> Family:
    """The family of a result that was saved without its name."""
    for family in FAMILIES.values():
        if any(name in fields for name in family.telling_fields):
            return family
    return DEFAULT_FAMILY
