"""Text stamps to clock readings: date spellings, day and month order, offsets and labels."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.tables.cells import Refuse, shown
from hertzbank.datasets.tables.dates import (
    MONTHS,
    OFFSET_HOURS,
    STAMP,
    WEEKDAY,
    is_epoch,
    is_stamp,
    respelling,
)

US = 1_000_000
DAY_US = 86_400 * US
NO_STAMP = np.iinfo(np.int64).min
LOCAL, UTC, FIRST, SECOND = range(4)
"""What a reading is: local time, UTC, or local and labelled as one pass of the repeated hour."""

EARLIEST_US, LATEST_US = -2_208_988_800 * US, 7_258_118_400 * US  # 1900 and 2200
_MIN_RUN_ROWS = 20
_DIGITS = (0, 1, 3, 4)  # Of MM:SS.

_MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?$"
_YEAR_LAST = r"^\W*(?P<first>\d\d?)[-./ ] ?(?P<second>\d\d?)[-./ ] ?(?:\d{4}|\d{2})(?:\D|$)"


class Stamps(NamedTuple):
    clock_us: np.ndarray
    """Microseconds since 1970 on the stamp's own clock, or `NO_STAMP`."""
    basis: np.ndarray
    """`LOCAL`, `UTC`, `FIRST` or `SECOND`."""


def join_columns(columns: Sequence[pl.Series]) -> pl.Series:
    """One stamp a row, from a stamp column or from date, time and zone columns."""
    if len(columns) == 1:
        return columns[0]
    date, *rest = (column.cast(pl.String).alias(str(n)) for n, column in enumerate(columns))
    # A workbook pads a date with midnight, and a time of day with a date in 1899.
    if len(date) and date.head(50).str.contains(_MIDNIGHT).any() and _is_time(rest[0]):
        date = date.str.replace(_MIDNIGHT, "")
    if len(date) and rest[0].head(50).str.contains(r"^1(899|900)-").any():
        rest[0] = rest[0].str.replace(r"^1(899|900)-\d\d-\d\d ", "")
    return pl.select(pl.concat_str([date, *rest], separator=" ")).to_series()


def _is_time(cells: pl.Series) -> bool:
    """Rather than a zone."""
    return cells.head(50).str.contains(r"^\s*\d").any()


def _respelt(cells: pl.Series) -> pl.Series:
    """In lower case, with single spaces, and in a spelling that `STAMP` reads."""
    text = cells.str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars()
    for pattern, order in filter(None, {respelling(cell) for cell in text.drop_nulls().head(3)}):
        text = text.str.replace(pattern, order.format("${1}", "${2}", "${3}"))
    return text


def _from_the_date(cells: pl.Series) -> pl.Series:
    """Without a weekday or a time that comes first."""
    cells = cells.cast(pl.String)
    if not cells.head(50).str.contains(r"^\W*(\pL|\d\d?:)").any():
        return cells
    return _respelt(cells).str.replace(rf"^{WEEKDAY}\.?,? +", "")


def _day_and_month(cells: pl.Series) -> pl.DataFrame:
    """The distinct dates that end in the year, with their first and second number."""
    date = _from_the_date(cells).str.head(12).unique(maintain_order=True).alias("date")
    parts = date.str.extract_groups(_YEAR_LAST).struct.unnest().cast(pl.Int32, strict=False)
    return parts.with_columns(date).drop_nulls()


def needs_date_order(cells: pl.Series) -> bool:
    if cells.dtype != pl.String or cells.str.contains(r"^\d{4}").all():
        return False
    return _day_and_month(cells).height > 0


def evident_date_order(cells: pl.Series) -> str | None:
    """The order that a day above 12 proves, or that dots imply: no country has month.day.year."""
    dates = _day_and_month(cells)
    proofs = dates.filter((pl.col("first") > 12) != (pl.col("second") > 12))
    if proofs.height:
        return "dmy" if proofs["first"][0] > 12 else "mdy"
    return "dmy" if dates["date"].str.contains(r"^\W*\d\d?\.").any() else None


def settle_date_order(
    batches: Iterable[tuple[pl.Series, Refuse]], options: ReadOptions, usual: str | None = None
) -> str:
    """`dmy` or `mdy`, reading only as many batches of stamps as it takes to know.

    `usual` is the publisher's order, which holds unless the file contradicts it.
    """
    doubt = None
    for cells, refuse in batches:
        if not needs_date_order(cells):
            continue
        if order := evident_date_order(cells):
            return order
        unsure = _day_and_month(cells).filter(pl.col("first") != pl.col("second"))["date"]
        if len(unsure) and not (doubt or usual):
            row = _from_the_date(cells).str.starts_with(unsure[0]).arg_true()[0]
            cause = f"nothing in the file tells if {shown(cells[row])} has the day or month first"
            doubt = refuse(row, cause, options.give("date_order", " as dmy or mdy"))
    if doubt:
        raise doubt
    return usual or "dmy"


