"""The price series that a sheet holds: one for each column of prices and each set of labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.prices.columns import Column, Label, PriceRequest
from hertzbank.datasets.prices.groups import find_groups, find_role
from hertzbank.datasets.prices.layouts import LAYOUTS, usual_unit
from hertzbank.datasets.prices.lengths import Others, read_spans
from hertzbank.datasets.prices.stated import Stated, stated_in
from hertzbank.datasets.prices.units import currency_in, parse_unit
from hertzbank.datasets.rows import labels
from hertzbank.datasets.rows.clocks import find_clock
from hertzbank.datasets.rows.layout import Layout, matching
from hertzbank.datasets.rows.reader import Wanted
from hertzbank.datasets.rows.selection import Conditions, is_among, keeping, select, values_in
from hertzbank.datasets.rows.shapes import as_rows
from hertzbank.datasets.rows.time_columns import holds_times
from hertzbank.datasets.rows.understanding import Understanding
from hertzbank.datasets.tables.headers import find_columns, split_unit
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import direction_in, is_money, says

_COUNTERS = "id|no|nr|index|number|hournumber|year|month|week|weekday|hour|minute|period|position"


def find_layout(sheet: Sheet) -> Layout | None:
    return next((layout for layout in LAYOUTS if layout.fits(sheet)), None)


def sheet_columns(sheet: Sheet, request: PriceRequest) -> list[Column]:
    table = _Table(sheet, request)
    return [each for column in table.values for each in table.series_in(column)]


class _Table:
    """A sheet with the rows that are asked for, and the part that each of its columns has."""

    def __init__(self, sheet: Sheet, request: PriceRequest) -> None:
        understood, layout = Understanding(sheet.name), find_layout(sheet)
        if layout and layout.refusal:
            raise InputError(sheet.name, *layout.refusal)
        if layout:
            understood.choose("layout", layout.name, "by its header")
            sheet = sheet._replace(header=sheet.header or list(layout.header))
        options = replace(request.clock, value_column=request.column)
        self._whole, options = as_rows(sheet, options, understood)
        self._asked = asked = select(self._whole, options.where, understood)
        sheet = keeping(self._whole, _usual_rows(self._whole, layout) | asked)
        self._sheet = sheet = sheet.holding(sheet.read_all())
        self._clock = clock = find_clock(sheet, layout, options, understood)
        self._understood, self._layout = understood, layout
        self._volumes = matching(sheet, layout.volumes) if layout else []
        self._has_unit = bool(request.unit and parse_unit(request.unit).per != "unsaid")
        self._minus = [sheet.require(options.minus_column)] if options.minus_column else []
        named = find_columns(sheet.header, request.column) if request.column else []
        used = [n for n in (*clock.columns, *clock.aside) if not labels.names_hours(sheet, n)]
        self._labels = labels.label_columns(sheet, [*used, *asked, *named])
        roles = {n: find_role(sheet, n, request.product) for n in self._labels}
        self._roles = {n: role for n, role in roles.items() if role}
        taken = {*clock.columns, *clock.aside, *self._labels, *asked, *self._minus}
        self.values = _value_columns(sheet, taken, named)
        empty = (n for n in range(sheet.width) if not (n in self.values or sheet.cells(n, 1)))
        self._context = " ".join([sheet.tab, *sheet.titles, *map(sheet.heading, empty)]).strip()
        self._groups = cache(self._find_groups)
        self._units = [n for n in roles if n in self._roles and self._roles[n].name == "unit"]
        self._ways = [n for n in (*self._labels, *asked) if labels.is_direction(sheet, n)]

    def series_in(self, column: int) -> Iterator[Column]:
        sheet, layout = self._sheet, self._layout
        heading = sheet.heading(column) or f"column {column + 1}"
        idle = set(self._units) - set(labels.belonging(sheet, self._units, column))
        if len(self.values) > 1 and not any(
            currency_in("".join(sheet.cells(n, 1))) for n in self._units
        ):
            idle |= {*self._units}  # With no currency, it may be that of a volume.
        # Beside a column for each direction, one of directions only tells the system's state.
        idle |= {*self._ways} if direction_in(heading) in ("up", "down") else set()
        roles = {n: role for n, role in self._roles.items() if n not in idle}
        watched = [n for n in self._labels if n not in self._clock.columns and n not in idle]
        wanted = Wanted(
            [column, *self._minus],
            watched,
            quiet=[*self._ways, *(n for n in roles if roles[n].name != "product")],
        )
        usual = not (layout and layout.rather_not and says(heading, layout.rather_not))
        for found, cells in self._groups(frozenset(idle)):
            stated = self._stated(column, found)
            understood = replace(
                self._understood, choices={**self._understood.choices}, first_rows=[]
            )
            is_one_way = bool({*cells, *self._asked} & {*self._ways})
            others = Others(self._whole, is_one_way) if cells or self._asked else None
            read = partial(self._read, cells, wanted, stated, others, understood)
            known = sheet.tab, self._context, usual, column in self._volumes
            yield Column(heading, found, stated, read, understood, *known)

    def _find_groups(self, idle: frozenset[int]) -> list[tuple[list[Label], Conditions]]:
        roles = {n: role for n, role in self._roles.items() if n not in idle}
        return find_groups(self._sheet, self._clock.columns[0], roles)

    def _stated(self, column: int, found: Sequence[Label]) -> Stated:
        sheet = self._sheet
        cells = [labels.cell_unit(sheet, column), *(x.cell for x in found if x.role == "unit")]
        cells += [values[0] for n, values in self._asked.items() if labels.holds_units(sheet, n)]
        stated = stated_in(sheet.heading(column), cells, [*sheet.titles, sheet.tab])
        by_header = None if self._has_unit else usual_unit(sheet.heading(column))
        return _with_usual(stated, by_header or (self._layout.unit if self._layout else ""))

    def _read(
        self,
        cells: Conditions,
        wanted: Wanted,
        stated: Stated,
        others: Others | None,
        understood: Understanding,
    ) -> tuple[np.ndarray, np.ndarray]:
        for column in self._minus:
            theirs = stated_in(
                self._sheet.heading(column), [labels.cell_unit(self._sheet, column)], []
            )
            is_other = theirs.unit and (not stated.unit or theirs.unit.factor != stated.unit.factor)
            if is_other or theirs.currency not in (None, stated.currency):
                cause = f"{self._sheet.title(column)} states another unit than the prices do"
                raise InputError(self._sheet.name, cause, "Give both in one unit.")
        return read_spans(keeping(self._sheet, cells), self._clock, wanted, others, understood)


def _usual_rows(sheet: Sheet, layout: Layout | None) -> Conditions:
    if layout and layout.rather:
        header, cell = layout.rather
        return {n: [cell] for n in matching(sheet, header) if is_among(cell, values_in(sheet, n))}
    if not (layout and layout.where):
        return {}
    return {column: [layout.where[1], ""] for column in matching(sheet, layout.where[0])}


def _value_columns(sheet: Sheet, taken: set[int], named: list[int]) -> list[int]:
    """Counters count only if they are named, or if there is nothing else."""
    free = [n for n in range(sheet.width) if n not in taken and not holds_times(sheet, n)]
    free = [n for n in free if is_money(sheet.heading(n)) or not _is_empty(sheet, n)]

    def is_counter(column: int) -> bool:
        heading = sheet.heading(column)
        is_index = bool(sheet.header and not heading and not column) or says(heading, "unnamed_0")
        return is_index or re.fullmatch(_COUNTERS, heading.lower()) is not None

    return [n for n in free if n in named or not is_counter(n)] or free


def _is_empty(sheet: Sheet, column: int) -> bool:
    if sheet.holds(column, lambda cell: split_unit(cell)[0]):
        return False
    texts = (batch.columns[0].cast(pl.String) for batch in sheet.batches([column]))
    return not any(cells.str.contains(r"^\W*\d").any() for cells in texts)


def _with_usual(stated: Stated, unit: str) -> Stated:
    """`unit` is the publisher's."""
    if not unit or ("{}" in unit and not stated.currency):
        return stated
    usual = parse_unit(unit.format(stated.currency))
    if usual.per != "block":
        return stated if stated.unit else Stated(usual, usual.currency)
    if stated.unit and stated.unit.per == "unsaid":
        return stated._replace(unit=parse_unit(f"{stated.unit.text}/block"))
    return stated
