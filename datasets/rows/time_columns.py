"""Finding a sheet's clock: which columns tell the time, and whether they start or end a row."""

import re
from contextlib import closing
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.rows.layout import Layout, matching
from hertzbank.datasets.rows.understanding import GIVEN, Understanding
from hertzbank.datasets.rows.zoning import with_zone
from hertzbank.datasets.tables import dates, words
from hertzbank.datasets.tables.cells import listed, shown
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says
from hertzbank.datasets.time import stamps
from hertzbank.datasets.time.utc import utc
from hertzbank.datasets.time.zone_names import zone_in

_OF_THE_RECORD = r"(publi|creat|updat|modifi|issue|export|download|last_?change|gate|ingest)\w*"
_PARTS = (
    "year|jahr|yyyy",
    "month|monat",
    "day|tag",
    "hour|stunde",
    "min(ute)?",
    "sec(ond)?|sekunde",
)
_NUMBERED = "hour|hr|he|stunde|ora|hora|heure|period|periode?o?|position|isp|ptu|interval"
_ELAPSED_S = {"ms|milliseconds": 1e-3, "s|sec|secs|seconds|elapsed": 1.0}


def find_clock(
    sheet: Sheet, layout: Layout | None, options: ReadOptions, understood: Understanding
) -> Clock:
    if options.time_columns:
        columns, why = [sheet.require(name) for name in options.time_columns], GIVEN
    elif layout and layout.time:
        columns, why = [matching(sheet, column)[0] for column in layout.time], "by the layout"
    else:
        columns, why = _find_columns(sheet, options)
    understood.choose("time", " and ".join(map(sheet.title, columns)), why)
    clock = _with_ends(sheet, _arranged(sheet, columns, options), understood)
    if order := options.date_order or _find_date_order(sheet, clock, layout):
        why = GIVEN if options.date_order else "by the dates themselves, or by the layout"
        understood.choose("dates", "day first" if order == "dmy" else "month first", why)
    if clock.date:
        understood.choose("dates", f"all {clock.date}", GIVEN)
    return with_zone(sheet, replace(clock, date_order=order), layout, understood)


def ask(sheet: Sheet, cause: str, remedy: str) -> InputError:
    """An error that shows which columns there are to choose from."""
    have = "the headers are" if sheet.header else "the first row is"
    return InputError(
        sheet.name, f"{cause}; {have} {listed(sheet.header or sheet.sample[0])}", remedy
    )


def holds_times(sheet: Sheet, column: int) -> bool:
    is_unix = sheet.holds(column, dates.is_epoch) and says(sheet.heading(column), words.TIME)
    return is_unix or sheet.holds(column, dates.is_stamp) or _is_of_day(sheet, column)


def _is_of_day(sheet: Sheet, column: int) -> bool:
    cells = sheet.cells(column, 5)
    is_dotted = all(re.fullmatch(r"[012]?\d\.[0-5]\d\.[0-5]\d", cell) for cell in cells)
    if is_dotted and re.fullmatch("time|zeit|uhrzeit|tid|aika", words.words(sheet.heading(column))):
        return bool(cells) and bool(sheet.saying("date|datum|dato|päivä"))
    return any(map(dates.is_time_of_day, cells)) or _are_hour_ranges(sheet, column)


def _are_hour_ranges(sheet: Sheet, column: int) -> bool:
    cells = sheet.cells(column, 3)
    return bool(cells) and all(map(dates.is_hour_range, cells))


def _is_end(sheet: Sheet, column: int) -> bool:
    heading = re.sub(r"(?i)\b(converted|rounded|relative|set) to\b", "", sheet.heading(column))
    return says(heading, words.END) and not says(heading, words.START)


def _variety(sheet: Sheet, *columns: int) -> int:
    return len({tuple(row[n] for n in columns if n < len(row)) for row in sheet.sample})


