"""Which product a header or a label names, and how well that fits the one that is asked for."""

import re
from typing import NamedTuple

from hertzbank.datasets.tables.words import direction_in, says, without_direction

_MARKETS = {
    "fcr": "fcr|prl",
    "fcr_n": "fcr_?n",
    "fcr_d": r"fcrd|fcr_d(?!_[12](_|$))",  # FCR D-1 is an auction on the day before.
    "frr": "[am]?frr|srl|mrl",
    "day_ahead": "day_?ahead|da|sdac",
    "intraday": "intra_?day|id[13]|ida[123]?",
    "imbalance": "imbalance|rebap|re_bap|ausgleichsenergie\\w*",
    "grid": "grid",
}
NORDIC = frozenset({"fcr_n", "fcr_d"})
FCR = NORDIC | {"fcr"}
FORECAST = "forecast"
_PAID_FOR = {
    "capacity": "cap|capacity|procured|procurement|leistungspreis",
    "energy": "energy|activated|activation|arbeitspreis",
    "fee": "fees?",
}


class Product(NamedTuple):
    market: str
    direction: str | None = None
    paid_for: str | None = None


PRODUCTS = {
    "fcr": Product("fcr", "both", "capacity"),
    "fcr_n": Product("fcr_n", "both", "capacity"),
    "fcr_d_up": Product("fcr_d", "up", "capacity"),
    "fcr_d_down": Product("fcr_d", "down", "capacity"),
    "frr_up": Product("frr", "up", "capacity"),
    "frr_down": Product("frr", "down", "capacity"),
    "frr_energy_up": Product("frr", "up", "energy"),
    "frr_energy_down": Product("frr", "down", "energy"),
    "day_ahead": Product("day_ahead"),
    FORECAST: Product("day_ahead"),
    "intraday": Product("intraday"),
    "imbalance": Product("imbalance"),
    "intraday_fee": Product("intraday", paid_for="fee"),
    "grid_fee": Product("grid", paid_for="fee"),
}


def markets_in(text: str) -> frozenset[str]:
    """Plain `fcr` is the Continental product, so it counts only if no Nordic one is named."""
    found = frozenset(market for market, words in _MARKETS.items() if says(text, words))
    return found - {"fcr"} if found & NORDIC else found


def is_other_fcr(text: str, key: str) -> bool:
    """Whether both are kinds of FCR, but not surely the same. FCR-D must say its direction."""
    product, named = PRODUCTS[key], markets_in(text) & FCR
    is_same = product.market in named and (
        product.direction == "both" or product.direction == direction_in(text)
    )
    return product.market in FCR and bool(named) and not is_same


def is_only_a_name(text: str) -> bool:
    """Whether a header has no other words than those of a product, as `aFRR up` has."""
    known = "|".join((*_MARKETS.values(), *_PAID_FOR.values()))
    return bool(re.fullmatch(rf"(({known})(_|$))+", "_".join(without_direction(text))))


def product_words(label: str) -> frozenset[str]:
    """What tells one product's label from another's."""
    kinds = {kind for kind in ("afrr", "mfrr") if says(label, kind)}
    if "fcr_d" in markets_in(label) and (direction := direction_in(label)):
        kinds.add(direction)
    return markets_in(label) | kinds | _paid_for(label)


def _paid_for(text: str) -> set[str]:
    return {what for what, words in _PAID_FOR.items() if says(text, words)}


def fit(text: str, key: str) -> int:
    """How many of a product's traits the text names; -1 if it names another product."""
    product, markets, paid_for = PRODUCTS[key], markets_in(text), _paid_for(text)
    if key == FORECAST and "intraday" in markets and not paid_for & {"fee"}:
        return 0  # It may serve, though it is known later than the day-ahead price.
    direction = direction_in(text) if product.direction else None
    if (
        not markets
        and says(text, r"\w*spot\w*")
        and product.market not in ("day_ahead", "intraday")
    ):
        return -1
    if not product.direction:
        paid_for &= {"fee"}
    if product.market == "frr" and direction == "both":
        direction = None
    named = [
        product.market in markets if markets else None,
        direction == product.direction if direction else None,
        product.paid_for in paid_for if paid_for else None,
    ]
    return -1 if False in named else named.count(True) * any(named[:2])
