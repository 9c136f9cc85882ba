"""What the battery could not deliver: whose it is, and whether it is excused."""

from typing import NamedTuple

from hertzbank.kernels.jit import inline
from hertzbank.kernels.log import note_span
from hertzbank.kernels.rules.modes import fcr_excused
from hertzbank.kernels.rules.settlement import imbalance_price
from hertzbank.kernels.state import HOURS_PER_S, KIND, TOTAL, Chunk, Log, Record, Span

EVENT_FROM_MW = 1e-6  # Less than a watt is rounding: it is counted, but makes no event.


class Parts(NamedTuple):
    """A cut, by whom it falls on."""

    trade: float
    frr: float
    fcr: float


@inline
def split_cut_mw(direction: float, cut_mw: float, trade_mw: float, of_frr_mw: float) -> Parts:
    """Charge a cut to the parts that push its way: the trade first, then FRR, then FCR."""
    trade_cut_mw = min(cut_mw, max(0.0, direction * trade_mw))
    frr_cut_mw = min(cut_mw - trade_cut_mw, max(0.0, direction * of_frr_mw))
    return Parts(trade_cut_mw, frr_cut_mw, cut_mw - trade_cut_mw - frr_cut_mw)


@inline
def book_shortfall(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    span: Span,
    direction: float,
    parts_mws: Parts,
) -> None:
    trade_mwh, frr_mwh = parts_mws.trade * HOURS_PER_S, parts_mws.frr * HOURS_PER_S
    fcr_mwh, totals = parts_mws.fcr * HOURS_PER_S, fleet.totals
    all_mwh = trade_mwh + frr_mwh + fcr_mwh
    unexcused_mwh = trade_mwh + frr_mwh if fcr_excused(fleet, lane, rules) else all_mwh
    totals[TOTAL.intraday_shortfall_mwh, lane] += trade_mwh
    totals[TOTAL.frr_shortfall_mwh, lane] += frr_mwh
    totals[TOTAL.fcr_shortfall_mwh, lane] += fcr_mwh
    totals[TOTAL.unexcused_shortfall_mwh, lane] += unexcused_mwh
    totals[TOTAL.imbalance_revenue, lane] -= direction * all_mwh * imbalance_price(chunk, span.row)
    if len(log.events) and all_mwh > EVENT_FROM_MW * HOURS_PER_S:
        event = note_span(fleet, log, KIND.shortfall, span.start_s, span.end_s)
        event.energy_mwh += all_mwh
        event.unexcused_mwh += unexcused_mwh
