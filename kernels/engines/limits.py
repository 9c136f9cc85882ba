"""Crossing a span in which SOC sits on a limit, and every second pushes against it.

Undersized batteries spend most of a year like this.
"""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inner, keep_apart, keep_small, summing
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.delivery import EVENT_FROM_MW, Parts, book_shortfall, split_cut_mw
from hertzbank.kernels.rules.settlement import grid_fee
from hertzbank.kernels.state import Chunk, Flows, Log, Record, Sold, Span

_ROUNDING_MWH = 1e-12


@summing
def _cuts_mws(
    samples: tuple[NDArray[np.int16], NDArray[np.int32]],
    rules: Record,
    unit_mw: float,
    sold: Sold,
    direction: float,
    delivered_mw: float,
) -> tuple[Parts, int]:
    """The parts if every request is cut to `delivered_mw`, and the seconds that ask for less."""
    keep_apart()
    deviation, activation = samples
    deadband, ramp_offset, full = rules.deadband, rules.ramp_offset, rules.full
    trade_mws = frr_mws = fcr_mws = 0.0
    others = 0
    for index in range(len(deviation)):
        response = battery.fcr_response(deviation[index], deadband, ramp_offset, full)
        activated = activation[index] if len(activation) else np.int32(0)
        cut_mw = direction * battery.request_mw(response, activated, unit_mw, sold) - delivered_mw
        of_frr_mw = battery.frr_mw(activated, sold.frr_up_mw, sold.frr_down_mw)
        cut = split_cut_mw(direction, cut_mw, sold.position_mw, of_frr_mw)
        trade_mws, frr_mws, fcr_mws = trade_mws + cut.trade, frr_mws + cut.frr, fcr_mws + cut.fcr
        others += cut_mw <= 2 * EVENT_FROM_MW
    return Parts(trade_mws, max(0.0, frr_mws), max(0.0, fcr_mws)), others


@inner
def cross_at_limit(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span, sold: Sold
) -> bool:
    """Say whether it is such a span. An empty store gives nothing; a full one takes its losses."""
    keep_small()
    can_give_mwh, can_take_mwh = battery.available_mwh(fleet, lane)
    direction, delivered_mw, leak_mwh = 1.0, 0.0, fleet.leak_mwh_per_s[lane]
    if can_give_mwh > _ROUNDING_MWH:
        loss_mwh = battery.lost_mwh(fleet, lane, 1.0, battery.second_of_load(can_take_mwh * 3600))
        refill_mwh = loss_mwh * fleet.per_charge_efficiency[lane]
        if abs(can_take_mwh - refill_mwh) > _ROUNDING_MWH:
            return False
        direction, delivered_mw, leak_mwh = -1.0, refill_mwh * 3600, 0.0
    first, last = span.start_s - chunk.start_s, span.end_s - chunk.start_s
    samples = (chunk.deviation[first:last], chunk.activation[first:last])
    unit_mw = sold.fcr_mw / battery.response_span(rules)
    parts_mws, others = _cuts_mws(samples, rules, unit_mw, sold, direction, delivered_mw)
    if others:
        return False
    book_shortfall(fleet, lane, rules, chunk, log, span, direction, parts_mws)
    battery.meter(fleet, lane, Flows(0.0, delivered_mw * (last - first)), grid_fee(chunk, span.row))
    soc_mwh, path_mwh = fleet.soc_mwh[lane], log.soc_mwh[first:last]
    for index in range(len(path_mwh)):
        path_mwh[index] = max(0.0, soc_mwh - leak_mwh * (index + 1))
    battery.set_soc(fleet, lane, max(0.0, soc_mwh - leak_mwh * (last - first)))
    return True
