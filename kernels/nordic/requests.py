"""The power that the products request in a lap, eight seconds at a time, while no state changes.

A second's `place` is its index in the windows. A product whose windows have settled requests the
same of every battery in that state, so its buffer of power is computed once for them all.
"""

from typing import Any, NamedTuple

import numpy as np

from hertzbank.kernels import vectors
from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.nordic.records import COUNT, FCR_N, ROOM_S, Nordic
from hertzbank.kernels.nordic.rules import activation_share, capacities_mw, input_for, is_in_band
from hertzbank.kernels.rules.battery import second_of_load
from hertzbank.kernels.state import Chunk, Flows, Load, Record, Span, record
from hertzbank.kernels.vectors import WIDTH, load, running_sum, spread, store, total, where

# Where the buffers of power begin: zeros; one a product and state of NEM; and one lane's own.
_ZEROS = 0
_SHARED = 1
_PER_LANE = 1 + 3 * COUNT
_MIXES = 3**COUNT
_AHEAD_S = 1024

# The workspace of a lap. Seconds stand at their place in the windows; place 0 is at `origin_s`.
WORK = record(
    buffers=(("f8", (_PER_LANE + COUNT, ROOM_S)), "power_mw"),
    by_second=(("f8", ROOM_S), "deviation"),
    counting=(("f8", WIDTH), "counting"),
    of_whole_lap=(("f8", (_MIXES, 6)), "sums"),  # For each mix of shared buffers.
    lap=("i8", "origin_s first end leaves_band"),
    a_bit_each=("i8", "computed summed"),
    position=("f8", "position_mw"),
    fleet=("i8", "has_load_losses"),
)

Buffers = tuple[int, int, int]


class RequestSums(NamedTuple):
    """The sums of some seconds' request. `fcr_n_mws` is that product's part, with its NEM."""

    discharge_mws: float
    charge_mws: float
    active_s: float
    squared_mw2s: float
    fcr_n_mws: float
    peak_mw: float


@inline
def flows_and_load(sums: RequestSums) -> tuple[Flows, Load]:
    return Flows(sums.discharge_mws, sums.charge_mws), Load(sums.active_s, sums.squared_mw2s)


@inner
def open_lap(fleet: Record, chunk: Chunk, nordic: Nordic, lap: Span) -> None:
    """Reset the workspace for a lap, copy its deviations, and mark the products they activate."""
    keep_apart()
    work = nordic.work[0]
    seconds = lap.end_s - lap.start_s
    first = lap.start_s % nordic.terms[0].window_s
    index = lap.start_s - chunk.start_s
    work.origin_s = lap.start_s - first
    work.first = first
    work.end = first + seconds
    work.computed = 1 << _ZEROS
    work.summed = 0
    work.position_mw = fleet.position_mw[0]
    work.has_load_losses = fleet.has_load_losses
    least = most = spread(0.0)
    whole = seconds // WIDTH * WIDTH  # A vector must not read past the chunk.
    for second in range(0, whole, WIDTH):
        vectors.prefetch(chunk.deviation, index + second + _AHEAD_S)
        deviations = load(chunk.deviation, index + second)
        store(work.deviation, first + second, deviations)
        least = min(least, deviations)
        most = max(most, deviations)
    low = vectors.lowest(least)
    high = vectors.highest(most)
    for second in range(whole, seconds):
        deviation = float(chunk.deviation[index + second])
        work.deviation[first + second] = deviation
        low = min(low, deviation)
        high = max(high, deviation)
    work.leaves_band = not is_in_band(nordic.terms[0], max(high, -low))
    for product in range(COUNT):
        terms = nordic.terms[product]
        is_called = input_for(terms, low) != 0 or input_for(terms, high) != 0
        if is_called and capacities_mw(chunk, lap.row)[product] > 0:
            fleet.fcr_activated |= 1 << product


@inline
def same_side_until(nordic: Nordic, in_band: int, place: int) -> int:
    """The first place from `place` on where the frequency crosses the band's edge, or the end."""
    work = nordic.work[0]
    edge = nordic.terms[0].band - 0.5
    if in_band and not work.leaves_band:
        return work.end
    for first in range(place, work.end, WIDTH):
        sizes = abs(load(work.deviation, first))
        others = vectors.bits_above(sizes, edge) if in_band else vectors.bits_above(edge, sizes)
        if others:
            return min(work.end, first + vectors.lowest_bit(others))
    return work.end


