"""What a file states of the unit of its prices, and settling that with what the user gave."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.prices import units
from hertzbank.datasets.prices.units import Unit, currency_in, unit_in
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.words import says

_CENTS = "ct|cents?|pence|öre|øre"


class Stated(NamedTuple):
    unit: Unit | None = None
    currency: str | None = None
    part: str | None = None
    """A text that tells only part of a unit, or an unknown one: `per kWh`, `EUR/MW/year`."""
    title: str | None = None
    """The title that all this comes from. It may speak of something else."""
    doubt: str | None = None
    """A header that names another currency than the rows do."""


def stated_in(heading: str, cells: Sequence[str], titles: Sequence[str]) -> Stated:
    """`cells` are units or currencies in the rows. Titles count if nothing else does."""
    in_rows, in_heading = next(filter(None, map(currency_in, cells)), None), currency_in(heading)
    amounts = [f"{in_rows}/{cell}" for cell in cells if in_rows]  # MWh may have its own column.
    texts = [*cells, re.sub(r"(?i)currency", in_rows or "", heading), *amounts]
    found = list(filter(None, map(unit_in, texts)))
    if len({unit.factor for unit in found}) > 1:
        return Stated(part=" and ".join(dict.fromkeys(unit.text for unit in found)))
    if found:
        currency = in_rows or found[0].currency
        doubt = heading if in_heading and in_rows and in_heading != in_rows else None
        return Stated(found[0]._replace(currency=currency), currency, doubt=doubt)
    is_part = rf"(?i){units.PER}\(?[mk]w"
    if says(heading, f"[mk]wh|{_CENTS}") or re.search(is_part, heading):
        return Stated(None, in_rows or in_heading, heading)
    if amount := next((cell for cell in cells if says(cell, "[mk]wh")), None):
        return Stated(None, in_heading, amount)
    for title in titles:
        # A number before a unit makes it an amount, such as a fee.
        plain = re.sub(r"\d[\d.,]* ?\S+ ?/\S+", "", title)
        unit = unit_in(plain)
        named = currency_in(
            " ".join(re.findall(r"(?:^|\bin |[(\[])(\S{1,4}?)(?:$|[\s)\].,])", plain))
        )
        named = unit.currency if unit else named
        if (unit or named) and (in_rows or in_heading) in (None, named):
            return Stated(unit, in_rows or in_heading or named, title=title)
    return Stated(None, in_rows or in_heading)


def settle_unit(source: str, product: str, currency: str, said: Stated, given: Unit | None) -> Unit:
    """The unit of a column. The product and the currency may be empty, for any."""
    capacity, stated = product in units.CAPACITY_PRODUCTS, said.unit
    for code in (said.currency, given and given.currency):
        if code and currency and not units.is_in(code, currency):
            where = f" ({shown(said.title)})" if said.title and code == said.currency else ""
            cause = f"its prices are in {code}{where}, but prices.currency is {currency}"
            raise InputError(source, cause, "Change that key, or convert the prices.")
    if said.doubt:
        warn(f"{source}: its rows say {said.currency}, which counts, not {shown(said.doubt)}.")
    if given and said.part:
        _check_part(source, said.part, given)
    if (unit := given or stated) is None:
        examples = ("MW/h", "MW/block") if capacity else ("MWh", "kWh")
        choices = " or ".join(f'"{currency}/{example}"' for example in examples)
        remedy = f'Write {product} = {{ file = "...", unit = "..." }} with {choices}.'
        cause = "it does not state the unit of its prices"
        raise InputError(
            source, cause + (f", only {shown(said.part)}" if said.part else ""), remedy
        )
    if stated and given:
        pers = {stated.per, given.per} - {"unsaid"}
        if stated.factor != given.factor or ("block" in pers and len(pers) > 1):
            cause = f"it states {stated.text}, but {given.text} is given"
            remedy = "Leave the unit out, or choose another column."
            if said.title:
                remedy = (
                    f"If {shown(said.title)} is about something else, remove it. Else: {remedy}"
                )
            raise InputError(source, cause, remedy)
        unit = stated if given.per == "unsaid" else given
    if product and not capacity and unit.per != "energy":
        cause = f"{unit.text} is a price of capacity, but {product} is one of energy"
        raise InputError(source, cause, "Check the file, the column and the unit.")
    if capacity and unit.per == "energy" and not given:
        cause = f"{unit.text} is a price of energy, but {product} is one of capacity"
        raise InputError(source, cause, f'If it is the right file, give unit = "{currency}/MW/h".')
    return unit


def _check_part(source: str, part: str, given: Unit) -> None:
    prefixes = {prefix for prefix in "mk" if says(part, f"{prefix}wh?")}
    is_other = len(prefixes) == 1 and f"/{prefixes.pop()}w" not in given.text.lower()
    if is_other or (says(part, _CENTS) and " and " not in part and given.factor in (1, 1000)):
        cause = f"it states {shown(part)}, but {given.text} is given"
        raise InputError(source, cause, "Give the unit that it states, or choose another column.")
    if " and " in part or re.search(rf"(?i)[mk]w(?!\W*h)(?:{units.OTHER_TIME})", part):
        warn(f"{source}: it states {shown(part)}, but is read as {given.text}, as given.")
