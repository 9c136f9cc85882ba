"""Prices that come as tables: SMARD, ENTSO-E's downloads, regelleistung.net, and users' own."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.columns import Column
from hertzbank.datasets.prices.spans import distinct, make_spans
from hertzbank.datasets.prices.units import unit_in
from hertzbank.datasets.tables.cells import decimal_marks, says_no_value, shown
from hertzbank.datasets.tables.dates import is_epoch, is_stamp, is_time_of_day
from hertzbank.datasets.tables.headers import key
from hertzbank.datasets.tables.table import Table, read_table
from hertzbank.datasets.time import stamps
from hertzbank.datasets.time.table_times import read_times
from hertzbank.datasets.time.zones import ZONE_HEADER, completes, offset_s, to_utc

_HOUR_S, _DAY_S = 3600, 86_400
_MARKET_ZONE = "Europe/Berlin"  # All of the EU changes its clocks at the same moment.
_RANGE = r"^(.*) [-–] (.*)$"
_HEADERS = ("date_from", "productname", "start date", "datum von", "sequence", "time", "price")
_END_WORDS = {"end", "ending", "to", "until", "bis", "ende"}
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "start", "unix", "epoch"}
_HOUR_HEADERS = ("hour", "hour ending", "stunde", "period", "settlement period")
_GROUP_HEADERS = ("area", "sequence")
_SMARD_WORDS = ("resolutions", "auflösungen")
_PRODUCT_HEADERS = ("productname", "product")
_DIRECTIONS = {"fcr": "NEGPOS", "frr_up": "POS", "frr_down": "NEG"}


class _Clock(NamedTuple):
    start: list[str]
    end: str | None


def table_columns(source: str, product: str, options: ReadOptions) -> list[Column]:
    table = read_table(source, expect=_HEADERS)
    if table.find("date_from") and table.find(*_PRODUCT_HEADERS):
        return _tender_columns(table, product, options)
    return _timed_columns(table, options)


def _timed_columns(table: Table, options: ReadOptions) -> list[Column]:
    """A column for each of the table's own, and for each area and sequence that shares it."""
    clock = _find_clock(table)
    if any(name.endswith(_SMARD_WORDS) for name in table.columns):
        options = replace(options, timezone=_MARKET_ZONE)
    groups = [name for header in _GROUP_HEADERS if (name := table.find(header))]
    aside = {*clock.start, clock.end, *groups, "column 1"}  # pandas leaves its index unnamed.
    names = [name for name in table.columns if name not in aside and _may_be_prices(table, name)]
    parts = {"": table}
    if groups:
        labels = table.cells.select(pl.concat_str(groups, separator=" ", ignore_nulls=True))
        label = labels.to_series().str.replace_all(r"\s+", " ")
        parts = {each: table.filter(label == each) for each in label.unique(maintain_order=True)}
    return [
        Column(f"{name} {group}".strip(), unit_in(name), partial(_read, part, clock, options, name))
        for group, part in parts.items()
        for name in names
    ]


def _some_cell(table: Table, name: str, test: Callable[[str], bool]) -> bool:
    """Several cells are tried, so that one bad cell is named later as what it is."""
    return any(map(test, table.texts(name).drop_nulls().head(3)))


def _may_be_prices(table: Table, name: str) -> bool:
    if unit_in(name) or "price" in name:
        return True
    has_digits = table.texts(name).str.contains(r"\d").any()
    return has_digits and not _holds_times(table, name)


def _holds_times(table: Table, name: str) -> bool:
    tests = [is_stamp, is_time_of_day]
    if _TIME_WORDS & set(key(name).split("_")):
        tests.append(is_epoch)
    return any(_some_cell(table, name, test) for test in tests)


