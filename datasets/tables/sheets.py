"""What every file format becomes: a header, a few first rows, and batches of columns."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.cells import Refuse, shown
from hertzbank.datasets.tables.words import says

BATCH_ROWS = 1 << 18
MAX_WHOLE_CELLS = 40_000_000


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
    under: Sequence[str] = ()
    """What further rows of the header say of each column, such as its unit."""
    titles: Sequence[str] = ()
    """The rows above the header."""
    tab: str = ""
    """Its name in a workbook."""
    around: Collection[str] = ()
    """The columns that come from the keys around a list of JSON, not from its rows."""

    @property
    def width(self) -> int:
        return len(self.header) or max(map(headers.width, self.sample), default=0)

    def cells(self, column: int, most: int | None = None) -> list[str]:
        """The filled cells of one column of the sample."""
        cells = (row[column].strip() for row in self.sample if column < len(row))
        return list(islice(filter(None, cells), most))

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Several cells are tried, so that one bad cell is named later as what it is."""
        return any(map(test, self.cells(column, 5)))

    def numbers(self, column: int) -> list[float]:
        """Those of the sample, roughly: enough to tell what a column may hold."""
        cells = (headers.split_unit(cell)[0].replace(",", ".") for cell in self.cells(column))
        # Of several marks, all but the last stand between thousands.
        plain = (re.sub(r"['’\s]|\.(?=.*\.)", "", cell).replace("−", "-") for cell in cells)
        return [float(cell) for cell in plain if cell]

    def heading(self, column: int) -> str:
        """All that the head says of a column."""
        parts = [*self.header[column : column + 1], *self.under[column : column + 1]]
        return " ".join(" ".join(parts).split())

    def title(self, column: int) -> str:
        """A column as messages name it."""
        heading = self.heading(column)
        return shown(heading) if heading else f"column {column + 1}"

    def named(self, column: int) -> str:
        """A column as a user would name it in an option."""
        return "".join(self.header[column : column + 1]).strip() or str(column + 1)

    def saying(self, pattern: str) -> list[int]:
        return [column for column in range(len(self.header)) if says(self.heading(column), pattern)]

    def find(self, name: str) -> int | None:
        """The column that a user means, by header or by number from 1."""
        headings = [self.heading(column) for column in range(len(self.header))]
        found = (headers.find_columns(names, name) for names in (self.header, headings, self.under))
        columns = next(filter(None, found), [])
        if len(columns) > 1:
            cause = f"{shown(name)} fits the columns {' and '.join(str(n + 1) for n in columns)}"
            raise InputError(self.name, cause, "Give the one that you mean by its number.")
        is_number = name.isdecimal() and 1 <= int(name[:9]) <= self.width
        return columns[0] if columns else int(name) - 1 if is_number else None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            known = self.header or [str(number + 1) for number in range(self.width)]
            raise headers.no_column(self.name, name, known)
        return column

    def error(self, line: int, cause: str, remedy: str, column: int | None = None) -> InputError:
        place = f"{self.row_word} {line}"
        if column is not None and self.header:
            place += f", column {shown(headers.normal(self.header[column]))}"
        return InputError(self.name, cause, remedy, place)

    def warn(self, line: int, cause: str, remedy: str) -> None:
        warn(str(self.error(line, cause, remedy)))

    def refuser(self, lines: np.ndarray, column: int | None = None) -> Refuse:
        return lambda row, cause, remedy: self.error(lines[row], cause, remedy, column)

    def read_all(self) -> Batch:
        """Every column, for a file that is small."""
        parts, rows = [], 0
        columns = range(self.width + bool(self.separator))
        for batch in self.batches(columns):
            parts.append(batch)
            if (rows := rows + len(batch.lines)) * len(columns) > MAX_WHOLE_CELLS:
                cause = f"it has more than {MAX_WHOLE_CELLS:,} cells, the limit for such a table"
                raise InputError(
                    self.name, cause, "Check that it is the file you meant, or split it."
                )
        if len(parts) == 1:
            return parts[0]
        cells = [pl.concat([part.columns[column] for part in parts]) for column in columns]
        return Batch(cells, np.concatenate([part.lines for part in parts]), parts[-1].may_be_cut)

    def holding(self, whole: Batch) -> "Sheet":
        """The same sheet with its rows in memory, as one batch."""

        def batches(columns: Sequence[int]) -> Iterator[Batch]:
            nothing = pl.repeat(None, len(whole.lines), dtype=pl.String, eager=True)
            yield whole._replace(columns=[[*whole.columns, nothing, nothing][n] for n in columns])

        return self._replace(batches=batches)


def frame_sheet(name: str, frame: pl.DataFrame) -> Sheet:
    frame = pl.DataFrame([column for column in frame if _is_plain(column.dtype)])
    headers.check_width(name, frame.width)
    sample = as_text(frame.head(headers.HEAD_ROWS))
    return Sheet(name, frame.columns, sample, partial(frame_batches, frame, line=1), None, "row")


def frame_batches(frame: pl.DataFrame, columns: Sequence[int], line: int) -> Iterator[Batch]:
    for part in frame.iter_slices(BATCH_ROWS):
        yield Batch([part.to_series(n) for n in columns], np.arange(line, line + part.height))
        line += part.height


def _is_plain(dtype: pl.DataType) -> bool:
    return not (dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration))


def as_text(columns: Iterable[pl.Series]) -> list[list[str]]:
    texts = (each if each.dtype == pl.String else each.cast(pl.String) for each in columns)
    rows = zip(*(text.to_list() for text in texts), strict=True)
    return [[cell or "" for cell in row] for row in rows]
