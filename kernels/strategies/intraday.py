"""The intraday decision, for every lane of a fleet at once: needs, a strategy's bid, limits."""

from collections.abc import Callable
from types import ModuleType

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules.battery import slot_of
from hertzbank.kernels.rules.needs import lasting_share, whole_lots_mw
from hertzbank.kernels.state import TOTAL, Chunk, Record, Sold
from hertzbank.kernels.strategies import active, band, conservative, robust, windows
from hertzbank.kernels.strategies.contract import Bid, Decision

STRATEGIES = {"conservative": conservative, "active": active, "band": band, "robust": robust}
# `rules.strategy` is a place in this table.
_BAND, _ROBUST = map(list(STRATEGIES).index, ("band", "robust"))

_LIMITED_TOLERANCE_MW = 1e-9
_AT_FACE_VALUE = (
    windows.sum_at_face_value,
    windows.needs_at_face_value,
    windows.uncovered_at_face_value,
)
_IN_STORE = windows.sum_in_store, windows.needs_in_store, windows.uncovered_in_store


@inner
def _leave_room(fleet: Record, slot: int) -> None:
    """Voluntary bids and minimum cycling may have taken power in the traded MTU."""
    keep_small()
    for lane in range(fleet.lanes):
        power_mw, trade_mw = fleet.power_mw[lane], fleet.trade_mw[slot, lane]
        fleet.buy_room_mw[lane] = power_mw - fleet.voluntary_down_mw[slot, lane] + trade_mw
        fleet.sell_room_mw[lane] = power_mw - fleet.voluntary_up_mw[slot, lane] - trade_mw


@inline
def _within_power_mw(fleet: Record, lane: int, bid: Bid, sold: Sold, lot_mw: float) -> float:
    """Equations 9 and 10: as much of a bid as fits beside what is sold, in lots. Positive sells."""
    buy_room_mw = fleet.buy_room_mw[lane] - (sold.fcr_mw + sold.frr_down_mw - sold.position_mw)
    sell_room_mw = fleet.sell_room_mw[lane] - (sold.fcr_mw + sold.frr_up_mw + sold.position_mw)
    size_mw, buying = bid.size_mw, bid.buying
    limit_mw = whole_lots_mw(max(0.0, buy_room_mw if buying else sell_room_mw), lot_mw)
    limited = bid.needed_mw - limit_mw > _LIMITED_TOLERANCE_MW
    fleet.totals[TOTAL.bids_limited, lane] += 1.0 if limited else 0.0
    return -min(size_mw, limit_mw) if buying else min(size_mw, limit_mw)


def _in_every_lane(strategy: ModuleType) -> Callable[..., None]:
    """Compile the loop around one strategy's bid, so that the two can run in vectors together."""
    strategy_bid = strategy.bid
    sum_window, needs_of, uncovered_mwh = _IN_STORE if strategy.COUNTS_LOSSES else _AT_FACE_VALUE

    def bid_in_lanes(
        fleet: Record, rules: Record, chunk: Chunk, decision: Decision, allowed: bool
    ) -> None:
        of_all = sum_window(fleet, rules, chunk, decision.time_s, decision.row - rules.trade_rows)
        window_s = float(rules.lead_s + rules.mtu_s)
        for lane in range(fleet.lanes):
            needs = needs_of(fleet, lane, of_all, window_s)
            bid = strategy_bid(fleet, lane, rules, chunk, decision, needs)
            bid = bid if allowed else Bid(0.0, 0.0, False, False)
            fleet.totals[TOTAL.undersized_bids, lane] += 1.0 if bid.undersized else 0.0
            bid_mw = _within_power_mw(fleet, lane, bid, decision.sold, decision.lot_mw)
            fleet.bid_mw[lane] = bid_mw
            left_mwh = uncovered_mwh(fleet, lane, decision, needs, bid_mw)
            fleet.uncovered_mwh[lane] = np.fmax(fleet.uncovered_mwh[lane], left_mwh)  # Unmasked.

    # numba names machine code after this, and the cache must never mix up two of these loops.
    bid_in_lanes.__qualname__ += f".{strategy.__name__}"
    return inline(bid_in_lanes)


_bid_for_needs, _bid_for_band, _bid_in_range = map(_in_every_lane, (conservative, band, robust))


@inline
def trade_intraday(
    fleet: Record, rules: Record, chunk: Chunk, time_s: int, row: int, allowed: bool
) -> None:
    """Trade the MTU that starts at `time_s + lead`; `row` is the MTU of `time_s`."""
    target = row + rules.trade_rows
    market, slot = chunk.market[target], slot_of(chunk, target)
    if rules.voluntary_frr or rules.min_cycles_per_day > 0:
        _leave_room(fleet, slot)
    sold = Sold(market.fcr_mw, market.frr_up_mw, market.frr_down_mw, market.day_ahead_mw)
    wanted_mw = market.intraday_mw
    if wanted_mw != 0:
        wanted_mw = np.copysign(whole_lots_mw(abs(wanted_mw), rules.lot_mw), wanted_mw)
    per_h, share = 3600 / rules.mtu_s, lasting_share(rules, rules.plans_as_ler)
    decision = Decision(time_s, target, slot, sold, wanted_mw, per_h, rules.lot_mw, share)
    if rules.strategy == _ROBUST:
        _bid_in_range(fleet, rules, chunk, decision, allowed)
    elif rules.strategy == _BAND:
        _bid_for_band(fleet, rules, chunk, decision, allowed)
    else:
        _bid_for_needs(fleet, rules, chunk, decision, allowed)
    for lane in range(fleet.lanes):
        fleet.trade_mw[slot, lane] += fleet.bid_mw[lane]
