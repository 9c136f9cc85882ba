"""Which columns of a sheet hold a series, and in what unit: from a layout, options or headers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import Kind, ReadOptions, kind_of, wrong_kind
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.rows.clocks import find_clock
from hertzbank.datasets.rows.labels import (
    DIRECTION,
    FLAG,
    OF_THE_GRID,
    PRODUCT,
    belonging,
    direction_of,
    is_direction,
    label_columns,
)
from hertzbank.datasets.rows.layout import Layout, matching
from hertzbank.datasets.rows.selection import keeping, select
from hertzbank.datasets.rows.shapes import as_rows
from hertzbank.datasets.rows.time_columns import variety
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.series import units
from hertzbank.datasets.series.layouts import LAYOUTS
from hertzbank.datasets.series.value_columns import Values, find_values, kind_in, split_decimals
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import REMARK, direction_in, says


@dataclass(frozen=True)
class ColumnMap:
    """Which column of a sheet holds what, by index."""

    sheet: Sheet
    """With only the rows that count."""
    layout: Layout | None
    clock: Clock
    values: Values
    unit: str
    flags: dict[int, Sequence[str]]
    """Columns of quality flags, each with those that are valid."""
    direction: int | None
    """A column that says whether each row is upward or downward."""
    labels: list[int]


def recognise(
    sheet: Sheet, kind: Kind | None, options: ReadOptions, understood: Understanding
) -> ColumnMap:
    sheet, options = as_rows(sheet, options, understood)
    asked = select(sheet, options.where, understood)
    # A row with another flag is a missing reading, which still tells the step.
    flags = {n: valid for n, valid in asked.items() if says(sheet.heading(n), FLAG)}
    keeping(sheet, flags)  # Some row must have them.
    sheet = keeping(sheet, {n: asked[n] for n in asked.keys() - flags})
    layout, kind = _layout_and_kind(sheet, kind, options, understood)
    clock = find_clock(sheet, layout, options, understood)
    labels = label_columns(sheet, [*clock.columns, *clock.aside])
    values = find_values(sheet, kind, layout, options, [*clock.columns, *labels], understood)
    labels = [column for column in labels if column not in values[:3]]
    is_own = layout and {values.column, values.decimals} & {*matching(sheet, layout.value)}
    usual = layout if is_own else None
    unit, why = units.find_unit(sheet, values.column, labels, kind, usual, options)
    understood.choose("unit", units.NAMES[unit], why)
    if kind == "frequency":
        units.check_nominal(sheet, values.column, options)
    if values.minus is not None and not options.unit:
        _check_same_unit(sheet, values.minus, labels, unit)
    all_flags = [column for column in sheet.saying(FLAG) if column not in values[:3]]
    own_flags = belonging(sheet, all_flags, values.column)
    flags = _publishers_flag(sheet, layout, own_flags, understood) | flags
    direction = _find_direction(sheet, values, labels, clock) if kind == "activation" else None
    if direction is not None:
        signed = f"{sheet.title(values.column)}, signed by {sheet.title(direction)}"
        understood.choose("value", signed, "upward less downward rows")
    settled = {*all_flags} - {*own_flags} | {direction, *flags, *asked}
    watched = [column for column in labels if column not in settled]
    return ColumnMap(sheet, layout, clock, values, unit, flags, direction, watched)


def _layout_and_kind(
    sheet: Sheet, kind: Kind | None, options: ReadOptions, understood: Understanding
) -> tuple[Layout | None, Kind]:
    layout = find_layout(sheet)
    if layout and layout.refusal:
        raise InputError(sheet.name, *layout.refusal)
    kind = kind or _given_kind(options)
    if layout and kind not in (None, kind_of(layout.unit)):
        if not (layout.row or options.value_column):
            raise wrong_kind(sheet.name, kind_of(layout.unit))
        layout = None
    if layout:
        understood.choose("layout", layout.name, f"by its {'header' if sheet.header else 'rows'}")
    return layout, kind or (kind_of(layout.unit) if layout else kind_in(sheet, options))


def find_layout(sheet: Sheet) -> Layout | None:
    return next((each for each in LAYOUTS if each.fits(sheet) and _values_fit(each, sheet)), None)


def _values_fit(layout: Layout, sheet: Sheet) -> bool:
    """Where the header does not tell, the values must be in the publisher's unit."""
    if layout.row is None:
        return True
    column = matching(sheet, layout.value)[0]
    numbers = [n for n in sheet.numbers(column - (column == split_decimals(sheet))) if n]
    if layout.unit == "hz":
        return not numbers or units.is_hertz(numbers)
    return not units.is_hertz(numbers) and max(map(abs, numbers), default=0) > 1


def _given_kind(options: ReadOptions) -> Kind | None:
    if options.unit:
        return kind_of(options.unit)
    return "activation" if options.minus_column else None


def _check_same_unit(sheet: Sheet, minus: int, labels: list[int], unit: str) -> None:
    if other := units.stated_unit(sheet, minus, labels, "activation").keys() - {unit}:
        cause = f"{sheet.title(minus)} is in {units.NAMES[other.pop()]}, not {units.NAMES[unit]}"
        raise InputError(sheet.name, cause, "Choose two columns of one unit.")


def _publishers_flag(
    sheet: Sheet, layout: Layout | None, own_flags: list[int], understood: Understanding
) -> dict[int, Sequence[str]]:
    if not (layout and layout.flag):
        return {}
    pattern, valid = layout.flag
    for column in own_flags:
        if column in matching(sheet, pattern):
            understood.choose("flag", sheet.title(column), f"it is the value's; {valid} is valid")
            return {column: [str(valid)]}
    return {}


def _find_direction(sheet: Sheet, values: Values, labels: list[int], clock: Clock) -> int | None:
    """A column of labels that signs the values, rather than one that is about something else."""
    if values.minus is not None or direction_in(sheet.heading(values.column)) in ("up", "down"):
        return None
    times_repeat = variety(sheet, *clock.columns) <= 0.75 * len(sheet.sample)
    for column in filter(lambda column: is_direction(sheet, column), labels):
        heading = sheet.heading(column)
        is_named = says(heading, f"{DIRECTION}|{PRODUCT}|{REMARK}") or not heading
        is_own = is_named and not says(heading, OF_THE_GRID)
        if times_repeat or (is_own and not _has_own_signs(sheet, values.column, column)):
            return column
    return None


def _has_own_signs(sheet: Sheet, value: int, direction: int) -> bool:
    """Whether a row that is not downward has a minus."""
    rows = (row for row in sheet.sample if len(row) > max(value, direction))
    return any(
        re.match(r"\s*-\d", row[value]) and direction_of(row[direction]) != "down" for row in rows
    )
