"""The times in a small table."""

from collections.abc import Sequence

import polars as pl

from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.tables.table import Table
from hertzbank.datasets.time import stamps, zones


def read_times(table: Table, columns: Sequence[str], options: ReadOptions) -> pl.Series:
    """UTC times from one column, or from a date and a time column. A range gives its start."""
    parts = [table.column(name) for name in columns]
    cells = stamps.join_columns(parts)
    order = options.date_order or stamps.settle_date_order([(cells, table.error)])
    read = stamps.parse_stamps(cells, order)
    if (bad := read.clock_us == stamps.NO_STAMP).any():
        row = int(bad.argmax())
        raise table.error(row, *stamps.unreadable(cells[row]))
    zone = zones.zone_in_headers([part.name for part in parts]) or options.timezone
    utc_us = zones.to_utc(read, zone, table.error)
    return pl.Series("time", utc_us).cast(pl.Datetime("us", "UTC"))
