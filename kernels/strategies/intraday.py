"""The intraday decision, for every lane of a fleet at once: needs, a strategy's bid, limits."""

from collections.abc import Callable
from typing import Any

from hertzbank.kernels.jit import inline, keep_small, use_wide_vectors
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import add_trade, sold_in_schedule
from hertzbank.kernels.rules.mtus import slot_of
from hertzbank.kernels.rules.needs import lasting_share
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Energies, Record
from hertzbank.kernels.strategies import active, band, conservative, robust, wanted_trades, windows
from hertzbank.kernels.strategies.contract import Bid, Decision, largest_trade_mw
from hertzbank.kernels.totals import TOTAL
from hertzbank.kernels.trader_state import Trading

STRATEGIES = {"conservative": conservative, "active": active, "band": band, "robust": robust}
# `rules.strategy` is a place in this table.
_BAND, _ROBUST = map(list(STRATEGIES).index, ("band", "robust"))

_LIMITED_TOLERANCE_MW = 1e-9


@part
def _update_power_room(fleet: Record, slot: int) -> None:
    """Take from each lane's power what voluntary bids and cycling hold in the traded MTU."""
    keep_small()
    for lane in range(fleet.lanes):
        trade_mw = fleet.trade_mw[slot, lane]
        charge_mw = fleet.max_charge_mw[lane] - fleet.voluntary_down_mw[slot, lane]
        discharge_mw = fleet.max_discharge_mw[lane] - fleet.voluntary_up_mw[slot, lane]
        fleet.buy_room_mw[lane] = charge_mw + trade_mw
        fleet.sell_room_mw[lane] = discharge_mw - trade_mw


@inline
def _within_power_mw(fleet: Record, lane: int, bid: Bid, decision: Decision) -> float:
    """Cut a bid to the power left, and count it if it is limited. Return it as a net sale."""
    size_mw, needed_mw, buying, _ = bid
    limit_mw = largest_trade_mw(fleet, lane, decision, buying)
    limited = needed_mw - limit_mw > _LIMITED_TOLERANCE_MW
    fleet.totals[TOTAL.bids_limited, lane] += 1.0 if limited else 0.0
    return -min(size_mw, limit_mw) if buying else min(size_mw, limit_mw)


def _make_decision(strategy: Any, trades: bool = True) -> Callable[..., None]:
    """Build the intraday decision around one strategy's bid, so that both vectorise together."""
    strategy_bid = strategy.bid if trades else _no_bid
    project = getattr(strategy, "project", _no_projection)
    sum_window, lane_needs, uncovered_mwh = windows.BY_COUNTS_LOSSES[strategy.COUNTS_LOSSES]
    takes_wanted_trades = strategy is robust

    def decide(
        fleet: Record, rules: Record, chunk: Chunk, trading: Trading, time_s: int, row: int
    ) -> None:
        use_wide_vectors()
        target = row + rules.trade_rows
        slot = slot_of(chunk, target)
        window_s = float(rules.lead_s + rules.mtu_s)
        if rules.voluntary_frr or rules.cycles:
            _update_power_room(fleet, slot)
        decision = Decision(
            time_s,
            target,
            slot,
            sold_in_schedule(chunk, target),
            3600 / rules.mtu_s,
            rules.lot_mw,
            rules.lead_s * HOURS_PER_S,
            rules.min_activation_s * HOURS_PER_S,
            rules.normal_share,
            lasting_share(rules, rules.plans_as_ler),
            sum_window(fleet, rules, chunk, time_s, row),
        )
        project(fleet, rules, chunk, decision)
        if takes_wanted_trades and len(trading.traders):
            wanted_trades.collect(fleet, rules, chunk, trading, decision)
        for lane in range(fleet.lanes):
            needs = lane_needs(fleet, lane, decision.shared, window_s)
            bid = strategy_bid(fleet, lane, decision, needs)
            fleet.totals[TOTAL.undersized_bids, lane] += 1.0 if bid.undersized else 0.0
            bid_mw = _within_power_mw(fleet, lane, bid, decision)
            fleet.bid_mw[lane] = bid_mw
            left_mwh = uncovered_mwh(fleet, lane, decision, needs, bid_mw)
            # Adding zero keeps this a plain store, not a masked one.
            fleet.uncovered_mwh[lane] = max(fleet.uncovered_mwh[lane], left_mwh) + 0.0
        for lane in range(fleet.lanes):
            add_trade(fleet, lane, slot, fleet.bid_mw[lane])
        if takes_wanted_trades and len(trading.traders):
            wanted_trades.record_granted(fleet, trading, decision)

    # The cache goes by this name, and must never mix up two of these.
    decide.__qualname__ += f".{strategy.__name__.rpartition('.')[2]}.{trades}"
    return decide


@inline
def _no_bid(fleet: Record, lane: int, decision: Decision, needs: Energies) -> Bid:
    return Bid(0.0, 0.0, False, False)


@inline
def _no_projection(fleet: Record, rules: Record, chunk: Chunk, decision: Decision) -> None:
    """Stand in for `project` in a strategy that goes by the needs alone."""


_bid_for_needs = part(_make_decision(conservative))
_bid_for_band = part(_make_decision(band))
_bid_in_range = part(_make_decision(robust))
_skip_at_face_value = part(_make_decision(conservative, trades=False))
_skip_in_store = part(_make_decision(robust, trades=False))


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
    if not allowed and rules.counts_losses:
        _skip_in_store(fleet, rules, chunk, trading, time_s, row)
    elif not allowed:
        _skip_at_face_value(fleet, rules, chunk, trading, time_s, row)
    elif rules.strategy == _ROBUST:
        _bid_in_range(fleet, rules, chunk, trading, time_s, row)
    elif rules.strategy == _BAND:
        _bid_for_band(fleet, rules, chunk, trading, time_s, row)
    else:
        _bid_for_needs(fleet, rules, chunk, trading, time_s, row)
