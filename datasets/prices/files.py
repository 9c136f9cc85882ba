"""Reading one product's prices from a file, or from all that a pattern names."""

import glob
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.prices import areas, units
from hertzbank.datasets.prices.choosing import area_misfit, area_words, choose_columns
from hertzbank.datasets.prices.columns import Column, PriceRequest
from hertzbank.datasets.prices.documents import price_sheets
from hertzbank.datasets.prices.products import product_words
from hertzbank.datasets.prices.spans import PriceSeries
from hertzbank.datasets.prices.stated import settle_unit
from hertzbank.datasets.prices.tables import sheet_columns
from hertzbank.datasets.rows.selection import NothingFits
from hertzbank.datasets.rows.understanding import FIRST_ROWS, GIVEN
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.formats import small_sheets
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import words
from hertzbank.datasets.time.stamps import US


class Part(NamedTuple):
    """The prices of one file or sheet."""

    column: Column
    spans: np.ndarray
    unit: str | None
    """That of the spans, which the file's own has been turned into."""

    @property
    def source(self) -> str:
        return self.column.understood.file

    def overlaps(self, other: "Part") -> bool:
        ours, theirs = self.spans, other.spans
        is_later = ours["start_s"].min() >= theirs["end_s"].max()
        return not (is_later or theirs["start_s"].min() >= ours["end_s"].max())


def read_prices(request: PriceRequest) -> PriceSeries:
    """Prices per MWh, or for capacity per MW and hour."""
    return joined(request, read_parts(request))


def joined(request: PriceRequest, parts: list[Part]) -> PriceSeries:
    remedy = "Keep one of them. If a column tells them apart, name it as `where` or `time_column`."
    series = PriceSeries.join(request.file, [part.spans for part in parts], remedy)
    if request.product:
        units.warn_if_far_off(
            request.file, request.product, request.currency, series.spans["price"]
        )
    return replace(series, product=request.product)


def price_paths(pattern: str) -> list[str]:
    """The path itself, or the files that a `*` in its last part stands for."""
    path = Path(pattern)
    if "*" not in path.name:
        return [pattern]
    if not (paths := sorted(path.parent.glob(glob.escape(path.name).replace("[*]", "*")))):
        raise InputError(pattern, "no file fits this pattern", "Check the path.")
    return list(map(str, paths))


def files_in(request: PriceRequest) -> Iterator[tuple[str, list[Sheet]]]:
    """Each file, also in an archive, with its sheets."""
    for path in price_paths(request.file):
        sheets = small_sheets(path, price_sheets)
        for name, own in groupby(sheets, lambda s: s.name.removesuffix(f", sheet {s.tab!r}")):
            yield name, list(own)


def file_columns(sheets: list[Sheet], request: PriceRequest) -> list[Column]:
    """The series of all sheets that can be read."""
    columns, errors = [], []
    for sheet in sheets:
        try:
            columns += sheet_columns(sheet, request)
        except InputError as error:
            errors.append(error)
    if errors and not columns:
        raise errors[0]
    for each in errors:
        warn(f"A sheet is passed over. {each}")
    return columns


def read_parts(request: PriceRequest, needs_unit: bool = True) -> list[Part]:
    """Of several files, those that hold other prices are left out, with a warning."""
    parts, unfit = [], []
    for name, sheets in files_in(request):
        try:
            offered = file_columns(sheets, request)
            columns, why = choose_columns(name, offered, request)
        except NothingFits as error:
            unfit.append(error)
            continue
        parts += _apart([_read(column, offered, why, request, needs_unit) for column in columns])
    if not parts:
        raise unfit[0]
    for each in unfit:
        warn(f"{each.source} is left out: {each.cause}.")
    return _of_one_series(parts, request)


