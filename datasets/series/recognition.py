"""Which columns of a sheet hold a series, and in what unit: from a layout, options or headers."""

from dataclasses import dataclass

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import Kind, ReadOptions, kind_of, wrong_kind
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.rows.labels import FLAG, direction_of, is_direction, label_columns
from hertzbank.datasets.rows.layout import Layout, matching
from hertzbank.datasets.rows.selection import select
from hertzbank.datasets.rows.shapes import as_rows
from hertzbank.datasets.rows.time_columns import find_clock
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.series import units
from hertzbank.datasets.series.layouts import LAYOUTS
from hertzbank.datasets.series.value_columns import Values, find_values, kind_in, split_decimals
from hertzbank.datasets.tables.cells import listed
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import direction_in, words


@dataclass(frozen=True)
class ColumnMap:
    """Which column of a sheet holds what, by index."""

    sheet: Sheet
    """With only the rows that count."""
    layout: Layout | None
    clock: Clock
    values: Values
    unit: str
    flag: int | None
    direction: int | None
    """A column that says whether each row is upward or downward."""
    labels: list[int]


def recognise(
    sheet: Sheet, kind: Kind | None, options: ReadOptions, understood: Understanding
) -> ColumnMap:
    sheet, options = as_rows(sheet, options, understood)
    sheet, settled = select(sheet, options.where, understood)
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
    kind = kind or (kind_of(layout.unit) if layout else kind_in(sheet, options))
    clock = find_clock(sheet, layout, options, understood)
    labels = label_columns(sheet, [*clock.columns, *clock.aside])
    values = find_values(sheet, kind, layout, options, [*clock.columns, *labels], understood)
    labels = [column for column in labels if column not in values[:3]]
    is_own = layout and {values.column, values.decimals} & {*matching(sheet, layout.value)}
    unit, why = units.find_unit(
        sheet, values.column, labels, kind, layout if is_own else None, options
    )
    understood.choose("unit", units.NAMES[unit], why)
    if kind == "frequency":
        units.check_nominal(sheet, values.column, options)
    if values.minus is not None and not options.unit:
        _check_same_unit(sheet, values.minus, labels, unit, options)
    flags = [column for column in sheet.saying(FLAG) if column not in values[:3]]
    own_flags = _own_flags(sheet, flags, values.column)
    known = matching(sheet, layout.flag[0]) if layout and layout.flag else []
    flag = next((column for column in own_flags if column in known), None)
    if layout and layout.flag and flag is not None:
        understood.choose(
            "flag", sheet.title(flag), f"it is the value's; {layout.flag[1]} is valid"
        )
    direction = None
    if (
        kind == "activation"
        and values.minus is None
        and not direction_in(sheet.heading(values.column))
    ):
        direction = next((n for n in labels if _gives_direction(sheet, n)), None)
    if direction is not None:
        signed = f"{sheet.title(values.column)}, signed by {sheet.title(direction)}"
        understood.choose("value", signed, "upward less downward rows")
    others = {*flags} - {*own_flags} | {flag, direction, *settled}
    watched = [column for column in labels if column not in others]
    return ColumnMap(sheet, layout, clock, values, unit, flag, direction, watched)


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


def _check_same_unit(
    sheet: Sheet, minus: int, labels: list[int], unit: str, options: ReadOptions
) -> None:
    if other := units.stated_unit(sheet, minus, labels, "activation").keys() - {unit}:
        cause = f"{sheet.title(minus)} is in {units.NAMES[other.pop()]}, not {units.NAMES[unit]}"
        raise InputError(sheet.name, cause, "Choose two columns of one unit.")


def _own_flags(sheet: Sheet, flags: list[int], value: int) -> list[int]:
    """Those that name no other column better, the nearest first: QI_BB belongs to f50_BB."""
    names = [set(words(sheet.heading(column)).split("_")) for column in range(sheet.width)]
    others = [n for n in range(sheet.width) if n not in flags and sheet.numbers(n)] if flags else []

    def is_own(flag: int) -> bool:
        shared = {column: len(names[flag] & names[column]) for column in {*others, value}}
        best = [column for column in shared if shared[column] == max(shared.values())]
        has_twin = any(names[flag] == names[other] for other in flags if other != flag)
        return value in best and (not has_twin or flag == value + 1)

    return sorted(filter(is_own, flags), key=lambda flag: (flag < value, abs(flag - value)))


def _gives_direction(sheet: Sheet, column: int) -> bool:
    if not is_direction(sheet, column):
        return False
    cells = sorted(set(sheet.cells(column)))
    if any(direction_of(cell) in ("up", "down") for cell in cells):
        return True
    warn(f"{sheet.name}: {sheet.title(column)} holds {listed(cells)}, not up or down.")
    return False
