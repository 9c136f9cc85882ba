"""What every file format becomes: a header, a few first rows, and batches of columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.dates import is_epoch, is_stamp

BATCH_ROWS = 1 << 18


class Batch(NamedTuple):
    columns: list[pl.Series]
    lines: np.ndarray
    may_be_cut: bool = False
    """The last row ends the file with no line end."""


class Sheet(NamedTuple):
    name: str
    header: list[str]
    """Empty if there is none."""
    sample: list[list[str]]
    """The first rows of data."""
    batches: Callable[[Sequence[int]], Iterator[Batch]]
    """Reads these columns from the start. Text has one column more, for cells past the header."""
    separator: str | None = None
    row_word: str = "line"
    synthetic: bool = False

    @property
    def width(self) -> int:
        return len(self.header) or max(map(headers.width, self.sample), default=0)

    def cells(self, column: int) -> list[str]:
        """The filled cells of one column of the sample."""
        return [cell for row in self.sample if column < len(row) and (cell := row[column].strip())]

    def error(self, line: int, cause: str, remedy: str) -> InputError:
        return InputError(self.name, cause, remedy, f"{self.row_word} {line}")


def has_time(row: Sequence[str]) -> bool:
    return any(is_stamp(cell) or is_epoch(cell) for cell in row[:50])


def split_head(name: str, rows: list[list[str]]) -> tuple[list[str], int, list[list[str]]]:
    """The header, the index of the first row of data, and the sample."""
    headers.check_width(name, max(map(headers.width, rows), default=0))
    top = headers.find_header(rows)
    header = [] if top is None else rows[top][: headers.width(rows[top])]
    first = 0 if top is None else top + 1

    def is_data(row: list[str]) -> bool:
        if header:  # A row of units may come between.
            return any(cell.strip()[:1].isdigit() or headers.is_data(cell) for cell in row)
        return headers.width(row) > 1 and headers.is_data(row[0])

    start = next((index for index in range(first, len(rows)) if is_data(rows[index])), None)
    filled = [index for index, row in enumerate(rows) if headers.width(row)]
    if start is None and filled and (len(header) < 2 or filled[-1] >= first):
        line = 1 + next((index for index in filled if index >= first), filled[0])
        remedy = "Give a table whose columns are separated by commas, semicolons or tabs."
        raise InputError(name, "no times and values follow from here", remedy, f"line {line}")
    start = len(rows) if start is None else start
    sample = [row for row in rows[start:] if headers.width(row)]
    return header, start, [row for row in sample if has_time(row)] or sample


def frame_sheet(name: str, frame: pl.DataFrame) -> Sheet:
    frame = frame.select(column for column, dtype in frame.schema.items() if _is_plain(dtype))
    headers.check_width(name, frame.width)
    sample = as_text(frame.head(headers.HEAD_ROWS))
    return Sheet(name, frame.columns, sample, partial(frame_batches, frame, line=1), None, "row")


def frame_batches(frame: pl.DataFrame, columns: Sequence[int], line: int) -> Iterator[Batch]:
    for part in frame.iter_slices(BATCH_ROWS):
        yield Batch([part.to_series(n) for n in columns], np.arange(line, line + part.height))
        line += part.height


def _is_plain(dtype: pl.DataType) -> bool:
    return not (dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration))


def as_text(frame: pl.DataFrame) -> list[list[str]]:
    return [list(row) for row in frame.cast(pl.String).fill_null("").rows()]