def parse_stamps(cells: pl.Series, date_order: str) -> Stamps:
    """Read text, dates, datetimes or Unix times. What cannot be read becomes `NO_STAMP`."""
    if isinstance(cells.dtype, pl.Datetime) or cells.dtype == pl.Date:
        is_utc = getattr(cells.dtype, "time_zone", None) is not None
        return _stamps(cells.dt.epoch("us"), UTC if is_utc else LOCAL)
    if cells.dtype.is_numeric():
        whole = cells.cast(pl.Int64, strict=False)
        if not is_stamp(str(whole.head(50).max())):  # Such as 20250614100000.
            return _from_epoch(cells.cast(pl.Float64))
        cells = whole
    cells = cells.cast(pl.String)
    sample = cells.head(50).drop_nulls()
    if len(sample) and is_epoch(sample[0]):
        numbers = cells.str.strip_chars().str.replace(",", ".", literal=True)
        return _from_epoch(numbers.cast(pl.Float64, strict=False))
    pattern = _fixed_format(sample[0], date_order) if len(sample) else None
    if pattern is None:
        return _from_any_spelling(cells, date_order)
    parse = pl.first().str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    parsed = cells.to_frame().select(parse.dt.epoch("us")).to_series()
    stamps = _stamps(parsed, UTC if pattern.endswith("z") else LOCAL)
    if len(rest := np.flatnonzero(stamps.clock_us == NO_STAMP)):
        stamps = Stamps(stamps.clock_us.copy(), stamps.basis)
        stamps.clock_us[rest], stamps.basis[rest] = _from_any_spelling(cells[rest], date_order)
    return stamps


def _stamps(clock_us: pl.Series, basis: int | pl.Series) -> Stamps:
    values = clock_us.fill_null(NO_STAMP).to_numpy()
    if len(values) and (values.min() < EARLIEST_US or values.max() > LATEST_US):
        values = np.where((values < EARLIEST_US) | (values > LATEST_US), NO_STAMP, values)
    if isinstance(basis, int):
        return Stamps(values, np.full(len(values), basis, np.int8))
    return Stamps(values, basis.to_numpy().astype(np.int8))


def _from_epoch(numbers: pl.Series) -> Stamps:
    """Seconds, milliseconds, microseconds or nanoseconds: the size tells which."""
    size = abs(numbers.head(1000).to_frame().select(pl.first().median()).item() or 0)
    factor = next((US / 1000**n for n in range(4) if 1e8 <= size / 1000**n < 1e11), float("nan"))
    return _stamps((numbers * factor).round().cast(pl.Int64, strict=False), UTC)


def _fixed_format(sample: str, date_order: str) -> str | None:
    """The strptime format of the common spellings, which is many times faster than the pattern."""
    if re.fullmatch(r"\d{14}", sample):
        return "%Y%m%d%H%M%S"
    found = re.fullmatch(
        r"(?:\d{4}([-/])\d\d\1\d\d|\d\d([-./])\d\d\2\d{4})(?:([ T;])\d\d:\d\d(:\d\d)?)?"
        r"(\.\d+)?( ?[+-]\d\d:?\d\d|Z)?",
        sample,
    )
    if found is None or (found[5] and not found[4]) or (found[6] and not found[3]):
        return None
    year_first, year_last, gap, seconds, fraction, offset = found.groups()
    fields = ("%d", "%m", "%Y") if date_order == "dmy" else ("%m", "%d", "%Y")
    date = year_first.join(("%Y", "%m", "%d")) if year_first else year_last.join(fields)
    zone = "" if not offset else " %#z" if offset[0] == " " else "%#z"
    time = f"{gap}%H:%M{':%S' if seconds else ''}" if gap else ""
    return f"{date}{time}{'%.f' if fraction else ''}{zone}"


def _from_any_spelling(cells: pl.Series, date_order: str) -> Stamps:
    parts = _respelt(cells).str.extract_groups(STAMP).struct.unnest()
    hour, minute, second = (_whole(name).fill_null(0) for name in ("hour", "minute", "second"))
    half = pl.col("half")
    valid = (minute < 60) & (second <= 60) & (half.is_null() | (hour <= 12))
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    day_s = hour * 3600 + minute * 60 + second
    fraction_us = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64, strict=False)
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    offset_s = pl.coalesce(
        sign * (_whole("hours") * 3600 + _whole("minutes").fill_null(0) * 60),
        pl.col("zone").replace_strict(OFFSET_HOURS, default=None, return_dtype=pl.Int64) * 3600,
    )
    valid &= (day_s <= 86_400) & (offset_s.fill_null(0).abs() <= 14 * 3600)
    clock_s = _epoch_day(date_order) * 86_400 + day_s - offset_s.fill_null(0)
    label = pl.col("label").replace_strict({"a": FIRST, "b": SECOND}, default=LOCAL)
    read = parts.select(
        clock_us=pl.when(valid).then(clock_s * US + fraction_us.fill_null(0)),
        basis=pl.when(offset_s.is_not_null()).then(UTC).otherwise(label.fill_null(LOCAL)),
    )
    return _stamps(read["clock_us"], read["basis"])


def _whole(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64, strict=False)


