"""Running a fleet through a chunk under the Nordic rules, a lap at a time.

The moving windows are ring buffers. A lap is one pass through them, or its part inside an MTU.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.ageing import age_by_recorded_soc, needs_more_points
from hertzbank.kernels.jit import inner, keep_apart, kernel, use_wide_vectors
from hertzbank.kernels.log import close_mtu
from hertzbank.kernels.nordic import requests
from hertzbank.kernels.nordic.accounts import book_capacity
from hertzbank.kernels.nordic.records import Nordic
from hertzbank.kernels.nordic.rules import capacities_mw
from hertzbank.kernels.nordic.seconds import step_through
from hertzbank.kernels.nordic.stretches import advance_lap
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules.mtus import hours_in_chunk, into_mtu_s, row_of, span_in_chunk
from hertzbank.kernels.rules.settlement import open_mtu
from hertzbank.kernels.state import Chunk, Log, Record, Span


@inner
def _advance_fleet(
    fleet: Record, rules: Record, chunk: Chunk, log: Log, nordic: Nordic, lap: Span, stepwise: bool
) -> None:
    """Advance and age every lane over one lap, by seconds or by stretches."""
    keep_apart()
    requests.open_lap(fleet, chunk, nordic, lap)
    for lane in range(fleet.lanes):
        if stepwise:
            step_through(fleet, lane, rules, chunk, log, nordic, lap)
        else:
            advance_lap(fleet, lane, rules, chunk, log, nordic, lap.row)
        if len(log.cells):
            first = into_mtu_s(rules, chunk, lap.row, lap.start_s)
            seconds = lap.end_s - lap.start_s
            age_by_recorded_soc(log.cells[lane], log.points[lane], chunk.scratch[0], first, seconds)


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
    """Run a fleet through a chunk, from the MTU of `first_row` on. Return the next row.

    It stops early only if the log needs more room for turning points.
    """
    use_wide_vectors()
    chunk = by_reference(chunk)
    log = by_reference(log)
    nordic = by_reference(nordic)
    fleet = fleets[0]
    rules = rule_rows[0]
    window_s = nordic.terms[0].window_s
    rows = row_of(rules, chunk, chunk.end_s - 1) + 1
    for row in range(first_row, rows):
        open_mtu(fleet, rules, chunk, row)
        book_capacity(fleet, chunk, row, hours_in_chunk(rules, chunk, row))
        if row == 0 or capacities_mw(chunk, row) != capacities_mw(chunk, row - 1):
            for unit in nordic.units:
                unit.floor_mwh = np.inf  # Its thresholds have moved.
        start_s, end_s = span_in_chunk(rules, chunk, row)
        for origin_s in range(start_s - start_s % window_s, end_s, window_s):
            lap = Span(max(start_s, origin_s), min(end_s, origin_s + window_s), row)
            _advance_fleet(fleet, rules, chunk, log, nordic, lap, stepwise)
        close_mtu(fleet, log, row, row + 1 == rows)
        if len(log.cells) and needs_more_points(rules, log):
            return row + 1
    return rows
