"""Vector passes over the samples of a span: what the request discharges and charges."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.battery import fcr_response, frr_mw, response_span
from hertzbank.kernels.jit import inline, inner, keep_apart, kernel, summing
from hertzbank.kernels.state import ACTIVATION_UNITS, HOURS_PER_S, Chunk, Record

Flows = tuple[float, float]  # Discharge and charge, in MW·s.
Sold = tuple[float, float, float, float]  # FCR, FRR up, FRR down and the position, in MW.


@inner
def _fcr_flows_mws(
    deviation: NDArray[np.int16], rules: Record, unit_mw: float, position_mw: float
) -> Flows:
    """In whole numbers: the request changes sign at a fixed response, the pivot."""
    keep_apart()
    seconds = len(deviation)
    if unit_mw == 0:
        return max(0.0, position_mw) * seconds, max(0.0, -position_mw) * seconds
    pivot = np.int16(np.floor(min(32_000.0, max(-32_000.0, -position_mw / unit_mw))))
    deadband, ramp_offset, full = rules.deadband, rules.ramp_offset, rules.full
    total = total_above = count_above = np.int32(0)
    for index in range(seconds):
        response = fcr_response(deviation[index], deadband, ramp_offset, full)
        total = np.add(total, np.int32(response))
        total_above = np.add(total_above, np.int32(response if response > pivot else 0))
        count_above = np.add(count_above, np.int32(response > pivot))
    discharge_mws = total_above * unit_mw + count_above * position_mw
    charge_mws = (total_above - total) * unit_mw - (seconds - count_above) * position_mw
    return max(0.0, discharge_mws), max(0.0, charge_mws)


@inline
def request_mw(response: Any, activation: Any, unit_mw: float, sold: Sold) -> float:
    return response * unit_mw + frr_mw(activation, sold[1], sold[2]) + sold[3]


@summing
def _mixed_flows_mws(
    deviation: NDArray[np.int16],
    activation: NDArray[np.int32],
    rules: Record,
    unit_mw: float,
    sold: Sold,
) -> Flows:
    keep_apart()
    deadband, ramp_offset, full = rules.deadband, rules.ramp_offset, rules.full
    discharge_mws = charge_mws = 0.0
    for index in range(len(deviation)):
        response = fcr_response(deviation[index], deadband, ramp_offset, full)
        power_mw = request_mw(response, activation[index], unit_mw, sold)
        discharge_mws += max(0.0, power_mw)
        charge_mws += max(0.0, -power_mw)
    return discharge_mws, charge_mws


@inline
def flows_mws(rules: Record, chunk: Chunk, start_s: int, end_s: int, sold: Sold) -> Flows:
    """What a span asks for, if nothing is cut and Reserve Mode plays no part."""
    first, last = start_s - chunk.start_s, end_s - chunk.start_s
    deviation, unit_mw = chunk.deviation[first:last], sold[0] / response_span(rules)
    if len(chunk.activation):
        return _mixed_flows_mws(deviation, chunk.activation[first:last], rules, unit_mw, sold)
    return _fcr_flows_mws(deviation, rules, unit_mw, sold[3])


@inline
def _share(deviation: int, rules: Record) -> float:
    response = fcr_response(deviation, rules.deadband, rules.ramp_offset, rules.full)
    return response / response_span(rules)


@inner
def _activation_range(activation: NDArray[np.int32]) -> tuple[int, int]:
    low = high = activation[0]
    for index in range(len(activation)):
        low, high = min(low, activation[index]), max(high, activation[index])
    return low, high


@kernel
def summarise(
    rule_rows: NDArray[Any], chunk: Chunk, blocks: NDArray[Any], summaries: NDArray[Any]
) -> None:
    """Each block's flows with no trade, and bounds on its request.

    With no FRR activation they are per MW of FCR, so that every capacity can share them.
    """
    rules = rule_rows[0]
    for index in range(len(blocks)):
        block, summary = blocks[index], summaries[index]
        first, last = block.start_s - chunk.start_s, block.end_s - chunk.start_s
        lowest_mw, highest_mw = _share(block.highest, rules), _share(block.lowest, rules)
        sold = (1.0, 0.0, 0.0, 0.0)
        if len(chunk.activation):
            market = chunk.market[block.row]
            sold = (market.fcr_mw, market.frr_up_mw, market.frr_down_mw, 0.0)
            low, high = _activation_range(chunk.activation[first:last])
            lowest_mw = request_mw(lowest_mw, low, sold[0], sold)
            highest_mw = request_mw(highest_mw, high, sold[0], sold)
        summary.lowest_mw, summary.highest_mw = lowest_mw, highest_mw
        flows = flows_mws(rules, chunk, block.start_s, block.end_s, sold)
        summary.discharge_mws, summary.charge_mws = flows


@kernel
def sum_activation(
    activation: NDArray[np.int32], skipped_s: int, mtu_s: int, activated: NDArray[Any]
) -> None:
    """Each MTU's hours of full activation. The first MTU lacks its first `skipped_s` seconds."""
    for row in range(len(activated)):
        samples = activation[max(0, row * mtu_s - skipped_s) : (row + 1) * mtu_s - skipped_s]
        up = net = 0
        for index in range(len(samples)):
            up += max(np.int32(0), samples[index])
            net += samples[index]
        activated[row].up_h = up / ACTIVATION_UNITS * HOURS_PER_S
        activated[row].down_h = (up - net) / ACTIVATION_UNITS * HOURS_PER_S
