"""The trader of `strategy.arbitrage`: it plans when prices come, and follows the SOC meanwhile."""

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules.battery import load_loss_mw
from hertzbank.kernels.rules.needs import (
    NEED_TOLERANCE_MWH,
    Gauge,
    lasting_share,
    pushes_mw,
    store_gauge,
)
from hertzbank.kernels.state import DAY_S, HOURS_PER_S, Powers, Record, Sold
from hertzbank.kernels.strategies.wanted_trades import sales_left_mwh, toward_zero_mw
from hertzbank.kernels.trader_state import GUESSED_S, KNOWN, LEG, LEGS, STEP
from hertzbank.kernels.traders.cycle_cap import plan_within_cap
from hertzbank.kernels.traders.marginal_value import WIDTH, WORTH, Curve, best_trade, work_back
from hertzbank.kernels.vectors import prefetch

_FORBIDDING_TOLL = 1e15  # Under a cap of 0, no later day may sell either.
_LEAST_STORED = 1e-3  # Of a MWh bought, at a power that the load losses would take whole.


@inline
def _lay_columns(desk: Record, rules: Record, end: int) -> None:
    """The known MTU that stands for each step. Past the last one, the last day comes again."""
    day_first = desk.known_count - min(desk.known_count, DAY_S // rules.mtu_s)
    column = 0
    for step in range(end + rules.fcr_rows):
        desk.columns[step] = column
        column = column + 1 if column + 1 < desk.known_count else day_first


@inline
def _column(desk: Record, step: int) -> int:
    return desk.columns[max(0, step)]


@inline
def _lasting_mw(desk: Record, gauge: Gauge, at: int) -> Powers:
    """What the reserves of a known MTU can ask for without end."""
    known = desk.known
    reserves = known[KNOWN.fcr_mw, at], known[KNOWN.frr_up_mw, at], known[KNOWN.frr_down_mw, at]
    return pushes_mw(gauge, Sold(*reserves, 0.0))


@inline
def _lay_limits(desk: Record, fleet: Record, rules: Record, lane: int, end: int) -> None:
    """The SOCs that the safe range is expected to leave at each step's end, with no activation."""
    gauge = store_gauge(fleet, lane, lasting_share(rules, rules.plans_as_ler))
    known = desk.known
    drawn = gauge.drawn
    stored = gauge.stored
    lost_mwh = fleet.worst_loss_mwh_per_s[lane] * (rules.lead_s + rules.mtu_s)
    block_h = rules.block_adds_s * HOURS_PER_S
    early_h = rules.trade_at_s * HOURS_PER_S
    up_mw = down_mw = 0.0  # Summed over the MTUs of a decision's window.
    for step in range(desk.traded - rules.trade_rows, end):
        at = _column(desk, step)
        lasting = _lasting_mw(desk, gauge, at)
        up_mw += lasting.up_mw
        down_mw += lasting.down_mw
        if step < desk.traded:
            continue
        first = _column(desk, step - rules.trade_rows)
        last = _column(desk, step - rules.trade_rows + rules.fcr_rows)
        fcr_mw = max(known[KNOWN.fcr_mw, first], known[KNOWN.fcr_mw, at], known[KNOWN.fcr_mw, last])
        first_up_mw, first_down_mw = _lasting_mw(desk, gauge, first)
        up_mwh = (up_mw * desk.mtu_h - first_up_mw * early_h + fcr_mw * block_h) * drawn
        down_mwh = (down_mw * desk.mtu_h - first_down_mw * early_h) * stored
        desk.steps[step, STEP.floor_mwh] = fleet.lo_mwh[lane] + up_mwh + lost_mwh
        desk.steps[step, STEP.ceiling_mwh] = (
            fleet.hi_mwh[lane] - down_mwh - fcr_mw * block_h * drawn
        )
        up_mw -= first_up_mw
        down_mw -= first_down_mw


@inline
def _lay_legs(desk: Record, fleet: Record, rules: Record, lane: int, step: int) -> None:
    """What each leg of a step's trade takes from the store, and what it earns for that."""
    known = desk.known
    at = _column(desk, step)
    hours = desk.mtu_h
    room_mw = desk.power_mw - known[KNOWN.fcr_mw, at]
    buy_mw = max(0.0, room_mw - known[KNOWN.frr_down_mw, at])
    sell_mw = max(0.0, room_mw - known[KNOWN.frr_up_mw, at])
    drawn = fleet.per_discharge_efficiency[lane]
    stored = fleet.charge_efficiency[lane]
    if fleet.has_load_losses:  # As at the full power that is left, at which it mostly trades.
        drawn += load_loss_mw(fleet, lane, sell_mw) / sell_mw if sell_mw > 0 else 0.0
        stored -= load_loss_mw(fleet, lane, buy_mw) / buy_mw if buy_mw > 0 else 0.0
        stored = max(_LEAST_STORED, stored)
    held_mw = min(sell_mw, max(-buy_mw, known[KNOWN.day_ahead_mw, at]))
    leak_mwh = fleet.leak_mwh_per_s[lane] * rules.mtu_s
    desk.steps[step, STEP.rise_mwh] = buy_mw * stored * hours - leak_mwh
    desk.steps[step, STEP.least_mw] = -buy_mw - held_mw
    positions_mw = (-buy_mw, min(0.0, held_mw), max(0.0, held_mw), sell_mw)
    for leg in range(LEGS):
        from_mw = positions_mw[leg]
        to_mw = positions_mw[leg + 1]
        discharges = to_mw > 0
        sells = to_mw > held_mw
        mwh_per_mw = (drawn if discharges else stored) * hours
        desk.legs[step, leg, LEG.width_mwh] = (to_mw - from_mw) * mwh_per_mw
        if to_mw > from_mw:
            price = known[KNOWN.price, at] + known[KNOWN.intraday_fee, at] * (-1 if sells else 1)
            price += -desk.wear_cost_per_mwh if discharges else known[KNOWN.grid_fee, at]
            desk.legs[step, leg, LEG.mw_per_mwh] = mw_per_mwh = 1 / mwh_per_mw
            desk.legs[step, leg, LEG.worth] = price * hours * mw_per_mwh
            desk.legs[step, leg, LEG.sells] = sells


@inner
def _lay_out(desk: Record, fleet: Record, rules: Record, lane: int, end: int) -> Curve:
    """Lay out the steps. What is left after the last is worth a sale at the last day's mean."""
    _lay_columns(desk, rules, end)
    _lay_limits(desk, fleet, rules, lane, end)
    for step in range(desk.traded, end):
        _lay_legs(desk, fleet, rules, lane, step)
    first = _column(desk, desk.known_count)
    total = 0.0
    for at in range(first, desk.known_count):
        total += desk.known[KNOWN.price, at] - desk.known[KNOWN.intraday_fee, at]
    price = total / (desk.known_count - first) - desk.wear_cost_per_mwh - desk.toll_per_mwh
    desk.curve[0, WORTH] = max(0.0, price) * fleet.discharge_efficiency[lane]
    desk.curve[0, WIDTH] = fleet.hi_mwh[lane] - fleet.lo_mwh[lane]
    return Curve(np.int64(0), np.int64(1), fleet.lo_mwh[lane], fleet.hi_mwh[lane])  # type: ignore[arg-type]


@inner
def _plan(desk: Record, fleet: Record, rules: Record, lane: int) -> None:
    keep_small()
    end = desk.known_count + GUESSED_S // rules.mtu_s
    if desk.max_cycles_per_day == 0:
        desk.toll_per_mwh = _FORBIDDING_TOLL
    curve = _lay_out(desk, fleet, rules, lane, end)
    if 0 < desk.max_cycles_per_day < np.inf:
        plan_within_cap(desk, curve, end, sales_left_mwh(desk))
    else:
        work_back(desk, curve, desk.traded, end, desk.toll_per_mwh)
    desk.planned_mtu = desk.first_mtu
    desk.planned_day = desk.day


def trade(desk: Record, fleet: Record, rules: Record, lane: int) -> None:
    """Answer with the plan's best trade, as far as it is safe."""
    new_cap = desk.planned_day != desk.day and desk.max_cycles_per_day < np.inf
    if desk.planned_mtu != desk.first_mtu or new_cap:
        _plan(desk, fleet, rules, lane)
    trade_mw, _ = best_trade(desk, desk.traded, desk.planned_soc_mwh, -np.inf, np.inf)
    # A fleet's plans do not fit in the cache together.
    prefetch(desk.steps[desk.traded + 1], 0)
    for leg in range(LEGS):
        prefetch(desk.legs[desk.traded + 1, leg], len(LEG) - 1)
    most_mw = max(0.0, min(desk.most_mw, sales_left_mwh(desk) / desk.mtu_h))
    trade_mw = min(most_mw, max(min(0.0, desk.least_mw), trade_mw))
    is_rounding = abs(trade_mw) * desk.mtu_h <= NEED_TOLERANCE_MWH
    desk.answer_mw = 0.0 if is_rounding else toward_zero_mw(trade_mw, rules.lot_mw)
