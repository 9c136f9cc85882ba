"""Spans in which an SOC limit cuts the request short, as is usual for undersized batteries.

`hold_at_limit` and `clip_path` leave each second's shortfall in the scratch, with the SOC path and
its range. A `direction` is 1 at the lower limit, where discharge is cut, and −1 at the upper.
"""

import numpy as np

from hertzbank.kernels import vectors
from hertzbank.kernels.engines.soc_paths import requests_mw
from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.rules import battery, delivery
from hertzbank.kernels.rules.delivery import EVENT_FROM_MW, Shortfall
from hertzbank.kernels.state import NO_INDEX, Chunk, Flows, Log, Record, Sold, Span
from hertzbank.kernels.vectors import WIDTH, load, spread, store, total

_AT_LIMIT = 1e-14  # Of the battery's energy. Ageing must not see what this leaves out as movement.
_ONE_EVENT_S = 56  # Whole vectors, and too short for the pause that parts two events.


@inner
def _fill_shortfall(scratch: Record, sold: Sold, direction: float, delivered_mw: float) -> float:
    """Store by how much each second asks for more than `delivered_mw`. Return the least excess."""
    keep_apart()
    seconds = scratch.seconds
    unit_mw = sold.fcr_mw / scratch.response_span
    store(scratch.responses, seconds, scratch.responses[0])  # Pad the last vector harmlessly.
    store(scratch.activations, seconds, scratch.activations[0])
    least_mw = spread(np.inf)
    for second in range(0, seconds, WIDTH):
        shortfall_mw = requests_mw(scratch, second, unit_mw, sold) * direction - delivered_mw
        store(scratch.shortfall_mw, second, shortfall_mw)
        least_mw = min(least_mw, shortfall_mw)
    return vectors.lowest(least_mw)


@inline
def hold_at_limit(
    fleet: Record, lane: int, scratch: Record, sold: Sold, direction: float, whole_path: bool
) -> bool:
    """If SOC sits on a limit and every second pushes against it, store that path and say so.

    An empty store gives nothing, and its losses go on. A full one takes what it loses. Without
    `whole_path`, only the path's end is stored.
    """
    can_give_mwh, can_take_mwh = battery.available_mwh(fleet, lane)
    delivered_mw = 0.0
    leak_mwh = fleet.leak_mwh_per_s[lane]
    off_limit_mwh = can_give_mwh
    if direction < 0:
        loss_mwh = battery.lost_mwh(fleet, lane, 1.0, battery.second_of_load(can_take_mwh * 3600))
        refill_mwh = loss_mwh * fleet.per_charge_efficiency[lane]
        delivered_mw = refill_mwh * 3600
        leak_mwh = 0.0
        off_limit_mwh = abs(can_take_mwh - refill_mwh)
    if (
        off_limit_mwh > _AT_LIMIT * fleet.energy_mwh[lane]
        or _fill_shortfall(scratch, sold, direction, delivered_mw) < 0
    ):
        return False
    seconds = scratch.seconds
    scratch.path_lane = NO_INDEX
    for second in range(0 if whole_path else seconds - 1, seconds):
        scratch.path_mwh[second] = -min(fleet.soc_mwh[lane], leak_mwh * (second + 1))
    scratch.least_mwh = scratch.path_mwh[seconds - 1]
    scratch.most_mwh = 0.0
    return True


