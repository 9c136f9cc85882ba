"""Small tables without times, such as those of the studies: CSV, a workbook or Parquet."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.archives import is_archive
from hertzbank.datasets.tables.cells import file_marks, parse_numbers, shown
from hertzbank.datasets.tables.dates import is_stamp
from hertzbank.datasets.tables.text import decode, decoding, read_bytes
from hertzbank.datasets.tables.workbooks import WORKBOOK_MARKS, read_sheets


@dataclass(frozen=True)
class Table:
    """The rows under a header. A column may be named in any letter case and punctuation."""

    source: str
    cells: pl.DataFrame
    lines: list[int]
    """The line of the file that each row came from."""
    separator: str | None = None
    """None if the file is not text."""
    footer_lines: Sequence[int] = ()
    """The lines below the table that were left out as totals or remarks."""

    def __len__(self) -> int:
        return self.cells.height

    @property
    def columns(self) -> list[str]:
        """The headers in lower case, without stray spaces."""
        return self.cells.columns

    def find(self, *names: str) -> str | None:
        """The column meant by the first of these names that the table has."""
        found = (index for name in names for index in headers.find_columns(self.columns, name))
        return next((self.columns[index] for index in found), None)

    def error(self, row: int, cause: str, remedy: str, column: str = "") -> InputError:
        place = f"line {self.lines[row]}" + (f", column {shown(column)}" if column else "")
        return InputError(self.source, cause, remedy, place)

    def texts(self, column: str) -> pl.Series:
        """Trimmed text, null where a cell is empty."""
        if (found := self.find(column)) is None:
            raise headers.no_column(self.source, column, self.columns)
        return self.cells[found].cast(pl.String)

    def numbers(self, column: str, required: bool = False) -> pl.Series:
        """Finite floats. A cell that is empty or says `-` or `n/a` is null, unless `required`."""
        refuse = partial(self.error, column=column)
        numbers = parse_numbers(self.texts(column), refuse, self._decimal_marks)
        if required and numbers.has_nulls():
            raise refuse(numbers.is_null().arg_true()[0], "there is no value", "Fill in a number.")
        return numbers

    def _decimal_marks(self) -> set[str]:
        return file_marks(pl.concat(map(self.texts, self.columns)), self.separator)


def read_table(path: str | Path, expect: Sequence[str] = ()) -> Table:
    """Read a table. `expect` lists headers that it may have, to find the header and the sheet."""
    source, data = str(path), read_bytes(path)
    if data.startswith(b"PAR1"):
        with decoding(source, "Parquet file"):
            frame = pl.read_parquet(data)
        return frame_table(source, frame)
    if is_archive(data, source):
        raise InputError(source, "it is an archive", "Unpack it first.")
    if data.startswith(WORKBOOK_MARKS):
        return _from_workbook(source, data, expect)
    text = decode(data, source)
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > headers.MAX_LINE_BYTES:
        raise headers.long_line(source, lines.index(longest) + 1)
    separator = headers.find_separator(lines)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, numbers = [], [1]
    try:
        for row in reader:
            if row and row[-1].endswith("\n") and reader.line_num >= len(lines) - 1:
                raise csv.Error
            rows.append(row)
            numbers.append(reader.line_num + 1)
    except csv.Error:
        cause, place = "a quote is opened and never closed", f"line {numbers[-1]}"
        raise InputError(source, cause, "Close it, or remove it.", place) from None
    return _from_rows(source, rows, numbers, expect, separator)


def frame_table(source: str, frame: pl.DataFrame) -> Table:
    frame = frame.select(name for name, dtype in frame.schema.items() if not dtype.is_nested())
    if frame.is_empty():
        raise headers.no_rows(source)
    frame.columns = _names(source, frame.columns)
    return Table(source, frame, list(range(1, frame.height + 1)))


def _from_workbook(source: str, data: bytes, expect: Sequence[str]) -> Table:
    tables, errors = [], []
    # An empty cell has a meaning here, which a failed formula must not take on.
    for _, sheet in read_sheets(data, source, keep_errors=True):
        rows = sheet.fill_null("").rows()
        try:
            tables.append(_from_rows(source, rows, range(1, len(rows) + 1), expect, None))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else headers.no_rows(source)
    return max(tables, key=lambda table: sum(table.find(name) is not None for name in expect))


def _from_rows(
    source: str,
    rows: headers.Rows,
    lines: Sequence[int],
    expect: Sequence[str],
    separator: str | None,
) -> Table:
    top = headers.find_header(rows, expect)
    if top is None:
        if not any(map(headers.width, rows)):
            raise headers.no_rows(source)
        example = f", such as {', '.join(expect[:4])}" if expect else ""
        raise InputError(source, "it has no header", f"Add a row that names the columns{example}.")
    header = [headers.normal(cell) for cell in rows[top][: headers.width(rows[top])]]
    headers.check_width(source, len(header))
    body = [
        (line, [cell.strip() for cell in row])
        for line, row in zip(lines[top + 1 :], rows[top + 1 :], strict=False)
        if headers.width(row) and not row[0].startswith("# ")
    ]
    body = [(line, row) for line, row in body if list(map(str.lower, row[:3])) != header[:3]]
    if body and _repeats_units(body[0][1], header):
        del body[0]
    footer_lines = []
    while body and _is_footer(body[-1][1], body[0][1], len(header)):
        footer_lines.append(body.pop()[0])
    if not body:
        raise headers.no_rows(source)
    for line, row in body:
        if separator and headers.width(row) > len(header):
            cause = f"the row has {headers.width(row)} cells, but the header {len(header)}"
            remedy = "Name every column, and put quotes around cells that hold the separator."
            raise InputError(source, cause, remedy, f"line {line}")
    columns = {
        name: [row[index] or None if index < len(row) else None for _, row in body]
        for index, name in enumerate(_names(source, header))
    }
    named = [name for name, own in zip(columns, header, strict=True) if own or any(columns[name])]
    cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))[named]
    return Table(source, cells, [line for line, _ in body], separator, footer_lines[::-1])


def _repeats_units(row: Sequence[str], header: Sequence[str]) -> bool:
    """Whether a row says only `MW` under `fcr_mw`, and so on. Another unit must not go unseen."""
    pairs = zip(map(headers.key, row), map(headers.key, header), strict=False)
    return all(not unit or name.endswith(f"_{unit}") for unit, name in pairs)


def _is_footer(row: Sequence[str], first_row: Sequence[str], columns: int) -> bool:
    filled = [cell for cell in row if cell]
    if headers.key(filled[0]) in headers.TOTALS:
        return True
    if filled[0][0].isdigit() and (len(filled[0]) < 6 or headers.is_data(filled[0][:10])):
        return False
    if any(map(is_stamp, first_row[:1])):
        return not any(map(headers.is_number, filled[1:])) or len(filled) < min(columns, 3) - 1
    is_sentence = " " in filled[0] and any(map(headers.is_data, first_row))
    return columns > 1 and is_sentence and not any(map(headers.is_data, filled))


def _names(source: str, header: Sequence[str]) -> list[str]:
    names = [headers.normal(name) or f"column {n}" for n, name in enumerate(header, start=1)]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise InputError(source, f"two columns are named {shown(name)}", "Rename one of them.")
    return names
