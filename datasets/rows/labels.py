"""Columns that say what a row is for. Whatever they say is used, or is named in a message."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import polars as pl

from hertzbank.datasets.errors import warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.rows.time_columns import holds_times
from hertzbank.datasets.tables import dates, headers, words
from hertzbank.datasets.tables.cells import Refuse, is_no_reading, listed
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says

FLAG = r"qi|qual\w*|flags?|status|valid|validity|gültig"
DIRECTION = "direction|dir|richtung|riktning|retning|sens|suunta|richting"

_NAMES = rf"{FLAG}|{DIRECTION}|id|site|sensor|station|device|meter|table|series|sequence|version"
_NAMES += "|tender|area|zone|region|country|product"
_OF_THE_TIME = "weekday|wochentag|day|month|monat|season|dst|resolution|rid|peak"
_UNIT_COLUMNS = "units?|einheit|uom|currency|währung|field|series|target|measurement|metric"
_MOST_VALUES = 20


def label_columns(sheet: Sheet, used: Collection[int]) -> list[int]:
    """Columns of text, and those of whole numbers whose header says that they name something."""

    def is_label(column: int) -> bool:
        heading, cells = sheet.heading(column), sheet.cells(column, 5)
        if sheet.holds(column, dates.duration_s) or names_hours(sheet, column):
            return True
        if holds_times(sheet, column) or says(heading, words.REMARK):
            return False
        if any(headers.split_unit(cell)[0] for cell in cells) or not cells:
            is_whole = all(re.fullmatch(r"[-+]?\d+(\.0)?", cell) for cell in cells)
            return (
                is_whole and says(heading, _NAMES) and not says(heading, f"{words.PRICE}|mwh?|hz")
            )
        return says(heading, DIRECTION) or not all(map(is_no_reading, cells))

    return [column for column in range(sheet.width) if column not in used and is_label(column)]


def names_hours(sheet: Sheet, column: int) -> bool:
    """Whether a column holds both a label and a part of the day, as `POS_00_04` does."""
    cells = sheet.cells(column, 5)
    return bool(cells) and all(dates.is_hour_range(cell) and cell[0].isalpha() for cell in cells)


def is_direction(sheet: Sheet, column: int) -> bool:
    """Whether a column of labels says which way each row is."""
    cells = set(sheet.cells(column))
    named = sum(words.direction_in(cell) is not None for cell in cells)
    return says(sheet.heading(column), DIRECTION) or 2 * named > len(cells)


def direction_of(cell: str) -> str | None:
    """Of a cell in such a column."""
    codes = {
        "+": "up",
        "1": "up",
        "+1": "up",
        "a01": "up",
        "-": "down",
        "-1": "down",
        "a02": "down",
    }
    return codes.get(cell.strip().lower()) or words.direction_in(cell)


def cell_unit(sheet: Sheet, column: int) -> str:
    """The unit that the column's cells hold beside their numbers, if any."""
    return next(filter(None, (headers.split_unit(cell)[1] for cell in sheet.cells(column, 20))), "")


def statements(sheet: Sheet, column: int, labels: Collection[int]) -> Iterator[tuple[str, str]]:
    """Each text that may state a column's unit, with where it stands."""
    yield sheet.heading(column), "its header"
    yield cell_unit(sheet, column), "its cells"
    for label in unit_columns(sheet, labels):
        yield sheet.cells(label, 1)[0], sheet.title(label)


def unit_columns(sheet: Sheet, labels: Collection[int]) -> list[int]:
    def may_state(label: int) -> bool:
        is_named = says(sheet.heading(label), _UNIT_COLUMNS)
        return any(is_named or (words.is_unit(c) and len(c) > 1) for c in sheet.cells(label, 1))

    return list(filter(may_state, labels))


class LabelWatch:
    """Sees the labels of all rows, and speaks up if they split the table."""

    def __init__(self, sheet: Sheet, columns: Collection[int], options: ReadOptions) -> None:
        self._sheet, self._options = sheet, options
        self._seen: dict[int, dict[str, None]] = {column: {} for column in columns}
        self._units = [n for n in columns if sheet.holds(n, words.is_unit)]

    def see(
        self,
        cells: Mapping[int, pl.Series],
        clock_us: np.ndarray,
        values: np.ndarray,
        refuse: Refuse,
    ) -> None:
        varying = {}
        for column, seen in self._seen.items():
            labels = cells[column]
            if labels.eq_missing(labels[0]).all():
                labels = labels[:1]
            else:
                varying[column] = labels
            if len(seen) <= _MOST_VALUES:
                distinct = labels.unique(maintain_order=True).head(2 * _MOST_VALUES).cast(pl.String)
                seen |= dict.fromkeys(filter(None, distinct.str.strip_chars()))
            if column in self._units and len({*map(str.lower, seen)}) > 1:
                raise self._split(column, "it states several units", refuse, 0)
        steps_us = np.diff(clock_us) if varying else np.empty(0)
        if (steps_us <= 0).any() and (steps_us >= 0).any():
            self._check_repeats(varying, clock_us, values, refuse)

    def _check_repeats(
        self,
        varying: dict[int, pl.Series],
        clock_us: np.ndarray,
        values: np.ndarray,
        refuse: Refuse,
    ) -> None:
        """Refuse rows of one time that differ in value, where a label tells why."""
        labels = {str(column): cells for column, cells in varying.items()}
        rows = pl.DataFrame({"time": clock_us, "value": values, **labels}).with_row_index()
        rows = rows.filter(pl.col("value").is_not_nan())
        times = rows.n_unique("time")
        if rows.n_unique(["time", "value"]) == times:
            return
        for column in varying:
            counts = rows.group_by(str(column)).len()["len"]
            told_apart = rows.n_unique(["time", str(column)]) - times
            is_few = 1 < len(counts) <= max(len(rows) / 2, _MOST_VALUES)
            if is_few and 2 * told_apart >= len(rows) - counts.top_k(1)[0]:
                row = rows.filter(~pl.col("time").is_first_distinct())["index"][0]
                raise self._split(column, "it has several rows for one time", refuse, row)

    def _split(self, column: int, cause: str, refuse: Refuse, row: int) -> Exception:
        holds = f"{self._sheet.title(column)} holds {listed(self._seen[column])}"
        return refuse(row, f"{cause}, and the column {holds}", self._choose(column))

    def _choose(self, column: int) -> str:
        name = "".join(self._sheet.header[column : column + 1]).strip() or str(column + 1)
        return self._options.give_where(name, next(iter(self._seen[column]), ""))

    def finish(self) -> None:
        for column, seen in self._seen.items():
            is_time = says(self._sheet.heading(column), _OF_THE_TIME) or self._sheet.holds(
                column,
                lambda cell: dates.duration_s(cell) or re.fullmatch(dates.WEEKDAY, cell.lower()),
            )
            if 1 < len({*map(str.lower, seen)}) <= _MOST_VALUES and not is_time:
                warn(
                    f"{self._sheet.name}: the column {self._sheet.title(column)} holds "
                    f"{listed(seen)}, and all its rows are read as one series. "
                    f"{self._choose(column)} Naming every value reads all."
                )
