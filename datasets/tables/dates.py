"""How dates and times are spelt, so that a cell can be told to hold one."""

import re

MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan jän", "feb fév", "mar mär mrz", "apr avr", "may mai", "jun juin", "jul juil",
            "aug aoû", "sep", "oct okt", "nov", "dec dez déc",
        ),
        start=1,
    )
    for name in names.split()
}  # fmt: skip
OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1}
OFFSET_HOURS |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DATE = (
    r"(?:(?P<compact>(?:19|20)\d{6})|(?P<a>\d{1,4}|[a-zäéû]{3,9})(?:st|nd|rd|th)?(?P<mark>[-./ ]) ?"
    r"(?P<b>\d{1,2}|[a-zäéû]{3,9})(?:st|nd|rd|th)?[-./ ,]{1,2}(?P<c>\d{4}|\d{1,2}))"
)
_TIME = (
    r"(?:[t_ ,;]+(?P<hour>\d{1,2})(?P<label>[ab])?[:.h]?(?P<minute>\d\d)"
    r"(?:[:.]?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?(?: ?(?P<half>[ap])\.?m\.?| uhr)?)?"
)
_ZONE = (
    rf" ?\(?(?P<zone>{'|'.join(OFFSET_HOURS)})?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?(?:\[[a-z_/]+\])?"
)
# Of a range such as "01/01/2025 00:00 - 01/01/2025 00:15", the start counts.
STAMP = rf"^'?{_WEEKDAY}{_DATE}{_TIME}{_ZONE}(?: [-–] .*)?$"
_STAMP_PATTERN = re.compile(STAMP)
_EPOCH = r"^(?:1\d{9}|[89]\d{8})(?:\d{3}){0,3}(?:[.,]\d+)?$"


def is_stamp(cell: str) -> bool:
    found = _STAMP_PATTERN.match(" ".join(cell.lower().split()))
    if found is None or found["compact"]:
        return found is not None
    words = [part for part in (found["a"], found["b"]) if not part.isdigit()]
    return all(word[:3] in MONTHS or word[:4] in MONTHS for word in words)


def is_epoch(cell: str) -> bool:
    return re.match(_EPOCH, cell.strip()) is not None


def is_time_of_day(cell: str) -> bool:
    text = cell.strip().lower().removeprefix("1899-12-31 ")  # As a workbook holds it.
    return ":" in text[:4] and is_stamp(f"2000-01-01 {text}")
