"""The alert state, which depends on the frequency and the rules alone (SO GL Art. 18)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inline, inner, kernel
from hertzbank.kernels.state import Record, Watch


@inline
def watch_frequency(watch: Watch, deviation: int, rules: Record) -> Watch:
    """The watch after one more sample."""
    fast_run_s = watch[0] + 1 if abs(deviation) > rules.fast else 0
    slow_run_s = watch[1] + 1 if abs(deviation) > rules.slow else 0
    triggered = fast_run_s > rules.fast_s or slow_run_s > rules.slow_s
    held = watch[2] and slow_run_s > 0 and not rules.alert_ends_early
    return fast_run_s, slow_run_s, triggered or held


@inner
def _may_last(deviation: NDArray[np.int16], threshold: int, seconds: int) -> bool:
    """Are more than `seconds` of the samples above the threshold, in a row or not?"""
    if len(deviation) <= seconds:
        return False
    count = np.int16(0)  # A block lasts an hour at most.
    for index in range(len(deviation)):
        count = np.add(count, np.int16(abs(deviation[index]) > threshold))
    return bool(count > seconds)


@kernel
def mark_alerts(
    deviation: NDArray[np.int16],
    rule_rows: NDArray[Any],
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    watch: Watch,
) -> Watch:
    """Give each block its watch, and mark those that an alert touches."""
    rules, origin_s = rule_rows[0], blocks[0].start_s
    for number in range(len(blocks)):
        block, peak = blocks[number], summaries[number].peak
        block.fast_run_s, block.slow_run_s, block.alert = watch
        block.alerted = watch[2]
        if peak <= rules.slow:
            watch = (0, 0, False)
            continue
        samples = deviation[block.start_s - origin_s : block.end_s - origin_s]
        first = 0
        if not (
            watch[2]
            or (peak > rules.fast and _may_last(samples, rules.fast, rules.fast_s - watch[0]))
            or _may_last(samples, rules.slow, rules.slow_s - watch[1])
        ):
            # Too few samples for an alert. Only the run that ends the block matters.
            first = len(samples)
            while first > 0 and abs(samples[first - 1]) > rules.slow:
                first -= 1
            if first > 0:
                watch = (0, 0, False)
        for index in range(first, len(samples)):
            watch = watch_frequency(watch, samples[index], rules)
            block.alerted |= watch[2]
    return watch


@kernel
def alert_seconds(
    deviation: NDArray[np.int16], rule_rows: NDArray[Any], watch: Watch, alert: NDArray[np.bool_]
) -> Watch:
    """Mark each second that is in an alert."""
    rules = rule_rows[0]
    for index in range(len(deviation)):
        watch = watch_frequency(watch, deviation[index], rules)
        alert[index] = watch[2]
    return watch
