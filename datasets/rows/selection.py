"""Choosing rows by what a column says of them."""

from collections.abc import Generator, Sequence
from contextlib import closing
from itertools import compress

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import Where
from hertzbank.datasets.rows.understanding import GIVEN, Understanding
from hertzbank.datasets.tables.cells import listed, shown
from hertzbank.datasets.tables.headers import HEAD_ROWS
from hertzbank.datasets.tables.sheets import Batch, Sheet, as_text

Conditions = dict[int, Sequence[str]]

_FEW = 6


class NothingFits(InputError):
    """The file is sound, but holds no row of what was asked for."""


def plain_labels(cells: pl.Series) -> pl.Series:
    """As they are compared: in any letter case, and with 1.0 the same as 1."""
    text = (
        cells.cast(pl.String)
        .fill_null("")
        .str.normalize("NFC")
        .str.to_lowercase()
        .str.replace_all(r"\s+", " ")
    )
    return text.str.strip_chars().str.replace(r"^(-?\d+)[.,]0*$", "${1}")


def is_among(label: str, wanted: Sequence[str]) -> bool:
    plain, *others = plain_labels(pl.Series([label, *wanted]))
    return plain in others


def select(sheet: Sheet, where: Where, understood: Understanding) -> Conditions:
    """What the user asks of the rows, by column."""
    conditions: Conditions = {sheet.require(name): values for name, values in where}
    if conditions:
        understood.choose("rows", _described(sheet, conditions), GIVEN)
    return conditions


def _described(sheet: Sheet, conditions: Conditions) -> str:
    each = (f"{sheet.title(n)} is {' or '.join(map(shown, has))}" for n, has in conditions.items())
    return f"those where {' and '.join(each)}"


def keeping(sheet: Sheet, conditions: Conditions) -> Sheet:
    if not conditions:
        return sheet
    wanted = [plain_labels(pl.Series(values, dtype=pl.String)) for values in conditions.values()]

    def batches(columns: Sequence[int]) -> Generator[Batch]:
        for batch in sheet.batches([*columns, *conditions]):
            labels = zip(batch.columns[len(columns) :], wanted, strict=True)
            keep = pl.select(pl.all_horizontal(_are_among(*each) for each in labels)).to_series()
            if keep.any():
                cells = [column.filter(keep) for column in batch.columns[: len(columns)]]
                yield Batch(cells, batch.lines[keep.to_numpy()], batch.may_be_cut and keep[-1])

    labels = ([row[n] if n < len(row) else "" for row in sheet.sample] for n in conditions)
    kept = (
        _are_among(pl.Series(own, dtype=pl.String), each)
        for own, each in zip(labels, wanted, strict=True)
    )
    sample = list(compress(sheet.sample, map(all, zip(*kept, strict=True))))
    if 4 * len(sample) >= HEAD_ROWS:
        return sheet._replace(sample=sample, batches=batches)
    with closing(batches(range(sheet.width + bool(sheet.separator)))) as reading:
        first = next(reading, None)
    if first is None:
        found = (f"{sheet.title(n)} holds {listed(values_in(sheet, n))}" for n in conditions)
        cause = f"it has none of the rows asked for, {_described(sheet, conditions)}"
        raise NothingFits(sheet.name, cause, f"Choose among what it has: {'; '.join(found)}.")
    sample = as_text(column.head(HEAD_ROWS) for column in first.columns)
    return sheet._replace(sample=sample, batches=batches)


def _are_among(cells: pl.Series, wanted: pl.Series) -> pl.Series:
    """A column of labels has few distinct ones, so only those are tidied."""
    cells = cells.cast(pl.String).fill_null("")
    distinct = cells.head(HEAD_ROWS).unique()
    # Comparing with the first rows' labels is quicker than hashing every row's.
    if len(distinct) > _FEW or sum((cells == label).sum() for label in distinct) < len(cells):
        distinct = cells.unique()
    fitting = distinct.filter(plain_labels(distinct).is_in(wanted.implode()))
    return cells == fitting[0] if len(fitting) == 1 else cells.is_in(fitting.implode())


def values_in(sheet: Sheet, column: int) -> list[str]:
    seen: dict[str, None] = {}
    for batch in sheet.batches([column]):
        distinct = batch.columns[0].cast(pl.String).drop_nulls().unique(maintain_order=True)
        seen |= dict.fromkeys(distinct.head(100).str.strip_chars())
    return list(seen)
