"""SOC after every second of a span, if nothing is cut: a running sum, eight seconds at a time."""

from hertzbank.kernels.jit import inline, inner, keep_apart, use_wide_vectors
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.needs import into_mtu_s
from hertzbank.kernels.state import Chunk, Flows, Record, Sold, Span
from hertzbank.kernels.vectors import (
    WIDTH,
    Vector,
    highest,
    load,
    lowest,
    running_sum,
    spread,
    store,
)


@inner
def lay_samples(rules: Record, chunk: Chunk, span: Span) -> None:
    """Put a span's responses and activations in the scratch, unless another lane has."""
    keep_apart()
    use_wide_vectors()
    scratch = chunk.scratch[0]
    if scratch.start_s == span.start_s and scratch.end_s == span.end_s:
        return
    scratch.start_s, scratch.end_s = span.start_s, span.end_s
    first, last = span.start_s - chunk.start_s, span.end_s - chunk.start_s
    battery.respond(chunk.deviation[first:last], rules, scratch.whole_responses)
    for second in range(0, last - first, WIDTH):
        store(scratch.responses, second, load(scratch.whole_responses, second))
    activation = chunk.activation[first:last]
    for second in range(len(activation)):
        scratch.activations[second] = activation[second]


@inline
def requests_mw(chunk: Chunk, second: int, unit_mw: float, sold: Sold) -> Vector:
    """From that second of the span that is laid."""
    responses = load(chunk.scratch[0].responses, second)
    if len(chunk.activation):
        activations = load(chunk.scratch[0].activations, second)
        return battery.request_mw(responses, activations, unit_mw, sold)
    return battery.request_mw(responses, 0.0, unit_mw, sold)


@inner
def lay_path(fleet: Record, lane: int, rules: Record, chunk: Chunk, span: Span, sold: Sold) -> None:
    """`path_mwh` becomes the move since the span's start. Its last value fills its last vector."""
    keep_apart()
    lay_samples(rules, chunk, span)
    scratch, seconds = chunk.scratch[0], span.end_s - span.start_s
    unit_mw, has_losses = sold.fcr_mw / battery.response_span(rules), fleet.has_losses
    # But for its losses, SOC moves in proportion to the power, and a MW draws more than it stores.
    drawn_mwh, stored_mwh = battery.soc_moves_mwh(fleet, lane, Flows(1.0, 1.0), 0.0)
    path_mwh = spread(0.0)
    for second in range(0, seconds, WIDTH):
        power_mw = requests_mw(chunk, second, unit_mw, sold)
        moves_mwh = min(power_mw * -drawn_mwh, power_mw * -stored_mwh)
        if has_losses:
            moves_mwh = moves_mwh - battery.lost_mwh(
                fleet, lane, 1.0, battery.second_of_load(power_mw)
            )
        path_mwh = running_sum(path_mwh, moves_mwh)
        store(scratch.path_mwh, second, path_mwh)
    store(scratch.path_mwh, seconds, scratch.path_mwh[seconds - 1])


@inline
def find_range(scratch: Record, seconds: int) -> None:
    """The least and the most of the path, with its start."""
    least_mwh = most_mwh = spread(0.0)
    for second in range(0, seconds, WIDTH):
        path_mwh = load(scratch.path_mwh, second)
        least_mwh, most_mwh = min(least_mwh, path_mwh), max(most_mwh, path_mwh)
    scratch.least_mwh, scratch.most_mwh = lowest(least_mwh), highest(most_mwh)


@inline
def keep_path(rules: Record, chunk: Chunk, span: Span, start_mwh: float) -> None:
    """For ageing: note the path as the SOC of these seconds of the MTU."""
    scratch, first = chunk.scratch[0], into_mtu_s(rules, chunk, span.row, span.start_s)
    for second in range(0, span.end_s - span.start_s, WIDTH):
        store(scratch.soc_mwh, first + second, load(scratch.path_mwh, second) + start_mwh)
