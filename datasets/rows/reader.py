"""Batches of cells to rows with a time and values."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.rows.clock import Cells, Clock
from hertzbank.datasets.rows.labels import cell_unit
from hertzbank.datasets.rows.watch import LabelWatch
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.cells import (
    decimal_marks,
    file_marks,
    parse_readings,
    says_no_reading,
    shown,
)
from hertzbank.datasets.tables.sheets import Batch, Sheet
from hertzbank.datasets.tables.words import is_unit
from hertzbank.datasets.time import stamps

_SPREADSHEET_ROWS = 1_048_576
_MAX_FOOTER_ROWS = 50


class Rows(NamedTuple):
    clock_us: np.ndarray
    basis: np.ndarray
    values: np.ndarray
    """A column for each that was asked for, in the file's unit; NaN where there is none."""
    lines: np.ndarray
    length_us: np.ndarray
    """As the file states it, or 0."""

    @property
    def stamps(self) -> stamps.Stamps:
        return stamps.Stamps(self.clock_us, self.basis)

    def take(self, rows: Any) -> "Rows":
        return Rows(*(column[rows] for column in self))

    def after(self, earlier: "Rows | None") -> "Rows":
        if earlier is None or not len(earlier.lines):
            return self
        return Rows(*map(np.concatenate, zip(earlier, self, strict=True)))


class Wanted(NamedTuple):
    """What to read beside the times."""

    values: Sequence[int]
    labels: Sequence[int] = ()
    """Columns that must not split the table."""
    codes: Mapping[int, Callable[[str], float]] = {}
    """Columns of labels to give as numbers, after the values."""
    decimals: int | None = None
    """The column that holds the first value's decimals, where a comma also separates cells."""
    is_small: bool = False
    """No value reaches a thousand, so any mark in one stands for decimals."""
    is_cut: Callable[[str], bool] | None = None
    """For long series: tests the last value of a file that has no line end.

    Without it each row counts, and none with a number is taken for a footer.
    """
    quiet: Sequence[int] = ()
    """Those of `labels` that may change from row to row."""
    apart: bool = False
    """Each last code has rows of its own for the same times."""


