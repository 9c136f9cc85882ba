"""The capacity auctions of regelleistung.net: a row for each day and product block."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from hertzbank.datasets.cells import shown
from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.columns import Column
from hertzbank.datasets.prices.rows import table_spans
from hertzbank.datasets.prices.units import unit_in
from hertzbank.datasets.tables import Table

_ZONE = "Europe/Berlin"
_PRODUCT_HEADERS = ("productname", "product")
_DIRECTIONS = {"fcr": "NEGPOS", "frr_up": "POS", "frr_down": "NEG"}


def is_tender(table: Table) -> bool:
    return bool(table.find("date_from") and table.find(*_PRODUCT_HEADERS))


def tender_columns(table: Table, product: str, options: ReadOptions) -> list[Column]:
    directions, hours = _blocks(table)
    keep = np.array(directions) == _DIRECTIONS.get(product)
    if table.find("tender_number"):  # A second tender buys only what the first left open.
        keep &= table.numbers("tender_number").fill_null(1).to_numpy() == 1
    if not keep.any():
        cause = f"it has no {product} prices, only those of {', '.join(sorted(set(directions)))}"
        raise InputError(table.source, f"{cause} capacity", "Check that it is the file you meant.")
    rows = table.filter(pl.Series(keep))
    read = partial(_spans, rows, np.array(hours)[keep], replace(options, timezone=_ZONE))
    columns = []
    for name in table.columns:
        if unit := unit_in(name):
            if unit.per == "unsaid":
                unit = unit._replace(per="block", text=f"{unit.text}/block")
            # FRR capacity is paid as bid, so the average is what a typical bid earns.
            usual = not re.search(r"(^|[_ ])(min|marginal)[_ ]", name)
            columns.append(Column(name, unit, partial(read, name), usual))
    return columns


def _blocks(table: Table) -> tuple[list[str], list[tuple[int, int]]]:
    """Each row's direction, and the hours at which its block starts and ends."""
    header = table.find(*_PRODUCT_HEADERS) or ""
    directions, hours = [], []
    for row, cell in enumerate(table.texts(header)):
        found = re.fullmatch(r"(NEGPOS|POS|NEG)_(\d\d)_(\d\d)", (cell or "").upper())
        if found is None or not int(found[2]) < int(found[3]) <= 24:
            remedy = "Use the capacity market's results, with products such as POS_00_04."
            raise table.error(row, f"{shown(cell)} is not a product block", remedy, header)
        directions.append(found[1])
        hours.append((int(found[2]), int(found[3])))
    return directions, hours


def _spans(table: Table, hours: np.ndarray, options: ReadOptions, column: str) -> np.ndarray:
    def times_s(header: str, hours: np.ndarray) -> list[int]:
        days = table.times(header, options).dt.convert_time_zone(_ZONE).dt.date()
        midnights = (datetime.combine(day, time(), ZoneInfo(_ZONE)) for day in days)
        # Adding hours to a local time follows the clock, which gives the 3 h and 5 h blocks.
        return [
            int((midnight + timedelta(hours=hour)).timestamp())
            for midnight, hour in zip(midnights, hours.tolist(), strict=True)
        ]

    start_s = times_s("date_from", hours[:, 0])
    end_s = times_s(table.find("date_to") or "date_from", hours[:, 1])
    return table_spans(table, np.array(start_s), np.array(end_s), column)