def _find_columns(sheet: Sheet, options: ReadOptions) -> tuple[list[int], str]:
    columns = range(sheet.width)
    of_day = [n for n in columns if _is_of_day(sheet, n)]
    dated = [n for n in columns if n not in of_day and holds_times(sheet, n)]
    dated = dated or [n for n in columns if sheet.holds(n, dates.is_epoch) and not of_day]
    parts = [
        next(iter(matching(sheet, f"({pattern})s?(_(utc|gmt|cet|local)\\w*)?")), None)
        for pattern in _PARTS
    ]
    numbered = [n for n in sheet.saying(_NUMBERED) if sheet.holds(n, str.isdecimal)]
    elapsed = [n for n in sheet.saying("|".join(_ELAPSED_S)) if says(sheet.heading(n), "elapsed")]
    whole = [n for n in dated if not sheet.holds(n, _is_a_day) or _has_hours(sheet, n)]
    if parts[4] is not None and parts[3] is not None:
        within = [n for n in parts[3:] if n is not None]
    else:
        within = [*_ranked(sheet, of_day, options), *elapsed, *numbered][:1]
    best = _ranked(sheet, dated, options)
    days = _ranked(sheet, [n for n in dated if n not in whole or elapsed], options)[:1]
    days = days or [n for n in parts[:3] if n is not None and None not in parts[:3]]
    finest = _variety(sheet, best[0]) if best else 0
    is_single = len(sheet.sample) == 1 and of_day and not whole
    if days and (_variety(sheet, *days, *within) > finest or is_single or (of_day and not whole)):
        return [*days, *within], "together they hold each row's date and time"
    if best and not (of_day and _variety(sheet, *within) > finest == 1):
        return best[:1], _why_best(sheet, best, options)
    if of_day or (options.date and (within := within or sheet.saying("|".join(_ELAPSED_S))[:1])):
        return within, "it holds the times of day"
    return _last_resort(sheet, options), "by its header"


def _is_a_day(cell: str) -> bool:
    return dates.is_stamp(cell) and not dates.respelling(cell)


def _has_hours(sheet: Sheet, column: int) -> bool:
    return any(re.search(r"[1-9]\d?:|:\d?[1-9]|\dT\d", cell) for cell in sheet.cells(column))


def _rank(sheet: Sheet, column: int, among: list[int], options: ReadOptions) -> tuple[bool, ...]:
    """The faults of a column of times, the worst first."""
    heading = sheet.heading(column)
    own = [n for n in among if not says(sheet.heading(n), _OF_THE_RECORD)] or among
    is_start = says(heading, words.START)
    has_start = any(says(sheet.heading(n), words.START) for n in own)
    is_unix = sheet.holds(column, dates.is_epoch)
    return (
        column not in own,
        _variety(sheet, column) < 0.9 * max(_variety(sheet, n) for n in own),
        _is_end(sheet, column) != (options.stamps == "end"),
        has_start and not is_start and says(heading, "date|datum|day"),
        is_unix and options.timezone is not None,
        not (is_unix or _zone_text(sheet, column)),
        not is_start,
    )


def _ranked(sheet: Sheet, columns: list[int], options: ReadOptions) -> list[int]:
    return sorted(columns, key=lambda column: _rank(sheet, column, columns, options))


def _zone_text(sheet: Sheet, column: int) -> str | None:
    if sheet.holds(column, lambda cell: re.search(r":\d\d.*([+-]\d\d|Z)", cell)):
        return "in the stamps"
    named = zone_in(sheet.heading(column))
    return named.zone if named else None


