"""Measures of an investment. Cash flows are yearly: the first now, the others at years' ends.

Each takes many investments at once, with a row a year and a column for each. NaN stands for none.
"""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


def npv(cash_flows: Values, discount_rates: Values) -> Values:
    return _polynomial(cash_flows, 1 / (1 + discount_rates))[0]


def irr(cash_flows: Values) -> Values:
    """The highest rate at which the NPV is zero; NaN if there is none, or if income comes first."""
    has_earned = np.logical_or.accumulate(cash_flows > 0)
    may_exist = ((cash_flows < 0) & ~has_earned).any(axis=0) & has_earned[-1]
    pays_again = (has_earned & (cash_flows < 0)).any(axis=0)
    factors = np.full(cash_flows.shape[1], np.nan)
    factors[may_exist & ~pays_again] = _only_roots(cash_flows[:, may_exist & ~pays_again])
    for column in np.flatnonzero(may_exist & pays_again):
        roots = np.roots(cash_flows[::-1, column])
        factors[column] = min(roots.real[(roots.imag == 0) & (roots.real > 0)], default=np.nan)
    return 1 / factors - 1


def payback_years(cash_flows: Values) -> Values:
    """When the undiscounted sum turns positive for good, with cash coming evenly within a year."""
    balances = cash_flows.cumsum(axis=0)
    years, columns = np.nonzero((balances[:-1] < 0) & (balances[1:] >= 0))
    paybacks = np.zeros(cash_flows.shape[1])
    np.maximum.at(
        paybacks, columns, years - balances[years, columns] / cash_flows[years + 1, columns]
    )
    return np.where((balances[-1] >= 0) & cash_flows.any(axis=0), paybacks, np.nan)


def _polynomial(cash_flows: Values, factors: Values) -> tuple[Values, Values]:
    """The NPVs at yearly discount factors, and their slopes."""
    values = slopes = np.zeros(len(factors))
    for flows in cash_flows[::-1]:
        slopes = slopes * factors + values
        values = values * factors + flows
    return values, slopes


def _only_roots(cash_flows: Values) -> Values:
    """The discount factors at which outlays, followed by income alone, are worth nothing."""
    factors = np.ones(cash_flows.shape[1])
    while (too_low := _polynomial(cash_flows, factors)[0] < 0).any():
        factors[too_low] *= 1.25
    # Above its root the polynomial rises and is convex, so Newton's steps cannot overshoot.
    moving = np.full(len(factors), True)
    while moving.any():
        values, slopes = _polynomial(cash_flows, factors)
        steps = np.where(moving, values / slopes, 0)
        factors -= steps
        moving = steps > 1e-9 * factors
    return factors