def _read(
    column: Column, offered: list[Column], why: str, request: PriceRequest, needs_unit: bool
) -> Part:
    understood, source = column.understood, column.understood.file
    given = units.parse_unit(request.unit) if request.unit else None
    unit = None
    if needs_unit or given or column.stated.unit:
        unit = settle_unit(source, request.product, request.currency, column.stated, given)
    spans, lines = column.read()
    if _is_blank(spans):
        _refuse_if_in_other_currency(column, offered)
    if np.isnan(spans["price"]).all():
        cause = f"the column {shown(column.name)} holds no price"
        raise InputError(source, cause, "Choose another with `column` beside `file`.")
    less = f" less {shown(name)}" if (name := request.clock.minus_column) else ""
    understood.choose("value", shown(column.name) + less, why)
    if unit:
        spans = units.per_mw_and_hour(source, spans, unit)
        understood.choose(
            "unit", unit.text, GIVEN if given else "the file or its publisher says so"
        )
    else:
        understood.choose("unit", "not stated", "a run needs `unit` beside `file`")
    for line, (start_s, end_s, price) in zip(lines[:FIRST_ROWS], spans, strict=False):
        understood.add_row(line, start_s * US, end_s - start_s, price)
    per = (
        "MWh"
        if unit and unit.per == "energy" and request.product not in units.CAPACITY_PRODUCTS
        else "MW/h"
    )
    return Part(column, spans, unit and f"{unit.currency or request.currency}/{per}")


def _is_blank(spans: np.ndarray) -> bool:
    return not np.nan_to_num(spans["price"]).any()


def _refuse_if_in_other_currency(blank: Column, offered: list[Column]) -> None:
    """Statnett keeps its columns in NOK, but leaves them empty or fills them with 0."""

    def rest(column: Column) -> list[str]:
        return [word for word in words(column.words).split("_") if not units.currency_in(word)]

    for other in offered:
        theirs = other.stated.currency
        is_twin = theirs not in (None, blank.stated.currency) and rest(other) == rest(blank)
        if is_twin and not _is_blank(other.read()[0]):
            cause = f"the column {shown(blank.name)} is empty or 0; its prices are in {theirs}"
            remedy = f'Give prices.currency = "{theirs}", and all other prices and costs in it.'
            raise InputError(blank.understood.file, cause, remedy)


def _apart(sheets: list[Part]) -> list[Part]:
    """Sheets are joined, but not one for the time of an earlier one."""
    kept: list[Part] = []
    for part in sheets:
        if rival := next(filter(part.overlaps, kept), None):
            warn(
                f"{part.source} is left out: the sheet {shown(rival.column.tab)} has prices for "
                "that time. To choose, give a sheet's name as `column` beside `file`."
            )
        else:
            kept.append(part)
    return kept


def _auction(column: Column) -> int:
    found = re.search(r"\d+", column.says("sequence"))
    return int(found[0]) if found else 1


def _differences(ours: Column, theirs: Column) -> Iterator[tuple[str, str]]:
    """What both say of their area, auction or product, where that differs."""
    places = area_words(ours), area_words(theirs)
    our_codes, their_codes = (set(areas.codes_in(text)) for text in places)
    if our_codes and their_codes and not our_codes & their_codes:
        yield places
    if _auction(ours) != _auction(theirs):
        yield f"sequence {_auction(ours)}", f"sequence {_auction(theirs)}"
    products = ours.says("product"), theirs.says("product")
    if all(products) and len({product_words(text) or text.lower() for text in products}) > 1:
        yield products


def _of_one_series(parts: list[Part], request: PriceRequest) -> list[Part]:
    """Those that are like the first one of the area asked for, and of the first auction."""
    ranks = [
        (area_misfit(part.column, request.area) is None, _auction(part.column)) for part in parts
    ]
    first, kept = parts[ranks.index(min(ranks))], []
    for part in parts:
        if differ := next(_differences(first.column, part.column), None):
            ours, theirs = map(shown, differ)
            warn(f"{part.source} is left out: it holds {theirs}, but {first.source} {ours}.")
        else:
            kept.append(part)
    return kept
