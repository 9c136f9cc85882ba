"""The combinations of a sweep: their values, and their checked scenarios."""

import copy
import hashlib
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.analyses.sweep.values import Steps, as_column
from hertzbank.datasets.errors import InputError
from hertzbank.scenario.paths import anchored
from hertzbank.scenario.scenario import Scenario, section_class, source_of, split_key
from hertzbank.scenario.validation import validate

MAX_COMBINATIONS = 10_000_000
ROW = "row"  # A combination's place in the results, from 0.
_CHECKS = [each.func for each in Scenario.__pydantic_decorators__.model_validators.values()]
_FORMS = 'Give {"battery.energy_mwh": [20, 30]}, or a table with a column for each key.'


class Span(NamedTuple):
    """A range of places in a sweep's running order; `end` is not included."""

    first: int
    end: int


class Batch(NamedTuple):
    """Some combinations: their rows, and for each key its values and which one each row takes."""

    rows: list[int]
    values: dict[str, dict[int, Any]]
    codes: dict[str, list[int]]


class Grid:
    """A sweep's combinations. `values` lists each key's values, and `codes` each row's choice."""

    def __init__(self, values: dict[str, list[Any]], codes: dict[str, NDArray[Any]]) -> None:
        self.values = values
        self.codes = codes
        self.folder: Path | None = None
        self.count = len(next(iter(codes.values())))

    def anchored(self, folder: Path) -> "Grid":
        """The grid with its relative paths taken from `folder`. Results show them as given."""
        grid = copy.copy(self)
        grid.folder = self.folder or folder
        return grid

    def value(self, key: str, code: int) -> Any:
        value = self.values[key][code]
        return anchored(key, value, self.folder) if self.folder else value

    def varies(self, *prefixes: str) -> bool:
        return any(key.startswith(prefixes) for key in self.values)

    def distinct(self, section: str) -> Iterator[dict[str, Any]]:
        """Each combination of one section's keys, once."""
        keys = [key for key in self.codes if key.startswith(f"{section}.")]
        table = pl.DataFrame({key: self.codes[key] for key in keys})
        for codes in table.unique(maintain_order=True).rows() if keys else [()]:
            yield {key: self.value(key, code) for key, code in zip(keys, codes, strict=True)}

    def batch(self, rows: NDArray[np.intp]) -> Batch:
        codes = {key: column[rows].tolist() for key, column in self.codes.items()}
        values = {key: {code: self.value(key, code) for code in set(codes[key])} for key in codes}
        return Batch(rows.tolist(), values, codes)

    def labelled(self, table: pl.DataFrame) -> pl.DataFrame:
        """The table with the varied keys in place of its row numbers."""
        rows = table[ROW].to_numpy()
        labels = [column.gather(self.codes[column.name][rows]) for column in self._columns]
        return pl.DataFrame([*labels, *table.drop(ROW)])

    @cached_property
    def _columns(self) -> list[pl.Series]:
        return [as_column(key, values) for key, values in self.values.items()]

    @property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for column in self._columns:
            digest.update(repr((column.name, column.to_list())).encode())
            digest.update(self.codes[column.name].astype("<u4").data)
        return digest.hexdigest()[:32]


def make_grid(vary: Any) -> Grid:
    """Every combination of a mapping's values, the last key changing fastest; or a table's rows."""
    if isinstance(vary, Mapping):
        return _product(_by_key(vary.items()))
    columns = _by_key(_columns_of(vary))
    _check_count(len(next(iter(columns.values()))))
    values = {}
    codes = {}
    for key, column in columns.items():
        cells = [_plain(cell) for cell in column]
        # By their text, because `True` equals 1 and NaN does not equal itself.
        distinct = {repr(cell): cell for cell in cells}
        code_of = {text: code for code, text in enumerate(distinct)}
        values[key] = list(distinct.values())
        codes[key] = np.array([code_of[repr(cell)] for cell in cells], np.uint32)
    return Grid(values, codes)


