"""The scenario's sections on prices and ageing, and the streams of revenue."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import NO_OPTIONS, ReadOptions
from hertzbank.datasets.prices import products
from hertzbank.datasets.prices.units import currency_code, parse_unit
from hertzbank.scenario.nordic import PRODUCT_NAMES
from hertzbank.scenario.sections import Columns, Conditions, Day, Location, Share, Size
from hertzbank.scenario.validation import Number, Section, Whole

PRODUCTS = tuple(products.PRODUCTS)
STREAMS = {
    "fcr_revenue": "FCR capacity",
    "frr_capacity_revenue": "FRR capacity",
    "frr_energy_revenue": "FRR energy",
    "day_ahead_revenue": "Day-ahead",
    "intraday_revenue": "Intraday",
    "intraday_fees": "Trading fees",
    "grid_fees": "Grid fees",
    "imbalance_revenue": "Imbalance",
    "auxiliary_cost": "Auxiliary load",
}
NORDIC_STREAMS = {
    **{f"{product}_revenue": f"{name} capacity" for product, name in PRODUCT_NAMES.items()},
    "fcr_n_energy_revenue": "FCR-N energy",
    "nem_energy_revenue": "NEM energy",
}
ALL_STREAMS = NORDIC_STREAMS | STREAMS

Amount = Annotated[Number, Field(ge=-1e12, le=1e12)]
Cost = Annotated[Number, Field(ge=0, le=1e12)]
Years = Annotated[Whole, Field(ge=1, le=100)]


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


class Prices(Section):
    """What the battery is paid, and pays. See docs/money.md.

    Each price is a number, a path or a `PriceFile`.

    Attributes:
        currency: That of all prices and costs. Nothing is converted.
        area: Picks the column or the rows in files that hold several, such as `DE`.
        fcr: FCR capacity. [currency/MW/h]
        fcr_n: FCR-N capacity. [currency/MW/h]
        fcr_d_up: FCR-D up capacity. [currency/MW/h]
        fcr_d_down: FCR-D down capacity. [currency/MW/h]
        frr_up: Upward FRR capacity. [currency/MW/h]
        frr_down: Downward FRR capacity. [currency/MW/h]
        frr_energy_up: Activated upward energy, for which the battery is paid. [currency/MWh]
        frr_energy_down: Activated downward energy, for which it pays. [currency/MWh]
        day_ahead: The schedule's day-ahead position. [currency/MWh]
        forecast: What a trader goes by; by default `day_ahead`. [currency/MWh]
        intraday: The strategy's trades, and the auxiliary load. [currency/MWh]
        imbalance: Energy that was not delivered, or not taken. [currency/MWh]
        intraday_fee: On energy bought or sold intraday. [currency/MWh]
        grid_fee: On energy charged, and on the auxiliary load. [currency/MWh]
    """

    currency: Annotated[str, Field(min_length=1), AfterValidator(currency_code)] = "EUR"
    area: str | None = None
    fcr: Price | None = None
    fcr_n: Price | None = None
    fcr_d_up: Price | None = None
    fcr_d_down: Price | None = None
    frr_up: Price | None = None
    frr_down: Price | None = None
    frr_energy_up: Price | None = None
    frr_energy_down: Price | None = None
    day_ahead: Price | None = None
    forecast: Price | None = None
    intraday: Price | None = None
    imbalance: Price | None = None
    intraday_fee: Price | None = None
    grid_fee: Price | None = None


class Ageing(Section):
    """How the cells lose capacity. See docs/ageing.md.

    Attributes:
        model: `naumann_lfp`, or `warranty`.
        temperature_c: The cells' constant temperature, for `naumann_lfp`. [°C]
        cycle_life: For `warranty`: the life by cycling alone. [full equivalent cycles]
        calendar_life_years: For `warranty`: the life by time alone. [years]
        end_of_life_capacity: For `warranty`: what is left then. [share of energy_mwh]
        projection_years: How far to project. With `Costs`, their lifetime is projected. [years]
    """

    model: Literal["naumann_lfp", "warranty"] = "naumann_lfp"
    temperature_c: Annotated[Number, Field(ge=-30, le=70)] = 25.0
    cycle_life: Size | None = None
    calendar_life_years: Size | None = None
    end_of_life_capacity: Annotated[Share, Field(lt=1)] = 0.8
    projection_years: Years | None = None

    @model_validator(mode="after")
    def _check_warranty(self) -> Self:
        given = [key for key in ("cycle_life", "calendar_life_years") if getattr(self, key)]
        if self.model == "warranty" and not given:
            remedy = "Give cycle_life, calendar_life_years or both."
            raise InputError("", "the warranty model needs its terms", remedy, "model")
        if self.model != "warranty" and given:
            cause = f"the model {self.model} does not use it"
            raise InputError("", cause, 'Remove it, or set model = "warranty".', given[0])
        return self
