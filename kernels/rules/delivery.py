"""Steps 4 and 5 of a second: the FCR request, delivery, and any shortfall."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.log import log_span
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.modes import fcr_excused
from hertzbank.kernels.rules.mtus import into_mtu_s
from hertzbank.kernels.rules.settlement import grid_fee, imbalance_price
from hertzbank.kernels.state import HOURS_PER_S, KIND, Chunk, Flows, Log, Record, Span
from hertzbank.kernels.totals import TOTAL

EVENT_FROM_MW = 1e-6  # Less than a watt is rounding: it is counted, but makes no event.


class Shortfall(NamedTuple):
    """Shortfall, split into trade, FRR and FCR."""

    trade: float
    frr: float
    fcr: float


@inline
def split_shortfall_mw(
    direction: float, shortfall_mw: float, trade_mw: float, of_frr_mw: float
) -> Shortfall:
    """Charge a shortfall to what pushes its way (1 is upward): the trade first, FRR, then FCR."""
    trade_short_mw = min(shortfall_mw, max(0.0, direction * trade_mw))
    frr_short_mw = min(shortfall_mw - trade_short_mw, max(0.0, direction * of_frr_mw))
    return Shortfall(trade_short_mw, frr_short_mw, shortfall_mw - trade_short_mw - frr_short_mw)


@inline
def book_shortfall(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    span: Span,
    direction: float,
    split_mws: Shortfall,
) -> None:
    """Book a span's shortfall, its imbalance cost and its event. `direction` is 1 for upward."""
    trade_mwh = split_mws.trade * HOURS_PER_S
    frr_mwh = split_mws.frr * HOURS_PER_S
    fcr_mwh = split_mws.fcr * HOURS_PER_S
    totals = fleet.totals
    all_mwh = trade_mwh + frr_mwh + fcr_mwh
    unexcused_mwh = trade_mwh + frr_mwh if fcr_excused(fleet, lane, rules) else all_mwh
    totals[TOTAL.intraday_shortfall_mwh, lane] += trade_mwh
    totals[TOTAL.frr_shortfall_mwh, lane] += frr_mwh
    totals[TOTAL.fcr_shortfall_mwh, lane] += fcr_mwh
    totals[TOTAL.unexcused_shortfall_mwh, lane] += unexcused_mwh
    totals[TOTAL.paid_imbalance, lane] -= direction * all_mwh * imbalance_price(chunk, span.row)
    if len(log.events) and all_mwh > EVENT_FROM_MW * HOURS_PER_S and span.start_s < span.end_s:
        event = log_span(fleet, log, KIND.shortfall, span.start_s, span.end_s)
        event.energy_mwh += all_mwh
        event.unexcused_mwh += unexcused_mwh


@inner
def _sum_deviation(deviation: NDArray[np.int16]) -> int:
    keep_apart()
    total = np.int32(0)
    for index in range(len(deviation)):
        total = np.add(total, np.int32(deviation[index]))
    return np.int64(total)  # type: ignore[return-value]


@inline
def _fcr_share(fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int) -> float:
    """The share of FCR that a second requests; in Reserve Mode, for short-term deviations only.

    It also moves the transition into or out of that mode on by a second.
    """
    index = time_s - chunk.start_s
    weight = fleet.transition_s[lane]
    signal = float(chunk.deviation[index])
    if weight > 0:
        in_chunk = min(index + 1, rules.transition_s)
        earlier = min(rules.transition_s - in_chunk, len(chunk.history))
        recent = _sum_deviation(chunk.deviation[index + 1 - in_chunk : index + 1])
        recent += _sum_deviation(chunk.history[len(chunk.history) - earlier :])
        divisor = rules.transition_s * (in_chunk + earlier)
        signal = (chunk.deviation[index] * divisor - weight * recent) / divisor
    step = 1 if fleet.reserve_mode[lane] else -1
    fleet.transition_s[lane] = min(rules.transition_s, max(0, weight + step))
    deadband = float(rules.deadband)
    ramp_offset = float(rules.ramp_offset)
    full = float(rules.full)
    return battery.fcr_response(signal, deadband, ramp_offset, full) / battery.response_span(rules)


@inline
def fcr_request_mw(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int, row: int
) -> float:
    """Step 4: the FCR power of a second. Call it once, as it moves Reserve Mode's transition on."""
    return battery.fcr_mw(fleet, lane, chunk, row) * _fcr_share(fleet, lane, rules, chunk, time_s)


@inline
def _move_soc(fleet: Record, lane: int, flows: Flows, power_mw: float) -> None:
    """Move SOC by one second's flows and losses."""
    loss_mwh = 0.0
    if fleet.has_losses:
        loss_mwh = battery.lost_mwh(fleet, lane, 1.0, battery.second_of_load(power_mw))
    fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, flows, loss_mwh)
    # Kahan's sum: plain rounding would build up over a year, and tip a trade by a whole lot.
    before_mwh = fleet.soc_mwh[lane]
    change_mwh = rise_mwh - fall_mwh - fleet.soc_carry_mwh[lane]
    after_mwh = before_mwh + change_mwh
    fleet.soc_carry_mwh[lane] = (after_mwh - before_mwh) - change_mwh
    battery.set_soc(fleet, lane, max(0.0, after_mwh))


@inline
def deliver(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    time_s: int,
    row: int,
    of_fcr_mw: float,
) -> bool:
    """Step 5: deliver a second's net request within the limits. Return whether it fell short."""
    index = time_s - chunk.start_s
    of_frr_mw = 0.0
    trade_mw = fleet.position_mw[lane]
    if len(chunk.activation):
        up_mw, down_mw = battery.frr_capacities_mw(fleet, lane, rules, chunk, row)
        of_frr_mw = battery.frr_mw(chunk.activation[index], up_mw, down_mw)
    power_mw = request_mw = of_fcr_mw + of_frr_mw + trade_mw
    can_give_mwh, can_take_mwh = battery.available_mwh(fleet, lane)
    can_give_mw = min(fleet.max_discharge_mw[lane], max(0.0, can_give_mwh) * 3600)
    can_take_mw = min(fleet.max_charge_mw[lane], max(0.0, can_take_mwh) * 3600)
    if request_mw > can_give_mw or -request_mw > can_take_mw:
        power_mw = can_give_mw if request_mw > 0 else -can_take_mw
        direction = 1.0 if request_mw > 0 else -1.0
        split_mws = split_shortfall_mw(direction, abs(request_mw - power_mw), trade_mw, of_frr_mw)
        span = Span(time_s, time_s + 1, row)
        book_shortfall(fleet, lane, rules, chunk, log, span, direction, split_mws)
    flows = Flows(max(0.0, power_mw), max(0.0, -power_mw))
    _move_soc(fleet, lane, flows, power_mw)
    battery.book_flows(fleet, lane, flows)
    battery.pay_grid_fee(fleet, lane, flows.charge_mws, grid_fee(chunk, row))
    if len(log.cells):
        chunk.scratch[0].soc_mwh[into_mtu_s(rules, chunk, row, time_s)] = fleet.soc_mwh[lane]
    if len(log.trace):
        second = log.trace[index]
        second.soc_mwh = fleet.soc_mwh[lane]
        second.power_mw = power_mw
        second.fcr_mw = of_fcr_mw
        second.frr_mw = of_frr_mw
        second.trade_mw = trade_mw
        second.shortfall_mw = request_mw - power_mw
        second.alert = fleet.alert[lane]
        second.reserve_mode = fleet.reserve_mode[lane]
        second.recovery = fleet.recovering[lane]
    return power_mw != request_mw
