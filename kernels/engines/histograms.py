"""A cumulative histogram of each block's FCR responses: its flows for any position and FCR.

With FCR alone, a request changes sign at one response. The histogram counts and sums the responses
above each level. It is costly to make, so only large fleets ask for it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.load_losses import block_squares_mw2s, idle_responses, per_unit
from hertzbank.kernels.engines.summaries import ResponseSum, fetch_ahead, find_pivot, flows_by_pivot
from hertzbank.kernels.jit import inline, kernel
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import compute_responses, response_span
from hertzbank.kernels.state import Chunk, Flows, Histograms, Record
from hertzbank.kernels.vectors import WIDTH, Vector, bits_above, floor, load, pick, prefetch, store

_COUNTERS = 4
_SHIFT = 4096.0  # An entry is the sum times this, plus the seconds: one load gives both, exactly.


@inline
def _unpack(entry: Any) -> ResponseSum:
    total = floor(entry * (1 / _SHIFT))
    return ResponseSum(entry - total * _SHIFT, total)


@inline
def _count_responses(
    responses: NDArray[np.int16], seconds: int, lowest: int, counts: NDArray[np.uint16]
) -> None:
    """Count each response, on several counters in turn so that equal neighbours do not wait."""
    whole = seconds - seconds % _COUNTERS
    for second in range(0, whole, _COUNTERS):
        for counter in range(_COUNTERS):
            level = responses[np.uint64(second + counter)] - lowest
            counts[np.uint64(level * _COUNTERS + counter)] += 1
    for second in range(whole, seconds):
        counts[(responses[second] - lowest) * _COUNTERS] += 1


@kernel
def _fill_histograms(
    rule_rows: NDArray[Any],
    chunk: Chunk,
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    histograms: Histograms,
    counts: NDArray[np.uint16],
) -> bool:
    """Fill the entries. Return False if a response lies between two levels.

    A block's entry 0 is of all its seconds, and entry k of those above its k-th lowest level.
    `counts` must be all zeros.
    """
    rules = rule_rows[0]
    responses = chunk.scratch[0].whole_responses
    step = histograms.step
    for index in range(len(blocks)):
        first = blocks[index].start_s - chunk.start_s
        last = blocks[index].end_s - chunk.start_s
        lowest = int(summaries[index].lowest_mw)
        compute_responses(chunk.deviation[first:last], rules, responses)
        fetch_ahead(chunk, last, last - first)
        _count_responses(responses, last - first, lowest, counts)
        entries = histograms.entries[histograms.firsts[index] : histograms.firsts[index + 1]]
        entry = entries[-1] = 0.0
        for level in range(len(entries) - 2, -1, -1):
            seconds = 0
            for counter in range(_COUNTERS):
                at = np.uint64(level * step * _COUNTERS + counter)
                seconds += counts[at]
                counts[at] = 0
            entry += seconds * ((lowest + level * step) * _SHIFT + 1)
            entries[level] = entry
        if _unpack(entry).seconds != last - first:
            return False
    return True


def make_histograms(
    rule_rows: NDArray[Any], chunk: Chunk, blocks: NDArray[Any], summaries: NDArray[Any]
) -> Histograms:
    """Make every block's histogram, with a tenth of the levels if the data are in whole mHz."""
    ranges = (summaries["highest_mw"] - summaries["lowest_mw"]).astype(np.int64)
    for step in (10, 1):
        firsts = np.r_[0, np.cumsum(ranges // step + 2)]
        histograms = Histograms(step, firsts, np.empty(firsts[-1]))
        counts = np.zeros((ranges.max() + 1) * _COUNTERS, np.uint16)
        if _fill_histograms(rule_rows, chunk, blocks, summaries, histograms, counts):
            break
    return histograms


class _Histogram(NamedTuple):
    """One block's histogram. A pivot's entry is `(pivot − origin) × per_step`, rounded down."""

    entries: NDArray[np.float64]
    origin: float
    per_step: float


@inline
def _sum_above(histogram: _Histogram, pivots: Vector) -> ResponseSum:
    """Look up the count and the sum of the responses above each pivot."""
    places = max(0.0, (pivots - histogram.origin) * histogram.per_step)
    return _unpack(pick(histogram.entries, min(len(histogram.entries) - 1.0, places)))


@part
def look_up_flows(
    fleet: Record, rules: Record, histograms: Histograms, index: int, summary: Record, fcr_mw: float
) -> None:
    """Fill in each lane's flows and load from block `index`'s histogram. `fcr_mw` is unscaled."""
    for lane in range(fleet.lanes if fcr_mw != fleet.units_for_mw else 0):
        fleet.unit_mw[lane] = fcr_mw * fleet.fcr_scale[lane] / response_span(rules)
        fleet.per_unit_mw[lane] = per_unit(fleet.unit_mw[lane])
    fleet.units_for_mw = fcr_mw
    first = histograms.firsts[index]
    end = histograms.firsts[index + 1]
    for ahead in range(end, 2 * end - first, WIDTH):
        prefetch(histograms.entries, ahead)
    # The half keeps rounding away from a level's edge.
    origin = summary.lowest_mw - histograms.step - 0.5
    histogram = _Histogram(histograms.entries[first:end], origin, 1 / histograms.step)
    whole = _unpack(histogram.entries[0])
    for lane in range(0, fleet.lanes, WIDTH):
        unit_mw = load(fleet.unit_mw, lane)
        position_mw = load(fleet.position_mw, lane)
        flows = Flows(unit_mw * summary.discharge_mws, unit_mw * summary.charge_mws)
        if bits_above(abs(position_mw), 0.0):  # Mostly, none of these lanes holds a position.
            pivots = find_pivot(rules, load(fleet.per_unit_mw, lane), position_mw)
            flows = flows_by_pivot(_sum_above(histogram, pivots), whole, unit_mw, position_mw)
        store(fleet.discharge_mws, lane, flows.discharge_mws)
        store(fleet.charge_mws, lane, flows.charge_mws)
    if not fleet.has_load_losses:
        return
    for lane in range(0, fleet.lanes, WIDTH):
        unit_mw = load(fleet.unit_mw, lane)
        position_mw = load(fleet.position_mw, lane)
        below, up_to = idle_responses(rules, load(fleet.per_unit_mw, lane), position_mw)
        idle_s = _sum_above(histogram, below).seconds - _sum_above(histogram, up_to).seconds
        store(fleet.active_s, lane, whole.seconds - idle_s)
        squared_mw2s = block_squares_mw2s(summary, whole.seconds, unit_mw, position_mw)
        store(fleet.squared_mw2s, lane, squared_mw2s)
