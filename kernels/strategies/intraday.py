"""The intraday decision, for every lane of a fleet at once: needs, a strategy's bid, limits."""

from collections.abc import Callable

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules.battery import slot_of
from hertzbank.kernels.rules.needs import (
    needs_of,
    row_of,
    seconds_in_row,
    whole_lots_mw,
    worst_fcr_mwh,
)
from hertzbank.kernels.state import HOURS_PER_S, TOTAL, Chunk, Energies, Record, Sold
from hertzbank.kernels.strategies import active, band, conservative
from hertzbank.kernels.strategies.contract import Bid, Decision

STRATEGIES = {"conservative": conservative, "active": active, "band": band}
_BAND = list(STRATEGIES).index("band")  # `rules.strategy` is a place in this table.

_LIMITED_TOLERANCE_MW = 1e-9


@inline
def _worst_fcr_mwh(fleet: Record, rules: Record, chunk: Chunk, time_s: int, first: int) -> float:
    """The window's worst case, kept for as long as the capacity does not change."""
    fcr_mw, uniform = chunk.market[first].fcr_mw, True
    row = first + rules.trade_rows
    while uniform and row > first:
        uniform, row = chunk.market[row].fcr_mw == fcr_mw, row - 1
    if uniform and fcr_mw == fleet.uniform_fcr_mw:
        return fleet.uniform_fcr_mwh
    end_s = time_s + rules.lead_s + rules.mtu_s
    fcr_mwh = worst_fcr_mwh(rules, chunk, time_s, end_s, rules.plans_as_ler)
    if uniform:
        fleet.uniform_fcr_mw, fleet.uniform_fcr_mwh = fcr_mw, fcr_mwh
    return fcr_mwh


@inline
def _sum_window(
    fleet: Record, rules: Record, chunk: Chunk, first: int
) -> tuple[float, float, float]:
    """Each lane's trades go to `traded_mwh`. Gives the energy of FRR up and down, and day-ahead."""
    lanes, target = fleet.lanes, first + rules.trade_rows
    hours, slot = (rules.mtu_s - rules.trade_at_s) * HOURS_PER_S, slot_of(chunk, first)
    for lane in range(lanes):
        fleet.traded_mwh[lane] = fleet.trade_mw[slot, lane] * hours
    up_mwh = down_mwh = day_ahead_mwh = 0.0
    for row in range(first, target + 1):
        sold, slot = chunk.market[row], slot_of(chunk, row)
        up_mwh += sold.frr_up_mw * hours
        down_mwh += sold.frr_down_mw * hours
        day_ahead_mwh += sold.day_ahead_mw * hours
        # Only minimum cycling trades an MTU before its own decision.
        if row > first and (row < target or rules.min_cycles_per_day > 0):
            for lane in range(lanes):
                fleet.traded_mwh[lane] += fleet.trade_mw[slot, lane] * hours
        hours = rules.mtu_s * HOURS_PER_S
    return up_mwh, down_mwh, day_ahead_mwh


@inner
def _sum_extensions(fleet: Record, rules: Record, chunk: Chunk, time_s: int, target: int) -> None:
    keep_small()
    end_s, slot = (chunk.first_mtu + target + 1) * rules.mtu_s, slot_of(chunk, target)
    for lane in range(fleet.lanes):
        power_mw, trade_mw = fleet.power_mw[lane], fleet.trade_mw[slot, lane]
        fleet.buy_room_mw[lane] = power_mw - fleet.voluntary_down_mw[slot, lane] + trade_mw
        fleet.sell_room_mw[lane] = power_mw - fleet.voluntary_up_mw[slot, lane] - trade_mw
        up_mwh = down_mwh = 0.0
        for row in range(row_of(rules, chunk, time_s), target + 1):
            hours = seconds_in_row(rules, chunk, row, time_s, end_s) * HOURS_PER_S
            up_mwh += fleet.voluntary_up_mw[slot_of(chunk, row), lane] * hours
            down_mwh += fleet.voluntary_down_mw[slot_of(chunk, row), lane] * hours
        fleet.offered_up_mwh[lane], fleet.offered_down_mwh[lane] = up_mwh, down_mwh


