"""Advancing one battery over a lap, in stretches in which neither NEM nor AEM changes."""

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels import vectors
from hertzbank.kernels.jit import inline, inner, keep_apart, use_wide_vectors
from hertzbank.kernels.nordic import requests
from hertzbank.kernels.nordic.accounts import book_energy, book_states
from hertzbank.kernels.nordic.records import COUNT, FCR_N, Nordic
from hertzbank.kernels.nordic.requests import Buffers, RequestSums
from hertzbank.kernels.nordic.rules import (
    capacities_mw,
    input_for,
    is_in_band,
    nem_share,
    push_input,
    push_nems,
    update_nem_and_aem,
)
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.delivery import deliver
from hertzbank.kernels.rules.mtus import into_mtu_s
from hertzbank.kernels.rules.settlement import grid_fee
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Flows, Log, Record, Span
from hertzbank.kernels.vectors import WIDTH, bits_above, running_sum, spread, store, where

_CLEAR_AFTER_S = 24  # Shortfalls come in runs, and a new stretch costs as much as these seconds.


@inline
def _moves_mwh(fleet: Record, lane: int, sums: RequestSums, seconds: int) -> tuple[float, float]:
    flows, load = requests.flows_and_load(sums)
    return battery.soc_moves_mwh(fleet, lane, flows, battery.lost_mwh(fleet, lane, seconds, load))


@inline
def _needs_no_path(fleet: Record, lane: int, unit: Record, sums: RequestSums, seconds: int) -> bool:
    """Can SOC reach no threshold, no limit and no new extreme, in whatever order it moves?"""
    fall_mwh, rise_mwh = _moves_mwh(fleet, lane, sums, seconds)
    floor_mwh = max(unit.floor_mwh, fleet.lo_mwh[lane], fleet.lowest_mwh[lane])
    ceiling_mwh = min(unit.ceiling_mwh, fleet.hi_mwh[lane], fleet.highest_mwh[lane])
    soc_mwh = fleet.soc_mwh[lane]
    return (soc_mwh - fall_mwh >= floor_mwh) & (soc_mwh + rise_mwh <= ceiling_mwh)


@inner
def _record_path(
    fleet: Record,
    lane: int,
    unit: Record,
    work: Record,
    buffers: Buffers,
    first: int,
    end: int,
    may_exceed: bool,
    recorded_mwh: NDArray[np.float64],
) -> int:
    """Record SOC and its extremes, until a second passes a threshold or might fall short.

    Returns that second's place. An empty store has no more to lose, so idle seconds may pass zero.
    """
    keep_apart()
    lo_mwh = fleet.lo_mwh[lane]
    hi_mwh = fleet.hi_mwh[lane]
    start_mwh = fleet.soc_mwh[lane]
    # Between these two, no second needs a closer look.
    low_mwh = max(unit.floor_mwh, lo_mwh, fleet.max_charge_mw[lane] * HOURS_PER_S)
    high_mwh = min(unit.ceiling_mwh, hi_mwh - fleet.worst_loss_mwh_per_s[lane])
    soc_mwh = least_mwh = most_mwh = spread(start_mwh)
    place = first
    while place < end:
        power_mw = requests.request_mw(work, buffers, place)
        flows = Flows(max(power_mw, 0.0), max(0.0 - power_mw, 0.0))
        loss_mwh = battery.lost_mwh(fleet, lane, 1.0, battery.second_of_load(power_mw))
        fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, flows, loss_mwh)
        valid_mwh = soc_mwh = running_sum(soc_mwh, rise_mwh - fall_mwh)
        is_near = bits_above(low_mwh, soc_mwh) | bits_above(soc_mwh, high_mwh)
        if is_near or may_exceed or place + WIDTH > end:
            full_or_empty = bits_above(soc_mwh + fall_mwh, hi_mwh) | bits_above(rise_mwh, soc_mwh)
            stops = full_or_empty & bits_above(0.0, power_mw)
            stops |= bits_above(lo_mwh, soc_mwh) & bits_above(power_mw, 0.0)
            stops |= bits_above(unit.floor_mwh, soc_mwh) | bits_above(soc_mwh, unit.ceiling_mwh)
            stops |= bits_above(power_mw, fleet.max_discharge_mw[lane])
            stops |= bits_above(-fleet.max_charge_mw[lane], power_mw)
            end = min(end, place + vectors.lowest_bit(stops)) if stops else end
            is_before_end = requests.seconds_before(work, place, end)
            valid_mwh = where(is_before_end, max(soc_mwh, 0.0), start_mwh)
        store(recorded_mwh, place - first, valid_mwh)
        least_mwh = min(least_mwh, valid_mwh)
        most_mwh = max(most_mwh, valid_mwh)
        place += WIDTH
    fleet.lowest_mwh[lane] = min(fleet.lowest_mwh[lane], vectors.lowest(least_mwh))
    fleet.highest_mwh[lane] = max(fleet.highest_mwh[lane], vectors.highest(most_mwh))
    return end


@inline
def _apply_sums(fleet: Record, lane: int, sums: RequestSums, seconds: int, fee: float) -> None:
    """Move SOC by a stretch's summed request, and book its energy and grid fee."""
    fall_mwh, rise_mwh = _moves_mwh(fleet, lane, sums, seconds)
    battery.set_soc(fleet, lane, max(0.0, fleet.soc_mwh[lane] - fall_mwh + rise_mwh))
    battery.book_flows(fleet, lane, requests.flows_and_load(sums)[0])
    battery.pay_grid_fee(fleet, lane, sums.charge_mws, fee)


