"""The marginal value of stored energy at each SOC, worked backward through the MTUs of a plan.

The value falls as the store fills, in steps. An MTU earlier, a stored MWh has one more use for each
leg of that MTU's trade: it spares a purchase, or serves a sale. Sorting those uses in among the
steps solves the linear program exactly, with no grid of SOC levels.
"""

from typing import NamedTuple

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.state import Record
from hertzbank.kernels.trader_state import LEG, LEGS, STEP

VALUE, WIDTH = range(2)  # The columns of `trader.curve`: per MWh, and MWh.
_ROUNDING_MWH = 1e-9


class ValueCurve(NamedTuple):
    """The marginal value from SOC `bottom_mwh` to `top_mwh`, in these rows of `trader.curve`."""

    first: int
    end: int
    bottom_mwh: float
    top_mwh: float


@inline
def _trimmed(trader: Record, curve: ValueCurve, floor_mwh: float, ceiling_mwh: float) -> ValueCurve:
    """Trim a curve to the SOCs between floor and ceiling. One point is left if none is there."""
    first, end, bottom_mwh, top_mwh = curve
    bottom_mwh = min(top_mwh, max(bottom_mwh, floor_mwh))
    top_mwh = max(bottom_mwh, min(top_mwh, ceiling_mwh))
    below_mwh = bottom_mwh - curve.bottom_mwh
    above_mwh = curve.top_mwh - top_mwh
    while first < end and trader.curve[first, WIDTH] <= below_mwh + _ROUNDING_MWH:
        below_mwh -= trader.curve[first, WIDTH]
        first += 1
    if first < end:
        trader.curve[first, WIDTH] -= below_mwh
    while first < end and trader.curve[end - 1, WIDTH] <= above_mwh + _ROUNDING_MWH:
        above_mwh -= trader.curve[end - 1, WIDTH]
        end -= 1
    if first < end:
        trader.curve[end - 1, WIDTH] -= above_mwh
    return ValueCurve(first, end, bottom_mwh, top_mwh)


@inline
def _curve_one_mtu_earlier(
    trader: Record, later: ValueCurve, step: int, penalty_per_mwh: float
) -> ValueCurve:
    """Return the curve at a step's start. Set each leg's target: the SOC down to which it pays."""
    at, end, target_mwh, top_mwh = later
    # A target at a limit leaves it to the safe range, which knows better, how far the trade goes.
    on_floor = later.bottom_mwh <= trader.steps[step, STEP.floor_mwh]
    on_ceiling = later.top_mwh >= trader.steps[step, STEP.ceiling_mwh]
    value = np.inf
    passed = 0
    for leg in range(LEGS):
        width_mwh = trader.legs[step, leg, LEG.width_mwh]
        sells = trader.legs[step, leg, LEG.sells]
        if width_mwh == 0:
            continue
        penalty = sells * penalty_per_mwh * trader.legs[step, leg, LEG.mw_per_mwh] * trader.mtu_h
        # Below a price of zero, losses would pay for buying and selling at once.
        value = min(value, trader.legs[step, leg, LEG.value] - penalty)
        # On a tie it waits: the later trade is as good, and knows more.
        while at < end and (
            trader.curve[at, VALUE] >= value if sells else trader.curve[at, VALUE] > value
        ):
            target_mwh += trader.curve[at, WIDTH]
            at += 1
            passed += 1
        lowest = on_floor and passed == 0
        highest = on_ceiling and at == end
        lowest = lowest and not (highest and sells != 0)
        leg_target_mwh = -np.inf if lowest else np.inf if highest else target_mwh
        trader.legs[step, leg, LEG.target_mwh] = leg_target_mwh
        moved_value = value
        moved_mwh = width_mwh
        for row in range(at, end + 1):
            moved_value, trader.curve[row, VALUE] = trader.curve[row, VALUE], moved_value
            moved_mwh, trader.curve[row, WIDTH] = trader.curve[row, WIDTH], moved_mwh
        at += 1
        end += 1
        top_mwh += width_mwh
    rise_mwh = trader.steps[step, STEP.rise_mwh]
    return ValueCurve(later.first, end, later.bottom_mwh - rise_mwh, top_mwh - rise_mwh)


@inner
def plan_backward(
    trader: Record, curve: ValueCurve, first: int, end: int, penalty_per_mwh: float
) -> ValueCurve:
    """Take a curve from step `end` back to `first`, setting targets. Sales pay the penalty."""
    keep_apart()
    for step in range(end - 1, first - 1, -1):
        floor_mwh = trader.steps[step, STEP.floor_mwh]
        curve = _trimmed(trader, curve, floor_mwh, trader.steps[step, STEP.ceiling_mwh])
        curve = _curve_one_mtu_earlier(trader, curve, step, penalty_per_mwh)
    return curve


@inline
def best_trade(
    trader: Record, step: int, soc_mwh: float, floor_mwh: float, ceiling_mwh: float
) -> tuple[float, float]:
    """Return a step's most profitable net sale from `soc_mwh`, and the SOC after it."""
    soc_mwh += trader.steps[step, STEP.rise_mwh]
    trade_mw = trader.steps[step, STEP.least_mw]
    for leg in range(LEGS):
        if trader.legs[step, leg, LEG.width_mwh] > 0:
            target_mwh = min(ceiling_mwh, max(floor_mwh, trader.legs[step, leg, LEG.target_mwh]))
            used_mwh = min(trader.legs[step, leg, LEG.width_mwh], max(0.0, soc_mwh - target_mwh))
            soc_mwh -= used_mwh
            trade_mw += used_mwh * trader.legs[step, leg, LEG.mw_per_mwh]
    return trade_mw, soc_mwh
