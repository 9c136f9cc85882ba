"""Planning a market day whose sales are capped, by a penalty per MWh sold found by bisection."""

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.state import DAY_S, Record
from hertzbank.kernels.trader_state import KNOWN, LEG, LEGS, PATH, STEP
from hertzbank.kernels.traders import marginal_value
from hertzbank.kernels.traders.marginal_value import VALUE, WIDTH, ValueCurve, best_trade

_HALVINGS = 7  # The penalty is found to a 128th of the spread of the prices.
_TOLERANCE = 1e-6  # MWh, or MW.
_TRIED, _OVER, _UNDER = range(3)  # The rows of `trader.paths`: by how their sales stand to the cap.


@inner
def _planned_sales_mwh(
    trader: Record, later: ValueCurve, day_end: int, penalty_end: int, penalty_per_mwh: float
) -> float:
    """Plan with a penalty up to step `penalty_end`. Return the plan's sales up to `day_end`."""
    for row in range(later.first, later.end):
        trader.curve[row, VALUE] = trader.saved_curve[row, VALUE]
        trader.curve[row, WIDTH] = trader.saved_curve[row, WIDTH]
    marginal_value.plan_backward(trader, later, trader.traded, penalty_end, penalty_per_mwh)
    soc_mwh = trader.planned_soc_mwh
    sales_mwh = 0.0
    for step in range(trader.traded, day_end):
        floor_mwh = trader.steps[step, STEP.floor_mwh]
        ceiling_mwh = trader.steps[step, STEP.ceiling_mwh]
        trade_mw, soc_mwh = best_trade(trader, step, soc_mwh, floor_mwh, ceiling_mwh)
        trader.paths[_TRIED, step, PATH.trade_mw] = trade_mw
        trader.paths[_TRIED, step, PATH.soc_mwh] = soc_mwh
        sales_mwh += max(0.0, trade_mw) * trader.mtu_h
    return sales_mwh


@inline
def _keep_path(trader: Record, row: int, day_end: int) -> None:
    """Copy the path just tried to a row of `trader.paths`."""
    for step in range(trader.traded, day_end):
        for field in range(len(PATH)):
            trader.paths[row, step, field] = trader.paths[_TRIED, step, field]


@inline
def _mixed(trader: Record, step: int, field: int, over_share: float) -> float:
    """Interpolate a field between the paths that sell under and over the cap."""
    under = trader.paths[_UNDER, step, field]
    return under + over_share * (trader.paths[_OVER, step, field] - under)


@inline
def _mix_targets(trader: Record, day_end: int, over_share: float) -> None:
    """Set targets between the two plans beside the cap: sales fall in jumps with the penalty."""
    for step in range(trader.traded, day_end):
        trade_mw = _mixed(trader, step, PATH.trade_mw, over_share)
        soc_mwh = _mixed(trader, step, PATH.soc_mwh, over_share)
        for leg in range(LEGS):
            if trader.legs[step, leg, LEG.sells]:
                target_mwh = soc_mwh if trade_mw > _TOLERANCE else np.inf
            else:
                target_mwh = soc_mwh if trade_mw < -_TOLERANCE else -np.inf
            trader.legs[step, leg, LEG.target_mwh] = target_mwh


@inline
def _price_spread(trader: Record) -> float:
    """The range of the known prices and zero: a penalty with which no sale pays."""
    cheapest = dearest = 0.0
    for column in range(trader.traded, trader.known_count):
        price = trader.known[KNOWN.price, column]
        cheapest = min(cheapest, price)
        dearest = max(dearest, price)
    return dearest - cheapest


@inner
def plan_within_cap(trader: Record, curve: ValueCurve, end: int, left_mwh: float) -> None:
    """Plan so that the rest of the market day sells at most `left_mwh`.

    A guessed tomorrow pays today's penalty, and a known one that of the last whole day's plan.
    """
    keep_small()
    day_end = trader.traded
    midnight_s = (trader.day + 1) * DAY_S
    while day_end < trader.known_count and trader.known[KNOWN.clock_s, day_end] < midnight_s:
        day_end += 1
    penalty_end = end if day_end == trader.known_count else day_end
    later = marginal_value.plan_backward(trader, curve, penalty_end, end, trader.penalty_per_mwh)
    for row in range(later.first, later.end):
        trader.saved_curve[row, VALUE] = trader.curve[row, VALUE]
        trader.saved_curve[row, WIDTH] = trader.curve[row, WIDTH]
    low = 0.0
    high = _price_spread(trader)
    penalty = 0.0
    over_mwh = under_mwh = np.nan
    for _ in range(1 + _HALVINGS):
        sales_mwh = _planned_sales_mwh(trader, later, day_end, penalty_end, penalty)
        if sales_mwh > left_mwh + _TOLERANCE:
            low = penalty
            over_mwh = sales_mwh
            _keep_path(trader, _OVER, day_end)
        elif penalty == 0 or sales_mwh >= left_mwh - _TOLERANCE:
            low = penalty
            over_mwh = np.nan
            break
        else:
            high = penalty
            under_mwh = sales_mwh
            _keep_path(trader, _UNDER, day_end)
        penalty = (low + high) / 2
    if over_mwh > under_mwh:  # Both have been found.
        _mix_targets(trader, day_end, (left_mwh - under_mwh) / (over_mwh - under_mwh))
    if trader.planned_day != trader.day:
        trader.penalty_per_mwh = low
