"""Splitting a sheet's rows into series, by the labels that say their area, direction or product."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

import polars as pl

from hertzbank.datasets.prices import areas
from hertzbank.datasets.prices.columns import Label
from hertzbank.datasets.prices.products import PRODUCTS, markets_in, product_words
from hertzbank.datasets.prices.units import currency_code, currency_in, unit_in
from hertzbank.datasets.rows import labels
from hertzbank.datasets.rows.selection import Conditions, values_in
from hertzbank.datasets.tables.cells import is_no_reading
from hertzbank.datasets.tables.headers import normal
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import says


class Role(NamedTuple):
    """What a column of labels says."""

    name: str
    meaning: Callable[[str], str] = str
    key: Callable[[str], Hashable] = normal
    """Is the same for the meanings of one series."""


def find_role(sheet: Sheet, column: int, product: str) -> Role | None:
    heading = sheet.heading(column)
    cells = [cell for cell in values_in(sheet, column) if not is_no_reading(cell)]
    cells = [cell for cell in cells if cell != sheet.named(column)]  # The header may be repeated.
    if says(heading, "(original|source|local)_(currency|unit)"):
        return None
    if labels.is_direction(sheet, column):
        way = PRODUCTS[product].direction if product else "any"
        if way and not (way == "both" and says(heading, labels.OF_THE_GRID)):
            return Role("direction", _direction)
    if says(heading, "currency|währung|valuta") and all(len(cell) == 3 for cell in cells):
        return Role("unit", currency_code)
    if labels.holds_units(sheet, column):
        is_of_prices = any(map(currency_in, cells)) or not says(heading, "volume|quantity")
        return (
            Role("unit", key=lambda cell: unit_in(cell) or cell.lower()) if is_of_prices else None
        )
    if says(heading, "sequence"):
        return Role("sequence", lambda cell: f"sequence {cell}" if cell.isdecimal() else cell)
    is_named = says(heading, areas.HEADERS) and not says(heading, "type")  # Such as BZN or CTA.
    if is_named or (cells and all(map(areas.is_area, cells))):
        return Role("area", areas.spelt, _area_key)
    is_known = all(map(product_words, cells)) and (cells[1:] or any(map(markets_in, cells)))
    is_one = len(cells) == 1 and not re.fullmatch(r"(?i)[-\d.]+|yes|no|true|false", cells[0])
    if is_known or (is_one and says(heading, labels.PRODUCT) and heading not in sheet.around):
        return Role("product", _without_hours, product_words)
    return None


def _area_key(label: str) -> str:
    """DE, DE-LU and DE-AT-LU are one zone under its changing names."""
    return (*areas.codes_in(label.upper()), label)[0] if areas.is_area(label) else normal(label)


def _direction(cell: str) -> str:
    return _without_hours(cell) if markets_in(cell) else labels.direction_of(cell) or cell


def _without_hours(cell: str) -> str:
    return re.sub(r"[\W_]*\d\d\D\d\d$", "", cell)


def find_groups(
    sheet: Sheet, time: int, roles: dict[int, Role]
) -> list[tuple[list[Label], Conditions]]:
    """For each series, its labels and the cells that its rows have. Footers have no `time`."""
    rows = _distinct_rows(sheet, time, list(roles))
    # An empty label is the column's only one, if it has only one.
    filled = [[c for c in cells if not is_no_reading(c)] for cells in zip(*rows, strict=True)]
    usual = [
        cells[0] if len({role.key(role.meaning(cell)) for cell in cells}) == 1 else ""
        for role, cells in zip(roles.values(), filled, strict=False)
    ]
    groups = defaultdict(list)
    for row in rows:
        read = [own if is_no_reading(cell) else cell for cell, own in zip(row, usual, strict=True)]
        keys = (
            role.key(role.meaning(cell)) for role, cell in zip(roles.values(), read, strict=True)
        )
        groups[tuple(keys)].append((row, read))
    found: list[tuple[list[Label], Conditions]] = []
    for members in groups.values():
        first = zip(roles.items(), members[0][1], strict=True)
        named = [
            Label(r.name, sheet.named(n), cell, r.meaning(cell)) for (n, r), cell in first if cell
        ]
        cells = zip(roles, zip(*(row for row, _ in members), strict=True), strict=True)
        found.append((named, {n: list(set(own)) for n, own in cells} if len(groups) > 1 else {}))
    return found or [([], {})]


def _distinct_rows(sheet: Sheet, time: int, columns: list[int]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for batch in sheet.batches([time, *columns]) if columns else ():
        times, *texts = (
            cells.cast(pl.String).alias(str(n)) for n, cells in enumerate(batch.columns)
        )
        timed = (
            pl.DataFrame(texts)
            .filter(times.str.contains(r"^\W*(\pL+\W+){0,2}\d"))
            .unique(maintain_order=True)
        )
        rows += timed.fill_null("").select(pl.all().str.strip_chars()).rows()
    return rows