def _why_best(sheet: Sheet, ranked: list[int], options: ReadOptions) -> str:
    if len(ranked) == 1:
        return "the only column of times"
    ours, theirs = (_rank(sheet, column, ranked, options) for column in ranked[:2])
    other = sheet.title(ranked[1])
    faults = (
        "tells when the row was made", "changes less often", "is the other end of the row's time",
        "says date, not start", "is a Unix time", "does not tell its zone", "does not say start",
    )  # fmt: skip
    if ours != theirs:
        return f"{other} {next(f for f, a, b in zip(faults, ours, theirs, strict=True) if a != b)}"
    firsts = (pl.Series(sheet.cells(column, 1)) for column in ranked[:2])
    if (
        len({int(stamps.parse_stamps(cells, "dmy").clock_us[0]) // stamps.US for cells in firsts})
        > 1
    ):
        warn(
            f"{sheet.name}: the times are read from {sheet.title(ranked[0])}, but {other} holds "
            f"others. To choose: {options.give('time_columns')}"
        )
    return f"it comes before {other}, and nothing else tells"


def _last_resort(sheet: Sheet, options: ReadOptions) -> list[int]:
    """A column that is called a time, whose cells then get their own error."""
    row = sheet.sample[0]
    for first in range(len(row)):
        if dates.is_date_in_parts(row[first : first + 3]):
            numbers = ",".join(str(n + 1) for n in range(first, min(first + 6, len(row) - 1)))
            cause = "its times are in parts, with a column each for the year, the month and the day"
            raise ask(sheet, cause, options.give("time_columns", f", in that order: {numbers}"))
    if not (named := sheet.saying(words.TIME)):
        remedy = options.give("time_columns", ", by header or by number from 1")
        raise ask(sheet, "no column holds dates and times", remedy)
    return named[:1]


def _arranged(sheet: Sheet, columns: list[int], options: ReadOptions) -> Clock:
    """Give each column its part in the stamp."""

    def is_whole(column: int) -> bool:
        return sheet.holds(column, lambda cell: re.fullmatch(r"\d{1,3}([.,]\d*)?", cell))

    def count_s(column: int) -> float | None:
        units = (unit_s for name, unit_s in _ELAPSED_S.items() if says(sheet.heading(column), name))
        return next(units, None)

    if len(columns) > 1 and _is_of_day(sheet, columns[0]) and not _is_of_day(sheet, columns[1]):
        columns = [columns[1], columns[0], *columns[2:]]
    is_year = sheet.holds(columns[0], lambda cell: re.fullmatch(r"(19|20)\d\d(\.0)?", cell))
    is_counted = bool(options.date) and is_whole(columns[0])
    days = 3 if is_year and len(columns) > 2 else 1 - (is_counted or _is_of_day(sheet, columns[0]))
    clock, rest = Clock(options, tuple(columns[:days])), columns[days:]
    if rest and sheet.holds(rest[-1], lambda cell: re.fullmatch(r"[A-Za-z]+|[+-]\d\d:?\d\d", cell)):
        clock = replace(clock, offset=rest.pop())
    if (
        len(rest) == 1
        and (is_whole(rest[0]) or count_s(rest[0]))
        and not _is_of_day(sheet, rest[0])
    ):
        clock = replace(clock, count=rest[0], count_s=count_s(rest[0]))
    else:
        clock = replace(clock, of_day=tuple(rest))
    if not days:
        return replace(clock, date=_given_date(sheet, options))
    if options.date and options.insist:
        warn(f"{sheet.name}: its rows have dates, so {options.name('date')} is not applied.")
    return clock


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


def _with_ends(sheet: Sheet, clock: Clock, understood: Understanding) -> Clock:
    """Add what the sheet says of when each row ends."""
    options, own = clock.options, [*clock.day, *clock.of_day][-1:]
    if clock.count is not None or not own:
        return clock
    first = next(iter(sheet.cells(own[0], 1)), "")
    is_range = _are_hour_ranges(sheet, own[0]) if clock.of_day else re.match(dates.RANGE, first)
    hours = {cell[:5].zfill(5) for cell in sheet.cells(own[0])} if clock.of_day else set()
    to_midnight = "24:00" in hours and not hours & {"00:00", "0:00:"}
    at_end = options.stamps == "end" or (
        not options.stamps and (_is_end(sheet, own[0]) or to_midnight)
    )
    if at_end and not is_range:
        why = GIVEN if options.stamps else "they run to 24:00" if to_midnight else "by the header"
        understood.choose("stamps", "end each row's time", why)
        if says(heading := sheet.heading(own[0]), words.START):
            warn(f"{sheet.name}: {shown(heading)} says start, but is read as the end, as given.")
        return replace(clock, at_end=True)
    ends = [n for n in range(sheet.width) if n not in clock.columns and _is_end(sheet, n)]
    of_day = [n for n in ends if _is_of_day(sheet, n)]
    days = [n for n in ends if n not in of_day and holds_times(sheet, n) and len(clock.day) == 1]
    days = [n for n in days if _is_like(sheet, n, clock.day[0])]
    if clock.of_day and not (of_day or is_range):
        days = []
    end_day, end_of_day = next(iter(days), None), next(iter(of_day), None)
    if end_day is not None and not clock.of_day:
        end_of_day = None
    clock = replace(clock, is_range=bool(is_range), end_day=end_day, end_of_day=end_of_day)
    lasting = (n for n in range(sheet.width) if sheet.holds(n, dates.duration_s))
    clock = clock if clock.has_ends else replace(clock, duration=next(lasting, None))
    until = [sheet.title(n) for n in (end_day, end_of_day, clock.duration) if n is not None]
    why = GIVEN if options.stamps else "nothing says otherwise"
    if until or is_range:
        why = f"its length comes from {' and '.join(until) or 'the same cell'}"
    understood.choose("stamps", "start each row's time", why)
    return clock


def _is_like(sheet: Sheet, end: int, start: int) -> bool:
    """Whether a column can hold the ends of those starts: on their clock, and as many."""
    is_as_fine = 2 * _variety(sheet, end) > _variety(sheet, start)
    return is_as_fine and _zone_text(sheet, end) == _zone_text(sheet, start)


def _find_date_order(sheet: Sheet, clock: Clock, layout: Layout | None) -> str | None:
    """None if the dates need none."""
    sample = pl.Series(sheet.cells(clock.day[0]) if len(clock.day) == 1 else [], dtype=pl.String)
    if not stamps.needs_date_order(sample):
        return None
    if sample.str.contains(r"^\d\d-\d\d-\d\d(\D|$)").all():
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
