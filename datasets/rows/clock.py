"""The columns that tell a row's time, and how their cells become a reading and a length."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.tables.cells import Refuse, shown
from hertzbank.datasets.tables.dates import (
    HOUR_RANGE,
    RANGE,
    TIGHT_RANGE,
    duration_s,
    is_time_of_day,
)
from hertzbank.datasets.time import zones
from hertzbank.datasets.time.numbered import place_numbered
from hertzbank.datasets.time.stamps import DAY_US, NO_STAMP, US, UTC, Stamps, parse_columns

MARKET_ZONE = "Europe/Berlin"
"""All of the EU changes its clocks at the same moment."""

_HOUR_US = 3_600 * US
_LABEL = r"\s*\([A-Za-z]+\)$"

Cells = Mapping[int, pl.Series]


@dataclass(frozen=True)
class Clock:
    options: ReadOptions
    day: tuple[int, ...] = ()
    """The stamps or the dates; or the year, the month and the day. Empty if `date` is given."""
    of_day: tuple[int, ...] = ()
    """The times of day; or the hour, the minute and perhaps the second."""
    count: int | None = None
    """A column that counts on from `day`: in units of `count_s`, or else the parts of a day."""
    count_s: float | None = None
    part_s: int | None = None
    """How long those parts are, if the header tells."""
    quarter: int | None = None
    """A column that numbers the quarters of each counted hour, from `first_quarter`."""
    first_quarter: int = 1
    offset: int | None = None
    """A column such as `CEST` or `+02:00`."""
    date: str | None = None
    is_range: bool = False
    """A cell holds both the start and the end."""
    is_tight: bool = False
    """With no spaces around the dash."""
    end_day: int | None = None
    end_of_day: int | None = None
    duration: int | None = None
    """A column such as `PT15M`."""
    duration_unit: str = ""
    """Where its header holds that."""
    at_end: bool = False
    """The stamps end their rows' time."""
    zone: str | None = None
    date_order: str | None = None
    aside: tuple[int, ...] = ()
    """Columns that say nothing but the zone."""

    @property
    def columns(self) -> list[int]:
        others = (
            self.count,
            self.quarter,
            self.offset,
            self.end_day,
            self.end_of_day,
            self.duration,
        )
        return [*self.day, *self.of_day, *(column for column in others if column is not None)]

    @property
    def has_ends(self) -> bool:
        return self.is_range or self.end_day is not None or self.end_of_day is not None

    @property
    def states_lengths(self) -> bool:
        return self.has_ends or self.duration is not None or self.count is not None

    def parts(self, cells: Cells) -> list[pl.Series]:
        """The columns that, joined by spaces, spell each row's stamp."""
        rows = len(next(iter(cells.values())))
        day = [cells[column] for column in self.day] or [pl.repeat(self.date, rows, eager=True)]
        parts = [day[0] if len(day) == 1 else _joined(day, "-")]
        if self.is_tight:
            parts = [parts[0].str.replace(TIGHT_RANGE, "${1} - ${2}")]
        if len(self.of_day) > 1:
            parts.append(_joined([cells[column] for column in self.of_day], ":"))
        elif self.of_day:
            times = cells[self.of_day[0]]
            parts.append(_of_range(times, 0) if self.is_range else times)
        return parts if self.offset is None else [*parts, cells[self.offset]]

    def read(self, cells: Cells, refuse: Refuse) -> tuple[Stamps, np.ndarray]:
        """Each row's reading, and its stated length in µs: 0 if it has none."""
        read = self._parse(self.parts(cells))
        lengths_us = np.broadcast_to(np.int64(0), len(read.basis))
        if self.duration is not None:
            texts = cells[self.duration].cast(pl.String).fill_null("")
            known = {
                text: round((duration_s(text + self.duration_unit) or 0) * US)
                for text in texts.unique()
            }
            lengths_us = texts.replace_strict(known, return_dtype=pl.Int64).to_numpy()
        if self.count is None:
            return read, lengths_us
        texts = cells[self.count].cast(pl.String).str.strip_chars(" Hh").str.replace(",", ".")
        counts = texts.cast(pl.Float64, strict=False).to_numpy()
        rows = np.flatnonzero((read.clock_us != NO_STAMP) & (np.abs(counts) < 1e12))
        clock_us, basis = np.full(len(counts), NO_STAMP), np.full(len(counts), UTC, np.int8)
        lengths_us = lengths_us.copy()

        def refuse_row(row: int, cause: str, remedy: str) -> InputError:
            return refuse(int(rows[row]), cause, remedy)

        starts = Stamps(read.clock_us[rows], read.basis[rows])
        if len(rows) and self.count_s:
            elapsed_us = np.rint(counts[rows] * self.count_s * US).clip(-1e17, 1e17).astype(int)
            clock_us[rows] = zones.to_utc(starts, self.zone, refuse_row, self.options) + elapsed_us
        elif len(rows):
            placed = place_numbered(
                starts, counts[rows], self.part_s, self.zone, refuse_row, self.options
            )
            (clock_us[rows], basis[rows]), lengths_us[rows] = placed
        if self.quarter is not None:
            if (is_other := lengths_us[rows] != _HOUR_US).any():
                cause = "a column of quarters follows one that does not number hours"
                remedy = self.options.give("time_columns", " without the quarters")
                raise refuse_row(int(is_other.argmax()), cause, remedy)
            clock_us[rows] += self._into_hour_us(cells[self.quarter][rows], refuse_row)
            lengths_us[rows] = _HOUR_US // 4
        return Stamps(clock_us, basis), lengths_us

    def _into_hour_us(self, cells: pl.Series, refuse: Refuse) -> np.ndarray:
        numbers = cells.cast(pl.String).str.strip_chars().cast(pl.Float64, strict=False)
        before = numbers.to_numpy() - self.first_quarter
        if (is_stray := ~np.isin(before, range(4))).any():
            row = int(is_stray.argmax())
            raise refuse(row, f"{shown(cells[row])} numbers no quarter of an hour", "Correct it.")
        return before.astype(np.int64) * (_HOUR_US // 4)

    def until_ends_us(self, cells: Cells, starts: Stamps) -> tuple[np.ndarray, bool]:
        """From each start to its stated end, and whether that is read off a local clock.

        It is `NO_STAMP` where the end cannot be read.
        """
        first, last = self._sides(cells)
        if self.offset is not None or any(map(_has_labels, [*first, *last])):
            # ENTSO-E labels only some stamps of a row, so the labels are no use here.
            first, last = ([_unlabelled(part) for part in parts] for parts in (first, last))
            starts = self._parse(first)
        is_midnight = np.zeros(1, bool)
        if self.is_range and self.of_day:  # Only the slow way reads 24:00.
            is_midnight = last[-1].eq_missing("24:00").to_numpy()
            last[-1] = last[-1].replace("24:00", "00:00")
        is_undated = len(last) == 1 and is_time_of_day(str(last[0].drop_nulls().first()))
        if is_undated:
            last.insert(0, pl.repeat("2000-01-01", len(last[0]), eager=True))
        ends = self._parse(last)
        lengths_us = ends.clock_us + is_midnight * DAY_US - starts.clock_us
        if is_undated:  # It is on the next day, unless the clock has gone back.
            lengths_us %= DAY_US
            at_night = (starts.clock_us % DAY_US // _HOUR_US - 1) % 24 < 3
            lengths_us[at_night & (lengths_us >= DAY_US - _HOUR_US)] -= DAY_US
            lengths_us[(lengths_us == 0) & (starts.clock_us % DAY_US == 0)] = DAY_US
        # An end such as 00:14:59 is the last second that is included.
        is_included = lengths_us // US % 60 == 59
        lengths_us[is_included] += US - lengths_us[is_included] % US
        is_unread = (ends.clock_us == NO_STAMP) | ((starts.basis == UTC) != (ends.basis == UTC))
        return np.where(is_unread, NO_STAMP, lengths_us), bool((ends.basis != UTC).any())

    def _sides(self, cells: Cells) -> tuple[list[pl.Series], list[pl.Series]]:
        """The parts of each row's start without its offset, and those of its end."""
        first = self.parts(cells)[: 1 + bool(self.of_day)]
        last = [cells[column] for column in (self.end_day, self.end_of_day) if column is not None]
        if not self.is_range:
            return first, last
        if self.of_day:
            day = [] if self.end_day is None else last[:1]
            return first, [*day, _of_range(cells[self.of_day[0]], 1)]
        start, end = first[0].str.extract_groups(RANGE).struct.unnest()
        return [start], [end]

    def _parse(self, parts: list[pl.Series]) -> Stamps:
        return parse_columns(parts, self.date_order or "dmy")


def _joined(columns: list[pl.Series], mark: str) -> pl.Series:
    """Numbers such as a year, a month and a day, each with at least two digits."""
    texts = [column.cast(pl.String).str.strip_chars() for column in columns]
    texts = [
        text.str.replace(r"\.0*$", "").str.replace(r"^(\d([.,]|$))", "0${1}") for text in texts
    ]
    return pl.select(pl.concat_str(texts, separator=mark)).to_series()


def _of_range(cells: pl.Series, side: int) -> pl.Series:
    """The start (0) or the end (1) of each range of hours, of which a column has few."""
    distinct = cells.drop_nulls().unique().to_list()
    found = (re.findall(HOUR_RANGE, cell.strip()) for cell in distinct)
    times = ["{:0>2}:{:0>2}".format(*each[0][2 * side :]) if each else None for each in found]
    return cells.replace(
        distinct, [time or cell for time, cell in zip(times, distinct, strict=True)]
    )


def _has_labels(cells: pl.Series) -> bool:
    return cells.dtype == pl.String and cells.str.ends_with(")").any()


def _unlabelled(cells: pl.Series) -> pl.Series:
    return cells.str.replace(_LABEL, "") if cells.dtype == pl.String else cells
