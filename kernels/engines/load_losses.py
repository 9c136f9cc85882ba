"""Vector passes over the samples of a span, for the losses that depend on the load."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inline, inner, keep_apart, keep_small, summing
from hertzbank.kernels.parts import part
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.battery import IDLE_MW, fcr_response, request_mw, response_span
from hertzbank.kernels.state import Chunk, Load, Record, Sold
from hertzbank.kernels.vectors import floor


def longest_squares_s(full: int) -> int:
    """The most samples for which the int32 sums of `_response_sums` are exact."""
    return min(3600, (2**31 - 1) // full**2)


@inner
def _response_sums(deviation: NDArray[np.int16], rules: Record) -> tuple[int, int]:
    """The sum of the responses, and of their squares."""
    keep_apart()
    deadband = rules.deadband
    ramp_offset = rules.ramp_offset
    full = rules.full
    total = squared = np.int32(0)
    for index in range(len(deviation)):
        response = np.int32(fcr_response(deviation[index], deadband, ramp_offset, full))
        total = np.add(total, response)
        squared = np.add(squared, np.multiply(response, response))
    return int(total), int(squared)


@inline
def per_unit(unit_mw: float) -> float:
    """The response that gives one MW: 1 / `unit_mw`, and huge but finite with no FCR."""
    return 1 / max(unit_mw, 1e-200)


@inline
def idle_responses(rules: Record, per_unit_mw: float, position_mw: float) -> tuple[float, float]:
    """The FCR responses that cancel a position: those above the first, up to the second."""
    reach = rules.full + 1.0
    from_top = floor(min(reach, max(-reach, (IDLE_MW + position_mw) * per_unit_mw)))
    return -1.0 - from_top, floor(min(reach, max(-reach, (IDLE_MW - position_mw) * per_unit_mw)))


@inner
def _fcr_active_s(
    deviation: NDArray[np.int16], rules: Record, unit_mw: float, position_mw: float
) -> int:
    """Count the seconds in which FCR and the position do not cancel."""
    keep_apart()
    deadband = rules.deadband
    ramp_offset = rules.ramp_offset
    full = rules.full
    below, up_to = idle_responses(rules, per_unit(unit_mw), position_mw)
    least = np.int16(below + 1)
    most = np.int16(up_to)
    idle_s = np.int16(0)  # A block lasts an hour at most.
    for index in range(len(deviation) if least <= most else 0):
        response = fcr_response(deviation[index], deadband, ramp_offset, full)
        idle_s = np.add(idle_s, np.int16((response >= least) & (response <= most)))
    return len(deviation) - int(idle_s)


@summing
def _load_with_frr(rules: Record, chunk: Chunk, first: int, last: int, sold: Sold) -> Load:
    """The load of the request over the chunk's samples `first` to `last`, with FRR activation."""
    keep_apart()
    deviation = chunk.deviation[first:last]
    activation = chunk.activation[first:last]
    responses = chunk.scratch[0].whole_responses
    unit_mw = sold.fcr_mw / response_span(rules)
    battery.compute_responses(deviation, rules, responses)
    seconds = squared_mw2s = 0.0
    for index in range(len(deviation)):
        power_mw = request_mw(responses[index], activation[index], unit_mw, sold)
        load = battery.second_of_load(power_mw)
        seconds += load.active_s
        squared_mw2s += load.squared_mw2s
    return Load(seconds, squared_mw2s)


@inline
def shifted_squares(
    squared_mw2s: float, net_mws: float, seconds: float, position_mw: float
) -> float:
    """The sum of a request's squares once a position is added, from its sums without one."""
    return max(0.0, squared_mw2s + position_mw * (2.0 * net_mws + position_mw * seconds))


@inline
def active_s(rules: Record, chunk: Chunk, start_s: int, end_s: int, sold: Sold) -> float:
    """Count the seconds of a span in which the request is not idle."""
    first = start_s - chunk.start_s
    last = end_s - chunk.start_s
    if len(chunk.activation):
        return _load_with_frr(rules, chunk, first, last, sold).active_s
    unit_mw = sold.fcr_mw / response_span(rules)
    return float(_fcr_active_s(chunk.deviation[first:last], rules, unit_mw, sold.position_mw))


@part
def span_load(rules: Record, chunk: Chunk, start_s: int, end_s: int, sold: Sold) -> Load:
    """The load of a span's request, with no shortfall and no Reserve Mode."""
    keep_small()
    first = start_s - chunk.start_s
    last = end_s - chunk.start_s
    if len(chunk.activation):
        return _load_with_frr(rules, chunk, first, last, sold)
    total = squared = 0
    while first < last:
        more = _response_sums(chunk.deviation[first : min(last, first + rules.squares_s)], rules)
        total += more[0]
        squared += more[1]
        first += rules.squares_s
    unit_mw = sold.fcr_mw / response_span(rules)
    seconds = float(end_s - start_s)
    squares = shifted_squares(squared * unit_mw**2, total * unit_mw, seconds, sold.position_mw)
    return Load(active_s(rules, chunk, start_s, end_s, sold), squares)


@inline
def block_squares_mw2s(
    summary: Record, seconds: float, unit_mw: float, position_mw: float
) -> float:
    """The sum of a block's squared requests. `unit_mw` is what a MW of its summary stands for."""
    net_mws = (summary.discharge_mws - summary.charge_mws) * unit_mw
    squared_mw2s = summary.squared_mw2s * (unit_mw * unit_mw)
    return shifted_squares(squared_mw2s, net_mws, seconds, position_mw)
