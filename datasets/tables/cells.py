"""Text cells to numbers, as people and spreadsheets write them."""

import re
from collections.abc import Callable, Iterable

import polars as pl

from hertzbank.datasets.errors import InputError

Refuse = Callable[[int, str, str], InputError]
"""Makes the error for a row, from its index, the cause and the remedy."""

NO_VALUE = ["", "-", "--", "–", "—", "n/a", "n/e", "na", "n.a.", "nan", "null", "none", "#n/a"]
NO_VALUE += ["#nv", "inva", "leer"]
_NO_READING = (
    r"^(?:[-–—]+|\\n|<na>|nat|nil|\*+|[nk]\.? ?[abcdev]\.?|n/[dv]|#[a-z/0]+[!?]?|\(?(?:no|not"
    r"|kein\w*)[ _-]?(?:data|daten|value|wert|reading|signal|available|result|price|verfügbar)\)?"
    r"|\(?(?:missing|invalid|ungültig|fehlt|fehler|empty|blank|error|err|bad|offline|undefined"
    r"|unknown|unavailable|timeout|indisponible|vide|manquant|brak)\)?|bad[ _]\D+"
    r"|comm fail|i/o timeout|calc failed|shutdown)$"
)
"""What loggers, databases and spreadsheets write for a measurement that they lack."""

# 1,234 and 1.234 are a thousand in one country and little more than one in the next.
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_DECIMAL = {
    ",": r"^[+-]?(\d*|\d{1,3}(\.\d{3})+),\d+([eE][+-]?\d+)?$|^[+-]?\d{1,3}(\.\d{3}){2,}$",
    ".": r"^[+-]?(\d*|\d{1,3}(,\d{3})+)\.\d+([eE][+-]?\d+)?$|^[+-]?\d{1,3}(,\d{3}){2,}$",
}


def _tidy(cells: pl.Series) -> pl.Series:
    grouped = r"(\d)[ '’\u00a0\u202f\u2009](\d{3})"
    cells = cells.str.strip_chars().str.strip_prefix("'").str.replace("−", "-", literal=True)
    return cells.str.replace_all(grouped, "${1}${2}").str.replace_all(grouped, "${1}${2}")


def decimal_marks(cells: pl.Series) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    cells = _tidy(cells)
    sure = cells.filter(~cells.str.contains(_EITHER))
    return {mark for mark, pattern in _DECIMAL.items() if sure.str.contains(pattern).any()}


def file_marks(cells: pl.Series, separator: str | None) -> set[str]:
    """The decimal marks that a file may be using, from its cells and its separator."""
    # In a workbook or Parquet only text can end in a zero decimal, as 1.200 does.
    if separator is None and not cells.str.contains(r"^-?[1-9]\d{0,2}\.\d\d0$").any():
        return {"."}
    if proven := decimal_marks(cells):
        return proven
    if separator != "," and _tidy(cells).str.contains(r"^[+-]?[1-9]\d\d$").any():
        return set()  # Beside 850, 1.200 may well be a thousand.
    return {",", "."} if separator == ";" else {"."}


def parse_readings(
    cells: pl.Series, refuse: Refuse, marks: Callable[[], set[str]] | None, unit: str = ""
) -> pl.Series:
    """As `parse_numbers`, for a long column of measurements or prices, whose cells may hold `unit`.

    Plain cells skip the patterns, and any word for "no value" is null. Give no `marks` where
    no value reaches a thousand.
    """
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64)
    cells = cells.cast(pl.String)
    if unit:
        cells = cells.str.strip_suffix(f" {unit}")
    known = marks() if marks else {",", "."}
    has_comma = "," in known and cells.head(1000).str.contains(",", literal=True).any()
    plain = cells.str.replace(",", ".", literal=True) if has_comma else cells
    numbers = plain.cast(pl.Float64, strict=False)
    may_group = marks is not None and (has_comma or "." not in known)
    may_group = may_group and cells.str.contains(".", literal=True).any()
    if unit and numbers.null_count() > cells.null_count():
        bare = cells.str.replace(unit, "", literal=True).str.strip_chars()
        return parse_readings(bare, refuse, marks)
    if numbers.null_count() > cells.null_count():
        odd = (numbers.is_null() & cells.is_not_null()).arg_true()
        is_word = says_no_reading(cells[odd])
        cells = cells.clone().scatter(odd.filter(is_word), None)
        may_group |= not is_word.all()
    return parse_numbers(cells, refuse, lambda: known) if may_group else numbers


def parse_numbers(cells: pl.Series, refuse: Refuse, marks: Callable[[], set[str]]) -> pl.Series:
    """Finite floats, null where a cell says that there is no value.

    `marks` gives the decimal marks of the rest of the file, for a column that does not settle it.
    """
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.is_finite().fill_null(False).all() and not cells.str.contains(_EITHER).any():
        return numbers
    text = _tidy(cells)
    either = text.str.contains(_EITHER).fill_null(False)
    grouping = pl.repeat(False, len(text), eager=True)
    if either.any():
        proven = decimal_marks(text)
        for mark in ",.":
            unsure = either & text.str.contains(mark, literal=True)
            if not unsure.any() or mark in proven:
                continue
            if proven:
                grouping |= unsure
            elif mark not in marks():
                row = unsure.arg_true()[0]
                cause = f"in {cells[row]!r}, the {mark!r} may mark decimals or thousands"
                raise refuse(row, cause, "Save the numbers without thousands separators.")
    comma = text.str.contains(_DECIMAL[","])
    point = text.str.contains(_DECIMAL["."])
    plain = pl.select(
        pl.when(grouping)
        .then(text.str.replace(r"[.,]", ""))
        .when(comma)
        .then(text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True))
        .when(point)
        .then(text.str.replace_all(",", "", literal=True))
        .otherwise(text)
    ).to_series()
    numbers = plain.cast(pl.Float64, strict=False).fill_nan(None)
    bad = ~numbers.is_finite().fill_null(False) & ~says_no_value(text)
    if bad.any():
        row = bad.arg_true()[0]
        raise refuse(row, f"{shown(cells[row])} is not a number", "Correct the cell.")
    return numbers.alias(cells.name)


def says_no_value(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.to_lowercase().is_in(NO_VALUE).fill_null(True)


def is_no_reading(cell: str) -> bool:
    return cell.lower() in NO_VALUE or re.match(_NO_READING, cell.lower()) is not None


def says_no_reading(cells: pl.Series) -> pl.Series:
    text = cells.str.strip_chars().str.to_lowercase()
    return says_no_value(cells) | text.str.contains(_NO_READING).fill_null(True)


def shown(cell: object) -> str:
    """A cell as a message quotes it: short, and with no control characters."""
    text = "" if cell is None else str(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(cells: Iterable[object], most: int = 12) -> str:
    cells = list(cells)
    more = f" and {len(cells) - most} more" if len(cells) > most else ""
    return ", ".join(map(shown, cells[:most])) + more
