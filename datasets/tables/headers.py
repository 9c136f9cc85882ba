"""Finding the table in a file: its separator, its header and its columns."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from hertzbank.datasets.errors import InputError, suggest
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.dates import is_stamp, is_time_of_day
from hertzbank.datasets.tables.words import is_unit, words

MAX_COLUMNS = 1_000
MAX_LINE_BYTES = 65_536
HEAD_ROWS = 200
"""The header must lie within this many rows."""

TOTALS = {"total", "totals", "sum", "summe", "gesamt", "average", "mean", "mittelwert"}
TOTALS |= {"summa", "totalt", "totaal", "totale"}

_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,'’ \u00a0\u202f\u2009]*([eE][-+]?\d+)?\s*")

Rows = Sequence[Sequence[str]]


def normal(header: str) -> str:
    """A header in lower case, without stray spaces."""
    return " ".join(unicodedata.normalize("NFC", header).replace("\ufeff", "").lower().split())


@lru_cache(maxsize=1024)  # Each look-up of a column compares every header.
def key(header: str) -> str:
    """What is left to tell a header by: `FCR (MW)` is `fcr_mw`."""
    return "_".join(re.findall(r"[^\W_]+", normal(header)))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


@lru_cache(maxsize=4096)
def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as `49.99 Hz` or `€ 12`. Else two empty texts."""
    if is_number(cell):
        return cell.strip(), ""
    if found := _NUMBER.search(cell):
        unit = (cell[: found.start()] or cell[found.end() :]).strip()
        if is_unit(unit) and is_number(number := cell.replace(unit, "", 1)):
            return number.strip(), unit
    return "", ""


def is_data(cell: str) -> bool:
    return bool(split_unit(cell)[0]) or is_stamp(cell) or is_time_of_day(cell)


def width(row: Sequence[str]) -> int:
    """The number of cells up to the last filled one."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1].strip()), 0)


def split_line(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def find_separator(lines: Sequence[str]) -> str:
    """Of the separators that cut most lines, the one that yields most numbers and times."""
    lines = [line for line in lines[:HEAD_ROWS] if line.strip()]
    if lines and (hint := re.fullmatch(r'"?sep=([\t;|,])"?\s*', lines[0])):
        return hint[1]
    # A comma comes last and so loses a tie, as it may mark decimals.
    cut = {mark: [split_line(line, mark) for line in lines if mark in line] for mark in "\t;|,"}
    cut = {mark: [row for row in rows if width(row) > 1] for mark, rows in cut.items()}
    most = max(map(len, cut.values()))
    data = {
        mark: sum(is_data(cell) for row in rows[-20:] for cell in row[:50])
        for mark, rows in cut.items()
        if rows and len(rows) >= 0.7 * most
    }
    return max(data, key=data.__getitem__, default=",")


def find_header(rows: Rows, expect: Sequence[str] = ()) -> int | None:
    """The index of the header: the row with most expected names, or else the one above the data."""
    rows = rows[:HEAD_ROWS]
    wanted = {key(name) for name in expect}
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = Counter(count for count in filled if count).most_common(1)
    if not usual:
        return None
    enough = min(max(2, usual[0][0] // 2), usual[0][0])
    wide = [index for index, count in enumerate(filled) if count >= enough]
    hits = {index: len(wanted & set(map(key, rows[index]))) for index in wide}
    names = [index for index in wide if not any(map(is_data, rows[index]))]
    best = max(wide, key=lambda index: (hits[index], index in names, filled[index]))
    if hits[best]:
        return best
    # A title such as "Exported;2025-01-01" holds data too, but a header follows it.
    for place, index in enumerate(wide):
        following = wide[place : place + 3]
        if not set(following) & set(names):
            above = [name for name in names if name < index]
            return max(reversed(above), key=filled.__getitem__, default=None)
    last_data = max((index for index in wide if index not in names), default=None)
    above = [name for name in names if last_data is None or name < last_data]
    return max(above, key=filled.__getitem__, default=None)


def find_columns(headers: Sequence[str], name: str) -> list[int]:
    """The columns that `name` means best, in any letter case and punctuation."""
    for form in (normal, words, key):
        if found := [index for index, header in enumerate(headers) if form(header) == form(name)]:
            return found
    return []


def no_rows(source: object) -> InputError:
    return InputError(source, "it holds no rows of data", "Check that it is the file you meant.")


def no_column(source: object, name: str, headers: Sequence[str]) -> InputError:
    known = [normal(header)[:80] for header in headers[:40] if header.strip()]
    known = [header if header.isprintable() else shown(header) for header in known]
    return InputError(source, f"there is no column {shown(name)}", suggest(name, known))


def check_width(source: object, columns: int) -> None:
    if columns > MAX_COLUMNS:
        cause = f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}"
        raise InputError(source, cause, "Save only the columns that are needed.")


def long_line(source: object, line: int) -> InputError:
    cause = f"the line is longer than the limit of {MAX_LINE_BYTES:,} characters"
    return InputError(source, cause, "Check that the file is a table.", f"line {line}")
