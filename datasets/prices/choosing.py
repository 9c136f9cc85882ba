"""Choosing among the price series that one file holds."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from hertzbank.datasets.errors import InputError, unwarned, warn
from hertzbank.datasets.prices import areas, units
from hertzbank.datasets.prices.columns import Column, Label, PriceRequest
from hertzbank.datasets.prices.products import (
    FCR,
    FORECAST,
    NORDIC,
    PRODUCTS,
    fit,
    is_only_a_name,
    is_other_fcr,
    markets_in,
)
from hertzbank.datasets.rows.selection import NothingFits
from hertzbank.datasets.rows.understanding import GIVEN
from hertzbank.datasets.tables.cells import listed, shown
from hertzbank.datasets.tables.dates import is_hour_range
from hertzbank.datasets.tables.headers import find_columns, key, no_column
from hertzbank.datasets.tables.words import direction_in, is_money, says, words

_MOST_COMPARED = 4
_FORECASTS = "forecast|prognose"


class Undecided(InputError):
    """Several series of the file may be meant."""


def choose_columns(
    source: str, columns: Sequence[Column], request: PriceRequest
) -> tuple[list[Column], str]:
    """The series that fits the request, on each sheet that has it, and the reason."""
    if request.column is not None:
        found, whys = _without_volumes(source, _named(source, columns, request.column)), [GIVEN]
    else:
        found, whys = [each for each in columns if each.may_be_prices], []
        if request.product and any(is_other_fcr(each.words, request.product) for each in found):
            found, whys = _of_this_fcr(source, found, request), [f"it names {request.product}"]
    if not found:
        raise NothingFits(source, "it has no column of prices", request.clock.give("value_column"))
    found = offered = _without_other_products(source, found, request)
    for why, score in _merits(request, offered).items():
        scores = list(map(score, found))
        if min(scores) < (best := max(scores)):
            found = [each for each, own in zip(found, scores, strict=True) if own == best]
            whys.append(why)
    if len({each.name for each in found}) > 1 or len({each.tab for each in found}) < len(found):
        if (only := _only_one(found)) is None:
            raise _undecided(source, found, request)
        found, whys = [only], [*whys, "the others that may be meant hold no other prices"]
    _warn_of_area(source, found[0], request)
    _warn_of_product(source, found[0], offered, request)
    return found, "; ".join(dict.fromkeys(whys)) or "the only column of prices"


def area_words(column: Column) -> str:
    """The text that names a series' area, if any does."""
    texts = (text for text in (column.words, column.context) if areas.codes_in(text))
    return column.says("area") or next(texts, "")


def area_misfit(column: Column, area: str | None) -> int | None:
    return areas.misfit(area, area_words(column) or column.words) if area else None


def _merits(request: PriceRequest, offered: list[Column]) -> dict[str, Callable[[Column], int]]:
    """What makes one series likelier than another, the weightiest first."""
    product, area = request.product, request.area

    def fits(column: Column) -> int:
        return fit(column.words, product) if product else 0

    def is_here(column: Column) -> bool:
        return area_misfit(column, area) is not None

    def is_price(column: Column) -> bool:
        is_named = product == FORECAST and says(column.heading, _FORECASTS)
        return is_named or is_money(column.heading) or is_only_a_name(column.heading)

    def is_of_capacity(column: Column) -> bool:
        return bool(column.stated.unit and column.stated.unit.per != "energy")

    has_area = any(map(is_here, offered))
    return {
        "the others name other products": lambda each: fits(each) >= 0,
        "the others name other areas": lambda each: (
            not has_area or is_here(each) or not area_words(each)
        ),
        "it is a price": is_price,
        f"it is {'a' if product == FORECAST else 'no'} forecast": lambda each: (
            says(each.heading, _FORECASTS) == (product == FORECAST)
        ),
        f"it names {product}": fits,
        f"it is in {request.currency}": lambda each: units.is_in(
            each.stated.currency, request.currency
        ),
        "it is a price of capacity": lambda each: (
            product in units.CAPACITY_PRODUCTS and is_of_capacity(each)
        ),
        "it is the publisher's usual one": lambda each: each.usual,
        f"it is for the area {area}": lambda each: (
            -(area_misfit(each, area) or 0) if is_here(each) else -99
        ),
    }


