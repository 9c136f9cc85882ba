"""The capacity auctions of regelleistung.net: a row for each day and product block."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.columns import Column
from hertzbank.datasets.prices.tables import table_spans
from hertzbank.datasets.prices.units import unit_in
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.table import Table
from hertzbank.datasets.time.stamps import FIRST, US, Stamps
from hertzbank.datasets.time.table_times import read_times
from hertzbank.datasets.time.zones import to_utc

_ZONE = "Europe/Berlin"
_PRODUCT_HEADERS = ("productname", "product")
_DIRECTIONS = {"fcr": "NEGPOS", "frr_up": "POS", "frr_down": "NEG"}


def is_tender(table: Table) -> bool:
    return bool(table.find("date_from") and table.find(*_PRODUCT_HEADERS))


def tender_columns(table: Table, product: str, options: ReadOptions) -> list[Column]:
    directions, hours = _blocks(table)
    keep = directions == _DIRECTIONS.get(product, "")
    if table.find("tender_number"):  # A second tender buys only what the first left open.
        keep &= table.texts("tender_number").str.contains(r"^1([.,]0*)?$").fill_null(True)
    if not keep.any():
        cause = f"it has no {product} prices, only those of {', '.join(sorted(set(directions)))}"
        raise InputError(table.source, f"{cause} capacity", "Check that it is the file you meant.")
    read = partial(_spans, table.filter(keep), hours.filter(keep), replace(options, timezone=_ZONE))
    columns = []
    for name in table.columns:
        if unit := unit_in(name):
            if unit.per == "unsaid":
                unit = unit._replace(per="block", text=f"{unit.text}/block")
            # FRR capacity is paid as bid, so the average is what a typical bid earns.
            usual = not re.search(r"(^|[_ ])(min|marginal)[_ ]", name)
            columns.append(Column(name, unit, partial(read, name), usual))
    return columns


def _blocks(table: Table) -> tuple[pl.Series, pl.DataFrame]:
    """Each row's direction, and the hours at which its block starts and ends."""
    header = table.find(*_PRODUCT_HEADERS) or ""
    cells, pattern = table.texts(header), r"^(NEGPOS|POS|NEG)_(?<start>\d\d)_(?<end>\d\d)$"
    parts = cells.str.to_uppercase().str.extract_groups(pattern).struct.unnest()
    hours = parts.select("start", "end").cast(pl.Int64)
    valid = ((hours["start"] < hours["end"]) & (hours["end"] <= 24)).fill_null(False)
    if not valid.all():
        row = (~valid).arg_true()[0]
        remedy = "Use the capacity market's results, with products such as POS_00_04."
        raise table.error(row, f"{shown(cells[row])} is not a product block", remedy, header)
    return parts.to_series(), hours


def _spans(table: Table, hours: pl.DataFrame, options: ReadOptions, column: str) -> np.ndarray:
    def days_in(header: str) -> pl.Series:
        return read_times(table, [header], options).dt.convert_time_zone(_ZONE).dt.date()

    def times_s(days: pl.Series, hours: pl.Series) -> np.ndarray:
        # The hours are those of the clock, which gives the 3 h and 5 h blocks.
        clock_us = (days.dt.epoch("s") + hours * 3600).to_numpy() * US
        stamps = Stamps(clock_us, np.full(len(days), FIRST, np.int8))
        return to_utc(stamps, _ZONE, table.error) // US

    first_days = last_days = days_in("date_from")
    if table.find("date_to") and table.texts("date_to").ne_missing(table.texts("date_from")).any():
        last_days = days_in("date_to")
    start_s, end_s = times_s(first_days, hours["start"]), times_s(last_days, hours["end"])
    return table_spans(table, start_s, end_s, column)