def _find_clock(table: Table) -> _Clock:
    timed = [name for name in table.columns if _holds_times(table, name)]
    ends = [name for name in timed if _END_WORDS & set(key(name).split("_"))]
    starts = [name for name in timed if name not in ends]
    of_day = [name for name in timed if _some_cell(table, name, is_time_of_day)]
    dated = [name for name in starts if name not in of_day]
    if not dated:
        for name in table.columns:
            if _TIME_WORDS & set(key(name).split("_")) and name not in timed:
                raise table.error(0, *stamps.unreadable(table.texts(name)[0]), name)
        cause = "it has no column with the time at which each price starts"
        raise InputError(table.source, cause, "Add one, with times such as 2025-01-01T00:00Z.")
    zones = [name for name in table.columns if re.fullmatch(ZONE_HEADER, key(name))]
    if times := [name for name in starts if name in of_day and not _ends_days(table, name)]:
        return _Clock([dated[0], times[0], *zones[:1]], None)
    if of_day:
        cause = "its times of day are those at which each price ends"
        raise InputError(table.source, cause, "Add a column with the time at which it starts.")
    if (hour := table.find(*_HOUR_HEADERS)) and hour not in timed and _are_days(table, dated[0]):
        cause = f"the column {shown(hour)} numbers the parts of a day, which may count from 0 or 1"
        raise InputError(table.source, cause, "Add a column with the time at which each starts.")
    start = next((name for name in dated if "utc" in name), dated[0])
    end = next((name for name in ends if ("utc" in name) == ("utc" in start)), None)
    first = table.texts(start)[0] or ""
    zones = [name for name in zones if completes(first, table.texts(name)[0] or "")]
    return _Clock([start, *zones[:1]], end or next(iter(ends), None))


def _ends_days(table: Table, name: str) -> bool:
    """Times of day that run to 24:00, with no 00:00, are ends whatever their header says."""
    cells = table.texts(name)
    return cells.str.starts_with("24:00").any() and not cells.str.contains("^0?0:00").any()


def _are_days(table: Table, name: str) -> bool:
    cells = table.texts(name)
    return len(cells) > 1 and cells[0] == cells[1]


def _read(table: Table, clock: _Clock, options: ReadOptions, column: str) -> np.ndarray:
    try:
        times = read_times(table, clock.start, options)
    except InputError:
        # ENTSO-E's older downloads have a row with no price for the hour that the clock skips.
        priced = ~says_no_value(table.texts(column))
        if priced.all() or not priced.any():
            raise
        return _read(table.filter(priced), clock, options, column)
    start_s, cells = times.dt.epoch("s").to_numpy(), table.texts(clock.start[0])
    if clock.end:
        length_s, by_clock = _stated_lengths_s(table, cells, table.texts(clock.end), options)
    elif cells.head(1).str.contains(_RANGE).all() and cells.str.contains(_RANGE).all():
        first, last = cells.str.extract_groups(_RANGE).struct.unnest().get_columns()
        length_s, by_clock = _stated_lengths_s(table, first, last, options)
    else:
        length_s = _steps_s(table, start_s)
        by_clock = length_s > _HOUR_S
    end_s = _across_clock_changes(start_s, start_s + length_s, by_clock, options)
    return _spans(table, start_s, end_s, column)


def _spans(table: Table, start_s: np.ndarray, end_s: np.ndarray, column: str) -> np.ndarray:
    if (empty := end_s <= start_s).any():
        cause = "the row does not end after it starts"
        raise table.error(int(empty.argmax()), cause, "Correct it.")
    return make_spans(start_s, end_s, _numbers(table, column).to_numpy())


def _numbers(table: Table, column: str) -> pl.Series:
    """A column of plain numbers whose point provably marks decimals needs no closer look."""
    cells = table.texts(column)
    plain = cells.cast(pl.Float64, strict=False)
    is_plain = not plain.has_nulls() and plain.is_finite().all()
    return plain if is_plain and decimal_marks(cells.head(50)) == {"."} else table.numbers(column)


def _stated_lengths_s(
    table: Table, first: pl.Series, last: pl.Series, options: ReadOptions
) -> tuple[np.ndarray, np.ndarray]:
    """From each row's start to its end, and whether that is read off a local clock."""
    # ENTSO-E labels only some stamps of a row, so the labels are no use here.
    first, last = (cells.str.replace(r"\s*\([A-Za-z]+\)$", "") for cells in (first, last))
    order = options.date_order or stamps.settle_date_order([(first, table.error)])
    start, end = stamps.parse_stamps(first, order), stamps.parse_stamps(last, order)
    if (bad := end.clock_us == stamps.NO_STAMP).any():
        raise table.error(int(bad.argmax()), *stamps.unreadable(last[int(bad.argmax())]))
    if (mixed := (start.basis == stamps.UTC) != (end.basis == stamps.UTC)).any():
        cause = "only one of the row's start and end has an offset"
        raise table.error(int(mixed.argmax()), cause, "Write both in the same way.")
    # An end such as 00:14:59 is the last second that is included.
    length_s = (end.clock_us - start.clock_us) // stamps.US
    return length_s + (length_s % 60 == 59), end.basis != stamps.UTC