def _named(source: str, columns: Sequence[Column], name: str) -> list[Column]:
    for names in ([each.name for each in columns], [each.heading for each in columns]):
        if found := find_columns(names, name):
            return [columns[index] for index in found]
    for form in (lambda text: "_".join(text.lower().split()), key, words):
        wanted = f"_{form(name)}_"
        if fitting := [each for each in columns if wanted in f"_{form(each.words)}_"]:
            return fitting
    numbered = [each for each in columns if each.heading == f"column {name}"]
    if not numbered:
        error = no_column(source, name, list(dict.fromkeys(each.name for each in columns)))
        raise NothingFits(source, error.cause, error.remedy)
    return numbered


def _without_volumes(source: str, named: list[Column]) -> list[Column]:
    if kept := [each for each in named if not each.is_volume]:
        return kept
    cause = f"the column {shown(named[0].heading)} holds the MW that were bought, not prices"
    raise NothingFits(source, cause, "Leave `column` out, or name a column of prices.")


def _of_this_fcr(source: str, found: list[Column], request: PriceRequest) -> list[Column]:
    """Beside another kind of FCR, a series must name the kind that is asked for."""
    product = request.product
    named = [each for each in found if markets_in(each.words) & FCR]
    if kept := [each for each in named if not is_other_fcr(each.words, product)]:
        return kept
    if product == "fcr":  # Scenarios with the preset `nordic` price it so. They get a warning.
        return named
    named.sort(key=lambda each: not units.is_in(each.stated.currency, request.currency))
    if undirected := [each for each in named if fit(each.words, product) > 0]:
        name = shown(_kind_name(undirected[0]))
        cause = f"its series {name} does not say whether it is FCR-D up or down"
        remedy = f"If you know that it is {product}, give column = {name} beside `file`."
        raise NothingFits(source, cause, remedy)
    cause = f"it has no {product} prices, only {listed(dict.fromkeys(map(_kind_name, named)))}"
    keys = [key for key in PRODUCTS if any(fit(each.words, key) > 0 for each in named)]
    remedy = f"Check the file, or give it as prices.{' or '.join(keys)}. " * bool(keys)
    raise NothingFits(source, cause, f"{remedy}To use one all the same, name it as `column`.")


def _kind_name(column: Column) -> str:
    """The label, header or sheet's name that tells a series' kind of FCR."""
    texts = (*(label.meaning for label in column.labels), column.heading, column.tab)
    return next((text for text in texts if markets_in(text) & FCR), column.name)


def _objection(column: Column, request: PriceRequest) -> Label | None:
    """Rows of the other direction are never meant, nor are intraday rows for day-ahead prices."""
    product = PRODUCTS[request.product]
    for label in column.labels:
        way = direction_in(label.meaning) if label.role == "direction" else None
        is_opposite = way in ("up", "down") and way != product.direction
        if product.direction == "both":  # FCR-D has directions too.
            is_opposite &= not markets_in(column.name) & FCR
        if product.market in NORDIC and markets_in(label.meaning) & FCR:
            is_opposite = is_other_fcr(column.words, request.product)
        is_later = product.market == "day_ahead" and markets_in(label.meaning) == {"intraday"}
        is_named = says(request.column or "", re.escape(words(label.meaning)) or "-")
        if (is_opposite or is_later) and not is_named:
            return label
    return None


