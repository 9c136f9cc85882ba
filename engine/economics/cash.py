"""From yearly revenue to cash: running costs, new cells, tax and debt.

Every array has a row a year and a column for each scenario, and is 0 after that one's lifetime.
"""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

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


def terms(scenarios: Sequence[Scenario], *keys: str) -> Values:
    """Two or more dotted keys, a row each. One that is not given is NaN."""
    return np.array(list(map(attrgetter(*keys), scenarios)), float).T


def _years(lifetimes: Values) -> Values:
    return np.arange(1, lifetimes.max() + 1)[:, None]


def _compounded(changes: Values, lifetimes: Values) -> Values:
    """(1 + change) ** (year - 1)."""
    years = _years(lifetimes)
    return np.where(years == 1, 1, 1 + changes).cumprod(axis=0) * (years <= lifetimes)


def projected(scenarios: Sequence[Scenario], streams: Mapping[str, Values]) -> dict[str, Values]:
    """Streams after availability and the change in revenue. One row may stand for all years."""
    keys = "costs.availability", "costs.revenue_change_per_year", "costs.lifetime_years"
    availabilities, changes, lifetimes = terms(scenarios, *keys)
    common = availabilities * _compounded(changes, lifetimes)
    scaled = {name: amounts * common for name, amounts in streams.items()}
    for column, given in enumerate(map(attrgetter("costs.revenue_factors"), scenarios)):
        if given is not None:
            by_stream = given if isinstance(given, dict) else dict.fromkeys(scaled, given)
            for name in by_stream.keys() & scaled.keys():
                factors = by_stream[name][: len(common)]
                scaled[name][: len(factors), column] *= factors
    return scaled


def cash_of(
    scenarios: Sequence[Scenario], revenues: Values | float, augmented_mwh: Values | float = 0.0
) -> Cash:
    """`revenues` are projected already, and `augmented_mwh` are the new cells. Both from year 1."""
    power_mw, energy_mwh = terms(scenarios, "battery.power_mw", "battery.energy_mwh")
    keys = "costs.capex_per_mw", "costs.capex_per_mwh", "costs.augment_cost_per_mwh"
    per_mw, per_mwh, per_new_mwh = terms(scenarios, *keys)
    keys = "costs.opex_per_mw_year", "costs.opex_change_per_year", "costs.lifetime_years"
    opex_per_mw, opex_changes, lifetimes = terms(scenarios, *keys)
    tax_rates, periods = terms(scenarios, "costs.tax_rate", "costs.depreciation_years")

    in_service = _years(lifetimes) <= lifetimes
    capexes = per_mw * power_mw + per_mwh * energy_mwh
    revenues, cells = revenues * in_service, per_new_mwh * augmented_mwh * in_service
    opexes = opex_per_mw * power_mw * _compounded(opex_changes, lifetimes)
    operating = revenues - opexes
    periods = np.where(np.isnan(periods), lifetimes, periods)
    depreciation = _depreciation(capexes, cells, periods, lifetimes)
    loans, service, interest = _annuity(scenarios, capexes, lifetimes)
    tax = tax_rates * _taxed(operating - depreciation)
    equity_tax = tax_rates * _taxed(operating - depreciation - interest)
    cover = (operating - equity_tax) / np.where(service > 0, service, np.nan)

    def since_0(first: Values | float, later: Values) -> Values:
        return np.vstack([np.broadcast_to(first, len(scenarios)), later]) + 0.0  # No -0.

    return Cash(
        net_revenue=since_0(0, revenues),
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


def npv_of(scenarios: Sequence[Scenario], cash: Cash) -> Values:
    return npv(cash.cash_flow, np.array(list(map(attrgetter("costs.discount_rate"), scenarios))))


def _depreciation(capexes: Values, cells: Values, periods: Values, lifetimes: Values) -> Values:
    """In a straight line. New cells are written off by the lifetime's end at the latest."""
    years = _years(lifetimes)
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


def _annuity(
    scenarios: Sequence[Scenario], capexes: Values, lifetimes: Values
) -> tuple[Values, Values, Values]:
    """The loans, their equal yearly payments, and the interest in those."""
    shares, rates, periods = terms(
        scenarios, "costs.debt_share", "costs.debt_rate", "costs.debt_years"
    )
    is_due = _years(lifetimes) <= np.fmin(periods, lifetimes)
    loans = owed = shares * capexes
    service = loans * (1 + rates) / npv(is_due * 1.0, rates) * is_due
    interest = np.zeros_like(service)
    for year, payment in enumerate(service):
        interest[year] = owed * rates * is_due[year]
        owed = owed + interest[year] - payment
    return loans, service, interest