@inline
def _is_in_steady_range(fleet: Record, lane: int, unit: Record) -> bool:
    return unit.floor_mwh < fleet.soc_mwh[lane] < unit.ceiling_mwh


@inner
def _step_seconds(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    log: Log,
    nordic: Nordic,
    buffers: Buffers,
    span: Span,
) -> tuple[int, float]:
    """Deliver second by second, until SOC passes a threshold or the shortfalls are over.

    Returns the time of the next second, and the MW seconds that FCR-N has requested.
    """
    keep_apart()
    unit = nordic.units[lane]
    work = nordic.work[0]
    fcr_n_mws = 0.0
    time_s = span.start_s
    clear_s = span.start_s + _CLEAR_AFTER_S
    while time_s < min(span.end_s, clear_s):
        place = time_s - work.origin_s
        fcr_n_mw = work.power_mw[buffers[0], place]
        up_mw = work.power_mw[buffers[1], place]
        reserves_mw = fcr_n_mw + up_mw + work.power_mw[buffers[2], place]
        if deliver(fleet, lane, rules, chunk, log, time_s, span.row, reserves_mw):
            clear_s = time_s + _CLEAR_AFTER_S
        time_s += 1
        fcr_n_mws += fcr_n_mw
        if not _is_in_steady_range(fleet, lane, unit):
            break
    return time_s, fcr_n_mws


@inner
def _push_windows(nordic: Nordic, unit: Record, product: int, first: int, end: int) -> int:
    """Push places `first` to `end` into a product's windows. Return what `push_nems` does."""
    keep_apart()
    use_wide_vectors()
    work = nordic.work[0]
    terms = nordic.terms[product]
    if work.origin_s + first < unit.input_settled_s[product]:
        for place in range(first, end):
            push_input(unit, product, place, input_for(terms, work.deviation[place]))
    return push_nems(unit, product, first, end - first)


@inline
def _close_stretch(
    fleet: Record, lane: int, chunk: Chunk, log: Log, nordic: Nordic, span: Span, fcr_n_mws: float
) -> None:
    """Fill the windows over a stretch that has been delivered, and book its states and energy."""
    unit = nordic.units[lane]
    seconds = span.end_s - span.start_s
    first = span.start_s - nordic.work[0].origin_s
    nem_mws = 0.0
    for product in range(COUNT):
        nem_sums = seconds * unit.nem_sum[product]
        if not requests.is_settled(unit, product, span.start_s):
            nem_sums = _push_windows(nordic, unit, product, first, first + seconds)
        elif not nem_sums:
            continue
        capacity_mw = capacities_mw(chunk, span.row)[product]
        product_nem_mws = capacity_mw * nem_share(nordic.terms[product], float(nem_sums))
        nem_mws += product_nem_mws
        fcr_n_mws -= product_nem_mws if product == FCR_N else 0.0
        book_states(fleet, lane, chunk, log, unit, product, span)
    book_energy(fleet, lane, chunk, span.row, nem_mws, fcr_n_mws)


@inline
def advance_lap(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, nordic: Nordic, row: int
) -> None:
    """Advance a lane over the open lap, stretch by stretch."""
    unit = nordic.units[lane]
    work = nordic.work[0]
    first = work.first
    while first < work.end:
        time_s = work.origin_s + first
        in_band = is_in_band(nordic.terms[0], work.deviation[first])
        changes_side = unit.depends_on_band != 0 and in_band != unit.in_band
        if not _is_in_steady_range(fleet, lane, unit) or changes_side:
            update_nem_and_aem(fleet, lane, nordic.terms, unit, chunk, row, time_s)
        limit = work.end  # The stretch ends here, unless SOC ends it sooner.
        if unit.depends_on_band:
            limit = requests.same_side_until(nordic, in_band, first)
        buffers = requests.product_buffers(nordic, unit, chunk, row, first, limit)
        sums = requests.request_sums(work, unit, buffers, first, limit)
        end = limit
        may_exceed = sums.peak_mw > min(fleet.max_discharge_mw[lane], fleet.max_charge_mw[lane])
        if len(log.cells) or may_exceed or not _needs_no_path(fleet, lane, unit, sums, end - first):
            recorded_mwh = chunk.scratch[0].soc_mwh[into_mtu_s(rules, chunk, row, time_s) :]
            end = _record_path(
                fleet, lane, unit, work, buffers, first, end, may_exceed, recorded_mwh
            )
            sums = sums if end == limit else requests.request_sums(work, unit, buffers, first, end)
        _apply_sums(fleet, lane, sums, end - first, grid_fee(chunk, row))
        end_s = work.origin_s + end
        more_mws = 0.0
        if end < limit:
            rest = Span(end_s, work.origin_s + limit, row)
            end_s, more_mws = _step_seconds(fleet, lane, rules, chunk, log, nordic, buffers, rest)
        stretch = Span(time_s, end_s, row)
        _close_stretch(fleet, lane, chunk, log, nordic, stretch, sums.fcr_n_mws + more_mws)
        first = end_s - work.origin_s
