"""One table for each block, which answers any position and any FCR capacity without a pass.

With FCR alone, a request changes sign at one response. The table counts and sums the responses
above each level. Large fleets share it; it costs as much as some thirty batteries' passes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.loads import idle_responses, per_unit, summed_mw2s
from hertzbank.kernels.engines.summaries import Split, fetch_ahead, pivot_of, split_flows
from hertzbank.kernels.jit import inline, inner, kernel, use_wide_vectors
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import lost_mwh, respond, response_span
from hertzbank.kernels.state import Chunk, Load, Record, Tallies

_COUNTERS = 4


@inline
def _split(entry: Any) -> Split:
    return Split(float(np.int32(entry)), float(np.int32(entry >> 32)))


@inline
def _count(
    responses: NDArray[np.int16], seconds: int, lowest: int, seen: NDArray[np.uint16]
) -> None:
    """Neighbours are often equal, and would wait for each other on one counter."""
    whole = seconds - seconds % _COUNTERS
    for second in range(0, whole, _COUNTERS):
        for counter in range(_COUNTERS):
            seen[
                np.uint64((responses[np.uint64(second + counter)] - lowest) * _COUNTERS + counter)
            ] += 1
    for second in range(whole, seconds):
        seen[(responses[second] - lowest) * _COUNTERS] += 1


@kernel
def _tally(
    rule_rows: NDArray[Any],
    chunk: Chunk,
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    tallies: Tallies,
    seen: NDArray[np.uint16],
) -> bool:
    """Fill the entries, unless a response lies between two levels. `seen` has zeros for each response.

    A block's entry 0 is of all its seconds. Entry k is of those above its k-th lowest level.
    """
    rules, responses, step = rule_rows[0], chunk.scratch[0].whole_responses, tallies.step
    for index in range(len(blocks)):
        first, last = blocks[index].start_s - chunk.start_s, blocks[index].end_s - chunk.start_s
        lowest = int(summaries[index].lowest_mw)
        respond(chunk.deviation[first:last], rules, responses)
        fetch_ahead(chunk, last, last - first)
        _count(responses, last - first, lowest, seen)
        entries = tallies.entries[tallies.firsts[index] : tallies.firsts[index + 1]]
        entry = entries[-1] = 0
        for level in range(len(entries) - 2, -1, -1):
            seconds = 0
            for counter in range(_COUNTERS):
                at = np.uint64(level * step * _COUNTERS + counter)
                seconds, seen[at] = seconds + seen[at], 0
            entry += seconds * (((lowest + level * step) << 32) + 1)
            entries[level] = entry
        if _split(entry).seconds != last - first:
            return False
    return True


def make_tallies(
    rule_rows: NDArray[Any], chunk: Chunk, blocks: NDArray[Any], summaries: NDArray[Any]
) -> Tallies:
    """Most meters give whole mHz, and then a tenth of the levels will do."""
    ranges = (summaries["highest_mw"] - summaries["lowest_mw"]).astype(np.int64)
    for step in (10, 1):
        firsts = np.r_[0, np.cumsum(ranges // step + 2)]
        tallies = Tallies(step, firsts, np.empty(firsts[-1], np.int64))
        if _tally(
            rule_rows,
            chunk,
            blocks,
            summaries,
            tallies,
            np.zeros((ranges.max() + 1) * _COUNTERS, np.uint16),
        ):
            break
    return tallies


@inner
def _look_up(
    fleet: Record, entries: NDArray[np.int64], step: int, summary: Record, pivots: Any
) -> None:
    """Each lane's `entry`: that of the seconds above its pivot."""
    use_wide_vectors()
    last, per_step = len(entries) - 1.0, 1 / step
    origin = summary.lowest_mw - step - 0.5  # The half keeps rounding away from a level's edge.
    for lane in range(fleet.lanes):
        fleet.level[lane] = np.int32(min(last, max(0.0, (pivots[lane] - origin) * per_step)))
    for lane in range(fleet.lanes):
        fleet.entry[lane] = entries[fleet.level[lane]]


@part
def look_up_flows(
    fleet: Record,
    rules: Record,
    entries: NDArray[np.int64],
    step: int,
    summary: Record,
    fcr_mw: float,
    opens: bool,
) -> None:
    """Each lane's flows in a block. `fcr_mw` is its row's, and `opens` says that the MTU is new."""
    use_wide_vectors()
    span = float(response_span(rules))
    for lane in range(fleet.lanes if fcr_mw != fleet.units_for_mw else 0):
        fleet.unit_mw[lane] = fcr_mw * fleet.fcr_scale[lane] / span
        fleet.per_unit_mw[lane] = per_unit(fleet.unit_mw[lane])
    fleet.units_for_mw = fcr_mw
    for lane in range(fleet.lanes if opens else 0):
        fleet.pivot[lane] = pivot_of(rules, fleet.per_unit_mw[lane], fleet.position_mw[lane])
    _look_up(fleet, entries, step, summary, fleet.pivot)
    whole = _split(entries[0])
    for lane in range(fleet.lanes):
        flows = split_flows(
            _split(fleet.entry[lane]), whole, fleet.unit_mw[lane], fleet.position_mw[lane]
        )
        fleet.discharge_mws[lane], fleet.charge_mws[lane] = flows


@part
def look_up_losses(
    fleet: Record,
    rules: Record,
    entries: NDArray[np.int64],
    step: int,
    summary: Record,
    opens: bool,
) -> None:
    """After `look_up_flows`, for a fleet with load losses."""
    use_wide_vectors()
    for lane in range(fleet.lanes if opens else 0):
        idle = idle_responses(rules, fleet.per_unit_mw[lane], fleet.position_mw[lane])
        fleet.idle_above[lane], fleet.idle_up_to[lane] = idle
    _look_up(fleet, entries, step, summary, fleet.idle_above)
    seconds = _split(entries[0]).seconds
    for lane in range(fleet.lanes):
        fleet.below_idle_s[lane] = seconds - _split(fleet.entry[lane]).seconds
    _look_up(fleet, entries, step, summary, fleet.idle_up_to)
    for lane in range(fleet.lanes):
        active_s = fleet.below_idle_s[lane] + _split(fleet.entry[lane]).seconds
        squared_mw2s = summed_mw2s(summary, seconds, fleet.unit_mw[lane], fleet.position_mw[lane])
        fleet.lost_mwh[lane] = lost_mwh(fleet, lane, seconds, Load(active_s, squared_mw2s))
