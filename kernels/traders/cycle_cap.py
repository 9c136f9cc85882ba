"""Planning a market day whose sales are capped: by a toll on each MWh sold, found by halving."""

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.state import DAY_S, Record
from hertzbank.kernels.trader_state import KNOWN, LEG, LEGS, PATH, STEP
from hertzbank.kernels.traders.marginal_value import WIDTH, WORTH, Curve, best_trade, work_back

_HALVINGS = 7  # The toll is found to a 128th of the spread of the prices.
_TOLERANCE = 1e-6  # MWh, or MW.
_TRIED, _OVER, _UNDER = range(3)  # The rows of `desk.paths`: by how their sales stand to the cap.


@inner
def _sales_mwh(desk: Record, later: Curve, today: int, tolled: int, toll_per_mwh: float) -> float:
    """Plan the steps up to `tolled` with a toll, and follow the plan up to `today`."""
    for row in range(later.first, later.end):
        desk.curve[row, WORTH] = desk.saved_curve[row, WORTH]
        desk.curve[row, WIDTH] = desk.saved_curve[row, WIDTH]
    work_back(desk, later, desk.traded, tolled, toll_per_mwh)
    soc_mwh = desk.planned_soc_mwh
    sales_mwh = 0.0
    for step in range(desk.traded, today):
        floor_mwh = desk.steps[step, STEP.floor_mwh]
        ceiling_mwh = desk.steps[step, STEP.ceiling_mwh]
        trade_mw, soc_mwh = best_trade(desk, step, soc_mwh, floor_mwh, ceiling_mwh)
        desk.paths[_TRIED, step, PATH.trade_mw] = trade_mw
        desk.paths[_TRIED, step, PATH.soc_mwh] = soc_mwh
        sales_mwh += max(0.0, trade_mw) * desk.mtu_h
    return sales_mwh


@inline
def _keep_path(desk: Record, row: int, today: int) -> None:
    for step in range(desk.traded, today):
        for field in range(len(PATH)):
            desk.paths[row, step, field] = desk.paths[_TRIED, step, field]


@inline
def _mixed(desk: Record, step: int, field: int, over_share: float) -> float:
    under = desk.paths[_UNDER, step, field]
    return under + over_share * (desk.paths[_OVER, step, field] - under)


@inline
def _aim_between(desk: Record, today: int, over_share: float) -> None:
    """Sales fall in jumps as the toll rises, so the best plan mixes the two beside the cap."""
    for step in range(desk.traded, today):
        trade_mw = _mixed(desk, step, PATH.trade_mw, over_share)
        soc_mwh = _mixed(desk, step, PATH.soc_mwh, over_share)
        for leg in range(LEGS):
            if desk.legs[step, leg, LEG.sells]:
                desk.legs[step, leg, LEG.aim_mwh] = soc_mwh if trade_mw > _TOLERANCE else np.inf
            else:
                desk.legs[step, leg, LEG.aim_mwh] = soc_mwh if trade_mw < -_TOLERANCE else -np.inf


@inline
def _spread(desk: Record) -> float:
    """With this toll no sale pays."""
    cheapest = dearest = 0.0
    for at in range(desk.traded, desk.known_count):
        price = desk.known[KNOWN.price, at]
        cheapest = min(cheapest, price)
        dearest = max(dearest, price)
    return dearest - cheapest


@inner
def plan_within_cap(desk: Record, curve: Curve, end: int, left_mwh: float) -> None:
    """A guessed tomorrow pays today's toll, and a known one that of the last whole day's plan."""
    keep_small()
    today = desk.traded
    midnight_s = (desk.day + 1) * DAY_S
    while today < desk.known_count and desk.known[KNOWN.clock_s, today] < midnight_s:
        today += 1
    tolled = end if today == desk.known_count else today
    later = work_back(desk, curve, tolled, end, desk.toll_per_mwh)
    for row in range(later.first, later.end):
        desk.saved_curve[row, WORTH] = desk.curve[row, WORTH]
        desk.saved_curve[row, WIDTH] = desk.curve[row, WIDTH]
    low = 0.0
    high = _spread(desk)
    toll = 0.0
    over_mwh = under_mwh = np.nan
    for _ in range(1 + _HALVINGS):
        sales_mwh = _sales_mwh(desk, later, today, tolled, toll)
        if sales_mwh > left_mwh + _TOLERANCE:
            low = toll
            over_mwh = sales_mwh
            _keep_path(desk, _OVER, today)
        elif toll == 0 or sales_mwh >= left_mwh - _TOLERANCE:
            low = toll
            over_mwh = np.nan
            break
        else:
            high = toll
            under_mwh = sales_mwh
            _keep_path(desk, _UNDER, today)
        toll = (low + high) / 2
    if over_mwh > under_mwh:  # Both have been found.
        _aim_between(desk, today, (left_mwh - under_mwh) / (over_mwh - under_mwh))
    if desk.planned_day != desk.day:
        desk.toll_per_mwh = low