def _columns_of(table: Any) -> Iterable[tuple[Any, Any]]:
    """The name and the values of each column of a table of any library, or of a list of rows."""
    if isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        if any(row.keys() != table[0].keys() for row in table):
            raise InputError("sweep", "the rows have different keys", "Give each row every key.")
        return [(key, [row[key] for row in table]) for key in (table[0] if table else ())]
    if hasattr(table, "to_pydict"):
        return table.to_pydict().items()
    if hasattr(table, "notna") and hasattr(table, "columns"):  # pandas holds None as NaN.
        table = table.astype(object).where(table.notna(), None)
    if hasattr(table, "columns"):
        return [(name, table[name].to_list()) for name in table.columns]
    raise InputError("sweep", f"a {type(table).__name__} does not say what to vary", _FORMS)


def _by_key(columns: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """Check what is varied, and return each key's values under its dotted name."""
    by_key = {}
    for name, values in columns:
        key = ".".join(split_key(str(name), "sweep"))
        if key in by_key:
            raise InputError("sweep", "it is varied twice", "Give all its values at once.", key)
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise InputError("sweep", f"{values!r} is no list of values", _FORMS, key)
        if not isinstance(values, Sized):
            values = list(islice(values, MAX_COMBINATIONS + 1))
        if not _length(values):
            raise InputError("sweep", "it has no values", "Give at least one.", key)
        by_key[key] = values
    if not by_key:
        raise InputError("sweep", "nothing is varied", _FORMS)
    return by_key


def _product(axes: dict[str, Any]) -> Grid:
    shape = [_length(values) for values in axes.values()]
    _check_count(math.prod(shape))
    codes = {}
    for axis, (key, length) in enumerate(zip(axes, shape, strict=True)):
        once = np.arange(length, dtype=np.min_scalar_type(length))
        codes[key] = np.tile(once.repeat(math.prod(shape[axis + 1 :])), math.prod(shape[:axis]))
    return Grid({key: [_plain(value) for value in axes[key]] for key in axes}, codes)


def _length(values: Any) -> int:
    return values.length if isinstance(values, Steps) else len(values)  # `len` stops at 2**63.


def _check_count(count: int) -> None:
    if count > MAX_COMBINATIONS:
        cause = f"it has {count:,} combinations, and the limit is {MAX_COMBINATIONS:,}"
        raise InputError("sweep", cause, "Take larger steps, or vary fewer keys.")


def _plain(value: Any) -> Any:
    """A value of numpy, pandas or pathlib as the plain Python one that a scenario takes."""
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "to_pydatetime"):
        return value.to_pydatetime()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def scenarios_of(base: Scenario, batch: Batch) -> Iterator[Scenario | InputError]:
    """What `base.with_values` gives for each combination, with each section checked only once."""
    names = dict.fromkeys(key.partition(".")[0] for key in batch.codes)
    columns = [sections_of(base, name, batch) for name in names]
    for sections in zip(*columns, strict=True):
        yield _joined(base, dict(zip(names, sections, strict=True)))


def _joined(base: Scenario, sections: dict[str, Any]) -> Scenario | InputError:
    """The base scenario with checked sections in place of its own, or the error that they cause."""
    scenario = base.model_copy(update=sections)
    if dict not in map(type, sections.values()):
        with suppress(InputError):
            for check in _CHECKS:
                check(scenario)
            return scenario
    try:  # Something is wrong. The usual way is slower, and words it as a backtest does.
        return Scenario.from_dict(scenario.__dict__, source_of(base))
    except InputError as error:
        return error


def section_with(base: Scenario, name: str, values: dict[str, Any]) -> Any:
    """One section with other values; if they are not valid, its plain keys, to fail again later."""
    held = getattr(base, name)
    keys = {} if held is None else {key: getattr(held, key) for key in held.model_fields_set}
    keys.update({key.partition(".")[2]: value for key, value in values.items()})
    try:
        return validate(section_class(name), keys)
    except InputError:
        return keys


def sections_of(base: Scenario, name: str, batch: Batch) -> list[Any]:
    """The section `name` of each combination of a batch. Equal ones are one object."""
    keys = [key for key in batch.codes if key.startswith(f"{name}.")]
    rows = list(zip(*(batch.codes[key] for key in keys), strict=True)) or [()] * len(batch.rows)
    made = {}
    for codes in set(rows):
        values = {key: batch.values[key][code] for key, code in zip(keys, codes, strict=True)}
        made[codes] = section_with(base, name, values)
    return [made[codes] for codes in rows]
