"""Reserve schedules: what was sold, from each row's time until the next row's."""

from pathlib import Path

import polars as pl

from hertzbank.datasets.errors import InputError, suggest
from hertzbank.datasets.options import NO_OPTIONS, ReadOptions
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.dates import is_time_of_day
from hertzbank.datasets.tables.headers import key
from hertzbank.datasets.tables.table import Table, read_table
from hertzbank.datasets.time.table_times import read_times

CAPACITIES = ("fcr_mw", "frr_up_mw", "frr_down_mw")
VALUES = (*CAPACITIES, "day_ahead_mw", "intraday_mw")

_TIME_WORDS = {"time", "date", "datetime", "timestamp", "start", "zeit", "datum", "uhrzeit"}
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks"}


def read_schedule(path: str | Path, options: ReadOptions = NO_OPTIONS) -> pl.DataFrame:
    """`time` (UTC, ascending), `line`, and those of `VALUES` that the file has."""
    table = read_table(path, expect=("time", *VALUES))
    values = {name: column for name in VALUES if (column := table.find(name))}
    time_columns = _time_columns(table)
    for column in table.columns:
        is_aside = key(column) in _REMARKS or column == "column 1"  # pandas writes its index so.
        if column not in (*time_columns, *values.values()) and not is_aside:
            remedy = suggest(key(column), ("time", *VALUES))
            raise InputError(path, f"a schedule has no column {shown(column)}", remedy)
    if not values or not time_columns:
        cause = f"it has no column of {'times' if values else 'power'}"
        raise InputError(path, cause, f"Name the columns time and any of {', '.join(VALUES)}.")
    times = read_times(table, time_columns, options)
    schedule = pl.DataFrame({"time": times, "line": table.lines})
    for name, column in values.items():
        power_mw = table.numbers(column, required=True)
        if name in CAPACITIES and (power_mw < 0).any():
            row = (power_mw < 0).arg_true()[0]
            remedy = "Give capacities as 0 or more, downward ones too."
            raise table.error(row, f"{power_mw[row]:g} MW is negative", remedy, column)
        schedule = schedule.with_columns(power_mw.alias(name))
    repeats = ~schedule["time"].is_first_distinct()
    if repeats.any():
        row = repeats.arg_true()[0]
        first = schedule.filter(pl.col("time") == schedule["time"][row])["line"][0]
        raise table.error(row, f"line {first} has the same time", "Keep one row for each time.")
    return schedule.sort("time")


def _time_columns(table: Table) -> list[str]:
    """One column of stamps, or a column of dates and then one of times of day."""
    named = [name for name in table.columns if _TIME_WORDS & set(key(name).split("_"))]
    if len(named) < 2:
        return named
    of_day = [name for name in named if is_time_of_day(table.texts(name)[0] or "")]
    return [name for name in named if name not in of_day][:1] + of_day[:1]
