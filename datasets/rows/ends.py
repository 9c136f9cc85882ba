"""Whether a sheet's stamps start or end their rows, and what else it says of their length."""

import re
from dataclasses import replace

from hertzbank.datasets.errors import warn
from hertzbank.datasets.options import SCHEDULE
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.rows.time_columns import (
    are_hour_ranges,
    holds_times,
    is_end,
    is_of_day,
    variety,
    zone_text,
)
from hertzbank.datasets.rows.understanding import GIVEN, Understanding
from hertzbank.datasets.tables import dates, words
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says

_DURATION = r"res|resolution\w*|duration|interval|length|step|auflösung|dauer|granularity"
_OF_ENDS = r"end_of_(each|the)?_?(interval|period)|(interval|period|hour)_?end(e|ing)?"


def with_ends(sheet: Sheet, clock: Clock, understood: Understanding) -> Clock:
    options, own = clock.options, [*clock.day, *clock.of_day][-1:]
    if clock.count is not None or not own:
        return clock
    clock = _with_range(sheet, clock, own[0])
    if not clock.is_range and (why := _why_at_end(sheet, clock, own[0])):
        understood.choose("stamps", "end each row's time", why)
        if says(heading := sheet.heading(own[0]), words.START):
            warn(f"{sheet.name}: {shown(heading)} says start, but is read as the end, as given.")
        return replace(clock, at_end=True)
    clock = _with_end_columns(sheet, clock)
    until = [clock.end_day, clock.end_of_day, clock.duration]
    named = " and ".join(sheet.title(column) for column in until if column is not None)
    why = GIVEN if options.stamps else "nothing says otherwise"
    if clock.states_lengths:
        why = f"its length comes from {'the same cell' if clock.is_range else named}"
    elif not options.stamps and (title := next((t for t in sheet.titles if says(t, _OF_ENDS)), "")):
        remedy = options.give("stamps", " as start or end")
        warn(f"{sheet.name}: its stamps are read as starts, but it says {shown(title)}. {remedy}")
    understood.choose("stamps", "start each row's time", why)
    return clock


def _with_range(sheet: Sheet, clock: Clock, column: int) -> Clock:
    if clock.of_day:
        return replace(clock, is_range=are_hour_ranges(sheet, column))
    cells = sheet.cells(column)
    if not cells:
        return clock
    if halves := re.match(dates.RANGE, cells[0]):  # It may be a date, a dash and a time.
        return replace(clock, is_range=":" in halves[1] or dates.is_stamp(halves[2]))
    # In 10:00-10:15, the rest may also be an offset from UTC. But that seldom changes.
    tails = {found[2] for cell in cells if (found := re.search(dates.TIGHT_RANGE, cell))}
    is_iso = re.match(r"\d{4}-", cells[0]) is not None
    is_range = bool(tails) and (len(tails) > 2 or len(tails) == len(cells) > 1 or not is_iso)
    return replace(clock, is_range=is_range, is_tight=is_range)


def _why_at_end(sheet: Sheet, clock: Clock, column: int) -> str | None:
    if clock.options.stamps:
        return GIVEN if clock.options.stamps == "end" else None
    if is_end(sheet, column):
        return "by the header"
    cells = sheet.cells(column)
    hours = {cell[:5].zfill(5) for cell in cells} if clock.of_day else set()
    is_day = len(hours) in (24, 48, 96) and "24:00" in hours and not hours & {"00:00", "0:00:"}
    if is_day and clock.options.section != SCHEDULE:
        return "they run to 24:00"
    for other in range(sheet.width) if cells and not clock.of_day else ():
        is_alike = zone_text(sheet, other) == zone_text(sheet, column)
        if is_alike and are_hour_ranges(sheet, other):
            hour, minute = re.findall(dates.HOUR_RANGE, sheet.cells(other, 1)[0])[0][2:]
            if re.search(rf"[ T]0?{int(hour) % 24}:{minute or '00'}", cells[0]):
                return f"they are the ends of {sheet.title(other)}"
    return None


def _with_end_columns(sheet: Sheet, clock: Clock) -> Clock:
    ends = [n for n in range(sheet.width) if n not in clock.columns and is_end(sheet, n)]
    of_day = [n for n in ends if is_of_day(sheet, n)]
    days = [n for n in ends if n not in of_day and holds_times(sheet, n) and len(clock.day) == 1]
    days = [n for n in days if _is_like(sheet, n, clock.day[0])]
    if clock.of_day and not (of_day or clock.is_range):
        days = []
    if days and not clock.of_day:
        of_day = []
    clock = replace(clock, end_day=next(iter(days), None), end_of_day=next(iter(of_day), None))
    for column in () if clock.has_ends else sheet.saying(_DURATION):
        unit = next((unit for unit in ("min", "s", "h") if says(sheet.heading(column), unit)), "")
        if any(dates.duration_s(cell + unit) for cell in sheet.cells(column, 1)):
            return replace(clock, duration=column, duration_unit=unit)
    return clock


def _is_like(sheet: Sheet, end: int, start: int) -> bool:
    """Whether a column can hold the ends of those starts: on their clock, and as many."""
    is_as_fine = 2 * variety(sheet, end) > variety(sheet, start)
    return is_as_fine and zone_text(sheet, end) == zone_text(sheet, start)
