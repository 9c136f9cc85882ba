"""Vector passes over the samples of a span: what the request discharges and charges."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.load_losses import per_unit, span_load
from hertzbank.kernels.jit import inline, inner, keep_apart, kernel
from hertzbank.kernels.parts import part
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.battery import fcr_response, request_mw, response_span
from hertzbank.kernels.state import ACTIVATION_UNITS, HOURS_PER_S, Chunk, Flows, Record, Sold
from hertzbank.kernels.vectors import WIDTH, floor, load, prefetch, spread, total

_LOW_BITS = 6
_SAMPLES_A_LINE = 32


class _Scan(NamedTuple):
    total: int  # Σ response
    raised: int  # Σ max(response, pivot)
    above: int  # The responses above the pivot.
    lowest: int  # Of the deviation, as is the highest.
    highest: int


def longest_scan_s(full: int) -> int:
    """The most samples for which the int16 sums of `_scan` are exact."""
    return min(65_536 >> _LOW_BITS, 32_767 // (((full + 1) >> _LOW_BITS) + 1))


@inline
def fetch_ahead(chunk: Chunk, first: int, seconds: int) -> None:
    """Prefetch deviations: they are read in bursts too short for the processor to foresee."""
    for second in range(first, first + seconds, _SAMPLES_A_LINE):
        prefetch(chunk.deviation, second)


@inline
def _exact_sum(wrapped: Any, coarse: Any) -> int:
    """A sum from its value modulo 65,536 and from the sum of its terms without their low bits.

    The coarse sum lies less than 65,536 below the true one, so only one value fits both.
    """
    below = np.int64(coarse) << _LOW_BITS
    return below + ((np.int64(wrapped) - below) & 0xFFFF)  # type: ignore[return-value]


@inner
def _scan(deviation: NDArray[np.int16], rules: Record, pivot: Any) -> _Scan:
    """Sum the FCR responses to some deviations, all in int16 so that vectors hold twice as many."""
    keep_apart()
    deadband = rules.deadband
    ramp_offset = rules.ramp_offset
    full = rules.full
    bits = _LOW_BITS
    wrapped = coarse = wrapped_raised = coarse_raised = above = np.int16(0)
    lowest = highest = deviation[0]
    for index in range(len(deviation)):
        response = fcr_response(deviation[index], deadband, ramp_offset, full)
        raised = max(response, pivot)
        wrapped = np.add(wrapped, response)
        wrapped_raised = np.add(wrapped_raised, raised)
        coarse = np.add(coarse, np.int16(response >> bits))
        coarse_raised = np.add(coarse_raised, np.int16(raised >> bits))
        above = np.add(above, np.int16(response > pivot))
        lowest = min(lowest, deviation[index])
        highest = max(highest, deviation[index])
    summed = _exact_sum(wrapped, coarse)
    raised_total = _exact_sum(wrapped_raised, coarse_raised)
    return _Scan(summed, raised_total, int(above), int(lowest), int(highest))


class ResponseSum(NamedTuple):
    """A count of seconds, such as those above a pivot, and the sum of their FCR responses."""

    seconds: float
    total: float


@inline
def find_pivot(rules: Record, per_unit_mw: float, position_mw: float) -> float:
    """The pivot: with FCR alone, a request discharges just when the response exceeds it."""
    reach = rules.full + 1.0
    return floor(min(reach, max(-reach, position_mw * per_unit_mw * -1.0)))


@inline
def flows_by_pivot(
    above: ResponseSum, whole: ResponseSum, unit_mw: float, position_mw: float
) -> Flows:
    """A span's flows, from its responses `above` the pivot and from those of the `whole` span."""
    discharge_mws = above.total * unit_mw + above.seconds * position_mw
    of_position_mws = (above.seconds - whole.seconds) * position_mw
    charge_mws = (above.total - whole.total) * unit_mw + of_position_mws
    return Flows(max(0.0, discharge_mws), max(0.0, charge_mws))


@inline
def _fcr_flows_mws(
    deviation: NDArray[np.int16], rules: Record, unit_mw: float, position_mw: float
) -> tuple[Flows, int, int]:
    """Return the flows of FCR and a position, and the lowest and highest deviation."""
    seconds = len(deviation)
    pivot = np.int16(find_pivot(rules, per_unit(unit_mw), position_mw))
    summed = raised = above = 0
    lowest = highest = int(deviation[0])
    first = 0
    while first < seconds:
        some = _scan(deviation[first : first + rules.scan_s], rules, pivot)
        summed += some.total
        raised += some.raised
        above += some.above
        lowest = min(lowest, some.lowest)
        highest = max(highest, some.highest)
        first += rules.scan_s
    above_pivot = ResponseSum(float(above), float(raised - (seconds - above) * pivot))
    whole = ResponseSum(float(seconds), float(summed))
    return flows_by_pivot(above_pivot, whole, unit_mw, position_mw), lowest, highest


