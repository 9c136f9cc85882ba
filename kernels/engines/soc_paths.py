"""SOC after every second of a span with no shortfall: a running sum, eight seconds at a time."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels import vectors
from hertzbank.kernels.jit import inline, inner, keep_apart, use_wide_vectors
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.mtus import into_mtu_s
from hertzbank.kernels.state import NO_INDEX, Chunk, Flows, Record, Sold, Span
from hertzbank.kernels.vectors import WIDTH, Vector, load, running_sum, spread, store


@inner
def _fill_samples(
    scratch: Record, rules: Record, deviation: NDArray[np.int16], activation: NDArray[np.int32]
) -> None:
    """Copy the FCR responses and FRR activations of some samples to the scratch, as floats."""
    keep_apart()
    use_wide_vectors()
    scratch.path_lane = NO_INDEX
    battery.compute_responses(deviation, rules, scratch.whole_responses)
    for second in range(0, len(deviation), WIDTH):
        store(scratch.responses, second, load(scratch.whole_responses, second))
    for second in range(len(activation)):
        scratch.activations[second] = activation[second]


@inline
def load_samples(rules: Record, chunk: Chunk, span: Span) -> Record:
    """Return the scratch, filled with a span's responses and activations unless it has them."""
    scratch = chunk.scratch[0]
    if scratch.start_s != span.start_s or scratch.seconds != span.end_s - span.start_s:
        scratch.start_s = span.start_s
        scratch.seconds = span.end_s - span.start_s
        scratch.has_activation = len(chunk.activation)
        scratch.response_span = battery.response_span(rules)
        first = span.start_s - chunk.start_s
        last = span.end_s - chunk.start_s
        _fill_samples(scratch, rules, chunk.deviation[first:last], chunk.activation[first:last])
    return scratch


@inline
def requests_mw(scratch: Record, second: int, unit_mw: float, sold: Sold) -> Vector:
    """The net request of eight seconds from `second` on, from the samples in the scratch."""
    responses = load(scratch.responses, second)
    if scratch.has_activation:
        return battery.request_mw(responses, load(scratch.activations, second), unit_mw, sold)
    return responses * unit_mw + sold.position_mw


@inline
def same_path(fleet: Record, lane: int, other: int) -> bool:
    """Do two lanes' SOCs move alike in the open MTU, as long as neither has a shortfall?"""
    return (
        (fleet.path_group[lane] == fleet.path_group[other])
        & (fleet.position_mw[lane] == fleet.position_mw[other])
        & (fleet.leak_mwh_per_s[lane] == fleet.leak_mwh_per_s[other])
    )


@inner
def compute_soc_moves(fleet: Record, lane: int, scratch: Record, sold: Sold) -> None:
    """Fill `scratch.moves_mwh` with a lane's change of SOC in each second."""
    keep_apart()
    unit_mw = sold.fcr_mw / scratch.response_span
    has_losses = fleet.has_losses
    # But for its losses, SOC moves in proportion to the power, and a MW draws more than it stores.
    drawn_mwh, stored_mwh = battery.soc_moves_mwh(fleet, lane, Flows(1.0, 1.0), 0.0)
    for second in range(0, scratch.seconds, WIDTH):
        power_mw = requests_mw(scratch, second, unit_mw, sold)
        moves_mwh = min(power_mw * -drawn_mwh, power_mw * -stored_mwh)
        if has_losses:
            load_of_second = battery.second_of_load(power_mw)
            moves_mwh = moves_mwh - battery.lost_mwh(fleet, lane, 1.0, load_of_second)
        store(scratch.moves_mwh, second, moves_mwh)


@inner
def _accumulate_path(scratch: Record) -> None:
    """Sum the scratch's moves into `path_mwh`, the move since the start, and find its range."""
    keep_apart()
    store(scratch.moves_mwh, scratch.seconds, 0.0)
    path_mwh = least_mwh = most_mwh = spread(0.0)
    for second in range(0, scratch.seconds, WIDTH):
        path_mwh = running_sum(path_mwh, load(scratch.moves_mwh, second))
        least_mwh = min(least_mwh, path_mwh)
        most_mwh = max(most_mwh, path_mwh)
        store(scratch.path_mwh, second, path_mwh)
    scratch.least_mwh = vectors.lowest(least_mwh)
    scratch.most_mwh = vectors.highest(most_mwh)


@inline
def compute_soc_path(fleet: Record, lane: int, scratch: Record, sold: Sold) -> None:
    """Put a lane's SOC path and its range in the scratch, unless the same ones are there."""
    if scratch.path_lane == NO_INDEX or not same_path(fleet, lane, scratch.path_lane):
        compute_soc_moves(fleet, lane, scratch, sold)
        _accumulate_path(scratch)
        scratch.path_lane = lane


@inline
def record_soc(rules: Record, chunk: Chunk, span: Span, start_mwh: float) -> None:
    """Record the scratch's path from `start_mwh` as the SOC of a span's seconds, for ageing."""
    scratch = chunk.scratch[0]
    first = into_mtu_s(rules, chunk, span.row, span.start_s)
    for second in range(0, span.end_s - span.start_s, WIDTH):
        store(scratch.soc_mwh, first + second, load(scratch.path_mwh, second) + start_mwh)
