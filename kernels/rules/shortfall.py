"""What the battery could not deliver: whose it is, and whether it is excused."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.summaries import Sold, request_mw
from hertzbank.kernels.jit import inline, inner, keep_apart, keep_small, summing
from hertzbank.kernels.log import note_span
from hertzbank.kernels.rules.battery import available_mwh, fcr_response, frr_mw, response_span
from hertzbank.kernels.rules.modes import fcr_excused
from hertzbank.kernels.rules.settlement import imbalance_price
from hertzbank.kernels.state import HOURS_PER_S, KIND, TOTAL, Chunk, Log, Record, Span

Parts = tuple[float, float, float]  # Of the trade, of FRR and of FCR.

_EVENT_FROM_MW = 1e-6  # Less than a watt is rounding: it is counted, but makes no event.
_ROUNDING_MWH = 1e-12


@inline
def split_cut_mw(direction: float, cut_mw: float, trade_mw: float, of_frr_mw: float) -> Parts:
    """Charge a cut to the parts that push its way: the trade first, then FRR, then FCR."""
    trade_cut_mw = min(cut_mw, max(0.0, direction * trade_mw))
    frr_cut_mw = min(cut_mw - trade_cut_mw, max(0.0, direction * of_frr_mw))
    return trade_cut_mw, frr_cut_mw, cut_mw - trade_cut_mw - frr_cut_mw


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
    trade_mwh, frr_mwh = parts_mws[0] * HOURS_PER_S, parts_mws[1] * HOURS_PER_S
    fcr_mwh, totals = parts_mws[2] * HOURS_PER_S, fleet.totals
    all_mwh = trade_mwh + frr_mwh + fcr_mwh
    unexcused_mwh = trade_mwh + frr_mwh if fcr_excused(fleet, lane, rules) else all_mwh
    totals[TOTAL.intraday_shortfall_mwh, lane] += trade_mwh
    totals[TOTAL.frr_shortfall_mwh, lane] += frr_mwh
    totals[TOTAL.fcr_shortfall_mwh, lane] += fcr_mwh
    totals[TOTAL.unexcused_shortfall_mwh, lane] += unexcused_mwh
    totals[TOTAL.imbalance_revenue, lane] -= direction * all_mwh * imbalance_price(chunk, span[2])
    if len(log.events) and all_mwh > _EVENT_FROM_MW * HOURS_PER_S:
        event = note_span(fleet, log, KIND.shortfall, span[0], span[1])
        event.energy_mwh += all_mwh
        event.unexcused_mwh += unexcused_mwh


@summing
def _whole_cut_mws(
    samples: tuple[NDArray[np.int16], NDArray[np.int32]],
    rules: Record,
    unit_mw: float,
    sold: Sold,
    direction: float,
) -> tuple[Parts, int]:
    """The parts if every request is cut whole, and the seconds that do not push in `direction`."""
    keep_apart()
    deviation, activation = samples
    deadband, ramp_offset, full = rules.deadband, rules.ramp_offset, rules.full
    trade_mws = frr_mws = fcr_mws = 0.0
    others = 0
    for index in range(len(deviation)):
        response = fcr_response(deviation[index], deadband, ramp_offset, full)
        activated = activation[index] if len(activation) else np.int32(0)
        cut_mw = direction * request_mw(response, activated, unit_mw, sold)
        parts = split_cut_mw(direction, cut_mw, sold[3], frr_mw(activated, sold[1], sold[2]))
        trade_mws, frr_mws, fcr_mws = trade_mws + parts[0], frr_mws + parts[1], fcr_mws + parts[2]
        others += cut_mw <= 2 * _EVENT_FROM_MW
    return (trade_mws, max(0.0, frr_mws), max(0.0, fcr_mws)), others


@inner
def cross_pinned(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span, sold: Sold
) -> bool:
    """Cross a span in which SOC sits on a limit and every second pushes against it, if it is one.

    Undersized batteries spend most of a year like this.
    """
    keep_small()
    can_give_mwh, can_take_mwh = available_mwh(fleet, lane, fleet.soc_mwh[lane])
    if min(can_give_mwh, can_take_mwh) > _ROUNDING_MWH or fleet.leak_mwh_per_s[lane] > 0:
        return False
    direction = 1.0 if can_give_mwh < can_take_mwh else -1.0
    first, last = span[0] - chunk.start_s, span[1] - chunk.start_s
    samples = (chunk.deviation[first:last], chunk.activation[first:last])
    unit_mw = sold[0] / response_span(rules)
    parts_mws, others = _whole_cut_mws(samples, rules, unit_mw, sold, direction)
    if others:
        return False
    book_shortfall(fleet, lane, rules, chunk, log, span, direction, parts_mws)
    path_mwh = log.soc_mwh[first:last]
    for index in range(len(path_mwh)):
        path_mwh[index] = fleet.soc_mwh[lane]
    return True