def _epoch_day(date_order: str) -> pl.Expr:
    def named_month(part: str) -> pl.Expr:
        starts = (pl.col(part).str.head(length) for length in (4, 3))
        return pl.coalesce(start.replace_strict(MONTHS, default=None) for start in starts)

    a, b, c, compact = map(_whole, ("a", "b", "c", "compact"))
    year_first = pl.col("a").str.contains(r"^\d{4}$")
    month_first = a.is_null() | (b.is_not_null() & ~year_first & (date_order == "mdy"))
    short_year = pl.when(c < 70).then(c + 2000).when(c < 100).then(c + 1900).otherwise(c)
    year = pl.coalesce(compact // 10_000, pl.when(year_first).then(a).otherwise(short_year))
    month = pl.coalesce(
        compact // 100 % 100,
        pl.when(month_first)
        .then(pl.coalesce(a, named_month("a")))
        .otherwise(pl.coalesce(b, named_month("b"))),
    )
    spelt_day = pl.when(year_first).then(c).when(month_first).then(b).otherwise(a)
    day = pl.coalesce(compact % 100, spelt_day)
    date = pl.concat_str(year, month, day, separator="-").str.to_date("%Y-%m-%d", strict=False)
    return date.cast(pl.Int64)


def unreadable(cell: object) -> tuple[str, str]:
    """The cause and the remedy for a stamp that `parse_stamps` could not read."""
    if cell is None or not str(cell).strip():
        return "the time is missing", "Fill it in, or remove the row."
    if re.fullmatch(r"[34]\d{4}([.,]\d+)?|#+|\d\d:\d\d[.,]\d|\d[.,]\d+E\+\d+", str(cell).strip()):
        cause = f"{shown(cell)} is what a spreadsheet left of a date and time"
        return cause, "Use the original file, or format the column as yyyy-mm-dd hh:mm:ss."
    return f"{shown(cell)} is not a date and time", "Correct the row, or remove it."


def parse_columns(columns: Sequence[pl.Series], date_order: str) -> Stamps:
    """What `parse_stamps` gives for the joined columns, but quick where they are long.

    Within an hour only the minutes and seconds of a stamp change. So only the first row of each
    such run is parsed, and the others add their digits to it.
    """
    runs = _find_runs(columns)
    if runs is None:
        return parse_stamps(join_columns(columns), date_order)
    firsts, in_hour_us = runs
    heads = parse_stamps(join_columns([column[firsts] for column in columns]), date_order)
    if (heads.clock_us == NO_STAMP).any():
        return parse_stamps(join_columns(columns), date_order)
    lengths = np.diff(firsts, append=len(in_hour_us))
    in_hour_us += np.repeat(heads.clock_us - in_hour_us[firsts], lengths)
    return Stamps(in_hour_us, np.repeat(heads.basis, lengths))


def _find_runs(columns: Sequence[pl.Series]) -> tuple[np.ndarray, np.ndarray] | None:
    """The first row of each run and each row's time in its hour, if all rows are as wide."""
    *others, text = columns
    if any(column.dtype != pl.String or column.has_nulls() for column in columns):
        return None
    found = (
        re.search(rb"\d\d:(\d\d:\d\d)(?:[.,](\d+))?", text[0].encode()) if len(text) > 1 else None
    )
    if found is None or (others and found.start()):
        return None
    width, at = len(found.string), found.start(1)
    fixed = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, width))
    if fixed.has_nulls():
        return None
    data = np.ascontiguousarray(fixed.to_numpy())
    places = [*(at + place for place in _DIGITS), *range(*found.span(2))]
    digits = [data[:, place] - np.uint8(ord("0")) for place in places]
    if any(digit.max() > (5 if n in (0, 2) else 9) for n, digit in enumerate(digits)):
        return None
    mask = np.full(width, 0xFF, np.uint8)
    mask[places] = 0
    is_first = np.zeros(len(text), bool)
    for offset in {*range(0, width - 8, 8), width - 8}:  # Compare eight bytes at a time.
        words = np.ndarray(len(text), np.uint64, data, offset, (width,))
        words = words & mask[offset : offset + 8].view(np.uint64)
        is_first[1:] |= words[1:] != words[:-1]
    for column in others:
        is_first[1:] |= (column[1:] != column[:-1]).to_numpy()
    is_first[0] = True
    firsts = np.flatnonzero(is_first)
    if len(firsts) * _MIN_RUN_ROWS > len(text):
        return None
    minutes, seconds = digits[0] * 10 + digits[1], digits[2] * 10 + digits[3]
    in_hour_us = np.multiply(minutes.astype(np.int16) * 60 + seconds, US, dtype=np.int64)
    for place, digit in enumerate(digits[4:10]):
        in_hour_us += np.multiply(digit, US // 10 ** (place + 1), dtype=np.int32)
    return firsts, in_hour_us


def parse_one(text: str, options: ReadOptions, refuse: Refuse) -> Stamps:
    """A stamp that a user has typed, in any spelling that a file may have."""
    cells = pl.Series([text.strip()])
    read = parse_stamps(cells, options.date_order or settle_date_order([(cells, refuse)], options))
    if read.clock_us[0] == NO_STAMP:
        raise refuse(0, f"{shown(text)} is not a time", "Write it as 2025-01-01T00:00:00Z.")
    return read
