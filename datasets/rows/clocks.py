"""A sheet's clock: its columns of times, each with its part, and its dates, ends and zone."""

import re
from contextlib import closing
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.rows.ends import with_ends
from hertzbank.datasets.rows.layout import Layout, matching
from hertzbank.datasets.rows.time_columns import (
    ELAPSED_S,
    HOUR,
    find_time_columns,
    holds_quarters,
    is_of_day,
)
from hertzbank.datasets.rows.understanding import GIVEN, Understanding
from hertzbank.datasets.rows.zoning import with_zone
from hertzbank.datasets.tables.dates import is_numbered
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says
from hertzbank.datasets.time import stamps
from hertzbank.datasets.time.utc import utc

_PARTS_S = {"settlement_?period|sp": 1800, "isp|ptu|quarter": 900, HOUR: 3600}


def find_clock(
    sheet: Sheet, layout: Layout | None, options: ReadOptions, understood: Understanding
) -> Clock:
    if options.time_columns:
        columns, why = [sheet.require(name) for name in options.time_columns], GIVEN
    elif layout and layout.time:
        columns, why = [matching(sheet, column)[0] for column in layout.time], "by the layout"
    else:
        columns, why = find_time_columns(sheet, options)
    understood.choose("time", " and ".join(map(sheet.title, columns)), why)
    clock = with_ends(sheet, _arranged(sheet, columns, options), understood)
    if order := options.date_order or _find_date_order(sheet, clock, layout):
        why = GIVEN if options.date_order else "by the dates themselves, or by the layout"
        understood.choose("dates", "day first" if order == "dmy" else "month first", why)
    if clock.date:
        understood.choose("dates", f"all {clock.date}", GIVEN)
    return with_zone(sheet, replace(clock, date_order=order), layout, understood)


def _arranged(sheet: Sheet, columns: list[int], options: ReadOptions) -> Clock:
    """Give each column its part in the stamp."""

    def holds(column: int, pattern: str) -> bool:
        return sheet.holds(column, lambda cell: re.fullmatch(pattern, cell))

    if columns[1:] and is_of_day(sheet, columns[0]) and not is_of_day(sheet, columns[1]):
        columns = [columns[1], columns[0], *columns[2:]]
    days = 3 if holds(columns[0], r"(19|20)\d\d(\.0)?") and len(columns) > 2 else 1
    if is_of_day(sheet, columns[0]) or (options.date and holds(columns[0], r"\d{1,5}([.,]\d*)?")):
        days = 0
    clock, rest = Clock(options, tuple(columns[:days])), columns[days:]
    if rest and holds(rest[-1], r"[A-Za-z]+|[+-]\d\d:?\d\d"):
        clock = replace(clock, offset=rest.pop())
    if len(rest) == 2 and not is_of_day(sheet, rest[0]) and holds_quarters(sheet, rest[1]):
        clock = replace(clock, first_quarter=int(min(sheet.numbers(rest[1]))), quarter=rest.pop())
    if rest and not is_of_day(sheet, rest[-1]) and (not rest[1:] or is_of_day(sheet, rest[0])):
        clock = _counting(sheet, clock, rest[-1])
    clock = replace(clock, of_day=tuple(column for column in rest if column != clock.count))
    if not days:
        return replace(clock, date=_given_date(sheet, options))
    if options.date and options.insist:
        warn(f"{sheet.name}: its rows have dates, so {options.name('date')} is not applied.")
    return clock


def _counting(sheet: Sheet, clock: Clock, column: int) -> Clock:
    """A column of numbers after a date counts the time since then, or the parts of that day."""
    heading = sheet.heading(column)
    units_s = [unit_s for name, unit_s in ELAPSED_S.items() if says(heading, name)]
    if says(heading, "elapsed" if clock.day else "elapsed|t|time") or (
        units_s and units_s[0] < 3600
    ):
        return replace(clock, count=column, count_s=(*units_s, 1.0)[0])
    part_s = next((part_s for name, part_s in _PARTS_S.items() if says(heading, name)), None)
    return (
        replace(clock, count=column, part_s=part_s) if sheet.holds(column, is_numbered) else clock
    )


def _given_date(sheet: Sheet, options: ReadOptions) -> str:
    name = PurePath(sheet.name.replace(" > ", "/")).name
    found = re.findall(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)", name)
    in_name = "-".join(found[0]) if len(found) == 1 else None
    text = in_name if options.date == "name" else options.date
    if text is None:
        cause = "its rows have a time of day but no date"
        cause += ", nor has its name one such as 20250131" if options.date else ""
        how = f" as {in_name}, or as name to take each file's from its name" if in_name else ""
        raise InputError(sheet.name, cause, options.give("date", how or ", such as 2025-01-31"))

    def refuse(row: int, cause: str, remedy: str) -> InputError:
        return InputError(sheet.name, f"in {options.name('date')}, {cause}", remedy)

    read = stamps.parse_one(text, options, refuse)
    when = f"{utc(read.clock_us[0] // stamps.US):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
    return when if read.basis[0] != stamps.UTC else text


def _find_date_order(sheet: Sheet, clock: Clock, layout: Layout | None) -> str | None:
    """None if the dates need none."""
    sample = pl.Series(sheet.cells(clock.day[0]) if len(clock.day) == 1 else [], dtype=pl.String)
    if not stamps.needs_date_order(sample):
        return None
    # With dots or slashes the year is nearly always last, so that only an early one is doubted.
    if sample.str.contains(r"^(\d\d-\d\d-\d\d|[23]\d[./]\d\d[./][01]\d)(\D|$)").all():
        warn(
            f"{sheet.name}: in {sample[0]!r} the year is taken to come last. "
            "If it comes first, write it with four digits."
        )
    in_full = sample.str.contains(r"^\d\d/\d\d/\d{4}").all()
    usual = layout.date_order if layout and in_full else None
    if order := stamps.evident_date_order(sample):
        return order
    days = ((batch.columns[0], sheet.refuser(batch.lines)) for batch in sheet.batches(clock.day))
    with closing(days):
        return stamps.settle_date_order(days, clock.options, usual)
