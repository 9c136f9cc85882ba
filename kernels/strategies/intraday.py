"""The intraday decision, for every lane of a fleet at once: needs, a strategy's bid, limits."""

from collections.abc import Callable

from hertzbank.kernels.desk import Trading
from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules.battery import slot_of
from hertzbank.kernels.rules.needs import lasting_share
from hertzbank.kernels.state import TOTAL, Chunk, Energies, Record, Sold
from hertzbank.kernels.strategies import active, band, conservative, robust, windows, wishes
from hertzbank.kernels.strategies.contract import Bid, Decision, power_limit_mw

STRATEGIES = {"conservative": conservative, "active": active, "band": band, "robust": robust}
# `rules.strategy` is a place in this table.
_BAND, _ROBUST = map(list(STRATEGIES).index, ("band", "robust"))

_LIMITED_TOLERANCE_MW = 1e-9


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
    """As much of a bid as fits beside what is sold. Positive sells."""
    size_mw, buying = bid.size_mw, bid.buying
    limit_mw = power_limit_mw(fleet, lane, sold, lot_mw, buying)
    limited = bid.needed_mw - limit_mw > _LIMITED_TOLERANCE_MW
    fleet.totals[TOTAL.bids_limited, lane] += 1.0 if limited else 0.0
    return -min(size_mw, limit_mw) if buying else min(size_mw, limit_mw)


def _in_every_lane(strategy_bid: Callable[..., Bid], counts_losses: bool) -> Callable[..., None]:
    """Compile the loop around one strategy's bid, so that the two can run in vectors together."""
    needs_of = windows.needs_in_store if counts_losses else windows.needs_at_face_value
    uncovered_mwh = windows.uncovered_in_store if counts_losses else windows.uncovered_at_face_value

    def bid_in_lanes(fleet: Record, rules: Record, chunk: Chunk, decision: Decision) -> None:
        window_s = float(rules.lead_s + rules.mtu_s)
        for lane in range(fleet.lanes):
            needs = needs_of(fleet, lane, decision.of_all, window_s)
            bid = strategy_bid(fleet, lane, rules, chunk, decision, needs)
            fleet.totals[TOTAL.undersized_bids, lane] += 1.0 if bid.undersized else 0.0
            bid_mw = _within_power_mw(fleet, lane, bid, decision.sold, decision.lot_mw)
            fleet.bid_mw[lane] = bid_mw
            left_mwh = uncovered_mwh(fleet, lane, decision, needs, bid_mw)
            # Adding zero keeps this a plain store, not a masked one.
            fleet.uncovered_mwh[lane] = max(fleet.uncovered_mwh[lane], left_mwh) + 0.0

    # numba names machine code after this, and the cache must never mix up two of these loops.
    bid_in_lanes.__qualname__ += f".{strategy_bid.__module__}.{counts_losses}"
    return inline(bid_in_lanes)


@inner
def _no_bid(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, decision: Decision, needs: Energies
) -> Bid:
    keep_small()
    return Bid(0.0, 0.0, False, False)


_skip_at_face_value, _skip_in_store = _in_every_lane(_no_bid, False), _in_every_lane(_no_bid, True)
_bid_for_needs, _bid_for_band, _bid_in_range = (
    _in_every_lane(each.bid, each.COUNTS_LOSSES) for each in (conservative, band, robust)
)


@inline
def trade_intraday(
    fleet: Record,
    rules: Record,
    chunk: Chunk,
    trading: Trading,
    time_s: int,
    row: int,
    allowed: bool,
) -> None:
    """Trade the MTU that starts at `time_s + lead`; `row` is the MTU of `time_s`."""
    target = row + rules.trade_rows
    market, slot = chunk.market[target], slot_of(chunk, target)
    if rules.voluntary_frr or rules.min_cycles_per_day > 0:
        _leave_room(fleet, slot)
    sold = Sold(market.fcr_mw, market.frr_up_mw, market.frr_down_mw, market.day_ahead_mw)
    per_h, share = 3600 / rules.mtu_s, lasting_share(rules, rules.plans_as_ler)
    if rules.counts_losses:
        of_all = windows.sum_in_store(fleet, rules, chunk, time_s, row)
    else:
        of_all = windows.sum_at_face_value(fleet, rules, chunk, time_s, row)
    decision = Decision(time_s, target, slot, sold, per_h, rules.lot_mw, share, of_all)
    if len(trading.desks):
        wishes.gather(fleet, rules, chunk, trading, decision)
    if not allowed and rules.counts_losses:
        _skip_in_store(fleet, rules, chunk, decision)
    elif not allowed:
        _skip_at_face_value(fleet, rules, chunk, decision)
    elif rules.strategy == _ROBUST:
        _bid_in_range(fleet, rules, chunk, decision)
    elif rules.strategy == _BAND:
        _bid_for_band(fleet, rules, chunk, decision)
    else:
        _bid_for_needs(fleet, rules, chunk, decision)
    for lane in range(fleet.lanes):
        fleet.trade_mw[slot, lane] += fleet.bid_mw[lane]
    if len(trading.desks):
        wishes.note_granted(fleet, trading, decision)
