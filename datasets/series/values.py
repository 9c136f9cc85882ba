"""The columns of a series' rows to one value each, and that to the counts of a store."""

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import POWER_MW, kind_of
from hertzbank.datasets.rows.labels import direction_of
from hertzbank.datasets.rows.reader import Rows, Wanted
from hertzbank.datasets.rows.selection import is_among
from hertzbank.datasets.series.file_report import FileReport
from hertzbank.datasets.series.quantities import FREQUENCY, OF_KIND, POWER
from hertzbank.datasets.series.recognition import ColumnMap
from hertzbank.datasets.series.units import MILLIHERTZ, NAMES, is_hertz, is_power
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.cells import listed
from hertzbank.datasets.time.stamps import US

DROPOUT_HZ = 5.0

_DOUBT_ROWS = 60
_PER_UNIT = {"hz": 1, "deviation_hz": 1, "deviation_mhz": 1000, MILLIHERTZ: 1000}
_PER_UNIT |= {"share": 1, "percent": 100}
_PLACEHOLDERS = (-9_999, -99_999, -999_999)
# A float of this size has no fraction. So adding it rounds, and leaves the integer in the low bits.
_ROUNDING = 1.5 * 2**52
_SIGNS = {"up": 1.0, "down": -1.0}


class Meter:
    """Turns the rows of one sheet, batch by batch. `check` judges them all at the end."""

    def __init__(self, mapping: ColumnMap, report: FileReport) -> None:
        self._mapping, self._report, self._sheet = mapping, report, mapping.sheet
        self._options, self._unit = mapping.clock.options, mapping.unit
        in_mw = is_power(self._unit) and (self._options.keeps_mw or not self._options.full_mw)
        self.quantity = POWER if in_mw else OF_KIND[kind_of(self._unit)]
        self.is_energy = is_power(self._unit) and self._unit not in POWER_MW
        self._zeros, self._downward_sign = 0, 0.0
        self._lowest_mhz, self._highest_mhz = np.inf, -np.inf
        if is_power(self._unit):
            per_mw = self.quantity.per_unit / (1 if in_mw else self._options.full_mw or 1)
            self._per_value = per_mw * POWER_MW[self._unit.removesuffix("h")]
        else:
            self._per_value = self.quantity.per_unit / _PER_UNIT[self._unit]
        is_absolute = self._unit in ("hz", MILLIHERTZ)
        self._zero = self._options.nominal_hz * FREQUENCY.per_unit if is_absolute else 0.0

    @property
    def wanted(self) -> Wanted:
        mapping, values = self._mapping, self._mapping.values
        columns = [n for n in (values.column, values.minus) if n is not None]
        codes: dict[int, Callable[[str], float]]
        codes = {n: partial(is_among, wanted=valid) for n, valid in mapping.flags.items()}
        codes |= {} if mapping.direction is None else {mapping.direction: _sign}
        is_small = not is_power(self._unit) and self._unit != MILLIHERTZ
        asked = Wanted(columns, mapping.labels, codes, values.decimals, is_small, self._looks_cut)
        return asked._replace(apart=mapping.direction is not None)

    def combine(self, rows: Rows) -> Rows:
        """With one value a row, in the file's unit."""
        mapping, values = self._mapping, rows.values[:, 0]
        if mapping.values.minus is not None:
            downward = self._downward(rows.values[:, 1], rows.lines)
            values = self._net(values, downward)
        elif mapping.values.is_downward:
            values = self._downward(values, rows.lines)
        self._report.add("empty_values", np.count_nonzero(np.isnan(values)))
        if mapping.flags:
            first = 1 + (mapping.values.minus is not None)
            flagged = ~rows.values[:, first : first + len(mapping.flags)].all(axis=1)
            self._report.add("flagged", np.count_nonzero(flagged & ~np.isnan(values)))
            values = np.where(flagged, np.nan, values)
        if mapping.direction is not None:
            return self._net_rows(rows._replace(values=values), rows.values[:, -1])
        return rows._replace(values=values)

    def _net(self, *ways: np.ndarray) -> np.ndarray:
        """Where a direction is often empty and never 0, that stands for 0 beside a filled cell."""
        upward, downward = (way.copy() for way in ways)
        for way, own, other in ((upward, *ways), (downward, *ways[::-1])):
            is_idle = np.isnan(own) & ~np.isnan(other)
            if is_idle.mean() >= 0.2 and not (own == 0).any():
                way[is_idle] = 0
                warn(
                    f"{self._sheet.name}: an empty value beside the other direction's counts as 0."
                )
        return upward + downward

    def _downward(self, values: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """Publishers write downward activation with a minus or without, but not both."""
        signs = np.sign(np.nan_to_num(values))
        if signs.any():
            self._downward_sign = self._downward_sign or signs[signs != 0][0]
            if (turned := signs == -self._downward_sign).any():
                cause = "the downward values have both signs, so it is open which way they count"
                remedy = "Give one column of net activation, positive upward."
                raise self._sheet.error(lines[turned.argmax()], cause, remedy)
        return -np.abs(values)

    def _net_rows(self, rows: Rows, signs: np.ndarray) -> Rows:
        """An upward and a downward row of one time become one."""
        column, values = self._mapping.direction, rows.values.copy()
        refuse = self._sheet.refuser(rows.lines, column)
        if (is_unknown := (signs == 0) & (np.nan_to_num(values) != 0)).any():
            remedy = "Write up and down there; or, if the values have their own signs, remove it."
            raise refuse(int(is_unknown.argmax()), "the direction is neither up nor down", remedy)
        if (is_turned := (signs > 0) & (values < 0)).any():
            remedy = "If the values are positive upward, remove that column."
            raise refuse(int(is_turned.argmax()), "an upward row has a negative value", remedy)
        values[signs < 0] = self._downward(values[signs < 0], rows.lines[signs < 0])
        # A logger writes the two rows of one time a moment apart.
        times_us, firsts, time = np.unique(
            rows.clock_us.round(-5), return_index=True, return_inverse=True
        )
        ways, way = np.zeros((2, len(times_us))), (signs < 0).astype(int)
        ways[way[signs != 0], time[signs != 0]] = values[signs != 0]
        differs = (signs != 0) & (np.nan_to_num(ways[way, time] - values) != 0)
        if (differs := differs | (rows.length_us != rows.length_us[firsts][time])).any():
            cause = "another row of this time has the same direction, or another length"
            remedy = f"Keep one of them, or choose rows with {self._options.name('where')}."
            raise self._sheet.error(rows.lines[differs.argmax()], cause, remedy)
        return rows.take(firsts)._replace(values=self._net(*ways))

    def counts(self, rows: Rows) -> np.ndarray:
        """Unrounded, and NaN for no value. An energy is spread over its row's length."""
        unit, limit, options = self._unit, self.quantity.limit, self._options
        if unit == "deviation_mhz":
            self._lowest_mhz = np.fmin.reduce(rows.values, initial=self._lowest_mhz)
            self._highest_mhz = np.fmax.reduce(rows.values, initial=self._highest_mhz)
        with np.errstate(over="ignore"):
            counts = rows.values * self._per_value
            if self.is_energy:
                counts *= 3600 * US / rows.length_us
            if self._zero:
                counts -= self._zero
        if unit == "mw" and (is_mark := np.isin(rows.values, _PLACEHOLDERS)).any():
            cause = f"{rows.values[is_mark][0]:g} may stand for no value, but is read as a number"
            self._sheet.warn(rows.lines[is_mark][0], cause, "If it does, empty the cell.")
        if -limit <= counts.min() and counts.max() <= limit:  # False with a NaN.
            return counts
        if self.quantity is FREQUENCY:
            dropouts = np.abs(counts) > DROPOUT_HZ * FREQUENCY.per_unit
            self._zeros += int(np.count_nonzero(dropouts & (rows.values == 0)))
        else:
            dropouts = np.isinf(counts)
        self._report.add("dropouts", np.count_nonzero(dropouts))
        counts[dropouts] = np.nan
        if unit in ("share", "percent") and (beyond := np.abs(counts) > 1.001 * limit).any():
            full = _PER_UNIT[unit]
            cause = (
                f"an activation of {rows.values[beyond][0]:g} is no {unit} from −{full} to {full}"
            )
            remedy = (
                f"{options.give('unit', ' as mw, kw, mwh, kwh or percent')} If it is MW, "
                f"{options.name('full_mw')} does too: the MW of full activation."
            )
            raise self._sheet.error(rows.lines[beyond][0], cause, remedy)
        self._report.add("clipped", np.count_nonzero(np.abs(counts) > limit + 0.5))
        return counts.clip(-limit, limit)

    def whole_counts(
        self, values: np.ndarray, is_empty: np.ndarray | None, room: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """For rows of one second: `counts` rounded, and which of them are missing, if any may be.

        Cut the counts to the quantity's type. `room` is a float64 for each, and may hold them.
        """
        with np.errstate(all="ignore"):  # An empty cell may hold anything.
            np.multiply(values, self._per_value, out=room, dtype=np.float64)
        if is_empty is not None:
            room[is_empty] = self._zero
        if math.isnan(highest := room.max()):
            room[is_nan := np.isnan(room)] = self._zero
            is_empty, highest = is_nan if is_empty is None else is_empty | is_nan, room.max()
        if is_empty is not None:
            self._report.add("empty_values", np.count_nonzero(is_empty))
        if self._is_plain(float(room.min()) - self._zero, float(highest) - self._zero):
            room += _ROUNDING - self._zero
            return room.view(np.int64), is_empty
        unknown = np.zeros(len(values), np.int8)
        second_us = np.broadcast_to(np.int64(US), len(values))
        room[:] = values if is_empty is None else np.where(is_empty, np.nan, values)
        counts = self.counts(Rows(unknown, unknown, room, unknown, second_us))
        is_missing = np.isnan(counts)
        counts[is_missing] = 0
        return np.rint(counts, out=counts), is_missing

    def _is_plain(self, lowest: float, highest: float) -> bool:
        """Whether `counts` would only scale and shift values that give these extremes."""
        if self._unit == "deviation_mhz" and self._highest_mhz - self._lowest_mhz <= 2:
            return False  # `check` may yet need their exact range.
        limit, zero = self.quantity.limit, self._zero
        has_no_mark = self._unit != "mw" or lowest > max(_PLACEHOLDERS) * self._per_value
        # Then subtracting it is exact, so it can be done in one step with the rounding.
        is_round = zero == 0 or (zero % 1 == 0 and 2 * limit < zero < 2**31)
        is_inside = -limit <= lowest and highest <= limit
        return is_inside and has_no_mark and is_round and not self.is_energy

    def check(self) -> None:
        counts, low, high = self._report.counts, self._lowest_mhz, self._highest_mhz
        options, name, rows = self._options, self._sheet.name, self._report.rows
        for unit, middle in (("hz", options.nominal_hz), ("deviation_hz", 0)):
            if middle - 1 < low < high < middle + 1 and rows >= _DOUBT_ROWS:
                warn(
                    f"{name}: it is read as a deviation in mHz, but all its values lie from "
                    f"{low:g} to {high:g}. If they are Hz, give {options.name('unit')} as {unit}."
                )
        readings = rows - counts["empty_values"] - counts["flagged"] - self._zeros
        if counts["dropouts"] - self._zeros <= readings / 2 or self.quantity is not FREQUENCY:
            return
        column = self._mapping.values.column
        cause = (
            f"read as {NAMES[self._unit]}, most values ({listed(self._sheet.cells(column, 3))}) "
            f"are not within {DROPOUT_HZ:g} Hz of {options.nominal_hz:g} Hz"
        )
        if is_hertz(self._sheet.numbers(column), _PER_UNIT[self._unit]) and "dev" not in self._unit:
            raise InputError(
                name, cause, options.give("nominal_hz", " as that of its grid, 50 or 60")
            )
        remedy = options.give("unit", " as deviation_hz or deviation_mhz, or check the column")
        raise InputError(name, cause, f"{remedy} If it is activation, give --kind activation.")

    def _looks_cut(self, value: str) -> bool:
        others = self._sheet.cells(self._mapping.values.column)[:-1]
        if value in ("", "-") and (self._mapping.values.minus is not None or value in others):
            return False
        if re.fullmatch(r"-?|.*\d[.,]", value) or (
            self._unit == "hz" and re.fullmatch("[1-9]", value)
        ):
            return True
        if len(others) < 20 or value == "0" or not headers.is_number(value):
            return False
        own, *theirs = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (value, *others))
        return own < min(theirs) and (own == 0 or len(set(theirs)) == 1)


def _sign(label: str) -> float:
    return _SIGNS.get(direction_of(label) or "", 0.0)