def _without_other_products(
    source: str, found: list[Column], request: PriceRequest
) -> list[Column]:
    labels = [_objection(each, request) if request.product else None for each in found]
    if kept := [each for each, label in zip(found, labels, strict=True) if label is None]:
        return kept
    first, *_ = others = list(filter(None, labels))
    cause = (
        f"it has no {request.product} prices, only those whose column {shown(first.header)} "
        f"says {listed(dict.fromkeys(label.meaning for label in others))}"
    )
    remedy = "Check that it is the file you meant."
    if not is_hour_range(first.cell):
        remedy += f" If it is: {request.clock.give_where(first.header, first.cell)}"
    raise NothingFits(source, cause, remedy)


def _only_one(columns: Sequence[Column]) -> Column | None:
    """If the others are the same, or are rows of its column with no price."""
    if len(columns) > _MOST_COMPARED:
        return None
    with suppress(InputError), unwarned():
        read = [(each, each.read()[0]) for each in columns]
        if len({each.heading for each in columns}) == 1:
            read = [(each, spans) for each, spans in read if not np.isnan(spans["price"]).all()]
        if len({(each.stated, spans.tobytes()) for each, spans in read}) == 1:
            return read[0][0]
    return None


def _undecided(source: str, found: list[Column], request: PriceRequest) -> InputError:
    is_elsewhere = request.area and area_misfit(found[0], request.area) is None
    lack = f"none is for the area {request.area!r}" if is_elsewhere else "several may be meant"
    fits = {tuple(fit(each.name, product) for product in PRODUCTS) for each in found}
    remedies = []
    if not request.product and len(fits) > 1:
        example = max(PRODUCTS, key=lambda product: max(fit(x.name, product) for x in found))
        remedies.append(f"Name the product with --product, such as {example}.")
    if not request.currency and len({each.stated.currency for each in found} - {None}) > 1:
        remedies.append("Name the currency with --currency.")
    if not request.area and len({areas.codes_in(area_words(each)) for each in found}) > 1:
        remedies.append("Name the area with prices.area (for inspect: --area).")
    if len({each.heading for each in found}) > 1 or len({each.name for each in found}) == 1:
        remedies.append(request.clock.give("value_column", ", with enough of its name"))
    for label in found[0].labels:
        if any(label not in each.labels for each in found) and not is_hour_range(label.cell):
            remedies.append(request.clock.give_where(label.header, label.cell))
            break
    cause = f"of its series {listed(each.name for each in found)}, {lack}"
    return Undecided(source, cause, " Or: ".join(remedies) or request.clock.give("value_column"))


def _warn_of_area(source: str, chosen: Column, request: PriceRequest) -> None:
    said = area_words(chosen)
    is_chosen = request.column is not None and said == chosen.words
    if request.area and said and area_misfit(chosen, request.area) is None and not is_chosen:
        warn(f"{source}: prices.area is {request.area}, but the prices are for {shown(said)}.")


def _warn_of_product(
    source: str, chosen: Column, offered: list[Column], request: PriceRequest
) -> None:
    auction, product = chosen.says("sequence"), request.product
    if re.search("[2-9]", auction) and not says(request.column or "", "sequence"):
        warn(f"{source}: its prices are those of {shown(auction)}, not of the first auction.")
    if not product:
        return
    read = f"{source}: prices.{product} is read from {shown(chosen.name)}"
    remedy = "If that is meant, choose it with `column` or `where` beside `file`."
    unchosen = chosen.name if request.column is None else chosen.says("product")
    own = fit(chosen.words, product)
    better = [each for each in offered if fit(each.words, product) > own and not area_words(each)]
    if fit(unchosen, product) < 0:
        warn(f"{read}, which names another product. {remedy}")
    elif (way := chosen.says("direction")) and not (direction_in(way) or markets_in(way)):
        warn(f"{read}, whose direction is not known. {remedy}")
    elif request.column is None and own < 1 and fit(chosen.context, product) < 0:
        warn(f"{read}, but the file says {shown(chosen.context)}. {remedy}")
    elif request.column is None and better:
        warn(f"{read}, not from {shown(better[0].name)}. {remedy}")
