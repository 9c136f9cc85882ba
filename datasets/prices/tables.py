"""The price series that a sheet holds: one for each column of prices and each set of labels."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.prices import areas
from hertzbank.datasets.prices.columns import Column, Label, PriceRequest
from hertzbank.datasets.prices.layouts import LAYOUTS
from hertzbank.datasets.prices.lengths import read_spans
from hertzbank.datasets.prices.products import PRODUCTS, markets_in, product_words
from hertzbank.datasets.prices.units import Stated, currency_in, parse_unit, stated_in
from hertzbank.datasets.rows import labels as labelling
from hertzbank.datasets.rows.clock import Clock
from hertzbank.datasets.rows.layout import Layout, matching
from hertzbank.datasets.rows.reader import Wanted
from hertzbank.datasets.rows.selection import Conditions, keeping, select
from hertzbank.datasets.rows.shapes import as_rows
from hertzbank.datasets.rows.time_columns import find_clock, holds_times
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import direction_in, is_money, is_unit, says

_NO_PRICE = "id|no|nr|index|number|hournumber|year|month|week|weekday|hour|minute|period|position"

Role = tuple[str, Callable[[str], str]]
"""What a column of labels says, and the meaning of each of its cells."""


def find_layout(sheet: Sheet) -> Layout | None:
    return next((layout for layout in LAYOUTS if layout.fits(sheet)), None)


def sheet_columns(sheet: Sheet, request: PriceRequest) -> list[Column]:
    understood, layout = Understanding(sheet.name), find_layout(sheet)
    if layout and layout.refusal:
        raise InputError(sheet.name, *layout.refusal)
    if layout:
        understood.choose("layout", layout.name, "by its header")
        sheet = sheet._replace(header=sheet.header or list(layout.header))
    sheet, options = as_rows(sheet, replace(request.clock, value_column=request.column), understood)
    asked = select(sheet, options.where, understood)[1]
    # The rows of the other direction are still needed, to tell how long a row holds.
    ways = {n: values for n, values in asked.items() if labelling.is_direction(sheet, n)}
    sheet = keeping(sheet, _usual_rows(sheet, layout) | {n: asked[n] for n in asked.keys() - ways})
    clock = find_clock(sheet, layout, options, understood)
    used = [n for n in (*clock.columns, *clock.aside) if not labelling.names_hours(sheet, n)]
    labels = labelling.label_columns(sheet, [*used, *asked])
    minus = [sheet.require(options.minus_column)] if options.minus_column else []
    roles = {n: role for n in labels if (role := _role(sheet, n, request.product))}
    directions = {n for n in roles if roles[n][0] == "direction"}
    groups_by = cache(
        lambda others: _groups(sheet, clock, {n: roles[n] for n in roles if n not in others})
    )
    asked_units = [asked[n][0] for n in labelling.unit_columns(sheet, asked)]

    def offer(column: int) -> Iterator[Column]:
        heading = sheet.heading(column) or f"column {column + 1}"
        # Beside a column for each direction, one of directions only tells the system's state.
        idle = frozenset(directions if direction_in(heading) in ("up", "down") else ())
        watched = [n for n in labels if n not in idle and n not in clock.columns]
        usual = not (layout and layout.rather_not and says(heading, layout.rather_not))
        for found, cells in groups_by(idle):
            texts = [heading, labelling.cell_unit(sheet, column), *asked_units]
            texts += [label.cell for label in found if label.role == "unit"]
            stated = _with_layout(stated_in(sheet.name, texts, sheet.titles), layout)
            way = {n: cells[n] for n in cells.keys() & directions} | ways
            rest = {n: cells[n] for n in cells.keys() - directions}
            own = replace(understood, choices=dict(understood.choices), first_rows=[])
            read = partial(
                read_spans, sheet, clock, Wanted([column, *minus], watched), rest, way, own
            )
            yield Column(heading, found, stated, read, own, sheet.tab, usual)

    taken = {*clock.columns, *clock.aside, *labels, *asked, *minus}
    return [each for n in _value_columns(sheet, taken, options.value_column) for each in offer(n)]


def _usual_rows(sheet: Sheet, layout: Layout | None) -> Conditions:
    if not (layout and layout.where):
        return {}
    return {column: [layout.where[1], ""] for column in matching(sheet, layout.where[0])}


def _value_columns(sheet: Sheet, taken: set[int], name: str | None) -> Iterator[int]:
    for column in range(sheet.width):
        heading = sheet.heading(column)
        if column in taken or holds_times(sheet, column):
            continue
        is_index = (sheet.header and not heading and not column) or says(heading, "unnamed_0")
        is_count = re.fullmatch(_NO_PRICE, heading.lower()) and name is None
        if is_money(heading) or not (is_index or is_count or _is_empty(sheet, column)):
            yield column


def _is_empty(sheet: Sheet, column: int) -> bool:
    if sheet.numbers(column):
        return False
    texts = (batch.columns[0].cast(pl.String) for batch in sheet.batches([column]))
    return not any(cells.str.contains(r"^\W*\d").any() for cells in texts)


def _role(sheet: Sheet, column: int, product: str) -> Role | None:
    heading, cells = sheet.heading(column), set(sheet.cells(column))
    if labelling.is_direction(sheet, column) and (not product or PRODUCTS[product].direction):
        return "direction", _direction
    if cells and all(is_unit(cell) and len(cell) > 1 for cell in cells):
        is_of_prices = any(map(currency_in, cells)) or not says(heading, "volume|quantity")
        return ("unit", str) if is_of_prices else None
    if says(heading, "sequence"):
        return "sequence", lambda cell: f"sequence {cell}" if cell.isdecimal() else cell
    is_kind = says(heading, "type")  # Such as BZN or CTA.
    if (says(heading, areas.HEADERS) and not is_kind) or (cells and all(map(areas.is_area, cells))):
        return "area", areas.spelt
    if any(map(markets_in, cells)) or {*map(product_words, cells)} >= {
        frozenset({"energy"}),
        frozenset({"capacity"}),
    }:
        return "product", _product
    return None


def _direction(cell: str) -> str:
    return _product(cell) if markets_in(cell) else labelling.direction_of(cell) or cell


def _product(cell: str) -> str:
    """Without its part of the day."""
    return re.sub(r"[\W_]*\d\d\D\d\d$", "", cell)


def _groups(
    sheet: Sheet, clock: Clock, roles: dict[int, Role]
) -> list[tuple[list[Label], Conditions]]:
    """The labels of each series, and the cells that its rows have."""
    if not roles:
        return [([], {})]
    groups: dict[tuple[object, ...], list[tuple[str, ...]]] = defaultdict(list)
    for batch in sheet.batches([clock.columns[0], *roles]):
        times, *texts = (
            cells.cast(pl.String).alias(str(n)) for n, cells in enumerate(batch.columns)
        )
        rows = (
            pl.DataFrame(texts)
            .filter(times.str.contains(r"\d[-./:\d]\s?\w"))
            .unique(maintain_order=True)
        )
        for row in rows.fill_null("").select(pl.all().str.strip_chars()).rows():
            pairs = zip(roles.values(), row, strict=True)
            key = (
                product_words(cell) if role == "product" else mean(cell).lower()
                for (role, mean), cell in pairs
            )
            groups[tuple(key)].append(row)
    found: list[tuple[list[Label], Conditions]] = []
    for rows_alike in groups.values():
        cells = {
            n: list(dict.fromkeys(own))
            for n, own in zip(roles, zip(*rows_alike, strict=True), strict=True)
        }
        names = {n: "".join(sheet.header[n : n + 1]).strip() or str(n + 1) for n in roles}
        labels = [
            Label(role, names[n], cells[n][0], mean(cells[n][0]))
            for n, (role, mean) in roles.items()
        ]
        found.append(([label for label in labels if label.cell], dict(cells)))
    return found or [([], {})]


def _with_layout(stated: Stated, layout: Layout | None) -> Stated:
    if not (layout and layout.unit) or ("{}" in layout.unit and not stated.currency):
        return stated
    usual = parse_unit(layout.unit.format(stated.currency))
    if usual.per == "block":
        is_open = stated.unit and stated.unit.per == "unsaid"
        return (
            stated._replace(unit=parse_unit(f"{stated.unit.text}/block"))
            if stated.unit and is_open
            else stated
        )
    return stated if stated.unit else Stated(usual, usual.currency)
