"""The stepwise engine: every second, in the order of the model."""

from typing import Any

from numpy.typing import NDArray

from hertzbank.kernels.engines.ageing import age_by_recorded_soc
from hertzbank.kernels.engines.decisions import decide
from hertzbank.kernels.jit import inner, keep_apart, kernel
from hertzbank.kernels.log import close_mtu
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules.alerts import next_alert_state
from hertzbank.kernels.rules.delivery import deliver, fcr_request_mw
from hertzbank.kernels.rules.modes import follow_alert, update_mode
from hertzbank.kernels.rules.mtus import row_of
from hertzbank.kernels.state import AlertState, Chunk, Log, Record, Span
from hertzbank.kernels.trader_state import Trading


@kernel
def run_stepwise(
    fleets: NDArray[Any],
    rule_rows: NDArray[Any],
    chunk: Chunk,
    trading: Trading,
    log: Log,
    state: AlertState,
) -> AlertState:
    """Run a fleet of one through a chunk, second by second. Return the final alert state."""
    chunk = by_reference(chunk)
    trading = by_reference(trading)
    log = by_reference(log)
    fleet = fleets[0]
    rules = rule_rows[0]
    lane = fleets[0].lanes - 1
    for row in range(row_of(rules, chunk, chunk.end_s - 1) + 1):
        mtu_start_s = (chunk.first_mtu + row) * rules.mtu_s
        end_s = min(chunk.end_s, mtu_start_s + rules.mtu_s)
        start_s = max(chunk.start_s, mtu_start_s)
        for time_s in range(start_s, end_s):
            deviation = chunk.deviation[time_s - chunk.start_s]
            state = next_alert_state(state, deviation, rules)
            follow_alert(fleet, lane, rules, log, time_s, state.alert)  # 1. Alert state
            if time_s % 60 == 0 or time_s == chunk.start_s:
                decide(fleet, rules, chunk, trading, log, time_s, row, state.alert)  # 2. Decisions
            update_mode(fleet, lane, rules, chunk, log, time_s, row)  # 3. Mode
            fcr_mw = fcr_request_mw(fleet, lane, rules, chunk, time_s, row)  # 4. FCR
            deliver(fleet, lane, rules, chunk, log, time_s, row, fcr_mw)  # 5. Delivery
        if len(log.cells):
            first = start_s - mtu_start_s
            scratch = chunk.scratch[0]
            age_by_recorded_soc(log.cells[lane], log.points[lane], scratch, first, end_s - start_s)
        close_mtu(fleet, log, row, end_s == chunk.end_s)
    return state


@inner
def step_through(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    span: Span,
    state: AlertState,
    is_calm: bool,
) -> None:
    """Advance a lane second by second over a span whose decisions have been taken.

    `is_calm`: the span is known to have no alert, and to leave the mode as it is.
    """
    keep_apart()
    for time_s in range(span.start_s, span.end_s):
        if not is_calm:
            state = next_alert_state(state, chunk.deviation[time_s - chunk.start_s], rules)
            follow_alert(fleet, lane, rules, log, time_s, state.alert)
            update_mode(fleet, lane, rules, chunk, log, time_s, span.row)
        fcr_mw = fcr_request_mw(fleet, lane, rules, chunk, time_s, span.row)
        deliver(fleet, lane, rules, chunk, log, time_s, span.row, fcr_mw)
