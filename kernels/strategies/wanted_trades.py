"""Wanted trades: getting them from a schedule or a trader, capping them, and booking them."""

import numpy as np

from hertzbank.kernels.jit import call_at, inline, keep_small, use_wide_vectors
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import load_loss_mw, position_mw
from hertzbank.kernels.rules.lots import toward_zero_mw
from hertzbank.kernels.rules.mtus import hours_in_chunk, slot_of
from hertzbank.kernels.state import DAY_S, HOURS_PER_S, Chunk, Record
from hertzbank.kernels.strategies.contract import Decision, largest_trade_mw
from hertzbank.kernels.strategies.robust import safe_range_in_lots_mw
from hertzbank.kernels.strategies.windows import needs_in_store, project_soc
from hertzbank.kernels.totals import TOTAL
from hertzbank.kernels.trader_state import KNOWN, Trading

_MOST_MW = 1e9  # Of a wanted trade, so that the sum of what is cut stays finite.


@inline
def _publish_forecast(
    trader: Record, chunk: Chunk, trading: Trading, row: int, traded: int, fcr_scale: float
) -> None:
    """Copy to a trader's record the prices and reserves that have become known, and no others."""
    until = int(trading.outlook[KNOWN.until, traded])
    if until != trader.first_mtu + trader.known_count:
        trader.first_mtu = chunk.first_mtu + row
        trader.known_count = until - trader.first_mtu
        for field in range(KNOWN.until):
            scale = fcr_scale if field == KNOWN.fcr_mw else 1.0
            for column in range(trader.known_count):
                trader.known[field, column] = trading.outlook[field, row + column] * scale
    trader.traded = chunk.first_mtu + traded - trader.first_mtu


@inline
def _project_start_soc(fleet: Record, rules: Record, chunk: Chunk, decision: Decision) -> None:
    """Project every lane's SOC to the traded MTU's start, with the trades made and all losses."""
    use_wide_vectors()
    project_soc(fleet, rules, chunk, decision.time_s, decision.row)
    hours = (rules.mtu_s - rules.trade_at_s) * HOURS_PER_S
    mtu_h = 1 / decision.mtus_per_hour
    for lane in range(fleet.lanes):
        fleet.projected_mwh[lane] -= fleet.leak_mwh_per_s[lane] * rules.lead_s
    for row in range(decision.row - rules.trade_rows, decision.row if fleet.has_load_losses else 0):
        for lane in range(fleet.lanes):
            sold_mw = position_mw(fleet, lane, chunk, row)
            fleet.projected_mwh[lane] -= load_loss_mw(fleet, lane, sold_mw) * hours
        hours = mtu_h


@inline
def _find_safe_ranges(fleet: Record, rules: Record, decision: Decision) -> None:
    """Set every lane's `least_mw` and `most_mw`: its safe range, within the power left."""
    use_wide_vectors()
    window_s = float(rules.lead_s + rules.mtu_s)
    for lane in range(fleet.lanes):
        needs = needs_in_store(fleet, lane, decision.shared, window_s)
        least_mw, most_mw, _ = safe_range_in_lots_mw(fleet, lane, decision, needs)
        buy_mw = largest_trade_mw(fleet, lane, decision, True)
        sell_mw = largest_trade_mw(fleet, lane, decision, False)
        fleet.least_mw[lane] = min(sell_mw, max(-buy_mw, min(least_mw, most_mw)))
        fleet.most_mw[lane] = min(sell_mw, max(-buy_mw, most_mw))