@inline
def _within_power_mw(fleet: Record, lane: int, bid: Bid, sold: Sold, lot_mw: float) -> float:
    """Equations 9 and 10: as much of a bid as fits beside what is sold, in lots. Positive sells."""
    buy_room_mw = fleet.buy_room_mw[lane] - (sold.fcr_mw + sold.frr_down_mw - sold.position_mw)
    sell_room_mw = fleet.sell_room_mw[lane] - (sold.fcr_mw + sold.frr_up_mw + sold.position_mw)
    size_mw, buying = bid.size_mw, bid.buying
    limit_mw = whole_lots_mw(max(0.0, buy_room_mw if buying else sell_room_mw), lot_mw)
    limited = size_mw - limit_mw > _LIMITED_TOLERANCE_MW
    fleet.totals[TOTAL.bids_limited, lane] += 1.0 if limited else 0.0
    return -min(size_mw, limit_mw) if buying else min(size_mw, limit_mw)


def _in_every_lane(strategy_bid: Callable[..., Bid]) -> Callable[..., None]:
    """Compile the loop around one strategy's bid, so that the two can run in vectors together."""

    def bid_in_lanes(fleet: Record, rules: Record, chunk: Chunk, decision: Decision) -> None:
        market, hours = chunk.market[decision.row], rules.mtu_s / 3600
        sold = Sold(market.fcr_mw, market.frr_up_mw, market.frr_down_mw, market.day_ahead_mw)
        window_s = float(rules.lead_s + rules.mtu_s)
        for lane in range(fleet.lanes):
            up_mwh = decision.reserves.up_mwh + fleet.offered_up_mwh[lane]
            reserves = Energies(up_mwh, decision.reserves.down_mwh + fleet.offered_down_mwh[lane])
            needs = needs_of(fleet, lane, reserves, fleet.traded_mwh[lane], window_s)
            bid = strategy_bid(fleet, lane, rules, chunk, decision, needs)
            fleet.totals[TOTAL.undersized_bids, lane] += 1.0 if bid.undersized else 0.0
            bid_mw = _within_power_mw(fleet, lane, bid, sold, decision.lot_mw)
            fleet.bid_mw[lane] = bid_mw
            left_mwh = max(needs.up_mwh + bid_mw * hours, needs.down_mwh - bid_mw * hours)
            fleet.uncovered_mwh[lane] = np.fmax(fleet.uncovered_mwh[lane], left_mwh)  # Unmasked.

    # numba names machine code after this, and the cache must never mix up two of these loops.
    bid_in_lanes.__qualname__ += f".{strategy_bid.__module__}"
    return inline(bid_in_lanes)


@inner
def _no_bid(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, decision: Decision, needs: Energies
) -> Bid:
    keep_small()
    return Bid(0.0, False, False)


_bid_nothing = _in_every_lane(_no_bid)
_bid_for_needs = _in_every_lane(conservative.bid)
_bid_for_band = _in_every_lane(band.bid)


@inline
def trade_intraday(
    fleet: Record, rules: Record, chunk: Chunk, time_s: int, row: int, allowed: bool
) -> None:
    """Trade the MTU that starts at `time_s + lead`; `row` is the MTU of `time_s`."""
    target = row + rules.trade_rows
    fcr_mwh = _worst_fcr_mwh(fleet, rules, chunk, time_s, row)
    up_mwh, down_mwh, day_ahead_mwh = _sum_window(fleet, rules, chunk, row)
    reserves = Energies(fcr_mwh + up_mwh + day_ahead_mwh, fcr_mwh + down_mwh - day_ahead_mwh)
    if rules.voluntary_frr or rules.min_cycles_per_day > 0:
        _sum_extensions(fleet, rules, chunk, time_s, target)
    decision = Decision(time_s, target, 3600 / rules.mtu_s, rules.lot_mw, reserves)
    if not allowed:
        _bid_nothing(fleet, rules, chunk, decision)
    elif rules.strategy == _BAND:
        _bid_for_band(fleet, rules, chunk, decision)
    else:
        _bid_for_needs(fleet, rules, chunk, decision)
    slot = slot_of(chunk, target)
    for lane in range(fleet.lanes):
        fleet.trade_mw[slot, lane] += fleet.bid_mw[lane]
