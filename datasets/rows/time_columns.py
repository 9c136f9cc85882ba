"""Finding the columns that tell each row's time, among all that hold times."""

import re

import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.rows.layout import matching
from hertzbank.datasets.tables import dates, words
from hertzbank.datasets.tables.cells import listed
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says
from hertzbank.datasets.time import stamps
from hertzbank.datasets.time.zone_names import zone_in

ELAPSED_S = {
    "ms|milliseconds?": 1e-3, "s|secs?|seconds": 1.0, "mins?|minutes": 60.0, "h|hours": 3600.0
}  # fmt: skip
"""The units of a column that counts the time since a start."""
HOUR = "hour|hr|he|stunde|ora|hora|heure|godzina|hodina"

_OF_THE_RECORD = r"(publi|creat|updat|modifi|issue|export|download|last_?change)\w*"
_OF_THE_RECORD += r"|(ingest|insert|receiv)\w*"
_OF_THE_RECORD += "|gate|trade|trading|auction"
_PARTS = "year|jahr|yyyy month|monat day|tag hour|stunde min|minute sec|second|sekunde"
_NUMBERED = f"{HOUR}|period[aeo]?|position|isp|ptu|interval"
_QUARTERS = r"quarter\w*|qh|viertel\w*|kwartier|kvarter|interval|period[aeo]?|isp|ptu|mtu"
_FAULTS = (
    "tells when the row was made",
    "changes less often",
    "is the other end of the row's time",
    "says date, not start",
    "does not tell its zone",
    "does not say start",
)


def find_time_columns(sheet: Sheet, options: ReadOptions) -> tuple[list[int], str]:
    """The columns, the date first, and the reason for them."""
    columns = [n for n in range(sheet.width) if not says(sheet.heading(n), words.REMARK)]
    of_day = [n for n in columns if is_of_day(sheet, n)]
    dated = [n for n in columns if n not in of_day and holds_times(sheet, n)]
    dated = dated or [n for n in columns if sheet.holds(n, dates.is_epoch) and not of_day]
    best = _ranked(sheet, dated, options)
    bare = [n for n in dated if _holds_days(sheet, n)]
    days = _ranked(sheet, dated if sheet.saying("elapsed") else bare, options)
    parts = [_part(sheet, pattern) for pattern in _PARTS.split()]
    day = days[:1] or [n for n in parts[:3] if n is not None and None not in parts[:3]]
    within = [n for n in parts[3:] if n is not None and None not in parts[3:5]]
    within = within or _within_the_day(sheet, of_day, day, options)
    finest = variety(sheet, best[0]) if best else 0
    if day and (variety(sheet, *day, *within) > finest or (of_day and bare == dated)):
        _why_best(sheet, days, options)
        return [*day, *within], "together they hold each row's date and time"
    if best and not (of_day and variety(sheet, *within) > finest == 1):
        return [best[0], *_milliseconds(sheet)], _why_best(sheet, best, options)
    if options.date and not within:
        within = sheet.saying("|".join(ELAPSED_S))[:1]
    if within and (of_day or options.date):
        return within, "it holds the times of day"
    return _last_resort(sheet, options), "by its header"


def ask(sheet: Sheet, cause: str, remedy: str) -> InputError:
    """An error that shows which columns there are to choose from."""
    if sheet.width < 2:
        cause = "it has only one column"
        remedy = "Separate the times from the values by commas, semicolons or tabs."
    have = "the headers are" if sheet.header else "the first row is"
    return InputError(
        sheet.name, f"{cause}; {have} {listed(sheet.header or sheet.sample[0])}", remedy
    )


def holds_times(sheet: Sheet, column: int) -> bool:
    is_unix = sheet.holds(column, dates.is_epoch) and says(sheet.heading(column), words.TIME)
    is_unix &= not says(sheet.heading(column), "uptime|runtime")
    return is_unix or sheet.holds(column, dates.is_stamp) or is_of_day(sheet, column)


def is_of_day(sheet: Sheet, column: int) -> bool:
    cells = sheet.cells(column, 5)
    # Only its header tells 10.00.00 from a date, and 100000 from a number.
    if says(sheet.heading(column), "^(time|zeit|uhrzeit|tid|aika)") and sheet.saying(
        "date|datum|dato"
    ):
        unmarked = r"[012]?\d\.[0-5]\d\.[0-5]\d|[012]\d[0-5]\d[0-5]\d"
        if cells and all(re.fullmatch(unmarked, cell) for cell in cells):
            return True
    return any(map(dates.is_time_of_day, cells)) or are_hour_ranges(sheet, column)


def are_hour_ranges(sheet: Sheet, column: int) -> bool:
    cells = sheet.cells(column, 3)
    return bool(cells) and all(map(dates.is_hour_range, cells))


def holds_quarters(sheet: Sheet, column: int) -> bool:
    """Whether a column may number the quarters of each hour, from 1 or from 0."""
    is_minutes = says(sheet.heading(column), "mins?|minutes?")
    return not is_minutes and set(sheet.numbers(column)) in ({1, 2, 3, 4}, {0, 1, 2, 3})


def is_end(sheet: Sheet, column: int) -> bool:
    return says(sheet.heading(column), words.END) and not says(sheet.heading(column), words.START)


