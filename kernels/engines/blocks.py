"""The default engine: a block at a time, with the batteries of a fleet side by side in vectors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.desk import Trading
from hertzbank.kernels.engines.decisions import decide
from hertzbank.kernels.engines.loads import active_s, shifted_mw2s
from hertzbank.kernels.engines.recoveries import list_unsettled, mark_mode_changes
from hertzbank.kernels.engines.single_lane import asked_of, cross_block, fits_power
from hertzbank.kernels.engines.summaries import flows_mws
from hertzbank.kernels.jit import inline, inner, kernel
from hertzbank.kernels.log import close_mtu
from hertzbank.kernels.rules.alerts import watch_frequency
from hertzbank.kernels.rules.battery import (
    IDLE_MW,
    lost_mwh,
    meter,
    response_span,
    soc_moves_mwh,
    sold_by,
)
from hertzbank.kernels.rules.settlement import grid_fee
from hertzbank.kernels.state import HASH_SLOTS, Chunk, Flows, Load, Log, Record, Sold, Span, Watch


@inline
def _list_positions(fleet: Record, rules: Record) -> None:
    """Trades come in lots, so many lanes hold the same position. List each one once."""
    per_mw = 1 / rules.lot_mw if rules.lot_mw > 0 else 4096.0
    count = 0
    for lane in range(fleet.lanes):
        position_mw = fleet.position_mw[lane]
        slot = np.int64(position_mw * per_mw + 65_536.5) & (HASH_SLOTS - 1)
        index = fleet.distinct_of_hash[slot]
        # A stale or colliding entry only lists a position twice.
        if index >= count or fleet.distinct_mw[index] != position_mw:
            index = fleet.distinct_of_hash[slot] = np.uint16(count)
            fleet.distinct_mw[index] = position_mw
            count += 1
        fleet.distinct_of_lane[lane] = index
    fleet.distinct_count = count


@inline
def _find_flows(fleet: Record, rules: Record, chunk: Chunk, block: Record, summary: Record) -> None:
    """Each lane's flows: from the summary, unless its position lets the request change sign."""
    market, seconds = chunk.market[block.row], block.end_s - block.start_s
    scale = 1.0 if len(chunk.activation) else market.fcr_mw
    idle = Flows(summary.discharge_mws * scale, summary.charge_mws * scale)
    for index in range(fleet.distinct_count):
        position_mw = fleet.distinct_mw[index]
        net_mws = idle.discharge_mws - idle.charge_mws + position_mw * seconds
        if position_mw == 0:
            flows = idle
        elif summary.lowest_mw * scale + position_mw >= 0:
            flows = Flows(max(0.0, net_mws), 0.0)
        elif summary.highest_mw * scale + position_mw <= 0:
            flows = Flows(0.0, max(0.0, -net_mws))
        else:
            sold = Sold(market.fcr_mw, market.frr_up_mw, market.frr_down_mw, position_mw)
            flows = flows_mws(rules, chunk, block.start_s, block.end_s, sold)
        fleet.distinct_discharge_mws[index], fleet.distinct_charge_mws[index] = flows
    for lane in range(fleet.lanes):
        listed = fleet.distinct_of_lane[lane]
        fleet.discharge_mws[lane] = fleet.distinct_discharge_mws[listed]
        fleet.charge_mws[lane] = fleet.distinct_charge_mws[listed]


@inline
def _load_at(
    rules: Record, chunk: Chunk, block: Record, summary: Record, position_mw: float
) -> Load:
    """From the summary; but the seconds are counted if a position may cancel the request."""
    market, seconds = chunk.market[block.row], float(block.end_s - block.start_s)
    scale = 1.0 if len(chunk.activation) else market.fcr_mw
    net_mws = (summary.discharge_mws - summary.charge_mws) * scale
    squared_mw2s = shifted_mw2s(summary.squared_mw2s * scale**2, net_mws, seconds, position_mw)
    if position_mw == 0 and scale > IDLE_MW * response_span(rules):
        return Load(summary.active_s, squared_mw2s)
    lowest_mw, highest_mw = summary.lowest_mw * scale, summary.highest_mw * scale
    if lowest_mw + position_mw > 2 * IDLE_MW or highest_mw + position_mw < -2 * IDLE_MW:
        return Load(seconds, squared_mw2s)
    sold = Sold(market.fcr_mw, market.frr_up_mw, market.frr_down_mw, position_mw)
    return Load(active_s(rules, chunk, block.start_s, block.end_s, sold), squared_mw2s)


