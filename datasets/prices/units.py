"""Units of prices, as users and files write them."""

import re
import unicodedata
from typing import Literal, NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.prices.products import PRODUCTS
from hertzbank.datasets.tables.words import CENTS, CURRENCIES, SYMBOLS, words

CAPACITY_PRODUCTS = tuple(key for key, each in PRODUCTS.items() if each.paid_for == "capacity")
FEES = tuple(key for key, each in PRODUCTS.items() if each.paid_for == "fee")

_CODES = {"€": "EUR", "EURO": "EUR", "£": "GBP", "$": "USD", "ZŁ": "PLN", "KČ": "CZK", "FT": "HUF"}
_CODES |= {
    "LEI": "RON",
    "TL": "TRY",
    "ÖRE": "KR",
    "ØRE": "KR",
    "ORE": "KR",
    "P": "GBP",
    "PENCE": "GBP",
}
_CODES |= {"C€": "EUR", "€C": "EUR", "RP": "CHF"}
_SHARED = {"KR": ("SEK", "NOK", "DKK", "ISK"), "USD": ("AUD", "CAD", "NZD")}
_LARGE_CURRENCIES = ("EUR", "GBP", "USD", "CHF")
PER = r"(?:\s*/\s*|[\s_](?:per|pro)[\s_]|_)"
OTHER_TIME = r"[)\]]?(?:\s*(?:/|_?per|pro)\W?\w|[- ](?:day|week|month|year|yr)\b)"
"""What follows the MW of a price for another time than an hour or a block."""
_AMOUNT = (
    rf"{PER}\(?(?P<prefix>[mk])w"
    rf"(?P<per>[)\]]?(?:{PER}|[\s·*-]?)(?:hour|hr|h|block))?e?(?![a-z])(?!{OTHER_TIME})"
)
_GIVEN = re.compile(rf"[(\[]?(?P<money>{CENTS}|{SYMBOLS}|[a-z]{{1,5}}){_AMOUNT}[)\]]?")
_IN_HEADER = re.compile(
    rf"(?P<money>(?<![^\W\d_])(?:{CURRENCIES}|{CENTS}|{SYMBOLS})|[€£$]){_AMOUNT}"
)
_ANY_CODE = re.compile(r"(?<![A-Za-z])(?!FCR|FRR|DAM|AVG|MIN|MAX)[A-Z]{3}(?= ?/ ?[MmKk][Ww])")


class Unit(NamedTuple):
    text: str
    currency: str | None
    """None for cents, which may be those of any currency."""
    factor: float
    """To whole currency per MW."""
    per: Literal["energy", "hour", "block", "unsaid"]


def parse_unit(text: str) -> Unit:
    if (found := _GIVEN.fullmatch(text.strip().lower())) is None:
        remedy = "Write it like EUR/MWh, EUR/kWh or ct/kWh; for capacity, EUR/MW/h or EUR/MW/block."
        raise InputError("", f"{text!r} is not a unit of price", remedy)
    return _unit(found)


def unit_in(text: str) -> Unit | None:
    plain = unicodedata.normalize("NFKC", text).lower()
    found = _IN_HEADER.search(plain) or ("/" not in text and _IN_HEADER.search(words(text)))
    if not found and (code := _ANY_CODE.search(text)):
        found = _GIVEN.match(text[code.start() :].lower())
    return _unit(found) if found else None


def currency_in(text: str) -> str | None:
    found = re.search(rf"(?:^|_|price|preis|pris)({CURRENCIES}|euro)(?:_|$)", words(text))
    found = found or re.search(r"([€£$]|\bTRY\b|\bkr\b)", text)
    return currency_code(found[1]) if found else None


def currency_code(text: str) -> str:
    return _CODES.get(text.strip().upper(), text.strip().upper())


def is_in(code: str | None, currency: str) -> bool:
    """Whether a stated currency may be this one: several have kr, or $."""
    return currency == code or currency in _SHARED.get(code or "", ())


def _unit(found: re.Match[str]) -> Unit:
    money, per = found["money"], found["per"]
    kind: Literal["energy", "hour", "block", "unsaid"]
    kind = "unsaid" if not per else "energy" if per == "h" else "block" if "b" in per else "hour"
    ending = {"unsaid": "", "energy": "h", "block": "/block", "hour": "/h"}[kind]
    in_kw, in_cents = found["prefix"] == "k", money in CENTS.split("|")
    return Unit(
        text=f"{money if in_cents else currency_code(money)}/{'kW' if in_kw else 'MW'}{ending}",
        currency=_CODES.get(money.upper()) if in_cents else currency_code(money),
        factor=(1000 if in_kw else 1) / (100 if in_cents else 1),
        per=kind,
    )


def per_mw_and_hour(source: str, spans: np.ndarray, unit: Unit) -> np.ndarray:
    """The same spans with prices per MWh, or per MW and hour."""
    hours, spans = (spans["end_s"] - spans["start_s"]) / 3600, spans.copy()
    if unit.per == "unsaid" and (hours != 1).any():
        cause = f"{unit.text} may be for an hour or for the whole time of a row"
        raise InputError(source, cause, f'Give unit = "{unit.text}/h" or "{unit.text}/block".')
    spans["price"] *= unit.factor / hours if unit.per == "block" else unit.factor
    return spans


def warn_if_far_off(source: str, product: str, currency: str, prices: np.ndarray) -> None:
    """Warn of prices that look like a mix-up of kWh and MWh."""
    capacity, sizes = product in CAPACITY_PRODUCTS, np.abs(prices[prices != 0])
    if not len(sizes):
        return
    usual = np.median(sizes) if len(sizes) > 1 else sizes[0]  # A sweep may have thousands of these.
    low = 0 if product in FEES else 0.05 if capacity else 1
    high = (1_000 if capacity else 3_000) * (1 if currency in _LARGE_CURRENCIES else 400)
    if not low <= usual <= high:
        warn(
            f"{source}: a usual price of {usual:,g} {currency}/{'MW/h' if capacity else 'MWh'} "
            f"looks a thousand times too {'low' if usual < low else 'high'}. Check the unit."
        )