def variety(sheet: Sheet, *columns: int) -> int:
    """How many different rows the sample has in these columns."""
    return len({tuple(row[n] for n in columns if n < len(row)) for row in sheet.sample})


def zone_text(sheet: Sheet, column: int) -> str | None:
    if sheet.holds(column, lambda cell: re.search(r":\d\d.*([+-]\d\d|Z)", cell)):
        return "in the stamps"
    named = zone_in(sheet.heading(column))
    return named.zone if named else None


def _part(sheet: Sheet, pattern: str) -> int | None:
    return next(iter(matching(sheet, rf"({pattern})s?(_(utc|gmt|cet|local)\w*)?")), None)


def _milliseconds(sheet: Sheet) -> list[int]:
    return [n for n in sheet.saying("^(ms|milliseconds?)$") if variety(sheet, n) > 1]


def _holds_days(sheet: Sheet, column: int) -> bool:
    """Rather than stamps with a time."""
    is_day = sheet.holds(column, lambda cell: dates.is_stamp(cell) and not dates.respelling(cell))
    has_hours = r"[1-9]\d?:|:\d?[1-9]|\dT\d{4}"
    return is_day and not any(re.search(has_hours, cell) for cell in sheet.cells(column))


def _within_the_day(
    sheet: Sheet, of_day: list[int], day: list[int], options: ReadOptions
) -> list[int]:
    """Times of day on the date's own clock; or else a count of seconds, or of the day's parts."""
    if of_day:
        alike = [n for n in of_day if day and zone_text(sheet, n) == zone_text(sheet, day[0])]
        return [_ranked(sheet, alike or of_day, options)[0], *_milliseconds(sheet)]
    numbered = [n for n in sheet.saying(_NUMBERED) if sheet.holds(n, dates.is_numbered)]
    quarters = [n for n in sheet.saying(_QUARTERS) if holds_quarters(sheet, n)][:1]
    hours = [n for n in numbered if n not in quarters][:1]
    if (
        hours
        and quarters
        and variety(sheet, *day, *hours, *quarters) > variety(sheet, *day, *hours)
    ):
        return [*hours, *quarters]
    return [*sheet.saying("elapsed"), *sorted(numbered, key=lambda n: -variety(sheet, n))][:1]


def _faults(sheet: Sheet, column: int, among: list[int], options: ReadOptions) -> tuple[bool, ...]:
    """Whether a column of times has each of `_FAULTS`."""
    heading, most = sheet.heading(column), max(variety(sheet, n) for n in among)
    own = [n for n in among if not says(sheet.heading(n), _OF_THE_RECORD)]
    coarse = [n for n in own if _holds_days(sheet, n) or variety(sheet, n) == 1]
    own = [n for n in own if n not in coarse or variety(sheet, n) == most] or among
    is_start = says(heading, words.START)
    has_start = any(says(sheet.heading(n), words.START) for n in own)
    return (
        own != among and says(heading, _OF_THE_RECORD),
        variety(sheet, column) < 0.9 * max(variety(sheet, n) for n in own),
        is_end(sheet, column) != (options.stamps == "end"),
        has_start and not is_start and says(heading, "date|datum|day"),
        not (sheet.holds(column, dates.is_epoch) or zone_text(sheet, column)),
        not is_start or says(heading, "event|session|query|run|boot"),
    )


def _ranked(sheet: Sheet, columns: list[int], options: ReadOptions) -> list[int]:
    if len(columns) < 2:
        return columns
    return sorted(columns, key=lambda column: _faults(sheet, column, columns, options))


def _why_best(sheet: Sheet, ranked: list[int], options: ReadOptions) -> str:
    """It warns if nothing tells the first from the second, and they differ."""
    if len(ranked) < 2:
        return "the only column of times"
    ours, theirs = (_faults(sheet, column, ranked, options) for column in ranked[:2])
    other = sheet.title(ranked[1])
    for fault, we_have, they_have in zip(_FAULTS, ours, theirs, strict=True):
        if we_have != they_have:
            return f"{other} {fault}"
    firsts = (stamps.parse_stamps(pl.Series(sheet.cells(n, 1)), "dmy") for n in ranked[:2])
    if len({int(first.clock_us[0]) // stamps.US for first in firsts}) > 1:
        warn(
            f"{sheet.name}: the times are read from {sheet.title(ranked[0])}, but {other} holds "
            f"others. {options.give('time_columns', ' to choose')}"
        )
    return f"it comes before {other}, and nothing else tells"


def _last_resort(sheet: Sheet, options: ReadOptions) -> list[int]:
    """A column that is called a time, whose cells then get their own error."""
    row = sheet.sample[0]
    for first in range(len(row)):
        if dates.is_date_in_parts(row[first : first + 3]):
            count = 3
            for most in (100, 59, 60):
                numbers = sheet.numbers(first + count) if first + count < len(row) - 1 else []
                if not numbers or min(numbers) < 0 or max(numbers) > most:
                    break
                count += 1
            order = ",".join(str(first + n + 1) for n in range(count))
            cause = "its times are in parts, with a column each for the year, the month and the day"
            raise ask(sheet, cause, options.give("time_columns", f", in that order: {order}"))
    if sheet.width < 2 or not (named := sheet.saying(words.TIME)):
        remedy = options.give("time_columns", ", by header or by number from 1")
        raise ask(sheet, "no column holds dates and times", remedy)
    return named[:1]
