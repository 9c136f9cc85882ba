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
from hertzbank.datasets.time.zone_names import zone_in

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
    if len(sheet.saying(_NUMBERED_HOUR)) >= 23:
        cause = "it has a column for each numbered hour, a layout that is not read"
        raise InputError(sheet.name, cause, "Name the columns by their starts, such as 00:00.")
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
    zone = sheet.heading(0) if zone_in(sheet.heading(0)) else ""
    sheet = sheet._replace(header=["date", "time", "value"], under=[zone], sample=sample)
    return sheet.holding(Batch(cells, whole.lines[rows])), replace(options, time_columns=())


def _is_of_day(cell: str) -> bool:
    return is_time_of_day(cell) or is_hour_range(cell)


def _is_day(cell: str) -> bool:
    return is_stamp(cell) and not is_time_of_day(cell)
