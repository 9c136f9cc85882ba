"""Watching the labels of all rows: whatever splits a table is named in a message."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.rows.labels import FLAG, holds_units
from hertzbank.datasets.tables import dates
from hertzbank.datasets.tables.cells import Refuse, is_no_reading, listed
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says

_OF_THE_TIME = "weekday|wochentag|day|holiday|weekend|month|monat|season|dst|peak"
_BAD = "bad|invalid|suspect|uncertain|error|ungültig|fehler"
_MOST_VALUES = 20


class LabelWatch:
    """Refuses several rows for one time, and warns of labels that change without that.

    Columns in `quiet` may change, and get no warning.
    """

    def __init__(
        self, sheet: Sheet, columns: Collection[int], quiet: Collection[int], options: ReadOptions
    ) -> None:
        self._sheet, self._options = sheet, options
        self._seen: dict[int, dict[str, None]] = {column: {} for column in columns}
        self._units = [n for n in columns if holds_units(sheet, n) and n not in quiet]
        self._quiet = {*quiet, *filter(self._is_of_the_time, columns)}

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
                texts = distinct.str.strip_chars().fill_null("")
                # A flag may be empty where all is well.
                is_flag = says(self._sheet.heading(column), FLAG)
                seen |= dict.fromkeys(text for text in texts if is_flag or not is_no_reading(text))
            if column in self._units and len({*map(str.lower, seen)}) > 1:
                raise self._split(column, "it states several units", refuse, 0)
        steps_us = np.diff(clock_us) if varying else np.empty(0)
        if (steps_us <= 0).any() and (steps_us >= 0).any():
            self._check_repeats(varying, clock_us, values, refuse)

    def finish(self) -> None:
        for column, seen in self._seen.items():
            is_bad = says(self._sheet.heading(column), FLAG) and any(says(x, _BAD) for x in seen)
            if (
                is_bad or 1 < len({*map(str.lower, seen)}) <= _MOST_VALUES
            ) and column not in self._quiet:
                warn(
                    f"{self._sheet.name}: the column {self._sheet.title(column)} holds "
                    f"{listed(seen)}, and all its rows are read alike. "
                    f"{self._choose(column)} Naming every value reads all."
                )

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
        for column in varying if times < len(rows) else ():
            counts = rows.group_by(str(column)).len()["len"]
            told_apart = rows.n_unique(["time", str(column)]) - times
            is_few = 1 < len(counts) <= max(len(rows) / 2, _MOST_VALUES)
            if not (is_few and 2 * told_apart >= len(rows) - counts.top_k(1)[0]):
                continue
            if rows.n_unique(["time", "value"]) > times:
                row = rows.filter(~pl.col("time").is_first_distinct())["index"][0]
                raise self._split(column, "it has several rows for one time", refuse, row)
            self._quiet.add(column)  # Its series are the same.

    def _is_of_the_time(self, column: int) -> bool:
        sheet = self._sheet
        is_weekday = sheet.holds(column, lambda cell: re.fullmatch(dates.WEEKDAY, cell.lower()))
        is_step = sheet.holds(column, dates.duration_s)
        return is_weekday or is_step or says(sheet.heading(column), _OF_THE_TIME)

    def _split(self, column: int, cause: str, refuse: Refuse, row: int) -> InputError:
        holds = f"{self._sheet.title(column)} holds {listed(self._seen[column])}"
        return refuse(row, f"{cause}, and the column {holds}", self._choose(column))

    def _choose(self, column: int) -> str:
        return self._options.give_where(
            self._sheet.named(column), next(iter(self._seen[column]), "")
        )
