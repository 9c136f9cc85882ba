"""A price in a scenario: a number, or a file and how to read it."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import NO_OPTIONS, ReadOptions
from hertzbank.datasets.prices.units import parse_unit
from hertzbank.scenario.validation import Number, Section
from hertzbank.scenario.values import Columns, Conditions, Day, Location

Amount = Annotated[Number, Field(ge=-1e12, le=1e12)]


def _check_unit(text: str) -> str:
    parse_unit(text)
    return text


def _check_fill(value: object) -> object:
    if isinstance(value, str) and value != "previous":
        raise InputError("", f"{value!r} is no fill", 'Give a number, or "previous".')
    return value


class PriceFile(Section):
    """A file of prices, and what it does not say itself. See docs/money.md.

    Attributes:
        file: Its path. A `*` in the last part, or an archive, joins several files.
        column: The header of the prices, or enough of its words.
        unit: Such as `EUR/MWh`, `ct/kWh`, `EUR/MW/h` or `EUR/MW/block`.
        fill: For times with no price: a number, or `previous`. [currency/MWh or currency/MW/h]
        timezone: The zone of stamps with no offset; by default that of `Data`.
        date_order: `dmy` or `mdy`; by default that of `Data`.
        time_column: The column or columns that hold the time.
        minus_column: A column to subtract.
        stamps: Whether a stamp is the `start` or the `end` of its row's time.
        date: The date of rows that have none. `name` takes each file's from its name.
        where: Read only the rows with these values, such as `{"area": "DK1"}`.
    """

    file: Location
    column: str | None = None
    unit: Annotated[str, AfterValidator(_check_unit)] | None = None
    fill: Annotated[Amount | Literal["previous"] | None, BeforeValidator(_check_fill)] = None
    timezone: str | None = None
    date_order: str | None = None
    time_column: Columns | None = None
    minus_column: str | None = None
    stamps: str | None = None
    date: Day | None = None
    where: Conditions | None = None

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        price_options(self, NO_OPTIONS)
        return self


def price_options(file: PriceFile, shared: ReadOptions) -> ReadOptions:
    """How to read the file. The zone and the order of dates are those of `shared` by default."""
    own = file.model_dump(include={"minus_column", "stamps", "date", "where"})
    return ReadOptions(
        timezone=file.timezone or shared.timezone,
        date_order=file.date_order or shared.date_order,
        time_columns=file.time_column or (),
        section="prices",
        insist=file.timezone is not None,
        **own,
    )


def _path_as_file(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\s*-?\d+([.,]\d+)?\s*", Path(value).name):
        remedy = "Write a number without quotes, and with a decimal point."
        raise InputError("", f"{Path(value).name!r} is text, and would be taken for a file", remedy)
    return {"file": value} if isinstance(value, str | os.PathLike) else value


def _kind_of(value: Any) -> str:
    return "PriceFile" if isinstance(value, dict | PriceFile) else "float"


Price = Annotated[
    Annotated[Amount, Tag("float")] | Annotated[PriceFile, Tag("PriceFile")],
    Discriminator(_kind_of),
    BeforeValidator(_path_as_file),
]