@inner
def _compute_power(
    nordic: Nordic,
    unit: Record,
    product: int,
    capacity_mw: float,
    buffer: int,
    first: int,
    end: int,
) -> None:
    """Fill a buffer with a product's power from place `first` to `end`, in the unit's states."""
    keep_apart()
    work = nordic.work[0]
    terms = nordic.terms[product]
    nem = float(unit.nem[product])
    in_aem = float(abs(unit.aem[product]))
    is_per_lane = buffer >= _PER_LANE
    time_s = work.origin_s + first
    follows_input = is_per_lane and time_s < unit.input_settled_s[product]
    input_sums = spread(float(unit.input_sum[product]))
    nem_sums = nem_sums_after = spread(float(unit.nem_sum[product]))
    power_mw = work.power_mw[buffer]
    inputs = unit.inputs[product]
    nems = unit.nems[product]
    for place in range(first, end, WIDTH):
        product_input = input_for(terms, load(work.deviation, place))
        if follows_input:
            input_sums = running_sum(input_sums, product_input * in_aem - load(inputs, place))
        if is_per_lane:
            changes = nem - load(nems, place)
            nem_sums_after = running_sum(nem_sums_after, changes)
            nem_sums = nem_sums_after - changes
        share = activation_share(terms, product_input, input_sums, nem_sums)
        store(power_mw, place, capacity_mw * share)


@inline
def is_settled(unit: Record, product: int, time_s: int) -> bool:
    """Do both of a product's windows hold one value only, so that pushes change nothing?"""
    return time_s >= max(unit.nem_settled_s[product], unit.input_settled_s[product])


@inline
def _product_buffer(
    nordic: Nordic, unit: Record, product: int, capacity_mw: float, first: int, end: int
) -> int:
    """Return the buffer that holds a product's power, and compute it unless it is shared."""
    work = nordic.work[0]
    if capacity_mw == 0:
        return _ZEROS
    if not is_settled(unit, product, work.origin_s + first):
        _compute_power(nordic, unit, product, capacity_mw, _PER_LANE + product, first, end)
        return _PER_LANE + product
    if product != FCR_N and not (work.leaves_band or unit.nem[product]):
        return _ZEROS
    buffer = _SHARED + 3 * product + 1 + unit.nem[product]
    if not work.computed >> buffer & 1:
        _compute_power(nordic, unit, product, capacity_mw, buffer, work.first, work.end)
        work.computed |= 1 << buffer
    return buffer


@inline
def product_buffers(
    nordic: Nordic, unit: Record, chunk: Chunk, row: int, first: int, end: int
) -> Buffers:
    """The buffer of each product's power in the MTU of `row`, valid from `first` to `end`."""
    sold_mw = capacities_mw(chunk, row)
    return (
        _product_buffer(nordic, unit, np.int64(0), sold_mw[0], first, end),  # type: ignore[arg-type]
        _product_buffer(nordic, unit, np.int64(1), sold_mw[1], first, end),  # type: ignore[arg-type]
        _product_buffer(nordic, unit, np.int64(2), sold_mw[2], first, end),  # type: ignore[arg-type]
    )


@inline
def request_mw(work: Record, buffers: Buffers, place: int) -> Any:
    """The net request of eight seconds from `place` on: all products and the position."""
    reserves_mw = load(work.power_mw[buffers[0]], place) + load(work.power_mw[buffers[1]], place)
    return reserves_mw + load(work.power_mw[buffers[2]], place) + work.position_mw


@inline
def seconds_before(work: Record, place: int, end: int) -> Any:
    """A mask of the seconds in the vector at `place` that come before `end`."""
    return float(end - place) > load(work.counting, 0)


@inner
def _sum_request(work: Record, buffers: Buffers, first: int, end: int) -> RequestSums:
    """Sum the net request from place `first` to `end`."""
    keep_apart()
    discharge = charge = active = squared = fcr_n = peak = spread(0.0)
    for place in range(first, end, WIDTH):
        power_mw = request_mw(work, buffers, place)
        fcr_n_mw = load(work.power_mw[buffers[FCR_N]], place)
        if place + WIDTH > end:
            counts = seconds_before(work, place, end)
            power_mw = where(counts, power_mw, 0.0)
            fcr_n_mw = where(counts, fcr_n_mw, 0.0)
        discharge += max(power_mw, 0.0)
        charge = charge - min(power_mw, 0.0)
        fcr_n += fcr_n_mw
        peak = max(peak, abs(power_mw))
        if work.has_load_losses:
            loads = second_of_load(power_mw)
            active += loads.active_s
            squared += loads.squared_mw2s
    return RequestSums(
        total(discharge),
        total(charge),
        total(active),
        total(squared),
        total(fcr_n),
        vectors.highest(peak),
    )


@inline
def request_sums(work: Record, unit: Record, buffers: Buffers, first: int, end: int) -> RequestSums:
    """Like `_sum_request`, but a whole lap of shared buffers is summed once for all lanes."""
    if first != work.first or end != work.end or max(buffers) >= _PER_LANE:
        return _sum_request(work, buffers, first, end)
    mix = 9 * unit.nem[0] + 3 * unit.nem[1] + unit.nem[2] + _MIXES // 2
    sums = work.sums[mix]
    if not work.summed >> mix & 1:
        summed = _sum_request(work, buffers, first, end)
        sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = summed
        work.summed |= 1 << mix
    return RequestSums(sums[0], sums[1], sums[2], sums[3], sums[4], sums[5])
