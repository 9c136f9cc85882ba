"""Advancing one battery over a block that its summary alone cannot settle."""

import numpy as np

from hertzbank.kernels.engines.flows import Request, span_request
from hertzbank.kernels.engines.recoveries import is_steady
from hertzbank.kernels.engines.spans import advance_span
from hertzbank.kernels.engines.stepwise import step_through
from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules import battery, modes
from hertzbank.kernels.rules.alerts import alert_state_after
from hertzbank.kernels.state import AlertState, Chunk, Flows, Log, Record, Span


@inline
def _keeps_mode(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, span: Span
) -> bool:
    """Does a minute with no change of alert leave the mode as it is? Ends a recovery if due."""
    if not fleet.alert[lane]:
        modes.end_recovery_if_ready(fleet, lane, rules, chunk, log, span.start_s)
        return True
    seconds = span.end_s - span.start_s
    if not (rules.is_ler and modes.may_serve_within(fleet, lane, rules, seconds)):
        return True
    # Reaching Tmin changes what is excused, so that minute is stepped.
    return modes.has_served(fleet, lane, rules) and not (
        span.start_s % 60 == 0 and modes.needs_reserve_mode(fleet, lane, rules, chunk, span.start_s)
    )


@inner
def _advance_by_minute(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, block: Record, same_mode: bool
) -> None:
    """Advance a lane over a block by whole minutes where that is exact, and else by seconds."""
    keep_small()
    sold = battery.sold_now(fleet, lane, rules, chunk, block.row)
    alerted = block.alert or block.alert_changes
    state = AlertState(block.fast_run_s, block.slow_run_s, block.alert)
    for minute_s in range(block.start_s // 60 * 60, block.end_s, 60):
        span = Span(max(block.start_s, minute_s), min(block.end_s, minute_s + 60), block.row)
        # With no alert in the block, the runs do not matter: shorter ones cannot start one.
        before = state if alerted else AlertState(0, 0, block.alert)
        changes = False
        if alerted:
            samples = chunk.deviation[span.start_s - chunk.start_s : span.end_s - chunk.start_s]
            state, changes = alert_state_after(state, samples, rules)
        if (
            not changes
            and is_steady(fleet, lane, rules, span.end_s)
            and (same_mode or _keeps_mode(fleet, lane, rules, chunk, log, span))
        ):
            request = span_request(fleet, lane, rules, chunk, span, sold)
            if advance_span(fleet, lane, rules, chunk, log, span, sold, request):
                continue
        step_through(fleet, lane, rules, chunk, log, span, before, same_mode and not alerted)


@inline
def advance_block(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, block: Record
) -> None:
    """Advance a lane over a block: in one step if that is exact, else by minutes or seconds."""
    span = Span(block.start_s, block.end_s, block.row)
    sold = battery.sold_now(fleet, lane, rules, chunk, block.row)
    state = AlertState(block.fast_run_s, block.slow_run_s, block.alert)
    if not battery.fits_power(fleet, lane, sold):
        step_through(fleet, lane, rules, chunk, log, span, state, np.bool_(False))  # type: ignore[arg-type]
        return
    same_mode = not (block.alert_changes or fleet.must_run_alone[lane])
    if block.alert and rules.is_ler:
        may_serve = modes.may_serve_within(fleet, lane, rules, span.end_s - span.start_s)
        steady = is_steady(fleet, lane, rules, span.end_s)
        same_mode = steady and not (block.alert_changes or may_serve)
    flows = Flows(fleet.discharge_mws[lane], fleet.charge_mws[lane])
    request = Request(flows, fleet.lost_mwh[lane])
    if not (same_mode and advance_span(fleet, lane, rules, chunk, log, span, sold, request)):
        _advance_by_minute(fleet, lane, rules, chunk, log, block, same_mode)
