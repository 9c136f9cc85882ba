"""Reserve schedules: what was sold, from each row's time until the next row's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, suggest
from hertzbank.datasets.options import (
    CONTINENTAL_KEYS,
    NO_OPTIONS,
    NORDIC_KEYS,
    SCHEDULE,
    ReadOptions,
)
from hertzbank.datasets.rows.clocks import find_clock
from hertzbank.datasets.rows.labels import cell_unit
from hertzbank.datasets.rows.placing import placed_whole
from hertzbank.datasets.rows.reader import RowReader, Rows, Wanted
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.series.units import units_in_titles
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.formats import small_sheets
from hertzbank.datasets.tables.headers import find_columns, key
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import REMARK, is_unit, says

POSITIONS = ("day_ahead_mw", "intraday_mw")
AHEAD = ("frr_up_ahead_mw", "frr_down_ahead_mw")
VALUES = (*CONTINENTAL_KEYS, *POSITIONS, *AHEAD, *NORDIC_KEYS)


def read_schedule(path: str | Path, options: ReadOptions = NO_OPTIONS) -> pl.DataFrame:
    """`time` (UTC, ascending), `line`, and those of `VALUES` that the file has."""
    sheet = max(small_sheets(path), key=lambda sheet: len(_value_columns(sheet)))
    columns = _value_columns(sheet)
    clock = find_clock(sheet, None, replace(options, section=SCHEDULE), Understanding(sheet.name))
    _check_columns(sheet, [*clock.columns, *clock.aside], columns)
    if clock.at_end:
        cause = "its times end the rows, but a row of a schedule holds until the next"
        raise InputError(sheet.name, cause, clock.options.give("stamps"))
    rows = placed_whole(RowReader(sheet, clock, Wanted(list(columns.values()))))
    for (name, column), power_mw in zip(columns.items(), rows.values.T, strict=True):
        refuse = sheet.refuser(rows.lines, column)
        if (empty := ~np.isfinite(power_mw)).any():
            raise refuse(int(empty.argmax()), "there is no value", "Fill in a number.")
        if name not in POSITIONS and (negative := power_mw < 0).any():
            remedy = "Give capacities as 0 or more, downward ones too."
            raise refuse(
                int(negative.argmax()), f"{power_mw[negative][0]:g} MW is negative", remedy
            )
    rows = rows.take(np.argsort(rows.clock_us, kind="stable"))
    ends_us = rows.clock_us + np.maximum(rows.length_us, 1)
    if (overlaps := ends_us[:-1] > rows.clock_us[1:]).any():
        first, second = rows.lines[overlaps.argmax() :][:2]
        cause = f"{sheet.row_word} {first} has the same time"
        raise sheet.error(second, cause, "Keep one row for each time.")
    rows = _with_pauses(rows)
    times = pl.Series(rows.clock_us).cast(pl.Datetime("us", "UTC"))
    powers_mw = dict(zip(columns, rows.values.T, strict=True))
    return pl.DataFrame({"time": times, "line": rows.lines, **powers_mw})


def _value_columns(sheet: Sheet) -> dict[str, int]:
    found = {name: find_columns(sheet.header, name) for name in VALUES}
    headings = [sheet.heading(column) for column in range(len(sheet.header))]
    found = {name: columns or find_columns(headings, name) for name, columns in found.items()}
    return {name: columns[0] for name, columns in found.items() if columns}


def _check_columns(sheet: Sheet, times: list[int], values: dict[str, int]) -> None:
    if not sheet.header:
        remedy = f"Add a row that names the columns, such as time, {VALUES[0]}."
        raise InputError(sheet.name, "it has no header", remedy)
    for column, name in enumerate(sheet.header):
        is_index = not key(name) and not (column and sheet.cells(column))  # As pandas writes it.
        is_aside = says(name, REMARK) or name in sheet.around
        if column not in (*times, *values.values()) and not (is_index or is_aside):
            cause = f"a schedule has no column {shown(name.strip().lower())}"
            if key(name) in values:
                raise InputError(sheet.name, f"two columns are named {key(name)}", "Keep one.")
            raise InputError(sheet.name, cause, suggest(key(name), ("time", *VALUES)))
    if not values:
        remedy = f"Name the columns time and any of {', '.join(VALUES)}."
        raise InputError(sheet.name, "it has no column of power", remedy)
    of_all = [cell for each in sheet.around for cell in sheet.cells(sheet.header.index(each), 1)]
    of_all += units_in_titles(sheet)
    for name, column in values.items():
        for unit in (*sheet.under[column : column + 1], cell_unit(sheet, column), *of_all):
            if is_unit(unit) and key(unit).removeprefix("in_") != "mw":
                raise InputError(sheet.name, f"{name} is stated in {shown(unit)}", "Give it in MW.")


def _with_pauses(rows: Rows) -> Rows:
    """Nothing is sold from a row's stated end until the next row."""
    ends_us = rows.clock_us + rows.length_us
    pauses = rows.take((rows.length_us > 0) & ~np.isin(ends_us, rows.clock_us))
    pauses = pauses._replace(
        clock_us=pauses.clock_us + pauses.length_us, values=np.zeros_like(pauses.values)
    )
    rows = pauses.after(rows)
    return rows.take(np.argsort(rows.clock_us))
