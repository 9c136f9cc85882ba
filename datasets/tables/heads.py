"""The head of a table of times: its titles, its header, what stands under that, its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.dates import is_date_in_parts, is_time
from hertzbank.datasets.tables.headers import Rows, is_data, is_number, width
from hertzbank.datasets.tables.words import START, TIME, is_unit, says

_SEARCHED_CELLS = 50


class Head(NamedTuple):
    header: list[str]
    sample: list[list[str]]
    under: list[str]
    titles: list[str]
    start: int
    """The index of the first row of data."""


def time_place(row: Sequence[str]) -> int | None:
    """The first cell that holds a time, or begins a date in three cells. None in a remark."""
    if row and re.match(r"#+[^#]", row[0]):
        return None
    places = range(min(len(row), _SEARCHED_CELLS))
    return next((n for n in places if is_time(row[n]) or is_date_in_parts(row[n : n + 3])), None)


def has_time(row: Sequence[str]) -> bool:
    return time_place(row) is not None


def split_head(name: str, rows: list[list[str]]) -> Head:
    headers.check_width(name, max(map(width, rows), default=0))
    places = [time_place(row) for row in rows]
    usual = Counter(place for place in reversed(places) if place is not None).most_common(1)
    timed = [index for index, place in enumerate(places) if usual and place == usual[0][0]]
    top = _header_above(rows, timed, usual[0][0]) if timed else headers.find_header(rows)
    header = [] if top is None else rows[top][: width(rows[top])]
    first = 0 if top is None else top + 1

    def begins_data(index: int) -> bool:
        row = rows[index]
        if header:  # A row of units may come between.
            return not _is_remark(row) and any(c.strip()[:1].isdigit() or is_data(c) for c in row)
        return width(row) > 1 and (index in timed or is_data(row[0]))

    start = next(filter(begins_data, range(first, len(rows))), len(rows))
    no_data = rows if start == len(rows) else []
    filled = [index for index, row in enumerate(no_data) if width(row) and not _is_units(row)]
    if filled and (len(header) < 2 or filled[-1] >= first):
        line = 1 + next((index for index in filled if index >= first), filled[0])
        remedy = "Give a table whose columns are separated by commas, semicolons or tabs."
        raise InputError(name, "no times and values follow from here", remedy, f"line {line}")
    sample = [rows[index] for index in timed if index >= start]
    sample = sample or [row for row in rows[start:] if width(row)]
    titles = [text for row in rows[: start if top is None else top] if (text := _joined(row))]
    if top is None:
        return Head([], sample, [], titles, start)
    above = rows[top - 1] if top else []
    below = [row for row in rows[first:start] if not _is_remark(row)]
    names = [re.sub(r"^#+\s*(?=\w)", "", cell) for cell in header]
    if len({*names}) < len(names) and width(above) == len(names):  # As pandas writes two levels.
        names = [_joined(pair) for pair in zip(above, names, strict=False)]
    below.append([cell if is_unit(cell) else "" for cell in above])
    under = [_joined([row[n] for row in below if n < len(row)]) for n in range(len(names))]
    return Head(names, sample, under, titles, start)


def _header_above(rows: Rows, timed: list[int], place: int) -> int | None:
    """The row that best names the columns of the rows `timed`, whose times are in `place`."""
    columns = Counter(width(rows[index]) for index in reversed(timed)).most_common(1)[0][0]
    above = sorted({*range(min(timed[-1], headers.HEAD_ROWS))} - {*timed})
    named = [index for index in above if _may_name(rows[index], place, columns)]

    def is_title(index: int) -> bool:
        """Such as `2025-01-01;Export`: it has no number, or else a header follows it."""
        follows = any(index < n <= index + 2 and width(rows[n]) >= columns for n in named)
        return follows or not any(headers.split_unit(cell)[0] for cell in rows[index])

    first = next((index for index in timed if not is_title(index)), timed[0])

    def rank(index: int) -> tuple[int, ...]:
        row = [bool(cell.strip()) for cell in rows[index]]
        names = sum(row[:place] + row[place + 1 : columns])
        sure = not _is_remark(rows[index]), not _is_units(rows[index])
        return *sure, names, any(row[place : place + 1]), index

    best = max((index for index in named if index < first), key=rank, default=None)
    return None if best is None else list(rows).index(rows[best])  # It may be repeated.


def _may_name(row: Sequence[str], place: int, columns: int) -> bool:
    own = row[place].strip() if place < len(row) else ""
    others = [cell for n, cell in enumerate(row) if n != place and cell.strip()]
    if not others or is_data(own) or width(row) < max(2, columns // 2):
        return False
    is_likely = not own or says(own, f"{TIME}|{START}")
    if (_is_remark(row) or width(row) < columns) and not is_likely:
        return False
    if any(map(is_time, others)):  # A column for each day, or for each hour.
        return all(map(is_time, others)) and (len(others) > 1 or not own)
    numbers = list(filter(is_number, others))
    is_few = 3 * len(numbers) <= len(others)
    return all(cell.strip().isdecimal() for cell in numbers) and (is_few or is_likely)


def _is_units(row: Sequence[str]) -> bool:
    filled = [cell for cell in row[1:] if cell.strip()]
    return bool(filled) and 2 * sum(map(is_unit, filled)) > len(filled)


def _is_remark(row: Sequence[str]) -> bool:
    return bool(row and re.match(r"#+\s*\w", row[0]))


def _joined(cells: Sequence[str]) -> str:
    return " ".join(" ".join(cells).split())
