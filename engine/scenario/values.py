"""The kinds of value that a scenario's keys take, each with its checks."""

import os
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import ReadOptions
from hertzbank.scenario.validation import Number, Section


def _check_share(value: float) -> float:
    if 1 < value <= 100:
        raise InputError("", f"{value:g} is above 1", f"Give a share: {value / 100:g}.")
    if not 0 <= value <= 1:
        raise InputError("", f"{value:g} is not a share", "Give a number from 0 to 1.")
    return value


def _check_tenths(value_mhz: float) -> float:
    if abs(value_mhz * 10 - round(value_mhz * 10)) > 1e-9:
        raise InputError("", f"{value_mhz:g} is finer than the data", "Use steps of 0.1 mHz.")
    return value_mhz


def _date_as_text(value: object) -> object:
    return str(value) if isinstance(value, date | int) else value


class _Conditions(dict[str, Any]):
    """Columns, each with a value or a list of them. Sections are hashed, so this is too."""

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(given)
        for column, value in given.items():
            values = value if isinstance(value, list) and value else [value]
            if not all(isinstance(each, str | int | float) for each in values):
                remedy = 'Give a text, a number or a list of them: where = { area = "DK1" }.'
                raise InputError("", f"{value!r} is no value of a cell", remedy, column)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))


def _check_year(value: datetime) -> datetime:
    if not 1900 <= value.year < 3000:
        raise InputError("", f"no data reach the year {value.year}", "Correct it, or leave it out.")
    return value


def _check_zone(name: str) -> str | None:
    try:
        return ReadOptions(timezone=name).timezone
    except InputError as error:
        raise InputError("", f"{name!r} is no known time zone", error.remedy) from None


def _as_list(value: object) -> object:
    values = [value] if isinstance(value, str | int) else value
    return list(map(str, values)) if isinstance(values, list | tuple) else values


def _path_as_text(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Share = Annotated[Number, AfterValidator(_check_share)]
Efficiency = Annotated[Number, Field(gt=0), AfterValidator(_check_share)]
Size = Annotated[Number, Field(gt=0, le=1e6)]
Capacity = Annotated[Number, Field(ge=0)]
Hours = Annotated[Number, Field(ge=0, le=24)]
Millihertz = Annotated[Number, Field(ge=0, le=1500), AfterValidator(_check_tenths)]
Instant = Annotated[datetime, AfterValidator(_check_year)]
Columns = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Day = Annotated[str, BeforeValidator(_date_as_text)]
Conditions = Annotated[dict[str, Any], AfterValidator(lambda given: _Conditions(given))]
Zone = Annotated[str, Field(min_length=1), AfterValidator(_check_zone)]
Location = Annotated[str, Field(min_length=1), BeforeValidator(_path_as_text)]


def require_order(section: Section, *keys: str, strict: bool = False) -> None:
    given = [(key, getattr(section, key)) for key in keys if getattr(section, key) is not None]
    for (low_key, low), (high_key, high) in pairwise(given):
        if low > high or (strict and low == high):
            order = f" {'<' if strict else '≤'} ".join(keys)
            cause = f"{low_key} = {low:g} and {high_key} = {high:g} are out of order"
            raise InputError("", cause, f"Keep {order}.", high_key)
