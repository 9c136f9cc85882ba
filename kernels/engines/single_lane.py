"""Taking one battery across a block that its summary alone cannot settle."""

import numpy as np

from hertzbank.kernels.engines.flows import Asked, asked_of
from hertzbank.kernels.engines.recoveries import is_steady
from hertzbank.kernels.engines.spans import cross_whole
from hertzbank.kernels.engines.stepwise import step_through
from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules import battery, modes
from hertzbank.kernels.rules.alerts import watch_span
from hertzbank.kernels.state import Chunk, Flows, Log, Record, Span, Watch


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
    sold = battery.sold_by(fleet, lane, rules, chunk, block.row)
    alerted = block.alert or block.alert_changes
    watch = Watch(block.fast_run_s, block.slow_run_s, block.alert)
    for minute_s in range(block.start_s // 60 * 60, block.end_s, 60):
        span = Span(max(block.start_s, minute_s), min(block.end_s, minute_s + 60), block.row)
        # With no alert in the block, the runs do not matter: shorter ones cannot start one.
        before = watch if alerted else Watch(0, 0, block.alert)
        changes = False
        if alerted:
            samples = chunk.deviation[span.start_s - chunk.start_s : span.end_s - chunk.start_s]
            watch, changes = watch_span(watch, samples, rules)
        if (
            not changes
            and is_steady(fleet, lane, rules, span.end_s)
            and (same_mode or _keeps_mode(fleet, lane, rules, chunk, log, span))
        ):
            asked = asked_of(fleet, lane, rules, chunk, span, sold)
            if cross_whole(fleet, lane, rules, chunk, log, span, sold, asked):
                continue
        step_through(fleet, lane, rules, chunk, log, span, before, same_mode and not alerted)


@inline
def cross_block(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, block: Record
) -> None:
    """Try the whole block, then minute by minute; step only what is left."""
    span = Span(block.start_s, block.end_s, block.row)
    sold = battery.sold_by(fleet, lane, rules, chunk, block.row)
    watch = Watch(block.fast_run_s, block.slow_run_s, block.alert)
    if not battery.fits_power(fleet.power_mw[lane], sold):
        step_through(fleet, lane, rules, chunk, log, span, watch, np.bool_(False))  # type: ignore[arg-type]
        return
    same_mode = not (block.alert_changes or fleet.needs_care[lane])
    if block.alert and rules.limited:
        may_serve = modes.may_serve_within(fleet, lane, rules, span.end_s - span.start_s)
        steady = is_steady(fleet, lane, rules, span.end_s)
        same_mode = steady and not (block.alert_changes or may_serve)
    asked = Asked(Flows(fleet.discharge_mws[lane], fleet.charge_mws[lane]), fleet.lost_mwh[lane])
    if not (same_mode and cross_whole(fleet, lane, rules, chunk, log, span, sold, asked)):
        _cross_by_minute(fleet, lane, rules, chunk, log, block, same_mode)
