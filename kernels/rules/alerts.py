"""The alert state, which depends on the frequency and the rules alone (SO GL Art. 18)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inline, inner, keep_apart, keep_small, kernel
from hertzbank.kernels.state import AlertState, Record


@inline
def next_alert_state(state: AlertState, deviation: int, rules: Record) -> AlertState:
    """Return the alert state after one more sample."""
    fast_run_s = state.fast_run_s + 1 if abs(deviation) > rules.fast else 0
    slow_run_s = state.slow_run_s + 1 if abs(deviation) > rules.slow else 0
    triggered = fast_run_s > rules.fast_s or slow_run_s > rules.slow_s
    held = state.alert and slow_run_s > 0 and not rules.alert_ends_early
    return AlertState(fast_run_s, slow_run_s, triggered or held)


@inner
def count_above(deviation: NDArray[np.int16], threshold: int) -> int:
    """Count the samples whose deviation exceeds a threshold either way."""
    keep_apart()
    count = np.int16(0)  # A block lasts an hour at most.
    for index in range(len(deviation)):
        count = np.add(count, np.int16(abs(deviation[index]) > threshold))
    return int(count)


@inner
def alert_state_after(
    state: AlertState, samples: NDArray[np.int16], rules: Record
) -> tuple[AlertState, bool]:
    """Return the alert state after some samples, and whether an alert starts or ends in them."""
    keep_small()
    seconds = len(samples)
    first = 0
    changes = False
    slow_s = count_above(samples, rules.slow)
    fast_s = count_above(samples, rules.fast)
    may_start = state.fast_run_s + fast_s > rules.fast_s or state.slow_run_s + slow_s > rules.slow_s
    if not (state.alert or may_start):
        # Too few samples for an alert. Only the run that ends the span matters.
        first = 0 if slow_s == seconds else seconds
        while first > 0 and abs(samples[first - 1]) > rules.slow:
            first -= 1
        if first > 0:
            state = AlertState(0, 0, state.alert)
    # If all samples are alike, runs only grow, and the first and the last sample tell all.
    alike = (slow_s == seconds or slow_s == 0) and (fast_s == seconds or fast_s == 0)
    while first < seconds:
        after = next_alert_state(state, samples[first], rules)
        changes |= after.alert != state.alert
        skipped = max(0, seconds - first - 2) if alike else 0
        fast_run_s = after.fast_run_s + skipped * (fast_s > 0)
        state = AlertState(fast_run_s, after.slow_run_s + skipped * (slow_s > 0), after.alert)
        first += 1 + skipped
    return state, changes


@kernel
def mark_alerts(
    deviation: NDArray[np.int16],
    rule_rows: NDArray[Any],
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    state: AlertState,
) -> AlertState:
    """Store in each block the alert state before it, and if it changes. Return the final state."""
    rules = rule_rows[0]
    origin_s = blocks[0].start_s
    for number in range(len(blocks)):
        block = blocks[number]
        block.fast_run_s, block.slow_run_s, block.alert = state
        peak = summaries[number].peak
        last = block.end_s - origin_s - 1
        too_short = state.slow_run_s + block.end_s - block.start_s <= rules.slow_s
        mild = peak <= rules.fast and too_short and not state.alert
        # The last sample is seldom in the cache, so it is read only if it matters.
        if peak <= rules.slow or (mild and abs(deviation[last]) <= rules.slow):
            block.alert_changes = state.alert
            state = AlertState(0, 0, False)
        else:
            samples = deviation[block.start_s - origin_s : block.end_s - origin_s]
            state, block.alert_changes = alert_state_after(state, samples, rules)
    return state


@kernel
def alert_seconds(
    deviation: NDArray[np.int16],
    rule_rows: NDArray[Any],
    state: AlertState,
    alert: NDArray[np.bool_],
) -> AlertState:
    """Mark in `alert` each second that is in an alert. Return the final alert state."""
    rules = rule_rows[0]
    for index in range(len(deviation)):
        state = next_alert_state(state, deviation[index], rules)
        alert[index] = state.alert
    return state
