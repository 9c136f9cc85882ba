"""The default engine: a block at a time, with the batteries of a fleet side by side in vectors."""

from typing import Any

from numpy.typing import NDArray

from hertzbank.kernels.engines.ageing import age_by_recorded_soc, age_lanes, needs_more_points
from hertzbank.kernels.engines.decisions import decide
from hertzbank.kernels.engines.flows import find_flows
from hertzbank.kernels.engines.recoveries import list_recovering, mark_mode_changes
from hertzbank.kernels.engines.single_lane import advance_block
from hertzbank.kernels.jit import inline, inner, kernel, use_wide_vectors
from hertzbank.kernels.log import close_mtu
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules import battery
from hertzbank.kernels.rules.alerts import next_alert_state
from hertzbank.kernels.rules.mtus import into_mtu_s, span_in_chunk
from hertzbank.kernels.rules.settlement import grid_fee
from hertzbank.kernels.state import AlertState, Chunk, Flows, Histograms, Log, Record, Sold, Span
from hertzbank.kernels.trader_state import Trading
from hertzbank.kernels.vectors import WIDTH, bits_above, load, lowest_bit


@inner
def _advance_together(fleet: Record, allowed: bool, fee: float) -> int:
    """Advance over a block every lane whose SOC can reach no limit and no new extreme.

    Marks the others as `left_over`, and returns their number.
    """
    use_wide_vectors()
    left_over = 0
    for lane in range(fleet.lanes):
        soc_mwh = fleet.soc_mwh[lane]
        flows = Flows(fleet.discharge_mws[lane], fleet.charge_mws[lane])
        fall_mwh, rise_mwh = battery.soc_moves_mwh(fleet, lane, flows, fleet.lost_mwh[lane])
        moves = (
            allowed
            & (fleet.must_run_alone[lane] == 0)
            & (soc_mwh - fall_mwh >= max(fleet.lo_mwh[lane], fleet.lowest_mwh[lane]))
            & (soc_mwh + rise_mwh <= min(fleet.hi_mwh[lane], fleet.highest_mwh[lane]))
        )
        # Adding zero keeps this a plain store; a masked one is very slow on some processors.
        fleet.soc_mwh[lane] = soc_mwh - (fall_mwh if moves else 0.0) + (rise_mwh if moves else 0.0)
        battery.book_flows(fleet, lane, flows if moves else Flows(0.0, 0.0))
        fleet.left_over[lane] = 0.0 if moves else 1.0
        left_over += not moves
    for lane in range(fleet.lanes if fee != 0 else 0):
        charge_mws = 0.0 if fleet.left_over[lane] else fleet.charge_mws[lane]
        battery.pay_grid_fee(fleet, lane, charge_mws, fee)
    return left_over


@inline
def _mark_overloads(fleet: Record, sold: Sold) -> bool:
    """Mark the lanes whose schedule may exceed their power; trades never do. Are there any?"""
    marked = 0
    for lane in range(fleet.lanes):
        exceeds = not battery.fits_power(fleet, lane, battery.with_lane_fcr(fleet, lane, sold))
        fleet.must_run_alone[lane] |= exceeds
        marked += exceeds
    return marked > 0


@inline
def _advance_alone(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, log: Log, block: Record
) -> None:
    """Advance one lane over a block, and age it up to the block's end."""
    first = into_mtu_s(rules, chunk, block.row, block.start_s)
    if len(log.cells):
        so_far = Span(span_in_chunk(rules, chunk, block.row)[0], block.start_s, block.row)
        age_lanes(fleet, rules, chunk, log, so_far, lane, lane + 1)
    advance_block(fleet, lane, rules, chunk, log, block)
    if len(log.cells):
        cells = log.cells[lane]
        seconds = block.end_s - block.start_s
        age_by_recorded_soc(cells, log.points[lane], chunk.scratch[0], first, seconds)
        cells.time_s = block.end_s


@inline
def _advance_fleet(fleet: Record, rules: Record, chunk: Chunk, log: Log, block: Record) -> None:
    """Advance all lanes over a block: together where that is exact, the others one by one."""
    alerted = any_marked = block.alert or block.alert_changes
    if fleet.recovering_count and not alerted:
        span = Span(block.start_s, block.end_s, block.row)
        any_marked = mark_mode_changes(fleet, rules, chunk, span)
    if fleet.may_exceed_power:
        any_marked |= _mark_overloads(fleet, battery.sold_in_schedule(chunk, block.row))
    left_over = _advance_together(fleet, not alerted, grid_fee(chunk, block.row))
    first = 0
    while left_over:
        marks = bits_above(load(fleet.left_over, first), 0.0)
        while marks:
            _advance_alone(fleet, first + lowest_bit(marks), rules, chunk, log, block)
            marks &= marks - 1
            left_over -= 1
        first += WIDTH
    if any_marked:
        list_recovering(fleet)


@kernel
def run_blocks(
    fleets: NDArray[Any],
    rule_rows: NDArray[Any],
    chunk: Chunk,
    trading: Trading,
    log: Log,
    blocks: NDArray[Any],
    summaries: NDArray[Any],
    histograms: Histograms,
    first: int,
) -> int:
    """Run a fleet through a chunk, from block `first` on. Return the block that comes next.

    It stops early only if the log needs more room for turning points.
    """
    use_wide_vectors()
    chunk = by_reference(chunk)
    trading = by_reference(trading)
    log = by_reference(log)
    histograms = by_reference(histograms)
    fleet = fleets[0]
    rules = rule_rows[0]
    list_recovering(fleet)
    for index in range(first, len(blocks)):
        block = blocks[index]
        span = Span(block.start_s, block.end_s, block.row)
        alert = False
        if block.alert or block.alert_changes:
            state = AlertState(block.fast_run_s, block.slow_run_s, block.alert)
            deviation = chunk.deviation[block.start_s - chunk.start_s]
            alert = next_alert_state(state, deviation, rules).alert
        opens = decide(fleet, rules, chunk, trading, log, block.start_s, block.row, alert)
        chunk.scratch[0].seconds = 0  # Its samples may be another fleet's.
        find_flows(fleet, rules, chunk, span, summaries[index], histograms, index, opens)
        _advance_fleet(fleet, rules, chunk, log, block)
        last = index + 1 == len(blocks)
        if last or blocks[index + 1].row != block.row:
            if len(log.cells):
                start_s, end_s = span_in_chunk(rules, chunk, block.row)
                age_lanes(fleet, rules, chunk, log, Span(start_s, end_s, block.row), 0, fleet.lanes)
            close_mtu(fleet, log, block.row, last)
            if len(log.cells) and needs_more_points(rules, log):
                return index + 1
    return len(blocks)
