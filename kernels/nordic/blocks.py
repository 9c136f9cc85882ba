"""Taking a fleet through a chunk: in stretches in which no state changes and nothing is cut."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.ageing import age_as_noted, lacks_room
from hertzbank.kernels.jit import inline, inner, keep_apart, kernel, use_wide_vectors
from hertzbank.kernels.log import close_mtu
from hertzbank.kernels.nordic import requests
from hertzbank.kernels.nordic.accounts import book_capacity, book_energy, book_states
from hertzbank.kernels.nordic.records import COUNT, FCR_N, Nordic
from hertzbank.kernels.nordic.requests import Asked, Rows
from hertzbank.kernels.nordic.rules import (
    capacities_mw,
    input_of,
    is_in_band,
    manage,
    nem_share,
    push_input,
    push_nems,
)
from hertzbank.kernels.nordic.seconds import step_through
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.needs import into_mtu_s, row_of
from hertzbank.kernels.rules.settlement import grid_fee, hours_in_chunk, open_mtu, span_in_chunk
from hertzbank.kernels.state import Chunk, Flows, Log, Record, Span
from hertzbank.kernels.vectors import (
    WIDTH,
    bits_above,
    highest,
    lowest,
    lowest_bit,
    running_sum,
    spread,
    store,
    where,
)

_STEPS_WHEN_STUCK = 16  # On a limit, each try at a stretch would fail at its first second.


@inline
def _moves_mwh(fleet: Record, lane: int, asked: Asked, seconds: int) -> tuple[float, float]:
    flows, its = requests.flows_of(asked)
    return battery.soc_moves_mwh(fleet, lane, flows, battery.lost_mwh(fleet, lane, seconds, its))


@inline
def _is_plain(fleet: Record, lane: int, unit: Record, asked: Asked, seconds: int) -> bool:
    """Can SOC reach no threshold, no limit and no record, in whatever order it moves?"""
    fall_mwh, rise_mwh = _moves_mwh(fleet, lane, asked, seconds)
    floor_mwh = max(unit.floor_mwh, fleet.lo_mwh[lane], fleet.lowest_mwh[lane])
    ceiling_mwh = min(unit.ceiling_mwh, fleet.hi_mwh[lane], fleet.highest_mwh[lane])
    return (
        (fleet.soc_mwh[lane] - fall_mwh >= floor_mwh)
        & (fleet.soc_mwh[lane] + rise_mwh <= ceiling_mwh)
        & (asked.peak_mw <= fleet.power_mw[lane])
    )


@inner
def _follow(
    fleet: Record,
    lane: int,
    unit: Record,
    work: Record,
    rows: Rows,
    first: int,
    end: int,
    noted_mwh: NDArray[np.float64],
) -> int:
    """Note SOC and its range, up to the first second that passes a threshold or might be cut.

    Gives that second's place. An empty store has no more to lose, so idle seconds may pass zero.
    """
    keep_apart()
    soc_mwh = least_mwh = most_mwh = spread(fleet.soc_mwh[lane])
    place = first
    while place < end:
        power_mw = requests.request_mw(work, rows, place)
        flows = Flows(max(power_mw, 0.0), max(0.0 - power_mw, 0.0))
        loss_mwh = battery.lost_mwh(fleet, lane, 1.0, battery.second_of_load(power_mw))
        fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, flows, loss_mwh)
        soc_mwh = running_sum(soc_mwh, rise_mwh - fall_mwh)
        too_low = bits_above(fleet.lo_mwh[lane], soc_mwh) & bits_above(power_mw, 0.0)
        too_high = bits_above(soc_mwh + fall_mwh, fleet.hi_mwh[lane]) | bits_above(
            rise_mwh, soc_mwh
        )
        stops = too_low | (too_high & bits_above(0.0, power_mw))
        stops |= bits_above(unit.floor_mwh, soc_mwh) | bits_above(soc_mwh, unit.ceiling_mwh)
        stops |= bits_above(abs(power_mw), fleet.power_mw[lane])
        if stops:
            end = min(end, place + lowest_bit(stops))
        kept_mwh = max(soc_mwh, 0.0)
        store(noted_mwh, place - first, kept_mwh)
        kept_mwh = where(requests.before(work, place, end), kept_mwh, fleet.soc_mwh[lane])
        least_mwh, most_mwh = min(least_mwh, kept_mwh), max(most_mwh, kept_mwh)
        place += WIDTH
    fleet.lowest_mwh[lane] = min(fleet.lowest_mwh[lane], lowest(least_mwh))
    fleet.highest_mwh[lane] = max(fleet.highest_mwh[lane], highest(most_mwh))
    return end


@inner
def _push(nordic: Nordic, unit: Record, product: int, first: int, end: int) -> int:
    keep_apart()
    use_wide_vectors()
    work, terms = nordic.work[0], nordic.terms[product]
    if work.round_s + first < unit.input_settled_s[product]:
        for place in range(first, end):
            push_input(unit, product, place, input_of(terms, work.deviation[place]))
    return push_nems(unit, product, first, end - first)


@inline
def _cross_uncut(
    fleet: Record, lane: int, chunk: Chunk, log: Log, nordic: Nordic, span: Span, asked: Asked
) -> None:
    unit, seconds = nordic.units[lane], span.end_s - span.start_s
    first, nem_mws, fcr_n_mws = span.start_s - nordic.work[0].round_s, 0.0, 0.0
    for product in range(COUNT):
        nem_sums = seconds * unit.nem_sum[product]
        if not requests.is_settled(unit, product, span.start_s):
            nem_sums = _push(nordic, unit, product, first, first + seconds)
        own_mw = capacities_mw(chunk, span.row)[product]
        nem_mws += own_mw * nem_share(nordic.terms[product], float(nem_sums))
        if product == FCR_N:
            fcr_n_mws = asked.fcr_n_mws - nem_mws
        book_states(fleet, lane, chunk, log, unit, product, span)
    book_energy(fleet, lane, chunk, span.row, nem_mws, fcr_n_mws)
    fall_mwh, rise_mwh = _moves_mwh(fleet, lane, asked, seconds)
    battery.set_soc(fleet, lane, max(0.0, fleet.soc_mwh[lane] - fall_mwh + rise_mwh))
    battery.meter(fleet, lane, requests.flows_of(asked)[0])
    battery.pay_grid_fee(fleet, lane, asked.charge_mws, grid_fee(chunk, span.row))


@inline
def _cross(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, nordic: Nordic, row: int
) -> None:
    """The block that is open. Each second that ends a stretch early is stepped."""
    unit, work, first = nordic.units[lane], nordic.work[0], nordic.work[0].first
    while first < work.end:
        time_s, in_band = work.round_s + first, is_in_band(nordic.terms[0], work.deviation[first])
        is_between = unit.floor_mwh < fleet.soc_mwh[lane] < unit.ceiling_mwh
        if not is_between or (unit.minds_band and in_band != unit.in_band):
            manage(fleet, lane, nordic.terms, unit, chunk, row, time_s)
        hoped = requests.same_side_until(nordic, in_band, first) if unit.minds_band else work.end
        rows = requests.rows_of(nordic, unit, chunk, row, first, hoped)
        asked, end = requests.asked_of(work, unit, rows, first, hoped), hoped
        if len(log.cells) or not _is_plain(fleet, lane, unit, asked, end - first):
            noted_mwh = chunk.scratch[0].soc_mwh[into_mtu_s(rules, chunk, row, time_s) :]
            end = _follow(fleet, lane, unit, work, rows, first, end, noted_mwh)
            if first < end < hoped:
                asked = requests.asked_of(work, unit, rows, first, end)
        end_s = work.round_s + end
        if end > first:
            _cross_uncut(fleet, lane, chunk, log, nordic, Span(time_s, end_s, row), asked)
        if end < hoped:
            steps = min(work.end - end, 1 if end > first else _STEPS_WHEN_STUCK)
            step_through(fleet, lane, rules, chunk, log, nordic, Span(end_s, end_s + steps, row))
            end += steps
        first = end


@inner
def _cross_all(
    fleet: Record, rules: Record, chunk: Chunk, log: Log, nordic: Nordic, block: Span, steps: bool
) -> None:
    keep_apart()
    requests.open_block(fleet, chunk, nordic, block)
    for lane in range(fleet.lanes):
        if steps:
            step_through(fleet, lane, rules, chunk, log, nordic, block)
        else:
            _cross(fleet, lane, rules, chunk, log, nordic, block.row)
        if len(log.cells):
            first = into_mtu_s(rules, chunk, block.row, block.start_s)
            seconds = block.end_s - block.start_s
            age_as_noted(log.cells[lane], log.points[lane], chunk.scratch[0], first, seconds)


@kernel
def run_nordic(
    fleets: NDArray[Any],
    rule_rows: NDArray[Any],
    chunk: Chunk,
    log: Log,
    nordic: Nordic,
    first_row: int,
    stepwise: bool,
) -> int:
    """Take a fleet through a chunk, from the MTU of `first_row` on. Gives the row that comes next.

    It stops early only if the log needs more room for turning points.
    """
    use_wide_vectors()
    chunk, log, nordic = by_reference(chunk), by_reference(log), by_reference(nordic)
    fleet, rules, window_s = fleets[0], rule_rows[0], nordic.terms[0].window_s
    rows = row_of(rules, chunk, chunk.end_s - 1) + 1
    for row in range(first_row, rows):
        open_mtu(fleet, rules, chunk, row)
        book_capacity(fleet, chunk, row, hours_in_chunk(rules, chunk, row))
        if row == 0 or capacities_mw(chunk, row) != capacities_mw(chunk, row - 1):
            for unit in nordic.units:
                unit.floor_mwh = np.inf  # Its thresholds have moved.
        start_s, end_s = span_in_chunk(rules, chunk, row)
        for round_s in range(start_s - start_s % window_s, end_s, window_s):
            block = Span(max(start_s, round_s), min(end_s, round_s + window_s), row)
            _cross_all(fleet, rules, chunk, log, nordic, block, stepwise)
        close_mtu(fleet, log, row, row + 1 == rows)
        if len(log.cells) and lacks_room(rules, log):
            return row + 1
    return rows