@inline
def _ask_trader(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, trading: Trading, decision: Decision
) -> float:
    """Return the trade that a lane's trader wants. A failed one's record is kept for the error."""
    trader = trading.traders[lane]
    row = decision.row - rules.trade_rows
    if trader.has_failed:
        return 0.0
    if trading.outlook[KNOWN.until, decision.row] > -np.inf:  # There is a forecast.
        if trading.outlook[KNOWN.until, decision.row] <= chunk.first_mtu + decision.row:
            return 0.0  # It has ended with the run.
        _publish_forecast(trader, chunk, trading, row, decision.row, fleet.fcr_scale[lane])
    trader.time_s = decision.time_s
    trader.start_s = decision.time_s + rules.lead_s
    trader.hour = (trading.outlook[KNOWN.clock_s, decision.row] - trader.day * DAY_S) / 3600
    trader.soc_mwh = fleet.soc_mwh[lane]
    trader.planned_soc_mwh = fleet.projected_mwh[lane]
    trader.least_mw = fleet.least_mw[lane]
    trader.most_mw = fleet.most_mw[lane]
    trader.trade_count = rules.trade_rows
    for index in range(rules.trade_rows):
        trader.trades_mw[index] = position_mw(fleet, lane, chunk, row + index)
    trader.answer_mw = np.nan
    call_at(trading.callback, (trader, fleet, rules, lane))
    trader.has_failed = not np.isfinite(trader.answer_mw)
    return 0.0 if trader.has_failed else min(_MOST_MW, max(-_MOST_MW, trader.answer_mw))


@inline
def sales_left_mwh(trader: Record) -> float:
    """What the cap on cycles leaves of the market day's wanted sales. With no cap, infinity."""
    return max(0.0, trader.max_cycles_per_day * trader.energy_mwh - trader.sold_today_mwh)


@part
def collect(
    fleet: Record, rules: Record, chunk: Chunk, trading: Trading, decision: Decision
) -> None:
    """Set each lane's `wanted_mw`, within the cap on cycles and rounded toward zero to lots."""
    day = int(trading.outlook[KNOWN.clock_s, decision.row]) // DAY_S
    if trading.callback:
        _project_start_soc(fleet, rules, chunk, decision)
        _find_safe_ranges(fleet, rules, decision)
    for lane in range(fleet.lanes):
        trader = trading.traders[lane]
        wanted_mw = chunk.market[decision.row].intraday_mw
        if trader.day != day and not trader.has_failed:
            trader.day = day
            trader.sold_today_mwh = 0.0
        if trading.callback:
            wanted_mw = _ask_trader(fleet, lane, rules, chunk, trading, decision)
            trader.wanted_mw[decision.slot] = wanted_mw
            if len(trading.wanted_mw):
                trading.wanted_mw[decision.row] = wanted_mw
        fleet.wanted_mw[lane] = min(wanted_mw, sales_left_mwh(trader) * decision.mtus_per_hour)
    for lane in range(fleet.lanes):
        fleet.wanted_mw[lane] = toward_zero_mw(fleet.wanted_mw[lane], decision.lot_mw)


@part
def record_granted(fleet: Record, trading: Trading, decision: Decision) -> None:
    """Record the part of each lane's bid that was wanted. Safety has asked for the rest."""
    keep_small()
    for lane in range(fleet.lanes):
        trader = trading.traders[lane]
        wanted_mw = fleet.wanted_mw[lane]
        granted_mw = min(max(0.0, wanted_mw), max(min(0.0, wanted_mw), fleet.bid_mw[lane]))
        trader.granted_mw[decision.slot] = granted_mw
        trader.sold_today_mwh += max(0.0, granted_mw) * trader.mtu_h


@part
def book(fleet: Record, rules: Record, chunk: Chunk, trading: Trading, row: int) -> None:
    """Book the wanted energy that an opening MTU trades, and the part that was cut.

    A schedule's wanted trade counts as cut if its gate closed before the run began.
    """
    keep_small()
    hours = hours_in_chunk(rules, chunk, row)
    slot = slot_of(chunk, row)
    totals = fleet.totals
    for lane in range(fleet.lanes):
        trader = trading.traders[lane]
        wanted_mw = trader.wanted_mw[slot] + chunk.market[row].intraday_mw
        granted_mw = trader.granted_mw[slot]
        totals[TOTAL.wanted_bought_mwh, lane] += max(0.0, -granted_mw) * hours
        totals[TOTAL.wanted_sold_mwh, lane] += max(0.0, granted_mw) * hours
        totals[TOTAL.wanted_cut_mwh, lane] += max(0.0, abs(wanted_mw) - abs(granted_mw)) * hours
