"""What a stored MWh is worth at each SOC, worked backward through the MTUs of a plan.

The worth falls as the store fills, in steps. An MTU earlier, a stored MWh has one more use for
each leg of that MTU's trade: it spares a purchase, or serves a sale. Sorting those uses in among
the steps solves the linear program exactly, with no grid of SOC levels.
"""

from typing import NamedTuple

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.state import Record
from hertzbank.kernels.trader_state import LEG, LEGS, STEP

WORTH, WIDTH = range(2)  # The columns of `desk.curve`: per MWh, and MWh.
_ROUNDING_MWH = 1e-9


class Curve(NamedTuple):
    """Rows `first` to `end` of `desk.curve` reach from one SOC to the other."""

    first: int
    end: int
    bottom_mwh: float
    top_mwh: float


@inline
def _trimmed(desk: Record, curve: Curve, floor_mwh: float, ceiling_mwh: float) -> Curve:
    """Without the SOCs that the reserves forbid. One point is left, if they forbid all."""
    first, end, bottom_mwh, top_mwh = curve
    bottom_mwh = min(top_mwh, max(bottom_mwh, floor_mwh))
    top_mwh = max(bottom_mwh, min(top_mwh, ceiling_mwh))
    below_mwh = bottom_mwh - curve.bottom_mwh
    above_mwh = curve.top_mwh - top_mwh
    while first < end and desk.curve[first, WIDTH] <= below_mwh + _ROUNDING_MWH:
        below_mwh -= desk.curve[first, WIDTH]
        first += 1
    if first < end:
        desk.curve[first, WIDTH] -= below_mwh
    while first < end and desk.curve[end - 1, WIDTH] <= above_mwh + _ROUNDING_MWH:
        above_mwh = above_mwh - desk.curve[end - 1, WIDTH]
        end -= 1
    if first < end:
        desk.curve[end - 1, WIDTH] -= above_mwh
    return Curve(first, end, bottom_mwh, top_mwh)


@inline
def _an_mtu_earlier(desk: Record, later: Curve, step: int, toll_per_mwh: float) -> Curve:
    """Note each leg's aim: the SOC at the MTU's end down to which that leg pays."""
    at, end, aim_mwh, top_mwh = later
    # An aim at a limit leaves it to the safe range, which knows better, how far the trade goes.
    on_floor = later.bottom_mwh <= desk.steps[step, STEP.floor_mwh]
    on_ceiling = later.top_mwh >= desk.steps[step, STEP.ceiling_mwh]
    worth = np.inf
    passed = 0
    for leg in range(LEGS):
        width_mwh = desk.legs[step, leg, LEG.width_mwh]
        sells = desk.legs[step, leg, LEG.sells]
        if width_mwh == 0:
            continue
        toll = sells * toll_per_mwh * desk.legs[step, leg, LEG.mw_per_mwh] * desk.mtu_h
        # Below a price of zero, losses would pay for buying and selling at once.
        worth = min(worth, desk.legs[step, leg, LEG.worth] - toll)
        # On a tie it waits: the later trade is as good, and knows more.
        while at < end and (
            desk.curve[at, WORTH] >= worth if sells else desk.curve[at, WORTH] > worth
        ):
            aim_mwh += desk.curve[at, WIDTH]
            at += 1
            passed += 1
        lowest = on_floor and passed == 0
        highest = on_ceiling and at == end
        lowest = lowest and not (highest and sells != 0)
        desk.legs[step, leg, LEG.aim_mwh] = -np.inf if lowest else np.inf if highest else aim_mwh
        moved_worth = worth
        moved_mwh = width_mwh
        for row in range(at, end + 1):
            moved_worth, desk.curve[row, WORTH] = desk.curve[row, WORTH], moved_worth
            moved_mwh, desk.curve[row, WIDTH] = desk.curve[row, WIDTH], moved_mwh
        at += 1
        end += 1
        top_mwh += width_mwh
    rise_mwh = desk.steps[step, STEP.rise_mwh]
    return Curve(later.first, end, later.bottom_mwh - rise_mwh, top_mwh - rise_mwh)


@inner
def work_back(desk: Record, curve: Curve, first: int, end: int, toll_per_mwh: float) -> Curve:
    """From the end of these steps to their start. Each MWh sold in them pays the toll."""
    keep_apart()
    for step in range(end - 1, first - 1, -1):
        floor_mwh = desk.steps[step, STEP.floor_mwh]
        curve = _trimmed(desk, curve, floor_mwh, desk.steps[step, STEP.ceiling_mwh])
        curve = _an_mtu_earlier(desk, curve, step, toll_per_mwh)
    return curve


@inline
def best_trade(
    desk: Record, step: int, soc_mwh: float, floor_mwh: float, ceiling_mwh: float
) -> tuple[float, float]:
    """From an SOC at a step's start: the sale in MW that earns most, and the SOC after it."""
    soc_mwh += desk.steps[step, STEP.rise_mwh]
    trade_mw = desk.steps[step, STEP.least_mw]
    for leg in range(LEGS):
        if desk.legs[step, leg, LEG.width_mwh] > 0:
            aim_mwh = min(ceiling_mwh, max(floor_mwh, desk.legs[step, leg, LEG.aim_mwh]))
            used_mwh = min(desk.legs[step, leg, LEG.width_mwh], max(0.0, soc_mwh - aim_mwh))
            soc_mwh -= used_mwh
            trade_mw += used_mwh * desk.legs[step, leg, LEG.mw_per_mwh]
    return trade_mw, soc_mwh
