"""The alert state, which depends on the frequency and the rules alone (SO GL Art. 18)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inline, inner, keep_apart, keep_small, kernel
from hertzbank.kernels.state import Record, Watch


@inline
def watch_frequency(watch: Watch, deviation: int, rules: Record) -> Watch:
    """The watch after one more sample."""
    fast_run_s = watch.fast_run_s + 1 if abs(deviation) > rules.fast else 0
    slow_run_s = watch.slow_run_s + 1 if abs(deviation) > rules.slow else 0
    triggered = fast_run_s > rules.fast_s or slow_run_s > rules.slow_s
    held = watch.alert and slow_run_s > 0 and not rules.alert_ends_early
    return Watch(fast_run_s, slow_run_s, triggered or held)


@inner
def count_above(deviation: NDArray[np.int16], threshold: int) -> int:
    keep_apart()
    count = np.int16(0)  # A block lasts an hour at most.
    for index in range(len(deviation)):
        count = np.add(count, np.int16(abs(deviation[index]) > threshold))
    return int(count)


@inner
def watch_span(watch: Watch, samples: NDArray[np.int16], rules: Record) -> tuple[Watch, bool]:
    """The watch after some samples, and whether an alert starts or ends among them."""
    keep_small()
    seconds = len(samples)
    first = 0
    changes = False
    slow_s = count_above(samples, rules.slow)
    fast_s = count_above(samples, rules.fast)
    may_start = watch.fast_run_s + fast_s > rules.fast_s or watch.slow_run_s + slow_s > rules.slow_s
    if not (watch.alert or may_start):
        # Too few samples for an alert. Only the run that ends the span matters.
        first = 0 if slow_s == seconds else seconds
        while first > 0 and abs(samples[first - 1]) > rules.slow:
            first -= 1
        if first > 0:
            watch = Watch(0, 0, watch.alert)
    # If all samples are alike, runs only grow, and the first and the last sample tell all.
    alike = (slow_s == seconds or slow_s == 0) and (fast_s == seconds or fast_s == 0)
    while first < seconds:
        after = watch_frequency(watch, samples[first], rules)
        changes |= after.alert != watch.alert
        skipped = max(0, seconds - first - 2) if alike else 0
        fast_run_s = after.fast_run_s + skipped * (fast_s > 0)
        watch = Watch(fast_run_s, after.slow_run_s + skipped * (slow_s > 0), after.alert)
        first += 1 + skipped
    return watch, changes


@kernel
def mark_alerts(
    deviation: NDArray[np.int16],
    rule_rows: NDArray[Any],
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    watch: Watch,
) -> Watch:
    """Give each block its watch, and mark those in which an alert starts or ends."""
    rules = rule_rows[0]
    origin_s = blocks[0].start_s
    for number in range(len(blocks)):
        block = blocks[number]
        block.fast_run_s, block.slow_run_s, block.alert = watch
        peak = summaries[number].peak
        last = block.end_s - origin_s - 1
        too_short = watch.slow_run_s + block.end_s - block.start_s <= rules.slow_s
        mild = peak <= rules.fast and too_short and not watch.alert
        # The last sample is seldom in the cache, so it is read only if it matters.
        if peak <= rules.slow or (mild and abs(deviation[last]) <= rules.slow):
            block.alert_changes = watch.alert
            watch = Watch(0, 0, False)
        else:
            samples = deviation[block.start_s - origin_s : block.end_s - origin_s]
            watch, block.alert_changes = watch_span(watch, samples, rules)
    return watch


@kernel
def alert_seconds(
    deviation: NDArray[np.int16], rule_rows: NDArray[Any], watch: Watch, alert: NDArray[np.bool_]
) -> Watch:
    """Mark each second that is in an alert."""
    rules = rule_rows[0]
    for index in range(len(deviation)):
        watch = watch_frequency(watch, deviation[index], rules)
        alert[index] = watch.alert
    return watch
