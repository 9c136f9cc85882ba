"""How dates and times are spelt, so that a cell can be told to hold one."""

import re
from collections.abc import Sequence
from functools import lru_cache

# The first letters in English, German, French, Italian, Spanish, Portuguese, Dutch and Swedish.
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan jän gen ene", "feb fév fev", "mar mär mrz mrt maar", "apr avr abr",
            "may mai mag mei maj", "jun juin giu", "jul juil lug", "aug aoû aou ago", "sep set",
            "oct okt ott out", "nov", "dec dez déc dic des",
        ),
        start=1,
    )
    for name in names.split()
}  # fmt: skip
OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1}
OFFSET_HOURS |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3}

WEEKDAY = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mar|mer|jeu|ven|dim|gio|sab"
    r"|dom|mi[ée]|jue|vie|sáb|maa|din|woe|vri|zat|zon|m[åa]n|ti[sr]|ons|tor|l[öø]r|s[öø]n)[a-zà-ü]*"
    r"|mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo|tu|we|th|su)"
)
_DATE = (
    r"(?:(?P<compact>(?:19|20)\d{6})|(?P<a>\d{1,4}|[a-zäéû]{3,10})(?:st|nd|rd|th)?[-./ ] ?"
    r"(?:de )?(?P<b>\d{1,2}|[a-zäçéû]{3,10})(?:st|nd|rd|th)?[-./ ,]{1,2}(?:de )?"
    r"(?P<c>\d{4}|\d{1,2})\.?)"
)
_TIME = (
    r"(?:(?:[t_ ,;:]+|-| [-–@] | kl\.? | at | um )"
    r"(?P<hour>\d{1,2})(?P<label>[ab])?[:.h]?(?P<minute>\d\d)"
    r"(?:[:.]?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?(?: ?(?P<half>[ap])\.?m\.?| uhr)?)?"
)
_ZONE = (
    rf" ?\(?(?P<zone>{'|'.join(OFFSET_HOURS)})?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?(?:\[?[a-z]+/[a-z_/]+\]?|\[utc\])?"
)
# Of a range such as "01/01/2025 00:00 - 01/01/2025 00:15", the start counts.
STAMP = rf"^'?(?:{WEEKDAY}\.?,? +)?{_DATE}{_TIME}{_ZONE}(?: [-–] .*)?$"
RANGE = r"^(.*) [-–] (.*)$"
TIGHT_RANGE = r"( \d\d?:\d\d)[-–](\d\d?:\d\d)$"
HOUR_RANGE = r"^(?:[A-Za-z]+[_ ])?([012]?\d)(?::(\d\d))?\s?[-–_]\s?([012]?\d)(?::(\d\d))?$"
"""A part of a day, such as `00:00 - 04:00` or `POS_00_04`."""

# Other spellings in lower case, each with the order of its groups in one that `STAMP` reads.
RESPELLINGS = (
    (r"^((?:19[789]|20\d)\d{5})(\d{6})(\d{3})$", "{0} {1}.{2}"),
    (r"^((?:19[789]|20\d)\d{5})(\d{6}|\d{4})(\D.*|)$", "{0} {1}{2}"),
    (r"^(20\d{6})(\d\d)$", "{0} {1}00"),
    (r"^(.* \d\d?:\d\d:\d\d):(\d{3})$", "{0}.{1}"),
    (r"^([a-z]{3} [a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$", "{0} {2} {1}"),
    (r"^(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?),? (\d+[-./]\w+[-./]\d+)$", "{1} {0}"),
    (r"^(.*[_ t]\d\d)-(\d\d)-(\d\d)$", "{0}:{1}:{2}"),
    (r"^(.*\d ?(?:gmt)?[+-]\d{4}) (?:[a-z]{3,5}|\(.*\))$", "{0}"),
    (r"^(\d{4}-\d\d-\d\d[t ]\d\d)(z?)$", "{0}:00{1}"),
    (r"^(\d[-\d:.t]{15,}(?:z|\+\d\d:\d\d)?)/(\d{4}-.*)$", "{0} - {1}"),
)
_STAMP_PATTERN = re.compile(STAMP)
_EPOCH = r"^(?:1\d{9}|[89]\d{8})(?:\d{3}){0,3}(?:[.,]\d+)?$|^1\.\d{9,}e\+09$"
_ISO_DURATION = r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?"


def plain(cell: str) -> str:
    return " ".join(cell.lower().split())


def respelling(cell: str) -> tuple[str, str] | None:
    return next((way for way in RESPELLINGS if re.match(way[0], plain(cell))), None)


@lru_cache(maxsize=4096)  # Each step of recognising a table asks about the same first cells.
def is_stamp(cell: str) -> bool:
    text = plain(cell)
    if len(text) < 6:
        return False
    if not (found := _STAMP_PATTERN.match(text)) and (way := respelling(text)):
        text = re.sub(way[0], lambda parts: way[1].format(*parts.groups()), text)
        found = _STAMP_PATTERN.match(text)
    if found is None:
        return False
    if found["compact"]:
        return 1 <= int(found["compact"][4:6]) <= 12 and 1 <= int(found["compact"][6:]) <= 31
    words = [part for part in (found["a"], found["b"]) if not part.isdigit()]
    return all(word[:3] in MONTHS or word[:4] in MONTHS for word in words)


def is_epoch(cell: str) -> bool:
    return re.match(_EPOCH, cell.strip()) is not None


def is_time_of_day(cell: str) -> bool:
    text = re.sub(r"^1(899|900)-\d\d-\d\d ", "", cell.strip().lower())  # As a workbook holds it.
    return ":" in text[:4] and is_stamp(f"2000-01-01 {text}")


def is_hour_range(cell: str) -> bool:
    return re.match(HOUR_RANGE, cell.strip()) is not None


def is_time(cell: str) -> bool:
    return is_stamp(cell) or is_epoch(cell) or is_time_of_day(cell)


def is_numbered(cell: str) -> bool:
    """Whether it may number a part of a day."""
    return re.fullmatch(r"[Hh]?\d{1,3}(\.0)?", cell) is not None


def is_date_in_parts(cells: Sequence[str]) -> bool:
    """Whether three cells are a year, a month and a day."""
    if len(cells) != 3 or not all(cell.strip().isdecimal() and len(cell) < 9 for cell in cells):
        return False
    year, month, day = map(int, cells)
    return 1990 <= year <= 2100 and 1 <= month <= 12 and 1 <= day <= 31


@lru_cache(maxsize=256)
def duration_s(cell: str) -> float | None:
    """The length of an ISO 8601 duration such as `PT15M`, or of one such as `15 min`."""
    if found := re.fullmatch(r"(\d{1,4}) ?(s|min|h)", cell.strip().lower()):
        return int(found[1]) * {"s": 1, "min": 60, "h": 3600}[found[2]]
    if not (found := re.fullmatch(_ISO_DURATION, cell.strip().upper())) or not any(found.groups()):
        return None
    parts = zip(found.groups(), (3600, 60, 1), strict=True)
    return sum(float(part or 0) * unit_s for part, unit_s in parts)
