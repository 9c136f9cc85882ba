"""The scenario's sections on prices and ageing, and the streams of revenue."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.prices.units import currency_code
from hertzbank.scenario.families import OWN_STREAMS, FamilyPrices
from hertzbank.scenario.price_file import Price
from hertzbank.scenario.validation import Number, Section, Whole, with_inherited_attributes
from hertzbank.scenario.values import Share, Size

# The revenue streams that every family has, with their labels.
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
ALL_STREAMS = OWN_STREAMS | STREAMS

Cost = Annotated[Number, Field(ge=0, le=1e12)]
Years = Annotated[Whole, Field(ge=1, le=100)]


class _FirstPrices(Section):
    """The keys of `Prices` that come before the families' own.

    Attributes:
        currency: That of all prices and costs. Nothing is converted.
        area: Picks the column or the rows in files that hold several, such as `DE`.
        fcr: FCR capacity. [currency/MW/h]
    """

    currency: Annotated[str, Field(min_length=1), AfterValidator(currency_code)] = "EUR"
    area: str | None = None
    fcr: Price | None = None


@with_inherited_attributes
class Prices(FamilyPrices, _FirstPrices):
    """What the battery is paid, and pays. See docs/money.md.

    Each price is a number, a path or a `PriceFile`.

    Attributes:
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


PRICE_KEYS = tuple(key for key in Prices.model_fields if key not in ("currency", "area"))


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
