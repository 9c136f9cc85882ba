"""From yearly revenue to cash: running costs, new cells, tax and debt.

Every array has a row a year and a column for each scenario, and is 0 after that one's lifetime.
"""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from hertzbank.economics.finance import Values, npv
from hertzbank.scenario.scenario import Scenario


class Cash(NamedTuple):
    """From year 0. Income is positive and costs are negative, so the parts add up to each flow."""

    net_revenue: Values
    opex: Values
    investment: Values  # The battery in year 0, and new cells later.
    tax: Values
    cash_flow: Values  # Of the project, with no debt: the four above.
    debt: Values  # The loan in year 0, and its service later.
    equity_tax: Values  # In place of `tax`, with interest deducted.
    equity_cash_flow: Values
    depreciation: Values
    interest: Values
    dscr: Values  # NaN in a year with no debt service.

    @property
    def dscr_lowest(self) -> Values:
        return np.fmin.reduce(self.dscr)


class Terms(NamedTuple):
    """The scenarios' [costs], each key as an array."""

    capex_per_mw: Values
    capex_per_mwh: Values
    opex_per_mw_year: Values
    discount_rate: Values
    lifetime_years: Values
    availability: Values
    revenue_change_per_year: Values
    opex_change_per_year: Values
    tax_rate: Values
    depreciation_years: Values  # NaN if it is not given, as is `debt_years`.
    debt_share: Values
    debt_rate: Values
    debt_years: Values
    augment_cost_per_mwh: Values
    power_mw: Values
    energy_mwh: Values
    revenue_factors: list[Any]

    @classmethod
    def of(cls, scenarios: Sequence[Scenario]) -> "Terms":
        costs, batteries = (list(map(attrgetter(name), scenarios)) for name in ("costs", "battery"))
        *of_costs, power, energy, factors = cls._fields
        arrays = [*_arrays(costs, of_costs), *_arrays(batteries, [power, energy])]
        return cls._make([*arrays, list(map(attrgetter(factors), costs))])

    @property
    def years(self) -> Values:
        """1, 2, … in a column."""
        return np.arange(1, self.lifetime_years.max() + 1)[:, None]

    def compounded(self, changes: Values) -> Values:
        """(1 + change) ** (year - 1)."""
        years = self.years
        return np.where(years == 1, 1, 1 + changes).cumprod(axis=0) * (years <= self.lifetime_years)


def _arrays(sections: Sequence[object], keys: Sequence[str]) -> Values:
    """A row for each key. The rows of a sweep share their sections, and each is read once."""
    _, firsts, places = np.unique(list(map(id, sections)), return_index=True, return_inverse=True)
    return np.array([attrgetter(*keys)(sections[first]) for first in firsts], float).T[:, places]


def projected(terms: Terms, streams: Mapping[str, Values]) -> dict[str, Values]:
    """Streams after availability and the change in revenue. One row may stand for all years."""
    common = terms.availability * terms.compounded(terms.revenue_change_per_year)
    scaled = {name: amounts * common for name, amounts in streams.items()}
    for column, given in enumerate(terms.revenue_factors):
        if given is not None:
            by_stream = given if isinstance(given, dict) else dict.fromkeys(scaled, given)
            for name in by_stream.keys() & scaled.keys():
                factors = by_stream[name][: len(common)]
                scaled[name][: len(factors), column] *= factors
    return scaled


def cash_of(terms: Terms, revenues: Values | float, augmented_mwh: Values | float = 0.0) -> Cash:
    """`revenues` are projected already, and `augmented_mwh` are the new cells. Both from year 1."""
    in_service = terms.years <= terms.lifetime_years
    capexes = terms.capex_per_mw * terms.power_mw + terms.capex_per_mwh * terms.energy_mwh
    cells = terms.augment_cost_per_mwh * augmented_mwh * in_service
    earned = np.where(in_service, revenues, 0.0)
    opexes = terms.opex_per_mw_year * terms.power_mw * terms.compounded(terms.opex_change_per_year)
    operating, depreciation = earned - opexes, _depreciation(terms, capexes, cells)
    loans = terms.debt_share * capexes
    service, interest = _annuity(terms, loans)
    tax = terms.tax_rate * _taxed(operating - depreciation)
    equity_tax = terms.tax_rate * _taxed(operating - depreciation - interest)
    cover = (operating - equity_tax) / np.where(service > 0, service, np.nan)

    def since_0(first: Values | float, later: Values) -> Values:
        return np.vstack([np.broadcast_to(first, len(capexes)), later]) + 0.0  # No -0.

    return Cash(
        net_revenue=since_0(0, earned),
        opex=since_0(0, -opexes),
        investment=since_0(-capexes, -cells),
        tax=since_0(0, -tax),
        cash_flow=since_0(-capexes, operating - cells - tax),
        debt=since_0(loans, -service),
        equity_tax=since_0(0, -equity_tax),
        equity_cash_flow=since_0(loans - capexes, operating - cells - equity_tax - service),
        depreciation=since_0(0, -depreciation),
        interest=since_0(0, -interest),
        dscr=since_0(np.nan, cover),
    )


def _depreciation(terms: Terms, capexes: Values, cells: Values) -> Values:
    """In a straight line. New cells are written off by the lifetime's end at the latest."""
    years, lifetimes = terms.years, terms.lifetime_years
    periods = np.where(np.isnan(terms.depreciation_years), lifetimes, terms.depreciation_years)
    written_off = capexes / periods * (years <= np.minimum(periods, lifetimes))
    for bought in np.flatnonzero(cells.any(axis=1)) + 1:
        period = np.minimum(periods, lifetimes - bought)
        is_due = (bought < years) & (years <= bought + period)
        written_off += cells[bought - 1] / np.maximum(period, 1) * is_due
    return written_off


def _taxed(profits: Values) -> Values:
    """With losses carried forward, only a new high of the profit so far is taxed."""
    highs = np.maximum.accumulate(np.maximum(0, profits.cumsum(axis=0)))
    return np.diff(highs, axis=0, prepend=0)


def _annuity(terms: Terms, loans: Values) -> tuple[Values, Values]:
    """The equal yearly payments, and the interest in those."""
    is_due = terms.years <= np.fmin(terms.debt_years, terms.lifetime_years)
    rates, owed = terms.debt_rate, loans
    service = loans * (1 + rates) / npv(is_due.astype(float), rates) * is_due
    interest = np.zeros_like(service)
    for year, payment in enumerate(service):
        interest[year] = owed * rates * is_due[year]
        owed = owed + interest[year] - payment
    return service, interest
