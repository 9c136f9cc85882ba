"""Taking one battery across a block that its summary alone cannot settle."""

from typing import NamedTuple

import numpy as np

from hertzbank.kernels.engines.limits import cross_at_limit
from hertzbank.kernels.engines.loads import load_of
from hertzbank.kernels.engines.recoveries import is_steady
from hertzbank.kernels.engines.stepwise import step_through
from hertzbank.kernels.engines.summaries import flows_mws
from hertzbank.kernels.jit import inline, inner, keep_apart, keep_small
from hertzbank.kernels.rules import battery, modes
from hertzbank.kernels.rules.alerts import watch_span
from hertzbank.kernels.rules.settlement import grid_fee
from hertzbank.kernels.state import Chunk, Flows, Load, Log, Record, Sold, Span, Watch

_PIECE_S = 64  # Whole vectors, and short enough that the request seldom changes sign.
_ROUNDING_MW = 1e-11


class _Asked(NamedTuple):
    """What a span asks of one battery, and what it loses meanwhile, if nothing is cut."""

    flows: Flows
    lost_mwh: float


@inline
def asked_of(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, span: Span, sold: Sold
) -> _Asked:
    flows, load = flows_mws(rules, chunk, span.start_s, span.end_s, sold), Load(0.0, 0.0)
    if fleet.has_load_losses:
        load = load_of(rules, chunk, span.start_s, span.end_s, sold)
    return _Asked(flows, battery.lost_mwh(fleet, lane, float(span.end_s - span.start_s), load))


@inline
def fits_power(power_mw: float, sold: Sold) -> bool:
    """Can no request of this MTU exceed the power rating?"""
    beside_fcr_mw = max(sold.frr_up_mw + sold.position_mw, sold.frr_down_mw - sold.position_mw)
    return sold.fcr_mw + beside_fcr_mw <= power_mw + _ROUNDING_MW


@inline
def _stays_inside(fleet: Record, lane: int, fall_mwh: float, rise_mwh: float) -> bool:
    """Can not even all the discharging, or all the charging, reach a limit?"""
    soc_mwh = fleet.soc_mwh[lane]
    return (soc_mwh - fall_mwh >= fleet.lo_mwh[lane]) & (soc_mwh + rise_mwh <= fleet.hi_mwh[lane])


@inline
def _hides_record(
    fleet: Record, lane: int, soc_mwh: float, fall_mwh: float, rise_mwh: float
) -> bool:
    """Could SOC inside a span pass both its value at the end and the record so far?"""
    after_mwh = soc_mwh - fall_mwh + rise_mwh
    lower = soc_mwh - fall_mwh < min(fleet.lowest_mwh[lane], after_mwh)
    return lower | (soc_mwh + rise_mwh > max(fleet.highest_mwh[lane], after_mwh))


@inner
def _glide(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span, sold: Sold
) -> None:
    """Follow SOC through each second of a span in which nothing is cut."""
    keep_apart()
    deadband, ramp_offset, full = rules.deadband, rules.ramp_offset, rules.full
    unit_mw, start_mwh = sold.fcr_mw / battery.response_span(rules), fleet.soc_mwh[lane]
    first, last = span.start_s - chunk.start_s, span.end_s - chunk.start_s
    deviation, activation = chunk.deviation[first:last], chunk.activation[first:last]
    # But for its losses, SOC moves in proportion to the power, with one factor each way.
    drawn_mwh, stored_mwh = battery.soc_moves_mwh(fleet, lane, Flows(1.0, 1.0), 0.0)
    has_losses = fleet.has_losses
    for index in range(len(deviation)):
        response = battery.fcr_response(deviation[index], deadband, ramp_offset, full)
        activated = activation[index] if len(activation) else np.int32(0)
        power_mw = battery.request_mw(response, activated, unit_mw, sold)
        move_mwh = -power_mw * (drawn_mwh if power_mw > 0 else stored_mwh)
        if has_losses:
            move_mwh -= battery.lost_mwh(fleet, lane, 1.0, battery.second_of_load(power_mw))
        fleet.moves_mwh[index] = move_mwh
    path_mwh = log.soc_mwh[first:last]
    moved_mwh = least_mwh = most_mwh = 0.0
    for index in range(len(deviation)):
        moved_mwh += fleet.moves_mwh[index]
        least_mwh, most_mwh = min(least_mwh, moved_mwh), max(most_mwh, moved_mwh)
        if len(path_mwh):
            path_mwh[index] = start_mwh + moved_mwh
    for reached_mwh in (least_mwh, most_mwh, moved_mwh):
        battery.set_soc(fleet, lane, start_mwh + reached_mwh)


