"""Step 2 of a second: the market decisions that are due."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inline, kernel
from hertzbank.kernels.log import log_span
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules.mtus import horizon_s, into_mtu_s
from hertzbank.kernels.rules.needs import Window
from hertzbank.kernels.rules.readiness import Offer, spare_mw
from hertzbank.kernels.rules.settlement import open_mtu
from hertzbank.kernels.state import KIND, Chunk, Log, Record
from hertzbank.kernels.strategies import wanted_trades
from hertzbank.kernels.strategies.intraday import trade_intraday
from hertzbank.kernels.strategies.optional_bids import add_cycling_trades, bid_voluntary_frr
from hertzbank.kernels.totals import TOTAL
from hertzbank.kernels.trader_state import Trading


@inline
def decide(
    fleet: Record,
    rules: Record,
    chunk: Chunk,
    trading: Trading,
    log: Log,
    time_s: int,
    row: int,
    alert: bool,
) -> bool:
    """Make every lane's trades and bids that are due. Open the MTU if it is new, and say so."""
    at_s = into_mtu_s(rules, chunk, row, time_s)
    if at_s == rules.trade_at_s:
        allowed = rules.trade_in_alert or not alert
        limited = fleet.totals[TOTAL.bids_limited]
        undersized = fleet.totals[TOTAL.undersized_bids]
        limited_before = limited[0]  # Events are of lane 0.
        undersized_before = undersized[0]
        trade_intraday(fleet, rules, chunk, trading, time_s, row, allowed)
        if len(log.events) and limited[0] > limited_before:
            log_span(fleet, log, KIND.bid_limited, time_s, time_s + rules.mtu_s)
        if len(log.events) and undersized[0] > undersized_before:
            log_span(fleet, log, KIND.undersized, time_s, time_s + rules.mtu_s)
        if rules.cycles:
            add_cycling_trades(fleet, rules, chunk, time_s, allowed)
    if at_s == rules.bid_at_s:
        bid_voluntary_frr(fleet, rules, chunk, time_s)
    opens = at_s == 0 or time_s == chunk.start_s
    if opens:
        open_mtu(fleet, rules, chunk, row)
        if len(trading.traders):
            wanted_trades.book(fleet, rules, chunk, trading, row)
    return opens


@kernel
def ready_at_start(
    fleets: NDArray[Any],
    rule_rows: NDArray[Any],
    chunk: Chunk,
    trading: Trading,
    log: Log,
    ready: NDArray[np.bool_],
) -> None:
    """Take the first second's decisions, then mark the lanes with no need upward, and downward.

    A lane with both marks is `ready`; on the full profile if it is no LER, and with no tolerance.
    """
    chunk = by_reference(chunk)
    trading = by_reference(trading)
    log = by_reference(log)
    fleet = fleets[0]
    rules = rule_rows[0]
    time_s = chunk.start_s
    decide(fleet, rules, chunk, trading, log, time_s, np.int64(0), np.bool_(False))  # type: ignore[arg-type]
    window = Window(time_s, horizon_s(rules, time_s), rules.is_ler)
    for lane in range(fleet.lanes):
        for side in range(2):
            nothing = Offer(side == 0, time_s, 0.0, 0.0)
            ready[side, lane] = spare_mw(fleet, lane, rules, chunk, window, nothing, 1e-9) >= 0