def _steps_s(table: Table, start_s: np.ndarray) -> np.ndarray:
    """How long each row holds where only starts are given, so that a missing row stays a gap.

    A distance between rows is the market's step if it is the shortest, or if it repeats for a day,
    or at either end of the file. Other rows keep the step before them.
    """
    times_s, rows = np.unique(start_s, return_inverse=True)
    if len(times_s) < 2:
        remedy = "Add a column named end, or give the price as a number."
        raise InputError(table.source, "nothing tells how long its one price holds", remedy)
    apart_s = np.diff(times_s)
    firsts = np.flatnonzero(np.diff(apart_s, prepend=0))
    run_s, counts = apart_s[firsts], np.diff(firsts, append=len(apart_s))
    lasts = run_s * counts >= _DAY_S - _HOUR_S
    lasts[[0, -1]] = True
    repeats = lasts & (counts > 1)
    # The block that the spring change cuts short is no step of its own.
    is_step = repeats | (run_s <= _HOUR_S) & (run_s == run_s.min())
    if not is_step.any():
        is_step = run_s == run_s.min()
    latest = np.maximum.accumulate(np.where(is_step, np.arange(len(run_s)), is_step.argmax()))
    steps_s = np.repeat(run_s[latest], counts)
    return np.append(np.minimum(steps_s, apart_s), steps_s[-1])[rows]


def _across_clock_changes(
    start_s: np.ndarray, end_s: np.ndarray, by_clock: np.ndarray, options: ReadOptions
) -> np.ndarray:
    """Let a row that misses the next by just the hour of a clock change end at that row."""
    times_s = distinct(start_s)
    following = np.searchsorted(times_s, start_s, side="right")
    next_s, end_s = times_s[following.clip(max=len(times_s) - 1)], end_s.copy()
    zones = [name for name in (_MARKET_ZONE, options.timezone) if name]
    for row in np.flatnonzero(by_clock & (np.abs(next_s - end_s) == _HOUR_S)):
        shifts_s = [offset_s(zone, start_s[row]) - offset_s(zone, next_s[row]) for zone in zones]
        if next_s[row] - end_s[row] in shifts_s:
            end_s[row] = next_s[row]
    last = start_s.argmax()
    if by_clock[last] and options.timezone:  # No row follows, so only the zone can tell.
        before_s, after_s = (offset_s(options.timezone, each[last]) for each in (start_s, end_s))
        if (start_s[last] + before_s) % _DAY_S == (end_s[last] + before_s) % _DAY_S == 0:
            end_s[last] += before_s - after_s
    return end_s


def _tender_columns(table: Table, product: str, options: ReadOptions) -> list[Column]:
    """The capacity auctions of regelleistung.net: a row for each day and product block."""
    directions, hours = _blocks(table)
    keep = directions == _DIRECTIONS.get(product, "")
    if table.find("tender_number"):  # A second tender buys only what the first left open.
        keep &= table.texts("tender_number").str.contains(r"^1([.,]0*)?$").fill_null(True)
    if not keep.any():
        cause = f"it has no {product} prices, only those of {', '.join(sorted(set(directions)))}"
        raise InputError(table.source, f"{cause} capacity", "Check that it is the file you meant.")
    options = replace(options, timezone=_MARKET_ZONE)
    read = partial(_read_blocks, table.filter(keep), hours.filter(keep), options)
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


def _read_blocks(
    table: Table, hours: pl.DataFrame, options: ReadOptions, column: str
) -> np.ndarray:
    def days_in(header: str) -> pl.Series:
        return read_times(table, [header], options).dt.convert_time_zone(_MARKET_ZONE).dt.date()

    def times_s(days: pl.Series, hours: pl.Series) -> np.ndarray:
        # The hours are those of the clock, which gives the 3 h and 5 h blocks.
        clock_us = (days.dt.epoch("s") + hours * 3600).to_numpy() * stamps.US
        read = stamps.Stamps(clock_us, np.full(len(days), stamps.FIRST, np.int8))
        return to_utc(read, _MARKET_ZONE, table.error) // stamps.US

    first_days = last_days = days_in("date_from")
    if table.find("date_to") and table.texts("date_to").ne_missing(table.texts("date_from")).any():
        last_days = days_in("date_to")
    start_s, end_s = times_s(first_days, hours["start"]), times_s(last_days, hours["end"])
    return _spans(table, start_s, end_s, column)
