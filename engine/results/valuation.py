"""A finished run valued again: at other prices and costs, or as one year of its data earned.

Only the money changes. The battery is not run again, so a trader's trades stay as they were.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.economics.cash import Cash, Terms, cash_of, projected
from hertzbank.economics.finance import Values, npv
from hertzbank.economics.wear import YEAR_S
from hertzbank.results.accounts import AT_PRICE
from hertzbank.scenario.families import FCR_NAMES
from hertzbank.scenario.money import ALL_STREAMS
from hertzbank.scenario.scenario import Scenario

SWING, RATE_SWING = 0.2, 0.02
_HIGHEST_PRICE = 1e12


class Outcome(NamedTuple):
    npv: float
    dscr_lowest: float  # NaN with no debt.


class Swing(NamedTuple):
    """The outcome with one assumption lower, and with it higher."""

    name: str  # A key of [prices], a stream, "capex", "opex" or "discount_rate".
    lower: Outcome
    higher: Outcome

    @property
    def width(self) -> float:
        return abs(self.higher.npv - self.lower.npv)


class BreakEven(NamedTuple):
    """Mean FCR prices per MW and hour. `price` is 0 if none is needed, and None if none will do."""

    price: float | None
    price_of_the_run: float


class Valuation:
    """Of a run with costs. Arrays have a row for each year from 1, and one column."""

    def __init__(
        self,
        scenario: Scenario,
        summary: Mapping[str, Any],
        periods: pl.DataFrame,
        years: pl.DataFrame,
    ) -> None:
        assert scenario.costs is not None
        self._summary, self._periods, self._years = summary, periods, years[1:]
        self.costs, self._terms = scenario.costs, Terms.of([scenario])
        self.discounted_so_far = years["discounted_cash_flow"].to_numpy().cumsum()  # From year 0.
        self._runs_a_year = YEAR_S / summary["seconds"]
        self._revenues = self._column("net_revenue")
        has_cells = bool(self.costs.augment_years)
        self.augmented_mwh = self._column("augmented_mwh") if has_cells else 0 * self._revenues

    def _column(self, name: str) -> Values:
        return self._years[name].to_numpy()[:, None]

    def _projected(self, yearly: Mapping[str, float]) -> dict[str, Values]:
        streams = {name: np.array([[amount]]) for name, amount in yearly.items()}
        return projected(self._terms, streams)

    def _with(self, revenues: Values, **costs: Any) -> Outcome:
        terms = self._terms._replace(**costs)
        cash = cash_of(terms, revenues, self.augmented_mwh)
        return Outcome(npv(cash.cash_flow, terms.discount_rate).item(), cash.dscr_lowest.item())

    @cached_property
    def cash(self) -> Cash:
        """From year 0, with no column."""
        cash = cash_of(self._terms, self._revenues, self.augmented_mwh)
        return Cash(*(each[:, 0] for each in cash))

    @cached_property
    def _yearly(self) -> dict[str, float]:
        summary = self._summary
        return {name: summary.get(name, 0.0) * self._runs_a_year for name in ALL_STREAMS}

    @cached_property
    def streams(self) -> dict[str, Values]:
        """Those that are not 0. A table of years in format 1 may lack them."""
        streams = self._projected(self._yearly)
        streams |= {name: self._column(name) for name in streams if name in self._years}
        return {name: amounts for name, amounts in streams.items() if amounts.any()}

    @cached_property
    def swings(self) -> list[Swing]:
        """The widest first. A result in format 1 knows its streams, but not its prices."""
        terms, revenues, factors = self._terms, self._revenues, (1 - SWING, 1 + SWING)
        parts = {key: self._column(name) for name, key in AT_PRICE.items() if name in self._years}
        swings = [
            Swing(name, self._with(revenues - SWING * part), self._with(revenues + SWING * part))
            for name, part in (parts or self.streams).items()
        ]
        for name, keys in (
            ("capex", ("capex_per_mw", "capex_per_mwh", "augment_cost_per_mwh")),
            ("opex", ("opex_per_mw_year",)),
        ):
            changed = [{key: getattr(terms, key) * factor for key in keys} for factor in factors]
            swings.append(Swing(name, *(self._with(revenues, **each) for each in changed)))
        rates = np.array(self.discount_rates)[:, None]
        at_rates = (self._with(revenues, discount_rate=rate) for rate in rates)
        swings.append(Swing("discount_rate", *at_rates))
        return sorted((each for each in swings if each.width >= 1), key=lambda each: -each.width)

    @property
    def discount_rates(self) -> tuple[float, float]:
        rate = self.costs.discount_rate
        return max(0.0, rate - RATE_SWING), rate + RATE_SWING

    @cached_property
    def break_even(self) -> BreakEven | None:
        """None if no FCR is sold. Every FCR price moves by the same factor."""
        periods, summary = self._periods, self._summary
        mw_hours = {
            f"{product}_revenue": float(periods[f"{product}_mw"].dot(periods["seconds"]) or 0)
            / 3600
            for product in FCR_NAMES
            if f"{product}_mw" in periods
        }
        if not (sold_mw_hours := sum(mw_hours.values())):
            return None
        offered = [f"{product}{part}_revenue" for product in FCR_NAMES for part in ("", "_lost")]
        mean_price = sum(summary.get(name) or 0.0 for name in offered) / sold_mw_hours
        nothing = 0 * self._revenues
        earned = sum((self.streams.get(name, nothing) for name in mw_hours), nothing)
        if mean_price > 0:
            at_price_1 = earned / mean_price
        else:
            at_price_1 = np.sum([*self._projected(mw_hours).values()], axis=0) * self._runs_a_year
        return BreakEven(self._least_price(self._revenues - earned, at_price_1), mean_price)

    def _least_price(self, other_revenues: Values, at_price_1: Values) -> float | None:
        def pays(price: float) -> bool:
            return self._with(other_revenues + price * at_price_1).npv >= 0

        if pays(0):
            return 0.0
        low, high = 0.0, 1.0
        while not pays(high):
            if high > _HIGHEST_PRICE:
                return None
            low, high = high, 8 * high
        while high - low > 1e-9 * max(1, high):
            middle = (low + high) / 2
            low, high = (low, middle) if pays(middle) else (middle, high)
        return high

    def npv_like(self, year: Mapping[str, float]) -> float:
        """If every year earned as this row of `data_years` does. Age takes what it took before."""
        beyond = {name: year[name] - mean for name, mean in self._yearly.items() if name in year}
        return self._with(sum(self._projected(beyond).values(), self._revenues)).npv
