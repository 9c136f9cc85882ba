"""Tables with a column for each day, or for each time of day, as one column of values."""

from dataclasses import replace

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.tables.dates import is_hour_range, is_stamp, is_time_of_day
from hertzbank.datasets.tables.headers import HEAD_ROWS
from hertzbank.datasets.tables.sheets import Batch, Sheet, as_text
from hertzbank.datasets.tables.words import is_unit

_NUMBERED_HOUR = r"(hour|stunde|h)_?\d+[ab]?"


def as_rows(
    sheet: Sheet, options: ReadOptions, understood: Understanding
) -> tuple[Sheet, ReadOptions]:
    """The sheet with a row for each time, and the options that are left to apply to it."""
    names = [name.strip() for name in sheet.header[1:]]
    by_day = sheet.holds(0, _is_of_day) and names and all(map(_is_day, names))
    by_hour = sheet.holds(0, _is_day) and names[1:] and all(map(_is_of_day, names))
    if options.value_column is not None:
        column = sheet.find(options.value_column)
        has_date = by_day and column and not options.date
        return sheet, replace(options, date=names[(column or 0) - 1]) if has_date else options
    if len(sheet.saying(_NUMBERED_HOUR)) >= 23 or (
        sum(map(_is_of_day, names)) >= 23 and not by_hour
    ):
        cause = "it has a column for each hour"
        remedy = "Keep only the dates and those columns, each named by its start, such as 00:00."
        raise InputError(sheet.name, cause, remedy)
    if not (by_day or by_hour):
        return sheet, options
    if by_day and options.date in names:
        return sheet, replace(options, value_column=options.date)
    whole = sheet.read_all()
    rows, columns = np.indices((len(whole.lines), len(names)))
    rows, columns = ((each.T if by_day else each).ravel() for each in (rows, columns))
    values = pl.concat([cells.cast(pl.String) for cells in whole.columns[1 : len(names) + 1]])
    times = [whole.columns[0].gather(rows), pl.Series(names).gather(columns)]
    cells = [*times[:: -1 if by_day else 1], values.gather(columns * len(whole.lines) + rows)]
    understood.choose("layout", f"a column for each {'day' if by_day else 'time'}", "by the header")
    sample = as_text(column.head(HEAD_ROWS) for column in cells)
    corner = sheet.heading(0)  # It may give the zone or the unit, or say that the times are ends.
    under = ["", corner, "".join(sheet.under[1:2]) or corner * is_unit(corner)]
    sheet = sheet._replace(header=["date", "time", "value"], under=under, sample=sample)
    return sheet.holding(Batch(cells, whole.lines[rows])), replace(options, time_columns=())


def _is_of_day(cell: str) -> bool:
    return is_time_of_day(cell) or is_hour_range(cell)


def _is_day(cell: str) -> bool:
    return is_stamp(cell) and not is_time_of_day(cell)