@inline
def _look_inside(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span, sold: Sold
) -> None:
    """Find the records inside an uncut span, piece by piece."""
    for start_s in range(span.start_s, span.end_s, _PIECE_S):
        piece = Span(start_s, min(span.end_s, start_s + _PIECE_S), span.row)
        asked = asked_of(fleet, lane, rules, chunk, piece, sold)
        fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, asked.flows, asked.lost_mwh)
        if _hides_record(fleet, lane, fleet.soc_mwh[lane], fall_mwh, rise_mwh):
            _glide(fleet, lane, rules, chunk, log, piece, sold)
        else:
            battery.set_soc(fleet, lane, fleet.soc_mwh[lane] - fall_mwh + rise_mwh)


@inner
def _cross_whole(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    span: Span,
    sold: Sold,
    asked: _Asked,
) -> bool:
    """Cross a span in one go if nothing in it is cut, or all of it is; say whether it was so."""
    keep_small()
    fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, asked.flows, asked.lost_mwh)
    uncut = _stays_inside(fleet, lane, fall_mwh, rise_mwh)
    if not (uncut or cross_at_limit(fleet, lane, rules, chunk, log, span, sold)):
        return False
    if fleet.alert[lane]:
        modes.stay_in_alert(fleet, lane, rules, chunk, span)
    if not uncut:
        return True
    battery.meter(fleet, lane, asked.flows, grid_fee(chunk, span.row))
    if len(log.soc_mwh):
        _glide(fleet, lane, rules, chunk, log, span, sold)
        return True
    before_mwh = fleet.soc_mwh[lane]
    after_mwh = before_mwh - fall_mwh + rise_mwh
    battery.set_soc(fleet, lane, after_mwh)
    if _hides_record(fleet, lane, before_mwh, fall_mwh, rise_mwh):
        fleet.soc_mwh[lane] = before_mwh
        _look_inside(fleet, lane, rules, chunk, log, span, sold)
        fleet.soc_mwh[lane] = after_mwh  # The same to the last bit, whether we looked or not.
    return True


@inline
def _keeps_mode(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span
) -> bool:
    """Take the test due at the start of a minute with no change of alert; does the mode hold?"""
    if not fleet.alert[lane]:
        modes.end_recovery_if_ready(fleet, lane, rules, chunk, log, span.start_s)
        return True
    seconds = span.end_s - span.start_s
    if not (rules.limited and modes.may_serve_within(fleet, lane, rules, seconds)):
        return True
    # Reaching Tmin changes what is excused, so that minute is stepped.
    return modes.has_served(fleet, lane, rules) and not (
        span.start_s % 60 == 0 and modes.needs_reserve_mode(fleet, lane, rules, chunk, span.start_s)
    )


@inner
def cross_block(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, block: Record
) -> None:
    """Try the whole block, then minute by minute; step only what is left."""
    keep_small()
    span = Span(block.start_s, block.end_s, block.row)
    sold = battery.sold_by(fleet, lane, rules, chunk, block.row)
    watch = Watch(block.fast_run_s, block.slow_run_s, block.alert)
    if not fits_power(fleet.power_mw[lane], sold):
        step_through(fleet, lane, rules, chunk, log, span, watch)
        return
    alerted = block.alert or block.alert_changes
    same_mode = not (block.alert_changes or fleet.may_change_mode[lane])
    if block.alert and rules.limited:
        may_serve = modes.may_serve_within(fleet, lane, rules, span.end_s - span.start_s)
        steady = is_steady(fleet, lane, rules, span.end_s)
        same_mode = steady and not (block.alert_changes or may_serve)
    flows = Flows(fleet.discharge_mws[lane], fleet.charge_mws[lane])
    asked = _Asked(flows, fleet.lost_mwh[lane])
    if same_mode and _cross_whole(fleet, lane, rules, chunk, log, span, sold, asked):
        return
    for minute_s in range(block.start_s // 60 * 60, block.end_s, 60):
        span = Span(max(block.start_s, minute_s), min(block.end_s, minute_s + 60), block.row)
        # With no alert in the block, the runs do not matter: shorter ones cannot start one.
        before, changes = (watch if alerted else Watch(0, 0, block.alert)), False
        if alerted:
            samples = chunk.deviation[span.start_s - chunk.start_s : span.end_s - chunk.start_s]
            watch, changes = watch_span(watch, samples, rules)
        if (
            not changes
            and is_steady(fleet, lane, rules, span.end_s)
            and (same_mode or _keeps_mode(fleet, lane, rules, chunk, log, span))
        ):
            asked = asked_of(fleet, lane, rules, chunk, span, sold)
            if _cross_whole(fleet, lane, rules, chunk, log, span, sold, asked):
                continue
        step_through(fleet, lane, rules, chunk, log, span, before)
