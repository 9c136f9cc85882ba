"""Batches of cells to rows with a clock reading and a value."""

import re
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.recognition import ColumnMap
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.cells import Refuse, file_marks, parse_numbers_quickly, says_no_value
from hertzbank.datasets.tables.sheets import Batch, Sheet
from hertzbank.datasets.time import stamps

_SPREADSHEET_ROWS = 1_048_576
_MAX_FOOTER_ROWS = 50


class Rows(NamedTuple):
    clock_us: np.ndarray
    basis: np.ndarray
    values: np.ndarray
    """In the file's unit; NaN where there is none."""
    lines: np.ndarray

    @property
    def stamps(self) -> stamps.Stamps:
        return stamps.Stamps(self.clock_us, self.basis)

    def take(self, rows: Any) -> "Rows":
        return Rows(*(column[rows] for column in self))

    def after(self, earlier: "Rows | None") -> "Rows":
        if earlier is None or not len(earlier.lines):
            return self
        return Rows(*map(np.concatenate, zip(earlier, self, strict=True)))


def refuser(sheet: Sheet, lines: np.ndarray) -> Refuse:
    return lambda row, cause, remedy: sheet.error(lines[row], cause, remedy)


def find_date_order(sheet: Sheet, mapping: ColumnMap) -> str | None:
    """None if the dates need none."""
    sample = pl.Series(sheet.cells(mapping.time[0]), dtype=pl.String)
    if not stamps.needs_date_order(sample):
        return None
    if sample.str.contains(r"^\d\d-\d\d-\d\d(\D|$)").all():
        warn(
            f"{sheet.name}: in {sample[0]!r} the year is taken to come last. "
            "If it comes first, write it with four digits."
        )
    in_full = sample.str.contains(r"^\d\d/\d\d/\d{4}").all()
    usual = mapping.layout.date_order if mapping.layout and in_full else None
    if order := stamps.evident_date_order(sample):
        return order
    dates = ((b.columns[0], refuser(sheet, b.lines)) for b in sheet.batches(mapping.time[:1]))
    with closing(dates):
        return stamps.settle_date_order(dates, usual)


