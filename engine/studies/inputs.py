"""A study's file: its keys, and the tables that it holds or points to."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeVar

import polars as pl
from pydantic import BeforeValidator, Field

from hertzbank.datasets.errors import InputError, suggest, warn
from hertzbank.datasets.tables.table import Table, read_table
from hertzbank.datasets.tables.text import read_toml
from hertzbank.scenario.validation import Number, Section, models_in, validate

LARGEST = 1e9  # Beyond this the solver's tolerances mean nothing.

Study = str | PathLike[str] | Mapping[str, Any]
Keys = TypeVar("Keys", bound=Section)


def _as_name(value: object) -> object:
    """One spelling for names that look alike, so that they match across files."""
    if isinstance(value, bool) or not isinstance(value, int | str):
        return value
    return " ".join(unicodedata.normalize("NFC", str(value)).split())


Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_name)]
Price = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[Number, Field(ge=0, le=LARGEST)]
Positive = Annotated[Number, Field(gt=0, le=LARGEST)]


class StudyFile:
    """The keys of a study, and where each came from, so that an error can point there."""

    def __init__(self, study: Study) -> None:
        if isinstance(study, Mapping):
            self.name, self.folder, self.keys = "", Path(), dict(study)
        else:
            path = Path(study)
            self.name, self.folder, self.keys = str(path), path.parent, read_toml(path)
        self._tables: dict[str, Table] = {}

    def validate(
        self, model: type[Keys], tables: Sequence[str], leave_out: Collection[str] = ()
    ) -> Keys:
        """Check all keys. Those in `tables` may also name a file, or hold a frame."""
        keys = {key: value for key, value in self.keys.items() if key not in leave_out}
        for key in tables:
            [row] = models_in(model.model_fields[key].annotation)
            required = [name for name, field in row.model_fields.items() if field.is_required()]
            if table := self.table(key, required):
                keys[key] = _rows(table, row)
            elif (frame := self.frame(key)) is not None:
                keys[key] = list(map(_filled, frame.iter_rows(named=True)))
        return validate(model, keys, self.name)

    @property
    def files(self) -> list[Path]:
        """All that the keys were read from."""
        names = [self.name, *(table.source for table in self._tables.values())]
        return [Path(name).resolve() for name in names if name]

    def path(self, key: str) -> Path | None:
        value = self.keys.get(key)
        return self.folder / value if isinstance(value, str | PathLike) else None

    def frame(self, key: str) -> pl.DataFrame | None:
        """The polars or pandas frame that `key` holds, if it holds one."""
        value = self.keys.get(key)
        if hasattr(value, "reset_index"):
            value = pl.from_pandas(value, include_index=True)
        return value if isinstance(value, pl.DataFrame) else None

    def table(self, key: str, expect: Sequence[str]) -> Table | None:
        """The table in the file that `key` names, if it names one."""
        if path := self.path(key):
            table = self._tables[key] = read_table(path, expect)
            for line in table.footer_lines[:1]:
                warn(f"{path}, line {line}: from here on it looks like a footer, and is not used.")
        return self._tables.get(key)

    def error(self, place: str, cause: str, remedy: str, row: int | None = None) -> InputError:
        """An error at any dotted key or, with `row`, at `table` or `table.key` in that row."""
        if row is None:
            return InputError(self.name, cause, remedy, place)
        table, dot, key = re.split(r"(?<!\])(\.|$)", place, maxsplit=1)
        if table in self._tables:
            return self._tables[table].error(row, cause, remedy, key)
        return InputError(self.name, cause, remedy, f"{table}[{row + 1}]{dot}{key}")

    def names(self, table: str, rows: Sequence[Any]) -> list[str]:
        """The names of a table's rows, which must differ."""
        seen: dict[str, None] = {}
        for index, row in enumerate(rows):
            if row.name in seen:
                cause = f"the name {row.name!r} is used twice"
                raise self.error(f"{table}.name", cause, "Rename one of them.", index)
            seen[row.name] = None
        return list(seen)

    def check_known(
        self, place: str, kind: str, name: str, known: Collection[str], row: int | None = None
    ) -> None:
        if name not in known:
            raise self.error(place, f"there is no {kind} {name!r}", _nearest(name, known), row)


def _nearest(name: str, known: Collection[str]) -> str:
    if not known:
        return "Add it, or remove this mention of it."
    spelt = {each.lower(): each for each in known}
    if nearest := difflib.get_close_matches(name.lower(), spelt, n=1):
        return f"Did you mean {spelt[nearest[0]]}?"
    return f"Use one of: {listed(known)}."


def listed(names: Collection[str]) -> str:
    shown = ", ".join(list(names)[:8])
    return shown if len(names) <= 8 else f"{shown} and {len(names) - 8} more"


def _filled(row: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if value is not None}


def _rows(table: Table, model: Any) -> list[Section]:
    fields = model.model_fields
    found = {key: table.find(key) for key in fields}
    absent = [key for key in fields if not found[key]]
    for column in table.columns:
        if column in found.values():
            continue
        if difflib.get_close_matches(column, absent, cutoff=0.7):
            raise InputError(table.source, f"unknown column {column!r}", suggest(column, absent))
        warn(f"{table.source}: the column {column!r} is not used.")
    if missing := [key for key in absent if fields[key].is_required()]:
        raise InputError(table.source, f"there is no column {listed(missing)}", "Add it.")
    columns = {
        key: table.numbers(key) if "float" in str(field.annotation) else table.texts(key)
        for key, field in fields.items()
        if found[key]
    }
    rows = []
    for index, cells in enumerate(pl.DataFrame(columns).iter_rows(named=True)):
        try:
            rows.append(validate(model, _filled(cells)))
        except InputError as error:
            raise table.error(index, error.cause, error.remedy, error.place) from None
    return rows
