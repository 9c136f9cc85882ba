"""One table for each block, which answers any position and any FCR capacity without a pass.

With FCR alone, a request changes sign at one response. The table counts and sums the responses
above each level. Large fleets share it; it costs as much as some thirty batteries' passes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.loads import idle_responses, summed_mw2s
from hertzbank.kernels.engines.summaries import Split, pivot_of, split_flows
from hertzbank.kernels.jit import inline, inner, kernel, use_wide_vectors
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules.battery import lost_mwh, respond, response_span
from hertzbank.kernels.state import Chunk, Load, Record, Tallies

_COARSE = 10  # Most meters give whole mHz, and then a tenth of the levels will do.


@kernel
def tally(
    rule_rows: NDArray[Any],
    chunk: Chunk,
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    tallies: Tallies,
    seen: NDArray[np.uint16],
) -> int:
    """Gives the entries used. `seen` has a zero for each response, and is left so.

    A block's entry 0 is of all its seconds. Entry k is of those above its k-th lowest level.
    """
    rules, responses, used = rule_rows[0], chunk.scratch[0].whole_responses, 0
    for index in range(len(blocks)):
        first, last = blocks[index].start_s - chunk.start_s, blocks[index].end_s - chunk.start_s
        lowest, highest = int(summaries[index].lowest_mw), int(summaries[index].highest_mw)
        respond(chunk.deviation[first:last], rules, responses)
        for second in range(last - first):
            seen[np.uint16(responses[second] - lowest)] += 1
        on_coarse_levels = 0
        for level in range(0, highest - lowest + 1, _COARSE):
            on_coarse_levels += seen[level]
        step = _COARSE if on_coarse_levels == last - first else 1
        row, entry = tallies.blocks[index], 0
        row.first, row.count, row.per_response = used, (highest - lowest) // step + 1, 1 / step
        tallies.entries[used + row.count] = 0
        for level in range(row.count - 1, -1, -1):
            entry += np.int64(seen[level * step]) * (((lowest + level * step) << 32) + 1)
            tallies.entries[used + level], seen[level * step] = entry, 0
        used += row.count + 1
    return used


@inner
def _look_up(
    fleet: Record, entries: NDArray[np.int64], row: Record, lowest: float, pivots: Any
) -> None:
    """Each lane's `entry`: that of the seconds above its pivot."""
    use_wide_vectors()
    first, count, per_response = row.first, float(row.count), row.per_response
    for lane in range(fleet.lanes):
        level = (pivots[lane] - lowest + 0.5) * per_response + 1
        fleet.entry[lane] = first + np.int32(min(count, max(0.0, level)))
    for lane in range(fleet.lanes):
        fleet.entry[lane] = entries[np.uint64(fleet.entry[lane])]


@inline
def _split(entry: Any) -> Split:
    return Split(float(np.int32(entry)), float(np.int32(entry >> 32)))


@part
def look_up_flows(
    fleet: Record,
    rules: Record,
    tallies: Tallies,
    index: int,
    summary: Record,
    fcr_mw: float,
    opens: bool,
) -> None:
    """Each lane's flows in a block. `fcr_mw` is its row's, and `opens` says that the MTU is new."""
    use_wide_vectors()
    row, span = tallies.blocks[index], float(response_span(rules))
    for lane in range(fleet.lanes if opens else 0):
        fleet.unit_mw[lane] = unit_mw = fcr_mw * fleet.fcr_scale[lane] / span
        fleet.pivot[lane] = pivot_of(rules, unit_mw, fleet.position_mw[lane])
    _look_up(fleet, tallies.entries, row, summary.lowest_mw, fleet.pivot)
    whole = _split(tallies.entries[row.first])
    for lane in range(fleet.lanes):
        flows = split_flows(
            _split(fleet.entry[lane]), whole, fleet.unit_mw[lane], fleet.position_mw[lane]
        )
        fleet.discharge_mws[lane], fleet.charge_mws[lane] = flows


@part
def look_up_losses(
    fleet: Record, rules: Record, tallies: Tallies, index: int, summary: Record, opens: bool
) -> None:
    """After `look_up_flows`, for a fleet with load losses."""
    use_wide_vectors()
    row = tallies.blocks[index]
    for lane in range(fleet.lanes if opens else 0):
        idle = idle_responses(rules, fleet.unit_mw[lane], fleet.position_mw[lane])
        fleet.idle_above[lane], fleet.idle_up_to[lane] = idle
    _look_up(fleet, tallies.entries, row, summary.lowest_mw, fleet.idle_above)
    seconds = _split(tallies.entries[row.first]).seconds
    for lane in range(fleet.lanes):
        fleet.below_idle_s[lane] = seconds - _split(fleet.entry[lane]).seconds
    _look_up(fleet, tallies.entries, row, summary.lowest_mw, fleet.idle_up_to)
    for lane in range(fleet.lanes):
        active_s = fleet.below_idle_s[lane] + _split(fleet.entry[lane]).seconds
        squared_mw2s = summed_mw2s(summary, seconds, fleet.unit_mw[lane], fleet.position_mw[lane])
        fleet.lost_mwh[lane] = lost_mwh(fleet, lane, seconds, Load(active_s, squared_mw2s))
