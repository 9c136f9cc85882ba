"""Choosing among the price series that one file holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.prices.units import Unit
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.headers import find_column, key, no_column


@dataclass(frozen=True)
class Column:
    name: str
    unit: Unit | None
    read: Callable[[], np.ndarray]
    """Gives the column's spans."""
    usual: bool = True
    """False where the publisher has another column that suits a backtest better."""


# An area's names as publishers write them; the first that a file uses counts.
_AREAS = {
    "at": "austria österreich", "be": "belgium belgien", "ch": "switzerland schweiz",
    "cz": "czech_republic czechia tschechien", "de": "germany deutschland",
    "dk": "denmark dänemark", "dk1": "denmark_1 dänemark_1 denmark", "dk2": "denmark_2 dänemark_2",
    "ee": "estonia", "es": "spain", "fi": "finland", "fr": "france frankreich",
    "hu": "hungary ungarn", "it": "italy italien", "lt": "lithuania", "lv": "latvia",
    "nl": "netherlands niederlande", "no2": "norway_2 norwegen_2", "pl": "poland polen",
    "se4": "sweden_4 schweden_4", "si": "slovenia slowenien",
}  # fmt: skip
_OTHER_CODES = {"de_lu": "de", "it_north": "it", "it_nord": "it"}
_UP, _DOWN = "up|upward|pos|positive", "down|downward|neg|negative"
# Words that a product's column has, and words that it has not.
_WORDS = {
    "fcr": (["fcr"], ""),
    "frr_up": (["[am]?frr", _UP], "energy"),
    "frr_down": (["[am]?frr", _DOWN], "energy"),
    "frr_energy_up": (["energy", _UP], ""),
    "frr_energy_down": (["energy", _DOWN], ""),
    "day_ahead": (["day_?ahead|da"], ""),
    "intraday": (["intraday|id[13]"], "fee|period"),
    "imbalance": (["imbalance|rebap"], ""),
    "intraday_fee": (["intraday", "fee"], ""),
    "grid_fee": (["grid"], ""),
}


def _says(column: Column, words: str) -> bool:
    return bool(words and re.search(rf"(^|_)({words})(_|$)", key(column.name)))


def _is_for(column: Column, product: str) -> bool:
    wanted, unwanted = _WORDS[product]
    return all(_says(column, words) for words in wanted) and not _says(column, unwanted)


def choose_column(
    source: str, columns: Sequence[Column], product: str, area: str | None, name: str | None
) -> Column:
    """The column called `name`, or else the only one that fits the product and the area."""
    if name is not None:
        return _named(source, columns, name)
    found = [each for each in columns if each.unit or not _says(each, "volume|[mk]wh?$")]
    tests: list[Callable[[Column], bool]] = [
        lambda each: _is_for(each, product),
        lambda each: each.unit is not None or _says(each, "price|preis"),
        lambda each: each.usual,
    ]
    for test in tests:
        found = list(filter(test, found)) or found
    if not found:
        raise InputError(source, "it has no column of prices", "Name one with `column`.")
    here = _in_area(found, area) if area else []
    if area and not here and len(found) == 1 and any(_in_area(found, code) for code in _AREAS):
        warn(f"{source}: prices.area is {area}, but the prices are {shown(found[0].name)}.")
    if len(here or found) > 1:
        lack = f"none is for the area {area!r}" if area and not here else "several may be meant"
        cause = f"of its columns {_listed(here or found)}, {lack}"
        raise InputError(source, cause, "Choose with prices.area, or with `column` beside `file`.")
    chosen = (here or found)[0]
    if not _is_for(chosen, product) and any(_is_for(chosen, other) for other in _WORDS):
        warn(
            f"{source}: prices.{product} is read from {shown(chosen.name)}, which names another "
            "product. If that is meant, choose it with `column` beside `file`."
        )
    return chosen


def _named(source: str, columns: Sequence[Column], name: str) -> Column:
    names = [each.name for each in columns]
    if (index := find_column(names, name)) is not None:
        return columns[index]
    found = [each for each in columns if _says(each, key(name))]
    if not found:
        raise no_column(source, name, names)
    if len(found) > 1:
        cause = f"{shown(name)} fits the columns {_listed(found)}"
        raise InputError(source, cause, "Give more of the name.")
    return found[0]


def _in_area(columns: Sequence[Column], area: str) -> list[Column]:
    code = _OTHER_CODES.get(key(area), key(area))
    code = next((each for each, names in _AREAS.items() if code == names.split()[0]), code)
    own = [each for each in columns if not _says(each, "neighbours|anrainer")]
    for name in (*_AREAS.get(code, "").split(), key(area), code):
        if found := [each for each in own if _says(each, name)]:
            return found
    return []


def _listed(columns: Sequence[Column]) -> str:
    more = f" and {len(columns) - 12} more" if len(columns) > 12 else ""
    return ", ".join(shown(each.name) for each in columns[:12]) + more
