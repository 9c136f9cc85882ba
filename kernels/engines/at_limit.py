"""Crossing a span in which a battery is full or empty, and delivers nothing."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inner, keep_apart, keep_small, summing
from hertzbank.kernels.rules.battery import (
    available_mwh,
    fcr_response,
    frr_mw,
    request_mw,
    response_span,
)
from hertzbank.kernels.rules.shortfall import EVENT_FROM_MW, Parts, book_shortfall, split_cut_mw
from hertzbank.kernels.state import Chunk, Log, Record, Sold, Span

_ROUNDING_MWH = 1e-12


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
        of_frr_mw = frr_mw(activated, sold.frr_up_mw, sold.frr_down_mw)
        cut = split_cut_mw(direction, cut_mw, sold.position_mw, of_frr_mw)
        trade_mws, frr_mws, fcr_mws = trade_mws + cut.trade, frr_mws + cut.frr, fcr_mws + cut.fcr
        others += cut_mw <= 2 * EVENT_FROM_MW
    return Parts(trade_mws, max(0.0, frr_mws), max(0.0, fcr_mws)), others


@inner
def cross_at_limit(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span, sold: Sold
) -> bool:
    """Cross a span in which SOC sits on a limit and every second pushes against it, if it is one.

    Undersized batteries spend most of a year like this.
    """
    keep_small()
    can_give_mwh, can_take_mwh = available_mwh(fleet, lane)
    if min(can_give_mwh, can_take_mwh) > _ROUNDING_MWH or fleet.leak_mwh_per_s[lane] > 0:
        return False
    direction = 1.0 if can_give_mwh < can_take_mwh else -1.0
    first, last = span.start_s - chunk.start_s, span.end_s - chunk.start_s
    samples = (chunk.deviation[first:last], chunk.activation[first:last])
    unit_mw = sold.fcr_mw / response_span(rules)
    parts_mws, others = _whole_cut_mws(samples, rules, unit_mw, sold, direction)
    if others:
        return False
    book_shortfall(fleet, lane, rules, chunk, log, span, direction, parts_mws)
    path_mwh = log.soc_mwh[first:last]
    for index in range(len(path_mwh)):
        path_mwh[index] = fleet.soc_mwh[lane]
    return True