class RowReader:
    """Reads a sheet's rows in file order, and refuses those that are neither data nor aside."""

    def __init__(
        self, sheet: Sheet, mapping: ColumnMap, date_order: str, report: FileReport
    ) -> None:
        self._sheet, self._mapping = sheet, mapping
        self._date_order, self._report = date_order, report
        self._footer: list[InputError] = []
        self._footer_line = 0
        self._marks = cache(self._find_marks)
        beyond = max(sheet.width, (mapping.decimals or 0) + 1) if sheet.separator else None
        roles = {"value": mapping.value, "minus": mapping.minus, "flag": mapping.flag}
        roles |= {"decimals": mapping.decimals, "beyond": beyond}
        self._roles = {role: column for role, column in roles.items() if column is not None}

    def __iter__(self) -> Iterator[Rows]:
        last_line = 0
        for batch in self._sheet.batches([*self._mapping.time, *self._roles.values()]):
            last_line = batch.lines[-1] if len(batch.lines) else last_line
            if len((rows := self._read(batch)).lines):
                yield rows
        if last_line == _SPREADSHEET_ROWS and self._sheet.separator:
            name = self._sheet.name
            warn(f"{name}: it ends at a spreadsheet's last row, so it may be cut short.")

    def _read(self, batch: Batch) -> Rows:
        times = batch.columns[: len(self._mapping.time)]
        cells = pl.DataFrame(dict(zip(self._roles, batch.columns[len(times) :], strict=True)))
        read, lines = stamps.parse_columns(times, self._date_order), batch.lines
        timed = read.clock_us != stamps.NO_STAMP
        if batch.may_be_cut:
            self._check_last_row(cells["value"], times[0], timed[-1], lines[-1])
        if not timed.all():
            shown = stamps.join_columns(times).cast(pl.String).fill_null(times[0].cast(pl.String))
            self._set_aside(shown, cells["value"].cast(pl.String), timed, lines)
            cells, lines = cells.filter(timed), lines[timed]
            read = stamps.Stamps(read.clock_us[timed], read.basis[timed])
        if self._footer and len(lines) and lines[-1] > self._footer_line:
            raise self._footer[0]
        self._report.rows += len(lines)
        return Rows(*read, self._values(cells, refuser(self._sheet, lines)), lines)

    def _set_aside(
        self, text: pl.Series, value: pl.Series, timed: np.ndarray, lines: np.ndarray
    ) -> None:
        """Rows with no time may be empty, placeholders, remarks, the header again, or a footer."""
        rows = np.flatnonzero(~timed & (text.is_not_null() | value.is_not_null()).to_numpy())
        text, value = text[rows].fill_null("").str.strip_chars(), value[rows].fill_null("")
        filled = (text != "") | (value.str.strip_chars() != "")
        no_value = says_no_value(value) | value.str.contains(r"^\s*0([.,]0*)?\s*$")
        aside = (says_no_value(text) & no_value) | text.str.contains("^#+[^#]")
        if header := self._sheet.header:
            name = headers.normal(header[self._mapping.value])
            aside |= value.str.strip_chars().str.to_lowercase() == name
        self._report.add("skipped_rows", filled.sum())
        for index in (~aside).arg_true():
            error = self._sheet.error(lines[rows[index]], *stamps.unreadable(text[index]))
            if not self._footer:
                self._footer_line = lines[rows[index]]
            self._footer.append(error)
            if len(self._footer) > _MAX_FOOTER_ROWS or not _is_footer(text[index], value[index]):
                raise self._footer[0]

    def _check_last_row(self, values: pl.Series, time: pl.Series, timed: bool, line: int) -> None:
        """A download that broke off in the last value would otherwise leave a wrong reading."""
        last = (values[-1] or "").strip()
        if timed:
            others = self._sheet.cells(self._mapping.value)[:-1]
            is_cut = _looks_cut(last, others, self._mapping.unit)
        else:
            is_cut = not last and not _is_footer((time[-1] or "x").strip(), last)
        if is_cut:
            remedy = "Fetch the file again, or remove that row. If it is whole, add a line end."
            raise self._sheet.error(line, "the file is cut short in its last row", remedy)

    def _values(self, cells: pl.DataFrame, refuse: Refuse) -> np.ndarray:
        def numbers(role: str) -> np.ndarray:
            return parse_numbers_quickly(cells[role], refuse, self._marks).to_numpy()

        if "beyond" in cells and cells["beyond"].count():
            filled = cells["beyond"].str.strip_chars(" \t\r") != ""
            if filled.any():
                remedy = "Correct the row. Decimal commas need quotes, or semicolons between cells."
                raise refuse(filled.arg_true()[0], "the row has more cells than the others", remedy)
        if "decimals" in cells:
            joined = pl.concat_str("value", "decimals", separator=".", ignore_nulls=True)
            cells = cells.with_columns(value=joined)
        values = numbers("value")
        if "minus" in cells:
            values = values - np.abs(numbers("minus"))
        self._report.add("empty_values", np.count_nonzero(np.isnan(values)))
        if "flag" in cells:
            flagged = numbers("flag") != 0
            self._report.add("flagged", np.count_nonzero(flagged & ~np.isnan(values)))
            values = np.where(flagged, np.nan, values)
        return values

    def _find_marks(self) -> set[str]:
        if self._mapping.unit != "mw":  # Nothing else reaches a thousand.
            return {",", "."}
        cells = [cell for row in self._sheet.sample for cell in row]
        return file_marks(pl.Series(cells, dtype=pl.String), self._sheet.separator)


def _looks_cut(value: str, others: list[str], unit: str) -> bool:
    if re.fullmatch(r"-?|.*[.,]", value) or (unit == "hz" and re.fullmatch("[1-9]", value)):
        return True
    if len(others) < 20 or value == "0" or not headers.is_number(value):
        return False
    own, *theirs = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (value, *others))
    return own < min(theirs) and (own == 0 or len(set(theirs)) == 1)


def _is_footer(text: str, value: str) -> bool:
    if re.match(r"\d+([-./:]|$)|#+$|$", text):
        return False
    is_total = headers.key(text).split("_")[0] in headers.TOTALS
    return is_total or not re.fullmatch(r"\s*-?\d+[.,]\d+\s*", value)
