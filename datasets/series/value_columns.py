"""Finding the column of a series' values, or the two that hold its upward and downward part."""

from collections.abc import Collection
from typing import NamedTuple

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import Kind, ReadOptions, wrong_kind
from hertzbank.datasets.rows.labels import FLAG
from hertzbank.datasets.rows.layout import Layout, matching
from hertzbank.datasets.rows.time_columns import ask, holds_times
from hertzbank.datasets.rows.understanding import GIVEN, Understanding
from hertzbank.datasets.series.units import is_hertz, unit_in
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.sheets import Sheet
from hertzbank.datasets.tables.words import direction_in, is_money, says, without_direction

PLAIN: dict[Kind, str] = {"frequency": "frequency_hz", "activation": "activation"}

_WORDS = {
    "frequency": r"\w*(fr[eé]qu|freq|frekv|deviation|abweichung)\w*|m?hz|^d?f$|^f[56]0",
    "activation": r"\w*(activat|aktivier|set_?point|regelenergie)\w*|share|[am]?frr|srl|regd"
    "|regelleistung|control_(energy|power)",
}
# Words of columns that only go with the quantity.
_BESIDE = {
    "frequency": r"nominal|nenn\w*|soll\w*|set_?point|consigne|scheduled|reference|target|max|min",
    "activation": "capacity|offered|procured|purchased|available|bids?|limit",
}
_DOUBTS = {
    r"cumul\w+|kumul\w+|counter|zählerstand": "a running total",
    r"positive_(is_|means_)?(down|charg)\w*": "positive downward",
    "available|offered|procured": "a capacity",
}
_BY_NAME = ", by header or by number from 1"


class Values(NamedTuple):
    column: int
    minus: int | None = None
    decimals: int | None = None
    """The column that holds the value's decimals, where a comma also separates cells."""
    is_downward: bool = False
    """The one column is what would be subtracted."""


def kind_in(sheet: Sheet, options: ReadOptions) -> Kind:
    named = sheet.find(options.value_column) if options.value_column else None
    columns = range(sheet.width) if named is None else [named]
    headings = [sheet.heading(column) for column in columns if sheet.numbers(column)]
    if not any(says(heading, _WORDS["frequency"]) for heading in headings):
        ways = {direction_in(heading) for heading in headings}
        is_named = any(says(heading, _WORDS["activation"]) for heading in headings)
        is_power = named is not None and any(unit_in(heading, "activation") for heading in headings)
        if is_named or is_power or ways >= {"up", "down"}:
            return "activation"
    return "activation" if options.full_mw else "frequency"


def find_values(
    sheet: Sheet,
    kind: Kind,
    layout: Layout | None,
    options: ReadOptions,
    used: Collection[int],
    understood: Understanding,
) -> Values:
    own = matching(sheet, layout.value) if layout else []
    minus = sheet.require(options.minus_column) if options.minus_column else None
    if minus is not None and kind == "frequency":
        cause = f"{options.name('minus_column')} nets activation, but this is frequency"
        raise InputError(sheet.name, cause, "Leave it out, or give --kind activation.")
    if options.value_column:
        values, why = Values(sheet.require(options.value_column), minus), GIVEN
    elif minus is not None:
        values, why = _less(sheet, minus, options, used), GIVEN
    elif len(own) > 1:
        raise ask(
            sheet, f"several columns could hold the {kind}", options.give("value_column", _BY_NAME)
        )
    elif own:
        values, why = Values(own[0]), "by the layout"
    else:
        values, why = _search(sheet, kind, options, used)
    if layout and values.minus is None and values.column in own:
        values = values._replace(minus=next(iter(matching(sheet, layout.minus)), None))
    split = split_decimals(sheet) if kind == "frequency" else None
    if split and values.column in (split - 1, split):
        values = Values(split - 1, decimals=split)
    _check(sheet, kind, values, options)
    chosen = ("0 less " if values.is_downward else "") + sheet.title(values.column)
    less = "" if values.minus is None else f" less {sheet.title(values.minus)}"
    understood.choose("value", chosen + less, why)
    return values


def split_decimals(sheet: Sheet) -> int | None:
    """The last column, if it is what follows the comma in `49,987` and has no header."""
    last = max(map(headers.width, sheet.sample)) - 1
    if sheet.separator != "," or last < 2 or last < len(sheet.header):
        return None
    is_whole = all(cell.isdigit() for cell in sheet.cells(last - 1) + sheet.cells(last))
    return last if is_whole and is_hertz(sheet.numbers(last - 1)) else None


def _free(sheet: Sheet, used: Collection[int]) -> list[int]:
    """The columns that may hold values: those with numbers, if any has."""
    split = split_decimals(sheet)
    free = [n for n in range(sheet.width) if n not in (split, *used) and not holds_times(sheet, n)]
    free = [n for n in free if not says(sheet.heading(n), FLAG)]
    return [n for n in free if sheet.numbers(n) or _names(sheet.heading(n), *PLAIN)] or free


