"""Choosing among the price series that one file holds."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError, unwarned, warn
from hertzbank.datasets.options import NO_OPTIONS, ReadOptions
from hertzbank.datasets.prices import areas
from hertzbank.datasets.prices.products import PRODUCTS, fit, markets_in
from hertzbank.datasets.prices.units import CAPACITY_PRODUCTS, Stated
from hertzbank.datasets.rows.selection import NothingFits
from hertzbank.datasets.rows.understanding import GIVEN, Understanding
from hertzbank.datasets.tables.cells import listed, shown
from hertzbank.datasets.tables.dates import is_hour_range
from hertzbank.datasets.tables.headers import find_columns, key, no_column
from hertzbank.datasets.tables.words import PRICE, direction_in, says, words

_MOST_COMPARED = 4


@dataclass(frozen=True)
class PriceRequest:
    """Which prices to read. `product` is a key of `[prices]`, such as `fcr`.

    Only to look at a file may the product and the currency be empty.
    """

    file: str
    product: str
    currency: str = "EUR"
    area: str | None = None
    column: str | None = None
    unit: str | None = None
    clock: ReadOptions = NO_OPTIONS

    def __post_init__(self) -> None:
        object.__setattr__(self, "clock", replace(self.clock, section="prices"))


class Label(NamedTuple):
    """What one column says of all the rows of a series."""

    role: str
    """`area`, `sequence`, `direction`, `product` or `unit`."""
    header: str
    cell: str
    meaning: str


@dataclass(frozen=True)
class Column:
    """A column of prices, in the rows that have these labels."""

    heading: str
    labels: Sequence[Label]
    stated: Stated
    read: Callable[[], tuple[np.ndarray, np.ndarray]]
    """Gives the column's spans, and the line of each."""
    understood: Understanding
    tab: str = ""
    usual: bool = True
    """False where the publisher has another column that suits a backtest better."""

    @property
    def name(self) -> str:
        return " ".join([self.heading, *dict.fromkeys(label.meaning for label in self.labels)])

    @property
    def words(self) -> str:
        return f"{self.name} {self.tab}".strip()

    @property
    def may_be_prices(self) -> bool:
        is_amount = says(self.heading, "volumes?|quantity|menge|[mk]wh?$")
        return bool(self.stated.unit) or says(self.heading, PRICE) or not is_amount

    def says(self, *roles: str) -> str:
        return " ".join(label.meaning for label in self.labels if label.role in roles)


class Undecided(InputError):
    """Several series of the file may be meant."""


def choose_columns(
    source: str, columns: Sequence[Column], request: PriceRequest
) -> tuple[list[Column], str]:
    """The series that fits the request, on each sheet that has it, and the reason."""
    product, whys = request.product, []
    if request.column is not None:
        found, whys = _named(source, columns, request.column), [GIVEN]
    else:
        found = [each for each in columns if each.may_be_prices]
    if not found:
        raise NothingFits(source, "it has no column of prices", request.clock.give("value_column"))
    found = _without_other_products(source, found, request)
    best = max(fit(each.words, product) for each in found) if product else 0
    tests: dict[str, Callable[[Column], object]] = {
        f"it names {product}": lambda each: best > 0 and fit(each.words, product) == best,
        "it is a price": lambda each: any(each.stated) or says(each.heading, PRICE),
        "the others name other products": lambda each: product and fit(each.words, product) >= 0,
        f"it is in {request.currency}": lambda each: each.stated.currency == request.currency,
        "it is a price of capacity": lambda each: (
            product in CAPACITY_PRODUCTS and each.stated.unit and each.stated.unit.per != "energy"
        ),
        "it is the publisher's usual one": lambda each: each.usual,
    }
    for why, test in tests.items():
        if 0 < len(kept := list(filter(test, found))) < len(found):
            found, whys = kept, [*whys, why]
    here = _in_area(found, request.area) if request.area else []
    if here:
        found, whys = here, [*whys, f"it is for the area {request.area}"]
    if len({each.name for each in found}) > 1 or len({each.tab for each in found}) < len(found):
        if not _agree(found):
            raise _undecided(source, found, request, is_here=bool(here))
        found, whys = found[:1], [*whys, "the others that may be meant hold the same prices"]
    _warn_of_misfit(source, found[0], request, is_here=bool(here))
    return found, "; ".join(whys) or "the only column of prices"


