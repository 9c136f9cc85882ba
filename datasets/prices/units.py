"""Units of prices, as users and headers write them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.words import CENTS, CURRENCIES, words

CAPACITY_PRODUCTS = ("fcr", "frr_up", "frr_down")
FEES = ("intraday_fee", "grid_fee")

_SYMBOLS = {"€": "EUR", "EURO": "EUR", "£": "GBP", "$": "USD"}
_LARGE_CURRENCIES = ("EUR", "GBP", "USD", "CHF")
_PER = r"(?:\s*/\s*|[\s_]per[\s_]|_)"
_AMOUNT = (
    rf"{_PER}\(?(?P<prefix>[mk])w"
    rf"(?P<per>[)\]]?(?:{_PER}|[\s·*]?)(?:hour|hr|h|block))?(?![a-z])(?![)\]]?\s*(?:/|_?per)\W?\w)"
)
_GIVEN = re.compile(rf"[(\[]?(?P<money>[a-zöø]{{1,5}}|[€£$]){_AMOUNT}[)\]]?")
_MONEY = f"{CURRENCIES}|euro|{CENTS}"
_IN_HEADER = re.compile(rf"(?P<money>(?<![a-z])(?:{_MONEY})|[€£$]){_AMOUNT}")


class Unit(NamedTuple):
    text: str
    currency: str | None
    """None for cents, which may be those of any currency."""
    factor: float
    """To whole currency per MW."""
    per: Literal["energy", "hour", "block", "unsaid"]


class Stated(NamedTuple):
    """What a file says of the unit of a column."""

    unit: Unit | None = None
    currency: str | None = None
    part: str | None = None
    """A text that tells only part of a unit, or an unknown one: `per kWh`, `EUR/MW/year`."""


def parse_unit(text: str) -> Unit:
    if (found := _GIVEN.fullmatch(text.strip().lower())) is None:
        remedy = "Write it like EUR/MWh, EUR/kWh or ct/kWh; for capacity, EUR/MW/h or EUR/MW/block."
        raise InputError("", f"{text!r} is not a unit of price", remedy)
    return _unit(found)


def unit_in(header: str) -> Unit | None:
    texts = (unicodedata.normalize("NFKC", header).lower(), words(header))
    found = _IN_HEADER.search(texts[0]) or ("/" not in header and _IN_HEADER.search(texts[1]))
    return _unit(found) if found else None


def currency_in(text: str) -> str | None:
    found = re.search(rf"(?:^|_)({CURRENCIES}|euro)(?:_|$)", words(text)) or re.search(
        "([€£])", text
    )
    return currency_code(found[1]) if found else None


def stated_in(source: str, texts: Sequence[str], titles: Sequence[str]) -> Stated:
    """From a column's header, its cells and the labels of its rows; or else from the titles."""
    found = [unit for text in texts if (unit := unit_in(text))]
    currencies = [code for text in texts if (code := currency_in(text))]
    if not found and currencies:  # The currency may have one column, and MWh another.
        joined = (unit_in(f"{currencies[0]}/{text}") for text in texts[1:] if text)
        found = list(filter(None, joined))[:1]
    if not found:
        found = [unit for title in titles if (unit := unit_in(title))][:1]
        found = [unit for unit in found if not currencies or unit.currency in currencies]
    if len({unit.factor for unit in found}) > 1:
        cause = f"it states two units, {found[0].text} and {found[-1].text}"
        raise InputError(source, cause, "Remove the wrong one from the file.")
    if found:
        return Stated(found[0], found[0].currency)
    currencies = currencies or [code for title in titles if (code := currency_in(title))]
    is_part = r"(?i)(/|per[ _]?)\(?[mk]w"
    part = next((text for text in texts if re.search(is_part, text)), None)
    return Stated(None, next(iter(currencies), None), part)


def currency_code(text: str) -> str:
    return _SYMBOLS.get(text.strip().upper(), text.strip().upper())


def _unit(found: re.Match[str]) -> Unit:
    money, per = currency_code(found["money"]), found["per"]
    kind: Literal["energy", "hour", "block", "unsaid"]
    kind = "unsaid" if not per else "energy" if per == "h" else "block" if "b" in per else "hour"
    ending = {"unsaid": "", "energy": "h", "block": "/block", "hour": "/h"}[kind]
    in_kw, in_cents = found["prefix"] == "k", money.lower() in CENTS.split("|")
    return Unit(
        text=f"{money.lower() if in_cents else money}/{'kW' if in_kw else 'MW'}{ending}",
        currency=None if in_cents else money,
        factor=(1000 if in_kw else 1) / (100 if in_cents else 1),
        per=kind,
    )


def settle_unit(source: str, product: str, currency: str, said: Stated, given: Unit | None) -> Unit:
    """The unit of a column, from what the file states and what the user gave."""
    capacity, stated = product in CAPACITY_PRODUCTS, said.unit
    for code in (said.currency, given and given.currency):
        if code and currency and code != currency:
            cause = f"its prices are in {code}, but prices.currency is {currency}"
            raise InputError(source, cause, "Change that key, or convert the prices.")
    if given and said.part:
        _check_part(source, said.part, given)
    if (unit := given or stated) is None:
        examples = ("MW/h", "MW/block") if capacity else ("MWh", "kWh")
        choices = " or ".join(f'"{currency}/{example}"' for example in examples)
        remedy = f'Write {product} = {{ file = "...", unit = "..." }} with {choices}.'
        raise InputError(source, "it does not state the unit of its prices", remedy)
    if stated and given:
        pers = {stated.per, given.per} - {"unsaid"}
        if stated.factor != given.factor or ("block" in pers and len(pers) > 1):
            cause = f"it states {stated.text}, but {given.text} is given"
            raise InputError(source, cause, "Leave the unit out, or choose another column.")
        unit = stated if given.per == "unsaid" else given
    if product and not capacity and unit.per != "energy":
        cause = f"{unit.text} is a price of capacity, but {product} is one of energy"
        raise InputError(source, cause, "Check the file, the column and the unit.")
    if capacity and unit.per == "energy" and not given:
        cause = f"{unit.text} is a price of energy, but {product} is one of capacity"
        raise InputError(source, cause, f'If it is the right file, give unit = "{currency}/MW/h".')
    return unit


def _check_part(source: str, part: str, given: Unit) -> None:
    rest = re.split(r"(?i)(?:/|per[ _]?)\(?([mk])w", part, maxsplit=1)
    if f"/{rest[1].lower()}w" not in given.text.lower():
        cause = f"it states {shown(part)}, but {given.text} is given"
        raise InputError(source, cause, f"Give the unit per {rest[1]}W, or choose another column.")
    if re.match(r"[)\]]?\s*(/|_?per)\W?(?!h)\w", rest[2]):
        warn(f"{source}: it states {shown(part)}, but is read as {given.text}, as given.")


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
    usual = np.median(sizes)
    low = 0 if product in FEES else 0.05 if capacity else 1
    high = (1_000 if capacity else 3_000) * (1 if currency in _LARGE_CURRENCIES else 400)
    if not low <= usual <= high:
        warn(
            f"{source}: a usual price of {usual:,g} {currency}/{'MW/h' if capacity else 'MWh'} "
            f"looks a thousand times too {'low' if usual < low else 'high'}. Check the unit."
        )