def _less(sheet: Sheet, minus: int, options: ReadOptions, used: Collection[int]) -> Values:
    if (upward := _opposite(sheet, minus)) is not None:
        return Values(upward, minus)
    if not _free(sheet, [*used, minus]):
        return Values(minus, is_downward=True)
    return Values(_search(sheet, "activation", options, [*used, minus])[0].column, minus)


def _search(
    sheet: Sheet, kind: Kind, options: ReadOptions, used: Collection[int]
) -> tuple[Values, str]:
    numeric = _free(sheet, used)
    free = [n for n in numeric if not is_money(sheet.heading(n))]
    if numeric and not free:
        remedy = "Name it under [prices] in a scenario; `hertzbank inspect` shows how it is read."
        raise InputError(sheet.name, f"it holds prices, not {kind}", remedy)
    beside = [n for n in sheet.saying(_BESIDE[kind]) if not says(sheet.heading(n), "activated")]
    free = [n for n in free if n not in beside] or free
    named = [n for n in free if says(sheet.heading(n), _WORDS[kind])]
    in_unit = [n for n in free if unit_in(sheet.heading(n), kind)]
    found, why = matching(sheet, PLAIN[kind]) or named or in_unit, "by its header"
    other_kind: Kind = "activation" if kind == "frequency" else "frequency"
    if not found:
        found = [n for n in free if not _names(sheet.heading(n), other_kind)]
        why = "the only column of numbers"
        if free and not found:
            raise wrong_kind(sheet.name, other_kind)
    if kind == "frequency" and len(found) > 1:
        in_hertz = [n for n in found if is_hertz(sheet.numbers(n))]
        found, why = in_hertz or found, "no other that could be meant lies around 50 or 60"
    ways = {direction_in(sheet.heading(n)): n for n in found} if kind == "activation" else {}
    if len(found) == 2 and "up" in ways and _opposite(sheet, ways["up"]) in found:
        return Values(ways["up"], ways["down"]), "their headers differ only in the direction"
    all_ways = {direction_in(sheet.heading(n)) for n in free}
    if len(found) == 1 and not (ways.keys() & {"up", "down"} and all_ways >= {"up", "down"}):
        return Values(found[0]), why
    remedy = options.give("value_column", _BY_NAME)
    if kind == "activation":
        remedy += f" A column of downward activation goes in {options.name('minus_column')}."
    cause = "several columns could hold the" if found else "no header tells which column holds the"
    raise ask(sheet, f"{cause} {kind}", remedy)


def _names(heading: str, *kinds: Kind) -> bool:
    return any(says(heading, _WORDS[kind]) or unit_in(heading, kind) for kind in kinds)


def _opposite(sheet: Sheet, column: int) -> int | None:
    """The column whose header is the same, but for the other direction."""
    own = sheet.heading(column)
    for other in range(sheet.width):
        heading = sheet.heading(other)
        is_opposite = {direction_in(own), direction_in(heading)} == {"up", "down"}
        if is_opposite and without_direction(own) == without_direction(heading):
            return other
    return None


def _check(sheet: Sheet, kind: Kind, values: Values, options: ReadOptions) -> None:
    """Name what the headers say against the choice."""
    heading, title = sheet.heading(values.column), sheet.title(values.column)
    if values.column == values.minus:
        raise InputError(
            sheet.name, f"{title} would be subtracted from itself", "Name two columns."
        )
    if is_money(heading):
        warn(f"{sheet.name}: {title} looks like a price, but is read as the {kind}.")
    for doubt in (doubt for words, doubt in _DOUBTS.items() if says(heading, words)):
        warn(f"{sheet.name}: {title} seems to be {doubt}, but is read as it stands.")
    if (
        values.minus is not None
        and not direction_in(sheet.heading(values.minus))
        and min(sheet.numbers(values.minus), default=0) < 0
    ):
        warn(f"{sheet.name}: {sheet.title(values.minus)} counts as downward, whatever its sign.")
    if kind == "frequency" or values.minus is not None or values.is_downward:
        return
    is_unsigned = min(sheet.numbers(values.column), default=0) >= 0
    if direction_in(heading) == "down" and is_unsigned:
        remedy = f"If it is downward, name it with {options.name('minus_column')} instead."
        warn(f"{sheet.name}: {title} is read as upward activation. {remedy}")
    elif (other := _opposite(sheet, values.column)) is not None:
        remedy = f"To net them, name the downward one with {options.name('minus_column')}."
        warn(f"{sheet.name}: {title} is read without {sheet.title(other)}. {remedy}")
