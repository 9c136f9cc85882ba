"""Step 2 of a second: the market decisions that are due."""

from hertzbank.kernels.jit import inline
from hertzbank.kernels.log import note_span
from hertzbank.kernels.rules.settlement import open_mtu
from hertzbank.kernels.state import KIND, TOTAL, Chunk, Log, Record
from hertzbank.kernels.strategies.cycling import bid_voluntary_frr, cycle
from hertzbank.kernels.strategies.intraday import trade_intraday


@inline
def decide(
    fleet: Record, rules: Record, chunk: Chunk, log: Log, time_s: int, row: int, alert: bool
) -> bool:
    """Trade and bid for every lane. If this second opens the MTU of `row`, do that and say so."""
    into_mtu_s = time_s - (chunk.first_mtu + row) * rules.mtu_s
    if into_mtu_s == rules.trade_at_s:
        allowed = rules.trade_in_alert or not alert
        limited, undersized = fleet.totals[TOTAL.bids_limited], fleet.totals[TOTAL.undersized_bids]
        warnings_before = (limited[0], undersized[0])
        trade_intraday(fleet, rules, chunk, time_s, row, allowed)
        if len(log.events) and limited[0] > warnings_before[0]:
            note_span(fleet, log, KIND.bid_limited, time_s, time_s + rules.mtu_s)
        if len(log.events) and undersized[0] > warnings_before[1]:
            note_span(fleet, log, KIND.undersized, time_s, time_s + rules.mtu_s)
        if rules.min_cycles_per_day > 0:
            for lane in range(fleet.lanes):
                cycle(fleet, lane, rules, chunk, time_s, allowed)
    if into_mtu_s == rules.bid_at_s:
        for lane in range(fleet.lanes):
            bid_voluntary_frr(fleet, lane, rules, chunk, time_s)
    opens = into_mtu_s == 0 or time_s == chunk.start_s
    if opens:
        open_mtu(fleet, rules, chunk, row)
    return opens
