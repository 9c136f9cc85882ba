"""The energy that a block requests of each lane, and the lane's losses, with no shortfall."""

from typing import NamedTuple

import numpy as np

from hertzbank.kernels.engines.histograms import look_up_flows
from hertzbank.kernels.engines.load_losses import active_s, block_squares_mw2s, per_unit, span_load
from hertzbank.kernels.engines.summaries import ResponseSum, find_pivot, flows_by_pivot, flows_mws
from hertzbank.kernels.jit import inline, use_wide_vectors
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import IDLE_MW, lost_mwh, response_span, sold_now
from hertzbank.kernels.state import HASH_SLOTS, Chunk, Flows, Histograms, Load, Record, Sold, Span


class Request(NamedTuple):
    flows: Flows
    lost_mwh: float


@inline
def span_request(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, span: Span, sold: Sold
) -> Request:
    """Sum a lane's flows and losses over any span from its samples, as if all is delivered."""
    flows = flows_mws(rules, chunk, span.start_s, span.end_s, sold)
    load = Load(0.0, 0.0)
    if fleet.has_load_losses:
        load = span_load(rules, chunk, span.start_s, span.end_s, sold)
    return Request(flows, lost_mwh(fleet, lane, float(span.end_s - span.start_s), load))


@part
def _find_lane_by_lane(fleet: Record, rules: Record, chunk: Chunk, span: Span) -> None:
    """Fill in each lane's flows and losses by its own pass, as activated voluntary bids need."""
    for lane in range(fleet.lanes):
        sold = sold_now(fleet, lane, rules, chunk, span.row)
        flows, fleet.lost_mwh[lane] = span_request(fleet, lane, rules, chunk, span, sold)
        fleet.discharge_mws[lane], fleet.charge_mws[lane] = flows


@inline
def _list_distinct_requests(fleet: Record, rules: Record) -> None:
    """List one lane for each distinct position and FCR. Trades come in lots, so they are few."""
    per_mw = 1 / rules.lot_mw if rules.lot_mw > 0 else 4096.0
    count = 0
    for lane in range(fleet.lanes):
        position_mw = fleet.position_mw[lane]
        key = (position_mw, fleet.fcr_scale[lane])
        slot = np.int64(position_mw * per_mw + 65_536.5) & (HASH_SLOTS - 1)
        index = fleet.distinct_of_hash[slot]
        listed = fleet.lane_of_distinct[index]
        # A stale or colliding entry only lists a request twice.
        if index >= count or (fleet.position_mw[listed], fleet.fcr_scale[listed]) != key:
            index = fleet.distinct_of_hash[slot] = np.uint16(count)
            fleet.lane_of_distinct[index] = lane
            count += 1
        fleet.distinct_of_lane[lane] = index
    fleet.distinct_count = count


@inline
def _unit_mw(rules: Record, chunk: Chunk, sold: Sold) -> float:
    """The MW that one unit of a block's summary stands for."""
    return 1.0 if len(chunk.activation) else sold.fcr_mw / response_span(rules)


@inline
def _block_flows_mws(rules: Record, chunk: Chunk, span: Span, summary: Record, sold: Sold) -> Flows:
    """A block's flows: from its summary, or by a pass if the request may change sign."""
    unit_mw = _unit_mw(rules, chunk, sold)
    position_mw = sold.position_mw
    if position_mw == 0:
        return Flows(summary.discharge_mws * unit_mw, summary.charge_mws * unit_mw)
    pivot = -position_mw
    if not len(chunk.activation):
        pivot = find_pivot(rules, per_unit(unit_mw), position_mw)
    if summary.lowest_mw <= pivot < summary.highest_mw:
        return flows_mws(rules, chunk, span.start_s, span.end_s, sold)
    seconds = float(span.end_s - span.start_s)
    whole = ResponseSum(seconds, summary.discharge_mws - summary.charge_mws)
    above = whole if pivot < summary.lowest_mw else ResponseSum(0.0, 0.0)
    return flows_by_pivot(above, whole, unit_mw, position_mw)


@inline
def _block_active_s(rules: Record, chunk: Chunk, span: Span, summary: Record, sold: Sold) -> float:
    """A block's seconds with any power: from its summary, or by a pass if the request may be 0."""
    unit_mw = _unit_mw(rules, chunk, sold)
    position_mw = sold.position_mw
    if position_mw == 0 and unit_mw > IDLE_MW:
        return summary.active_s
    lowest_mw = summary.lowest_mw * unit_mw
    highest_mw = summary.highest_mw * unit_mw
    if lowest_mw + position_mw > 2 * IDLE_MW or highest_mw + position_mw < -2 * IDLE_MW:
        return float(span.end_s - span.start_s)
    return active_s(rules, chunk, span.start_s, span.end_s, sold)


@part
def _find_loads(fleet: Record, rules: Record, chunk: Chunk, span: Span, summary: Record) -> None:
    """Fill in each lane's `active_s` and `squared_mw2s`, once for each distinct request."""
    seconds = float(span.end_s - span.start_s)
    for index in range(fleet.distinct_count):
        sold = sold_now(fleet, fleet.lane_of_distinct[index], rules, chunk, span.row)
        fleet.distinct_active_s[index] = _block_active_s(rules, chunk, span, summary, sold)
        unit_mw = _unit_mw(rules, chunk, sold)
        squared_mw2s = block_squares_mw2s(summary, seconds, unit_mw, sold.position_mw)
        fleet.distinct_squared_mw2s[index] = squared_mw2s
    for lane in range(fleet.lanes):
        listed = fleet.distinct_of_lane[lane]
        fleet.active_s[lane] = fleet.distinct_active_s[listed]
        fleet.squared_mw2s[lane] = fleet.distinct_squared_mw2s[listed]


@inline
def find_flows(
    fleet: Record,
    rules: Record,
    chunk: Chunk,
    span: Span,
    summary: Record,
    histograms: Histograms,
    index: int,
    opens: bool,
) -> None:
    """Fill in each lane's flows and `lost_mwh` for block `index`. `opens`: the MTU is new."""
    use_wide_vectors()
    if rules.voluntary_frr and len(chunk.activation):
        _find_lane_by_lane(fleet, rules, chunk, span)
        return
    if histograms.step:
        look_up_flows(fleet, rules, histograms, index, summary, chunk.market[span.row].fcr_mw)
    else:
        if opens:
            _list_distinct_requests(fleet, rules)
        for each in range(fleet.distinct_count):
            sold = sold_now(fleet, fleet.lane_of_distinct[each], rules, chunk, span.row)
            flows = _block_flows_mws(rules, chunk, span, summary, sold)
            fleet.distinct_discharge_mws[each], fleet.distinct_charge_mws[each] = flows
        for lane in range(fleet.lanes):
            listed = fleet.distinct_of_lane[lane]
            fleet.discharge_mws[lane] = fleet.distinct_discharge_mws[listed]
            fleet.charge_mws[lane] = fleet.distinct_charge_mws[listed]
        if fleet.has_load_losses:
            _find_loads(fleet, rules, chunk, span, summary)
    seconds = float(span.end_s - span.start_s)
    for lane in range(fleet.lanes if fleet.has_losses else 0):
        load = Load(fleet.active_s[lane], fleet.squared_mw2s[lane])
        fleet.lost_mwh[lane] = lost_mwh(fleet, lane, seconds, load)
