"""Taking one battery across a block that its summary alone cannot settle."""

import numpy as np

from hertzbank.kernels.engines.flows import Asked, asked_of
from hertzbank.kernels.engines.limits import book_cuts, hold_at_limit, push_back
from hertzbank.kernels.engines.paths import keep_path, laid, lay_path
from hertzbank.kernels.engines.recoveries import is_steady
from hertzbank.kernels.engines.stepwise import step_through
from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules import battery, modes
from hertzbank.kernels.rules.alerts import watch_span
from hertzbank.kernels.rules.settlement import grid_fee
from hertzbank.kernels.state import Chunk, Flows, Log, Record, Sold, Span, Watch

_ROUNDING = 1e-12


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


@inline
def _empties(fleet: Record, lane: int, least_mwh: float) -> bool:
    return fleet.soc_mwh[lane] + least_mwh < fleet.lo_mwh[lane]


@inline
def _fills(fleet: Record, lane: int, most_mwh: float) -> bool:
    """A second's loss comes after its cut, and so could hide one."""
    return fleet.soc_mwh[lane] + most_mwh + fleet.worst_loss_mwh_per_s[lane] > fleet.hi_mwh[lane]


@inline
def _find_cuts(
    fleet: Record, lane: int, scratch: Record, sold: Sold, flows: Flows, whole_path: bool
) -> float:
    """Lay the path with its cuts. Gives their direction: 0 if there are none, NaN if it cannot."""
    one_way = 1.0 if flows.charge_mws == 0 else -1.0 if flows.discharge_mws == 0 else 0.0
    if one_way and hold_at_limit(fleet, lane, scratch, sold, one_way, whole_path):
        return one_way
    lay_path(fleet, lane, scratch, sold)
    empties, fills = _empties(fleet, lane, scratch.least_mwh), _fills(fleet, lane, scratch.most_mwh)
    if not (empties or fills):
        return 0.0
    direction = 1.0 if empties else -1.0
    if (empties and fills) or not push_back(fleet, lane, scratch, direction):
        return np.nan
    if empties:
        return np.nan if _fills(fleet, lane, scratch.most_mwh) else direction
    return np.nan if _empties(fleet, lane, scratch.least_mwh) else direction


@inline
def _delivered(asked: Flows, direction: float, cut_mws: float) -> Flows:
    """Where all is cut, rounding must leave nothing."""
    left_mws = (asked.discharge_mws if direction > 0 else asked.charge_mws) - cut_mws
    left_mws = left_mws if left_mws > cut_mws * _ROUNDING else 0.0
    return (
        Flows(left_mws, asked.charge_mws) if direction > 0 else Flows(asked.discharge_mws, left_mws)
    )


@inline
def _cross_whole(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    span: Span,
    sold: Sold,
    asked: Asked,
) -> bool:
    """Cross a span in one go, unless SOC limits cut it in a way that only stepping can follow."""
    flows, start_mwh = asked.flows, fleet.soc_mwh[lane]
    fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, flows, asked.lost_mwh)
    end_mwh = start_mwh - fall_mwh + rise_mwh  # The same to the last bit, with a path or without.
    scratch, seconds, direction = chunk.scratch[0], span.end_s - span.start_s, 0.0
    is_laid = True
    if not _stays_inside(fleet, lane, fall_mwh, rise_mwh):
        direction = _find_cuts(
            fleet, lane, laid(rules, chunk, span), sold, flows, len(log.cells) > 0
        )
    elif len(log.cells) or _hides_record(fleet, lane, start_mwh, fall_mwh, rise_mwh):
        lay_path(fleet, lane, laid(rules, chunk, span), sold)
    else:
        is_laid = False
    if np.isnan(direction):
        return False
    if direction:
        cut_mws = book_cuts(fleet, lane, rules, chunk, log, span, sold, direction)
        flows = _delivered(flows, direction, cut_mws)
        end_mwh = start_mwh + scratch.path_mwh[seconds - 1]
    if fleet.alert[lane]:
        modes.stay_in_alert(fleet, lane, rules, chunk, span)
    if len(log.cells):
        keep_path(rules, chunk, span, start_mwh)
    battery.meter(fleet, lane, flows)
    battery.pay_grid_fee(fleet, lane, flows.charge_mws, grid_fee(chunk, span.row))
    if is_laid:
        battery.set_soc(fleet, lane, start_mwh + scratch.least_mwh)
        battery.set_soc(fleet, lane, start_mwh + scratch.most_mwh)
    battery.set_soc(fleet, lane, end_mwh)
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
def _cross_by_minute(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, block: Record, same_mode: bool
) -> None:
    keep_small()
    sold, alerted = (
        battery.sold_by(fleet, lane, rules, chunk, block.row),
        block.alert or block.alert_changes,
    )
    watch = Watch(block.fast_run_s, block.slow_run_s, block.alert)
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


@inline
def cross_block(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, block: Record
) -> None:
    """Try the whole block, then minute by minute; step only what is left."""
    span = Span(block.start_s, block.end_s, block.row)
    sold = battery.sold_by(fleet, lane, rules, chunk, block.row)
    watch = Watch(block.fast_run_s, block.slow_run_s, block.alert)
    if not battery.fits_power(fleet.power_mw[lane], sold):
        step_through(fleet, lane, rules, chunk, log, span, watch)
        return
    same_mode = not (block.alert_changes or fleet.may_change_mode[lane])
    if block.alert and rules.limited:
        may_serve = modes.may_serve_within(fleet, lane, rules, span.end_s - span.start_s)
        steady = is_steady(fleet, lane, rules, span.end_s)
        same_mode = steady and not (block.alert_changes or may_serve)
    asked = Asked(Flows(fleet.discharge_mws[lane], fleet.charge_mws[lane]), fleet.lost_mwh[lane])
    if not (same_mode and _cross_whole(fleet, lane, rules, chunk, log, span, sold, asked)):
        _cross_by_minute(fleet, lane, rules, chunk, log, block, same_mode)
