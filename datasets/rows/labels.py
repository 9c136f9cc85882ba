"""Columns that say what a row is for, or what another column holds."""

import re
from collections.abc import Collection

from hertzbank.datasets.rows.time_columns import holds_times, variety
from hertzbank.datasets.tables import dates, headers, words
from hertzbank.datasets.tables.cells import is_no_reading
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says

FLAG = r"qi|qf|qc|qual\w*|kvalitet|flags?|stat|status|valid|validity|gültig|error|ok"
DIRECTION = r"\w*direction|dir|sign|richtung|riktning|retning|richting|sens|sentido|suunta"
PRODUCT = r"\w*(product|produkt|type)\w*|market|service|reserve|auction|regulation|kind|series"
OF_THE_GRID = r"imbalance|system|dominat\w+|main|wind"
"""Words of a direction that is not the row's own."""

_NAMES = f"{FLAG}|{DIRECTION}|{PRODUCT}|id|site|sensor|station|device|meter|channel|table"
_NAMES += "|sequence|version|tender|area|zone|region|country|^is"
_WAYS = {
    "up": "+ 1 +1 a01 op hoch ylös",
    "down": "- -1 a02 dn lower neer af runter alas",
    "both": "+/- ± a03",
}


def label_columns(sheet: Sheet, used: Collection[int]) -> list[int]:
    """Columns of text, and those of a few whole numbers whose header says that they are names."""

    def is_label(column: int) -> bool:
        heading, cells = sheet.heading(column), sheet.cells(column, 5)
        if sheet.holds(column, dates.duration_s) or names_hours(sheet, column):
            return True
        if holds_times(sheet, column):
            return False
        if says(heading, words.REMARK):
            return bool(cells) and all(map(words.direction_in, cells))
        if cells and not any(headers.split_unit(cell)[0] for cell in cells):
            if says(heading, words.PRICE) and all(cell[0].isdigit() for cell in cells):
                return False  # Prices that will get their own error.
            return says(heading, f"{FLAG}|{DIRECTION}") or not all(map(is_no_reading, cells))
        if not says(heading, _NAMES) or says(heading, f"{words.PRICE}|[mk]wh?|hz"):
            return False
        is_few = variety(sheet, column) <= max(2, len(sheet.sample) / 2)
        return is_few and all(re.fullmatch(r"[-+]?\d+(\.0)?", cell) for cell in cells)

    return [column for column in range(sheet.width) if column not in used and is_label(column)]


def names_hours(sheet: Sheet, column: int) -> bool:
    """Whether a column holds both a label and a part of the day, as `POS_00_04` does."""
    cells = sheet.cells(column, 5)
    return bool(cells) and all(dates.is_hour_range(cell) and cell[0].isalpha() for cell in cells)


def is_direction(sheet: Sheet, column: int) -> bool:
    """Whether a column of labels may say which way each row is."""
    cells = set(sheet.cells(column))
    named = sum(direction_of(cell) is not None for cell in cells if not headers.is_number(cell))
    return says(sheet.heading(column), DIRECTION) or 2 * named > len(cells)


def direction_of(cell: str) -> str | None:
    """Of a cell in such a column."""
    plain = cell.strip().lower().removesuffix(".0")
    return next(
        (w for w, codes in _WAYS.items() if plain in codes.split()), words.direction_in(cell)
    )


def cell_unit(sheet: Sheet, column: int) -> str:
    """The unit that the column's cells hold beside their numbers, if any."""
    return next(filter(None, (headers.split_unit(cell)[1] for cell in sheet.cells(column, 20))), "")


def belonging(sheet: Sheet, columns: Collection[int], value: int) -> list[int]:
    """Of columns such as flags or units, those that name no other column better, the nearest first.

    `QI_BB` belongs to `f50_BB`. Of several with one header, the one after the value does.
    """
    if not columns:
        return []
    names = [set(words.words(sheet.heading(column)).split("_")) for column in range(sheet.width)]
    rivals = {n for n in range(sheet.width) if n not in columns and sheet.numbers(n)} | {value}

    def is_own(column: int) -> bool:
        shared = {rival: len(names[column] & names[rival]) for rival in rivals}
        has_twin = any(names[column] == names[other] for other in columns if other != column)
        return shared[value] == max(shared.values()) and (not has_twin or column == value + 1)

    return sorted(filter(is_own, columns), key=lambda n: (n < value, abs(n - value)))


def holds_units(sheet: Sheet, column: int) -> bool:
    cells = [cell for cell in sheet.cells(column, 20) if not is_no_reading(cell)]
    return bool(cells) and all(words.is_unit(cell) and len(cell) > 1 for cell in cells)