class RowReader:
    """Reads a sheet's rows in file order, and refuses those that are neither data nor aside."""

    def __init__(self, sheet: Sheet, clock: Clock, wanted: Wanted) -> None:
        self.sheet, self.clock, self.wanted = sheet, clock, wanted
        self.rows = self.skipped_rows = 0
        self.ends_by_clock = False
        self._footer: list[InputError] = []
        self._footer_line = 0
        self._marks = None if wanted.is_small else cache(self._find_marks)
        self._units = [cell_unit(sheet, column) for column in wanted.values]
        self._watch = LabelWatch(sheet, wanted.labels, wanted.quiet, clock.options)
        self._beyond = max(sheet.width, (wanted.decimals or 0) + 1) if sheet.separator else None

    def __iter__(self) -> Iterator[Rows]:
        wanted, last_line = self.wanted, 0
        named = [*self.clock.columns, *wanted.values, *wanted.labels, *wanted.codes]
        columns = [
            n for n in dict.fromkeys([*named, wanted.decimals, self._beyond]) if n is not None
        ]
        for batch in self.sheet.batches(columns):
            last_line = batch.lines[-1] if len(batch.lines) else last_line
            if rows := self._read(dict(zip(columns, batch.columns, strict=True)), batch):
                yield rows
        self._watch.finish()
        if last_line == _SPREADSHEET_ROWS and self.sheet.separator:
            warn(f"{self.sheet.name}: it ends at a spreadsheet's last row, so it may be cut short.")

    def _read(self, cells: Cells, batch: Batch) -> Rows | None:
        lines = batch.lines
        if not len(lines):
            return None
        read, length_us = self.clock.read(cells, self.sheet.refuser(lines))
        timed = read.clock_us != stamps.NO_STAMP
        if batch.may_be_cut:
            self._check_last_row(cells, timed[-1], lines[-1])
        if not timed.all():
            self._set_aside({n: each.filter(~timed) for n, each in cells.items()}, lines[~timed])
            cells = {column: each.filter(timed) for column, each in cells.items()}
            read = stamps.Stamps(read.clock_us[timed], read.basis[timed])
            lines, length_us = lines[timed], length_us[timed]
        if not len(lines):
            return None
        if self._footer and lines[-1] > self._footer_line:
            raise self._footer[0]
        self.rows += len(lines)
        values = self._values(cells, lines)
        self._watch.see(cells, read.clock_us, values[:, 0], self.sheet.refuser(lines))
        if self.clock.has_ends:
            length_us, self.ends_by_clock = self.clock.until_ends_us(cells, read)
        return Rows(*read, values, lines, length_us)

    def _stamp_texts(self, cells: Cells) -> pl.Series:
        """What the rows have in place of a time."""
        parts = [*self.clock.day, *self.clock.of_day, self.clock.count]
        own = [cells[n].cast(pl.String).alias(str(n)) for n in parts if n is not None]
        joined = pl.select(pl.concat_str(own, separator=" ", ignore_nulls=True)).to_series()
        return joined.str.strip_chars()

    def _set_aside(self, cells: Cells, lines: np.ndarray) -> None:
        """Rows with no time may be empty, placeholders, remarks, the header again, or a footer."""
        column, text = self.wanted.values[0], self._stamp_texts(cells)
        values = [
            cells[n].cast(pl.String).str.strip_chars().replace("", None) for n in self.wanted.values
        ]
        value = pl.select(pl.coalesce(values)).to_series().fill_null("")
        self.skipped_rows += int(((text != "") | (value != "")).sum())
        is_zero = value.str.contains(r"^0([.,]0*)?$") & (self.wanted.is_cut is not None)
        aside = says_no_reading(text) & (says_no_reading(value) | is_zero)
        aside |= text.str.contains("^#+[^#]")
        head = [*self.sheet.header[column : column + 1], *self.sheet.under[column : column + 1]]
        aside |= value.str.to_lowercase().is_in([headers.normal(name) for name in head if name])
        if 0 in self.wanted.labels:  # The first cell may name the type of each record.
            first = cells[0].cast(pl.String).fill_null("")
            is_remark = first.str.contains(rf"(?i)^(#|({'|'.join(headers.TOTALS)})\b)")
            aside |= is_remark | ((value == "") & ~first.is_in(["", *self.sheet.cells(0)]))
        for index in (~aside).arg_true():
            error = self.sheet.error(lines[index], *stamps.unreadable(text[index]))
            self._tell_of_unit(f"{text[index]} {value[index]}".strip(), lines[index])
            if not self._footer:
                self._footer_line = lines[index]
            self._footer.append(error)
            if len(self._footer) > _MAX_FOOTER_ROWS or not self._is_footer(
                text[index], value[index]
            ):
                raise self._footer[0]

    def _tell_of_unit(self, footer: str, line: int) -> None:
        heading = self.sheet.heading(self.wanted.values[0]).lower()
        units = [word for word in re.findall(r"\bin (\S+?)[.,]?(?: |$)", footer) if is_unit(word)]
        if any(unit.lower() not in heading for unit in units):
            remedy = "A footer is not used; if it is about the values, state that in their header."
            self.sheet.warn(line, f"it says {shown(footer)}", remedy)

    def _is_footer(self, text: str, value: str) -> bool:
        if not text:  # It may stand in the value's column.
            return re.match(r"[^\W\d]", value) is not None
        if re.match(r"\d+([-./:]|$)|#+$", text):
            return False
        if headers.key(text).split("_")[0] in headers.TOTALS:
            return True
        if self.wanted.is_cut is None:
            return not headers.is_number(value)
        return not re.fullmatch(r"\s*-?\d+[.,]\d+\s*", value)

    def _check_last_row(self, cells: Cells, timed: bool, line: int) -> None:
        """A download that broke off in the last value would otherwise leave a wrong reading."""
        last = (cells[self.wanted.values[0]][-1] or "").strip()
        if timed:
            is_cut = self.wanted.is_cut is not None and self.wanted.is_cut(last)
        else:
            text = self._stamp_texts({column: each[-1:] for column, each in cells.items()})[0]
            is_record = 0 in self.wanted.labels and cells[0][-1] not in self.sheet.cells(0)
            is_cut = not (last or is_record or self._is_footer(text or "x", last))
        if is_cut:
            remedy = "Fetch the file again, or remove that row. If it is whole, add a line end."
            raise self.sheet.error(line, "the file is cut short in its last row", remedy)

    def _values(self, cells: Cells, lines: np.ndarray) -> np.ndarray:
        wanted = self.wanted
        if self._beyond is not None and cells[self._beyond].count():
            filled = cells[self._beyond].str.strip_chars(" \t\r") != ""
            if filled.any():
                remedy = "Correct the row. Decimal commas need quotes, or semicolons between cells."
                cause = "the row has more cells than the others"
                raise self.sheet.error(lines[filled.arg_true()[0]], cause, remedy)
        texts = [cells[column] for column in wanted.values]
        if wanted.decimals is not None:
            parts = [texts[0].alias("whole"), cells[wanted.decimals].alias("decimals")]
            texts[0] = pl.select(pl.concat_str(parts, separator=".", ignore_nulls=True)).to_series()
        columns = []
        for column, text, unit in zip(wanted.values, texts, self._units, strict=True):
            is_one = wanted.is_cut is not None and len(texts) == 1
            refuse = self.sheet.refuser(lines, None if is_one else column)
            columns.append(parse_readings(text, refuse, self._marks, unit).to_numpy())
        for column, code in wanted.codes.items():
            labels = cells[column].cast(pl.String).fill_null("")
            known = {label: code(label) for label in labels.unique()}
            columns.append(labels.replace_strict(known, return_dtype=pl.Float64).to_numpy())
        return columns[0][:, None] if len(columns) == 1 else np.column_stack(columns)

    def _find_marks(self) -> set[str]:
        own = self.sheet.cells(self.wanted.values[0])
        if self.sheet.separator in (",", None) and any(
            re.fullmatch(r"-?\d*\.(\d\d?|\d{4,})", c) for c in own
        ):
            return {"."}  # The common case, without a look at every cell.
        cells = [headers.split_unit(cell)[0] for row in self.sheet.sample for cell in row]
        texts = pl.Series(cells, dtype=pl.String)
        marks = file_marks(texts, self.sheet.separator)
        # Semicolons often go with decimal commas, and then with points between thousands.
        if len(marks) > 1 and not decimal_marks(texts):
            numbers = (headers.split_unit(cell)[0] for cell in own)
            if unsure := next((cell for cell in numbers if "." in cell), None):
                warn(
                    f"{self.sheet.name}: in {shown(unsure)} the point is taken to mark decimals, "
                    "though no other number shows that. If it marks thousands, save the numbers "
                    "without it."
                )
        return marks