@inner
def clip_path(fleet: Record, lane: int, scratch: Record, direction: float) -> bool:
    """Clip the scratch's SOC path at one limit, by the most that it has overshot so far.

    Returns False, and changes nothing, where that is not exact: if a loss depends on the power
    delivered, or takes SOC below its lower limit.
    """
    keep_apart()
    held = battery.in_store_mwh(fleet, lane)
    drawn_mwh, stored_mwh = battery.soc_moves_mwh(fleet, lane, Flows(1.0, 1.0), 0.0)
    room_mwh = held.down_mwh
    mw_per_mwh = 1 / stored_mwh
    inexact = fleet.no_load_mwh_per_s[lane] > 0 or fleet.full_load_mwh_per_mw2s[lane] > 0
    leak_mwh = fleet.leak_mwh_per_s[lane]  # A second's leak comes after its delivery.
    if direction > 0:
        room_mwh = held.up_mwh
        mw_per_mwh = 1 / drawn_mwh
        inexact = inexact or leak_mwh > 0
    if inexact or room_mwh < -_AT_LIMIT * fleet.energy_mwh[lane]:
        return False
    room_mwh = max(0.0, room_mwh)
    scratch.path_lane = NO_INDEX
    furthest_mwh = spread(room_mwh)
    least_mwh = most_mwh = spread(0.0)
    for second in range(0, scratch.seconds, WIDTH):
        path_mwh = load(scratch.path_mwh, second)
        before_mwh = furthest_mwh
        furthest_mwh = vectors.running_max(before_mwh, path_mwh * -direction + leak_mwh)
        overshot_mwh = furthest_mwh - vectors.a_second_earlier(before_mwh, furthest_mwh)
        store(scratch.shortfall_mw, second, overshot_mwh * mw_per_mwh)
        path_mwh = path_mwh + (furthest_mwh - room_mwh) * direction
        least_mwh = min(least_mwh, path_mwh)
        most_mwh = max(most_mwh, path_mwh)
        store(scratch.path_mwh, second, path_mwh)
    scratch.least_mwh = vectors.lowest(least_mwh)
    scratch.most_mwh = vectors.highest(most_mwh)
    return True


@inline
def _event_seconds(scratch: Record, first: int, end: int) -> tuple[int, int]:
    """Trim seconds `first` to `end` by those at either end with too little shortfall to log."""
    while first < end and scratch.shortfall_mw[first] <= EVENT_FROM_MW:
        first += 1
    while first < end and scratch.shortfall_mw[end - 1] <= EVENT_FROM_MW:
        end -= 1
    return first, end


@inner
def _split_shortfall_mws(
    scratch: Record, first: int, end: int, sold: Sold, direction: float
) -> Shortfall:
    """Sum the scratch's shortfall over seconds `first` to `end`, split into trade, FRR and FCR."""
    keep_apart()
    trade_mws = frr_mws = fcr_mws = spread(0.0)
    for second in range(first, end, WIDTH):
        of_frr_mw = spread(0.0)
        if scratch.has_activation:
            activations = load(scratch.activations, second)
            of_frr_mw = battery.frr_mw(activations, sold.frr_up_mw, sold.frr_down_mw)
        shortfall_mw = load(scratch.shortfall_mw, second)
        split = delivery.split_shortfall_mw(direction, shortfall_mw, sold.position_mw, of_frr_mw)
        trade_mws += split.trade
        frr_mws += split.frr
        fcr_mws += split.fcr
    return Shortfall(total(trade_mws), total(frr_mws), total(fcr_mws))


@inline
def book_span_shortfall(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    span: Span,
    sold: Sold,
    direction: float,
) -> float:
    """Book the shortfall that the scratch holds for a span. Return its sum in MW seconds."""
    scratch = chunk.scratch[0]
    seconds = span.end_s - span.start_s
    shortfall_mws = 0.0
    store(scratch.shortfall_mw, seconds, 0.0)
    first = 0
    stretch_s = _ONE_EVENT_S if len(log.events) else seconds
    while first < seconds:
        end = min(seconds, first + stretch_s)
        split_mws = _split_shortfall_mws(scratch, first, end, sold, direction)
        from_s, until_s = _event_seconds(scratch, first, end) if len(log.events) else (first, end)
        event = Span(span.start_s + from_s, span.start_s + until_s, span.row)
        delivery.book_shortfall(fleet, lane, rules, chunk, log, event, direction, split_mws)
        first = end
        shortfall_mws = shortfall_mws + split_mws.trade + split_mws.frr + split_mws.fcr
    return shortfall_mws