@part
def _flows_with_frr_mws(
    samples: tuple[NDArray[np.int16], NDArray[np.int32]],
    responses: NDArray[np.int16],
    rules: Record,
    unit_mw: float,
    sold: Sold,
) -> Flows:
    """The flows of FCR, activated FRR and a position. `responses` is room to work in."""
    deviation, activation = samples
    battery.compute_responses(deviation, rules, responses)
    whole = len(deviation) // WIDTH * WIDTH
    nets_mws = grosses_mws = spread(0.0)
    for first in range(0, whole, WIDTH):
        powers_mw = request_mw(load(responses, first), load(activation, first), unit_mw, sold)
        nets_mws += powers_mw
        grosses_mws += abs(powers_mw)
    net_mws = total(nets_mws)
    gross_mws = total(grosses_mws)
    for index in range(whole, len(deviation)):
        power_mw = request_mw(responses[index], activation[index], unit_mw, sold)
        net_mws += power_mw
        gross_mws += abs(power_mw)
    return Flows(max(0.0, gross_mws + net_mws) / 2, max(0.0, gross_mws - net_mws) / 2)


@inline
def flows_mws(rules: Record, chunk: Chunk, start_s: int, end_s: int, sold: Sold) -> Flows:
    """The energy that a span requests each way, with no shortfall and no Reserve Mode."""
    first = start_s - chunk.start_s
    last = end_s - chunk.start_s
    deviation = chunk.deviation[first:last]
    unit_mw = sold.fcr_mw / response_span(rules)
    if len(chunk.activation):
        samples = (deviation, chunk.activation[first:last])
        return _flows_with_frr_mws(samples, chunk.scratch[0].whole_responses, rules, unit_mw, sold)
    flows, _, _ = _fcr_flows_mws(deviation, rules, unit_mw, sold.position_mw)
    return flows


@inner
def _range(samples: NDArray[Any]) -> tuple[int, int]:
    lowest = highest = samples[0]
    for index in range(len(samples)):
        lowest = min(lowest, samples[index])
        highest = max(highest, samples[index])
    return int(lowest), int(highest)


@kernel
def split_into_blocks(
    start_s: int, end_s: int, mtu_s: int, offsets_s: NDArray[np.int64], blocks: NDArray[Any]
) -> int:
    """Fill `blocks`, one from each of `offsets_s` (0 first) in each MTU. Return their number."""
    count = 0
    first_mtu = start_s // mtu_s
    for row in range((end_s - 1) // mtu_s - first_mtu + 1):
        mtu_start_s = (first_mtu + row) * mtu_s
        for index in range(len(offsets_s)):
            until_s = offsets_s[index + 1] if index + 1 < len(offsets_s) else mtu_s
            block = blocks[count]
            block.start_s = max(start_s, mtu_start_s + offsets_s[index])
            block.end_s = min(end_s, mtu_start_s + until_s)
            block.row = row
            count += block.start_s < block.end_s
    return count


@kernel
def summarise(
    rule_rows: NDArray[Any],
    chunk: Chunk,
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    fcr_scale: float,
    with_loads: bool,
) -> None:
    """Fill in each block's summary: its flows with no trade, and bounds on its request.

    With no FRR activation they are in units of response, so that every capacity can share them.
    """
    rules = rule_rows[0]
    chunk = by_reference(chunk)
    deadband = rules.deadband
    ramp_offset = rules.ramp_offset
    full = rules.full
    full_response = float(response_span(rules))
    for index in range(len(blocks)):
        block = blocks[index]
        summary = summaries[index]
        first = block.start_s - chunk.start_s
        last = block.end_s - chunk.start_s
        deviation = chunk.deviation[first:last]
        fetch_ahead(chunk, first + 2 * rules.mtu_s, last - first)
        if len(chunk.activation):
            market = chunk.market[block.row]
            sold = Sold(market.fcr_mw * fcr_scale, market.frr_up_mw, market.frr_down_mw, 0.0)
            flows = flows_mws(rules, chunk, block.start_s, block.end_s, sold)
            lowest, highest = _range(deviation)
            least, most = _range(chunk.activation[first:last])
        else:
            sold = Sold(full_response, 0.0, 0.0, 0.0)
            least = most = 0
            flows, lowest, highest = _fcr_flows_mws(deviation, rules, 1.0, 0.0)
        summary.discharge_mws, summary.charge_mws = flows
        if with_loads:
            loaded = span_load(rules, chunk, block.start_s, block.end_s, sold)
            summary.active_s, summary.squared_mw2s = loaded
        weakest = fcr_response(highest, deadband, ramp_offset, full)
        strongest = fcr_response(lowest, deadband, ramp_offset, full)
        summary.lowest_mw = request_mw(weakest, least, sold.fcr_mw / full_response, sold)
        summary.highest_mw = request_mw(strongest, most, sold.fcr_mw / full_response, sold)
        summary.peak = max(-lowest, highest)


@kernel
def sum_activation(
    activation: NDArray[np.int32], skipped_s: int, mtu_s: int, activated: NDArray[Any]
) -> None:
    """Sum each MTU's hours of full activation. The first MTU lacks its first `skipped_s`."""
    for row in range(len(activated)):
        samples = activation[max(0, row * mtu_s - skipped_s) : (row + 1) * mtu_s - skipped_s]
        up = net = np.int64(0)
        for index in range(len(samples)):
            up += max(np.int32(0), samples[index])
            net += samples[index]
        activated[row].up_h = up / ACTIVATION_UNITS * HOURS_PER_S
        activated[row].down_h = (up - net) / ACTIVATION_UNITS * HOURS_PER_S
