"""The scenario's [costs]: the investment and its financial case. docs/money.md explains them."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from hertzbank.datasets.errors import InputError, suggest
from hertzbank.scenario.money import ALL_STREAMS, Cost, Years
from hertzbank.scenario.validation import Number, Section
from hertzbank.scenario.values import Share

_MOST_FACTOR = 20  # Beyond this, the factors are per cent, or the prices themselves.
LIST_KEYS = ("costs.augment_years", "costs.revenue_factors")


def _check_rate(rate: float) -> float:
    if abs(rate) >= 1:
        remedy = f"Rates are shares of 1: write {rate / 100:g} for {rate:g} %."
        raise InputError("", f"{rate:g} would be {rate * 100:,g} %", remedy)
    return rate


def _listed(value: object) -> object:
    if isinstance(value, str):
        raise InputError("", f"{value!r} is no list", "Write its numbers in brackets: [1, 2].")
    return [value] if isinstance(value, int | float) else value


def _check_factors(factors: tuple[float, ...]) -> tuple[float, ...]:
    if (highest := max(factors, default=0)) > _MOST_FACTOR:
        cause = f"year {factors.index(highest) + 1} would earn {highest:g} times the run's revenue"
        raise InputError("", cause, "Give each year as a share of the run's revenue: 0.9 for 90 %.")
    return factors


def _check_once(years: tuple[int, ...]) -> tuple[int, ...]:
    if twice := [year for year in years if years.count(year) > 1]:
        raise InputError("", f"year {twice[0]} is given twice", "Give each year once.")
    return tuple(sorted(years))


class _ByStream(dict[str, tuple[float, ...]]):
    """Factors under their streams' full names. Sections are hashed, so this is too."""

    def __init__(self, given: dict[str, tuple[float, ...]]) -> None:
        for name, factors in given.items():
            stream = name if name in ALL_STREAMS else f"{name}_revenue"
            if stream not in ALL_STREAMS:
                raise InputError("", "no stream has this name", suggest(stream, ALL_STREAMS), name)
            if stream in self:
                raise InputError("", "this stream is given twice", "Keep one of them.", name)
            self[stream] = factors

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _form_of(factors: object) -> str:
    return "dict[]" if isinstance(factors, dict) else "list[]"


Change = Annotated[Number, AfterValidator(_check_rate)]
Rate = Annotated[Number, Field(ge=0), AfterValidator(_check_rate)]
Factors = Annotated[
    tuple[Annotated[Number, Field(ge=0)], ...],
    BeforeValidator(_listed),
    AfterValidator(_check_factors),
]
ByStream = Annotated[dict[str, Factors], AfterValidator(lambda given: _ByStream(given))]
RevenueFactors = Annotated[
    Annotated[Factors, Tag("list[]")] | Annotated[ByStream, Tag("dict[]")], Discriminator(_form_of)
]
SomeYears = Annotated[tuple[Years, ...], BeforeValidator(_listed), AfterValidator(_check_once)]


class Costs(Section):
    """The investment and its financial case, in the currency of the prices. See docs/money.md.

    Attributes:
        capex_per_mw: The investment in the power rating. [currency/MW]
        capex_per_mwh: The investment in the rated energy. [currency/MWh]
        opex_per_mw_year: The running costs of year 1, by the power rating. [currency/MW/year]
        discount_rate: The rate of the NPV. [share of 1 a year]
        lifetime_years: How long the project runs. [years]
        availability: What downtime leaves of the net revenue. [share of 1]
        revenue_change_per_year: The change in net revenue, from year 2 on. [share of 1 a year]
        opex_change_per_year: The change in running costs, from year 2 on. [share of 1 a year]
        revenue_factors: Each year's revenue, in place of that change: a list, or a list for each
            stream. [share of the run's]
        tax_rate: The tax on operating cash less depreciation. [share of 1]
        depreciation_years: How long writing off takes; by default the lifetime. [years]
        debt_share: What is borrowed. [share of the investment]
        debt_rate: The loan's interest. [share of 1 a year]
        debt_years: How long the annuity runs; by default the lifetime. [years]
        augment_years: After each of these, new cells restore the rated energy. [years]
        augment_cost_per_mwh: The price of those cells. [currency/MWh]
    """

    capex_per_mw: Cost = 0.0
    capex_per_mwh: Cost = 0.0
    opex_per_mw_year: Cost = 0.0
    discount_rate: Share = 0.08
    lifetime_years: Years = 15
    availability: Share = 1.0
    revenue_change_per_year: Change = 0.0
    opex_change_per_year: Change = 0.0
    revenue_factors: RevenueFactors | None = None
    tax_rate: Rate = 0.0
    depreciation_years: Years | None = None
    debt_share: Share = 0.0
    debt_rate: Rate = 0.0
    debt_years: Years | None = None
    augment_years: SomeYears = ()
    augment_cost_per_mwh: Cost = 0.0

    @model_validator(mode="after")
    def _check_within_lifetime(self) -> Self:
        lifetime = f"costs.lifetime_years is {self.lifetime_years}"
        if (self.debt_years or 0) > self.lifetime_years:
            cause = f"the loan runs for {self.debt_years} years, but {lifetime}"
            raise InputError("", cause, "Repay it within the lifetime.", "debt_years")
        if self.augment_years and self.augment_years[-1] > self.lifetime_years:
            cause = f"it adds cells in year {self.augment_years[-1]}, but {lifetime}"
            raise InputError("", cause, "Give years of the lifetime, from 1.", "augment_years")
        return self

    @model_validator(mode="after")
    def _check_revenue(self) -> Self:
        if (given := self.revenue_factors) is None:
            return self
        if self.revenue_change_per_year:
            cause = "costs.revenue_change_per_year changes the revenue too"
            remedy = "Keep one of them: the factors can hold that change."
            raise InputError("", cause, remedy, "revenue_factors")
        for stream, factors in given.items() if isinstance(given, dict) else [("", given)]:
            if len(factors) < self.lifetime_years:
                cause = (
                    f"it ends with year {len(factors)}, "
                    f"but costs.lifetime_years is {self.lifetime_years}"
                )
                place = f"revenue_factors.{stream}".rstrip(".")
                raise InputError("", cause, "Give a factor for each year.", place)
        return self


_PLAIN_KEYS = (
    "capex_per_mw",
    "capex_per_mwh",
    "opex_per_mw_year",
    "discount_rate",
    "lifetime_years",
)
FINANCIAL_KEYS = tuple(key for key in Costs.model_fields if key not in _PLAIN_KEYS)
