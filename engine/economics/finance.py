"""Measures of an investment. Cash flows are yearly: the first now, the others at years' ends."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np


def npv(cash_flows: Sequence[float], discount_rate: float) -> float:
    return _polynomial(cash_flows, 1 / (1 + discount_rate))[0]


def irr(cash_flows: Sequence[float]) -> float | None:
    """The highest rate at which the NPV is zero; None if there is none, or nothing is invested."""
    signs = [flow > 0 for flow in cash_flows if flow]
    sign_changes = sum(before != after for before, after in pairwise(signs))
    if cash_flows[0] >= 0 or sign_changes == 0:
        return None
    if sign_changes == 1:
        return 1 / _only_root(cash_flows) - 1
    roots = np.roots(cash_flows[::-1])
    factors = roots.real[(roots.imag == 0) & (roots.real > 0)]
    return float(1 / factors.min() - 1) if len(factors) else None


def payback_years(cash_flows: Sequence[float]) -> float | None:
    """When the undiscounted sum turns positive for good, with cash coming evenly within a year."""
    balance, payback = cash_flows[0], 0.0
    for years_before, flow in enumerate(cash_flows[1:]):
        if balance < 0 <= balance + flow:
            payback = years_before - balance / flow
        balance += flow
    return payback if balance >= 0 and any(cash_flows) else None


def _polynomial(cash_flows: Sequence[float], factor: float) -> tuple[float, float]:
    """The NPV at a yearly discount factor, and its slope."""
    value = slope = 0.0
    for flow in reversed(cash_flows):
        slope = slope * factor + value
        value = value * factor + flow
    return value, slope


def _only_root(cash_flows: Sequence[float]) -> float:
    """The discount factor at which outlays, followed by income alone, are worth nothing."""
    factor = 1.0
    while _polynomial(cash_flows, factor)[0] < 0:
        factor *= 1.25
    # Above its root the polynomial rises and is convex, so Newton's steps cannot overshoot.
    while True:
        value, slope = _polynomial(cash_flows, factor)
        step = value / slope
        factor -= step
        if not step > 1e-9 * factor:
            return factor