def _named(source: str, columns: Sequence[Column], name: str) -> list[Column]:
    for names in ([each.name for each in columns], [each.heading for each in columns]):
        if found := find_columns(names, name):
            return [columns[index] for index in found]
    for form in (key, words):
        wanted = f"_{form(name)}_"
        if fitting := [each for each in columns if wanted in f"_{form(each.words)}_"]:
            return fitting
    numbered = [each for each in columns if each.heading == f"column {name}"]
    if not numbered:
        error = no_column(source, name, list(dict.fromkeys(each.name for each in columns)))
        raise NothingFits(source, error.cause, error.remedy)
    return numbered


def _without_other_products(
    source: str, found: list[Column], request: PriceRequest
) -> list[Column]:
    """Rows of the other direction are never meant, nor are intraday rows for day-ahead prices."""

    def objection(column: Column) -> Label | None:
        for label in column.labels if request.product else ():
            is_named = request.column and says(request.column, re.escape(words(label.meaning)))
            wanted = PRODUCTS[request.product].direction
            way = direction_in(label.meaning) or (wanted if markets_in(label.meaning) else None)
            is_opposite = label.role == "direction" and way not in (wanted, "both")
            is_later = request.product == "day_ahead" and markets_in(label.meaning) == {"intraday"}
            if (is_opposite or is_later) and not is_named:
                return label
        return None

    if kept := [each for each in found if objection(each) is None]:
        return kept
    labels = list(filter(None, map(objection, found)))
    cause = (
        f"it has no {request.product} prices, only those whose column {shown(labels[0].header)} "
        f"says {listed(dict.fromkeys(label.meaning for label in labels))}"
    )
    remedy = "Check that it is the file you meant."
    if not is_hour_range(labels[0].cell):
        remedy += f" If it is: {request.clock.give_where(labels[0].header, labels[0].cell)}"
    raise NothingFits(source, cause, remedy)


def _in_area(columns: Sequence[Column], area: str) -> list[Column]:
    own = [each for each in columns if not says(each.heading, "neighbours|anrainer")]
    for pattern in areas.patterns(area):
        if found := [each for each in own if says(each.says("area") or each.words, pattern)]:
            return found
    return []


def _agree(columns: Sequence[Column]) -> bool:
    if len(columns) > _MOST_COMPARED or len({each.stated for each in columns}) > 1:
        return False
    with suppress(InputError), unwarned():
        return len({each.read()[0].tobytes() for each in columns}) == 1
    return False


def _undecided(
    source: str, found: list[Column], request: PriceRequest, is_here: bool
) -> InputError:
    lack = f"none is for the area {request.area!r}" if request.area and not is_here else ""
    cause = f"of its series {listed(each.name for each in found)}, {lack or 'several may be meant'}"
    remedies = []
    if len({each.heading for each in found}) > 1 or len({each.name for each in found}) == 1:
        remedies.append(request.clock.give("value_column", ", with enough of its name"))
    for label in found[0].labels:
        differs = any(label not in each.labels for each in found)
        if differs and len(remedies) < 2 and not is_hour_range(label.cell):
            remedies.append(request.clock.give_where(label.header, label.cell))
    if not is_here and any(each.says("area") or areas.names_an_area(each.words) for each in found):
        remedies.insert(0, "Name the area with prices.area (for inspect: --area).")
    if (
        not request.product
        and len({tuple(fit(each.name, name) for name in PRODUCTS) for each in found}) > 1
    ):
        remedies.insert(0, "Name the product with --product, such as frr_up.")
    return Undecided(source, cause, " Or: ".join(remedies))


def _warn_of_misfit(source: str, chosen: Column, request: PriceRequest, is_here: bool) -> None:
    name, is_elsewhere = (
        shown(chosen.name),
        chosen.says("area") or areas.names_an_area(chosen.heading),
    )
    if (
        request.area
        and not is_here
        and is_elsewhere
        and (chosen.says("area") or not request.column)
    ):
        warn(f"{source}: prices.area is {request.area}, but the prices are {name}.")
    unchosen = chosen.name if request.column is None else chosen.says("product")
    if request.product and fit(unchosen, request.product) < 0:
        warn(
            f"{source}: prices.{request.product} is read from {name}, which names another "
            "product. If that is meant, choose it with `column` or `where` beside `file`."
        )
    auction = chosen.says("sequence")
    if re.search("[2-9]", auction) and not says(request.column or "", "sequence"):
        warn(f"{source}: its prices are those of {shown(auction)}, not of the first auction.")
