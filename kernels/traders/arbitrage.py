"""The trader of `strategy.arbitrage`: it plans when prices come, and follows the SOC meanwhile."""

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules import needs
from hertzbank.kernels.rules.battery import load_loss_mw
from hertzbank.kernels.rules.lots import toward_zero_mw
from hertzbank.kernels.state import DAY_S, HOURS_PER_S, Powers, Record, Sold
from hertzbank.kernels.strategies.wanted_trades import sales_left_mwh
from hertzbank.kernels.trader_state import GUESSED_S, KNOWN, LEG, LEGS, STEP
from hertzbank.kernels.traders import marginal_value
from hertzbank.kernels.traders.cycle_cap import plan_within_cap
from hertzbank.kernels.traders.marginal_value import VALUE, WIDTH, ValueCurve, best_trade
from hertzbank.kernels.vectors import prefetch

_FORBIDDING_PENALTY = 1e15  # Under a cap of 0, no later day may sell either.
_LEAST_STORED = 1e-3  # Of a MWh bought, at a power that the load losses would take whole.


@inline
def _assign_columns(trader: Record, rules: Record, end: int) -> None:
    """Give each step of the plan a known MTU's column. Past the last one, the last day repeats."""
    day_first = trader.known_count - min(trader.known_count, DAY_S // rules.mtu_s)
    column = 0
    for step in range(end + rules.fcr_rows):
        trader.columns[step] = column
        column = column + 1 if column + 1 < trader.known_count else day_first


@inline
def _column(trader: Record, step: int) -> int:
    return trader.columns[max(0, step)]


@inline
def _reserves_power_mw(trader: Record, basis: needs.EnergyBasis, column: int) -> Powers:
    """The worst lasting power of a known MTU's reserves, each way."""
    fcr_mw = trader.known[KNOWN.fcr_mw, column]
    up_mw = trader.known[KNOWN.frr_up_mw, column]
    down_mw = trader.known[KNOWN.frr_down_mw, column]
    return needs.worst_power_mw(basis, Sold(fcr_mw, up_mw, down_mw, 0.0))


@inline
def _set_soc_limits(trader: Record, fleet: Record, rules: Record, lane: int, end: int) -> None:
    """Set each step's floor and ceiling: the SOCs that the safe range is expected to allow."""
    basis = needs.store_basis(fleet, lane, needs.lasting_share(rules, rules.plans_as_ler))
    known_fcr_mw = trader.known[KNOWN.fcr_mw]
    lost_mwh = needs.worst_loss_mwh(fleet, lane, float(rules.lead_s + rules.mtu_s))
    excursion_h = rules.excursion_adds_s * HOURS_PER_S
    early_h = rules.trade_at_s * HOURS_PER_S
    up_mw = down_mw = 0.0  # Summed over the MTUs of a decision's window.
    for step in range(trader.traded - rules.trade_rows, end):
        column = _column(trader, step)
        lasting = _reserves_power_mw(trader, basis, column)
        up_mw += lasting.up_mw
        down_mw += lasting.down_mw
        if step < trader.traded:
            continue
        first = _column(trader, step - rules.trade_rows)
        last = _column(trader, step - rules.trade_rows + rules.fcr_rows)
        fcr_mw = max(known_fcr_mw[first], known_fcr_mw[column], known_fcr_mw[last])
        first_up_mw, first_down_mw = _reserves_power_mw(trader, basis, first)
        up_mwh = (up_mw * trader.mtu_h - first_up_mw * early_h + fcr_mw * excursion_h) * basis.drawn
        down_mwh = (down_mw * trader.mtu_h - first_down_mw * early_h) * basis.stored
        trader.steps[step, STEP.floor_mwh] = fleet.lo_mwh[lane] + up_mwh + lost_mwh
        excursion_mwh = fcr_mw * excursion_h * basis.drawn
        trader.steps[step, STEP.ceiling_mwh] = fleet.hi_mwh[lane] - down_mwh - excursion_mwh
        up_mw -= first_up_mw
        down_mw -= first_down_mw


@inline
def _set_legs(trader: Record, fleet: Record, rules: Record, lane: int, step: int) -> None:
    """Set each leg of a step's trade: the energy it takes from the store, and its value per MWh."""
    known = trader.known
    column = _column(trader, step)
    hours = trader.mtu_h
    fcr_mw = known[KNOWN.fcr_mw, column]
    buy_mw = max(0.0, fleet.max_charge_mw[lane] - fcr_mw - known[KNOWN.frr_down_mw, column])
    sell_mw = max(0.0, fleet.max_discharge_mw[lane] - fcr_mw - known[KNOWN.frr_up_mw, column])
    drawn = fleet.per_discharge_efficiency[lane]
    stored = fleet.charge_efficiency[lane]
    if fleet.has_load_losses:  # As at the full power that is left, at which it mostly trades.
        drawn += load_loss_mw(fleet, lane, sell_mw) / sell_mw if sell_mw > 0 else 0.0
        stored -= load_loss_mw(fleet, lane, buy_mw) / buy_mw if buy_mw > 0 else 0.0
        stored = max(_LEAST_STORED, stored)
    day_ahead_mw = min(sell_mw, max(-buy_mw, known[KNOWN.day_ahead_mw, column]))
    leak_mwh = fleet.leak_mwh_per_s[lane] * rules.mtu_s
    trader.steps[step, STEP.rise_mwh] = buy_mw * stored * hours - leak_mwh
    trader.steps[step, STEP.least_mw] = -buy_mw - day_ahead_mw
    positions_mw = (-buy_mw, min(0.0, day_ahead_mw), max(0.0, day_ahead_mw), sell_mw)
    for leg in range(LEGS):
        from_mw = positions_mw[leg]
        to_mw = positions_mw[leg + 1]
        discharges = to_mw > 0
        sells = to_mw > day_ahead_mw
        mwh_per_mw = (drawn if discharges else stored) * hours
        trader.legs[step, leg, LEG.width_mwh] = (to_mw - from_mw) * mwh_per_mw
        if to_mw > from_mw:
            fee = known[KNOWN.intraday_fee, column]
            price = known[KNOWN.price, column] + fee * (-1 if sells else 1)
            price += -trader.wear_cost_per_mwh if discharges else known[KNOWN.grid_fee, column]
            mw_per_mwh = 1 / mwh_per_mw
            trader.legs[step, leg, LEG.mw_per_mwh] = mw_per_mwh
            trader.legs[step, leg, LEG.value] = price * hours * mw_per_mwh
            trader.legs[step, leg, LEG.sells] = sells


@inner
def _set_up_steps(trader: Record, fleet: Record, rules: Record, lane: int, end: int) -> ValueCurve:
    """Set up all steps. Return the final value curve: a sale at the last day's mean price."""
    _assign_columns(trader, rules, end)
    _set_soc_limits(trader, fleet, rules, lane, end)
    for step in range(trader.traded, end):
        _set_legs(trader, fleet, rules, lane, step)
    first = _column(trader, trader.known_count)
    total = 0.0
    for column in range(first, trader.known_count):
        total += trader.known[KNOWN.price, column] - trader.known[KNOWN.intraday_fee, column]
    price = total / (trader.known_count - first) - trader.wear_cost_per_mwh - trader.penalty_per_mwh
    trader.curve[0, VALUE] = max(0.0, price) * fleet.discharge_efficiency[lane]
    trader.curve[0, WIDTH] = fleet.hi_mwh[lane] - fleet.lo_mwh[lane]
    return ValueCurve(np.int64(0), np.int64(1), fleet.lo_mwh[lane], fleet.hi_mwh[lane])  # type: ignore[arg-type]


@inner
def _plan(trader: Record, fleet: Record, rules: Record, lane: int) -> None:
    """Plan the target SOCs over all known prices and half a guessed day, within any cap."""
    keep_small()
    end = trader.known_count + GUESSED_S // rules.mtu_s
    if trader.max_cycles_per_day == 0:
        trader.penalty_per_mwh = _FORBIDDING_PENALTY
    curve = _set_up_steps(trader, fleet, rules, lane, end)
    if 0 < trader.max_cycles_per_day < np.inf:
        plan_within_cap(trader, curve, end, sales_left_mwh(trader))
    else:
        marginal_value.plan_backward(trader, curve, trader.traded, end, trader.penalty_per_mwh)
    trader.planned_mtu = trader.first_mtu
    trader.planned_day = trader.day


def trade(trader: Record, fleet: Record, rules: Record, lane: int) -> None:
    """Set `trader.answer_mw` to the plan's best trade that is safe. Plan anew if prices are new."""
    new_cap = trader.planned_day != trader.day and trader.max_cycles_per_day < np.inf
    if trader.planned_mtu != trader.first_mtu or new_cap:
        _plan(trader, fleet, rules, lane)
    trade_mw, _ = best_trade(trader, trader.traded, trader.planned_soc_mwh, -np.inf, np.inf)
    # A fleet's plans do not fit in the cache together.
    prefetch(trader.steps[trader.traded + 1], 0)
    for leg in range(LEGS):
        prefetch(trader.legs[trader.traded + 1, leg], len(LEG) - 1)
    most_mw = max(0.0, min(trader.most_mw, sales_left_mwh(trader) / trader.mtu_h))
    trade_mw = min(most_mw, max(min(0.0, trader.least_mw), trade_mw))
    is_rounding = abs(trade_mw) * trader.mtu_h <= needs.NEED_TOLERANCE_MWH
    trader.answer_mw = 0.0 if is_rounding else toward_zero_mw(trade_mw, rules.lot_mw)