@inner
def _find_losses(
    fleet: Record, rules: Record, chunk: Chunk, block: Record, summary: Record
) -> None:
    for index in range(fleet.distinct_count if fleet.has_load_losses else 0):
        load = _load_at(rules, chunk, block, summary, fleet.distinct_mw[index])
        fleet.distinct_active_s[index], fleet.distinct_squared_mw2s[index] = load
    seconds = float(block.end_s - block.start_s)
    for lane in range(fleet.lanes):
        listed = fleet.distinct_of_lane[lane]
        load = Load(fleet.distinct_active_s[listed], fleet.distinct_squared_mw2s[listed])
        fleet.lost_mwh[lane] = lost_mwh(fleet, lane, seconds, load)


@inline
def _find_own_flows(fleet: Record, rules: Record, chunk: Chunk, block: Record) -> None:
    """Activated voluntary bids give each lane a request of its own."""
    span = Span(block.start_s, block.end_s, block.row)
    for lane in range(fleet.lanes):
        sold = sold_by(fleet, lane, rules, chunk, block.row)
        flows, fleet.lost_mwh[lane] = asked_of(fleet, lane, rules, chunk, span, sold)
        fleet.discharge_mws[lane], fleet.charge_mws[lane] = flows


@inner
def _cross_plainly(fleet: Record, fee: float) -> int:
    """Move every lane that can reach no limit and no record. Mark the others, and count them."""
    left_over = 0
    for lane in range(fleet.lanes):
        soc_mwh = fleet.soc_mwh[lane]
        flows = Flows(fleet.discharge_mws[lane], fleet.charge_mws[lane])
        fall_mwh, rise_mwh = soc_moves_mwh(fleet, lane, flows, fleet.lost_mwh[lane])
        plain = (
            (fleet.may_change_mode[lane] == 0)
            & (soc_mwh - fall_mwh >= max(fleet.lo_mwh[lane], fleet.lowest_mwh[lane]))
            & (soc_mwh + rise_mwh <= min(fleet.hi_mwh[lane], fleet.highest_mwh[lane]))
        )
        # Adding zero keeps this a plain store; a masked one is very slow on some processors.
        fleet.soc_mwh[lane] = soc_mwh - (fall_mwh if plain else 0.0) + (rise_mwh if plain else 0.0)
        meter(fleet, lane, flows if plain else Flows(0.0, 0.0), fee)
        fleet.left_over[lane] = not plain
        left_over += not plain
    return left_over


@kernel
def run_blocks(
    fleets: NDArray[Any],
    rule_rows: NDArray[Any],
    chunk: Chunk,
    trading: Trading,
    log: Log,
    blocks: NDArray[Any],
    summaries: NDArray[Any],
) -> None:
    """Take a fleet through a chunk."""
    fleet, rules = fleets[0], rule_rows[0]
    own_requests = rules.voluntary_frr and len(chunk.activation) > 0
    one_by_one = own_requests or len(log.soc_mwh) > 0
    list_unsettled(fleet)
    for index in range(len(blocks)):
        block, market = blocks[index], chunk.market[blocks[index].row]
        watch = Watch(block.fast_run_s, block.slow_run_s, block.alert)
        alert = alerted = block.alert or block.alert_changes
        if alerted:
            deviation = chunk.deviation[block.start_s - chunk.start_s]
            alert = watch_frequency(watch, deviation, rules).alert
        if decide(fleet, rules, chunk, trading, log, block.start_s, block.row, alert):
            _list_positions(fleet, rules)
        if own_requests:
            _find_own_flows(fleet, rules, chunk, block)
        else:
            _find_flows(fleet, rules, chunk, block, summaries[index])
            if fleet.has_losses:
                _find_losses(fleet, rules, chunk, block, summaries[index])
        modes_change = alerted
        if fleet.unsettled_count and not alerted:
            span = Span(block.start_s, block.end_s, block.row)
            modes_change = mark_mode_changes(fleet, rules, chunk, span)
        # Trades and bids keep to the power that is left, so only the schedule can exceed it.
        sold = Sold(market.fcr_mw, market.frr_up_mw, market.frr_down_mw, market.day_ahead_mw)
        every_lane = alerted or one_by_one or not fits_power(fleet.least_power_mw, sold)
        left_over = fleet.lanes
        if not every_lane:
            left_over = _cross_plainly(fleet, grid_fee(chunk, block.row))
        for lane in range(fleet.lanes):
            if left_over == 0:
                break
            if every_lane or fleet.left_over[lane]:
                cross_block(fleet, lane, rules, chunk, log, block)
                left_over -= 1
        if modes_change:
            list_unsettled(fleet)
        last = index + 1 == len(blocks)
        if last or blocks[index + 1].row != block.row:
            close_mtu(fleet, chunk, log, block.row, last)
