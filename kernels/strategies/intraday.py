"""The intraday decision (equations 1, 2, 9 and 10), for every lane of a fleet at once."""

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules.battery import position_mw, slot_of
from hertzbank.kernels.rules.needs import (
    NEED_TOLERANCE_MWH,
    needs_mwh,
    plans_as_ler,
    row_of,
    seconds_in_row,
    whole_lots_mw,
    worst_fcr_mwh,
)
from hertzbank.kernels.state import BAND, HOURS_PER_S, TOTAL, Chunk, Record

_LIMITED_TOLERANCE_MW = 1e-9


@inline
def _bid_mw(
    fleet: Record,
    lane: int,
    wanted_mwh: tuple[float, float],
    reserved_mw: tuple[float, float],
    mtus_per_hour: float,
    lot_mw: float,
) -> float:
    """Buy what is lacking, or else sell what is too much, in lots and within the power left."""
    buying = wanted_mwh[0] > NEED_TOLERANCE_MWH
    selling = wanted_mwh[1] > NEED_TOLERANCE_MWH
    energy_mwh = wanted_mwh[0] if buying else wanted_mwh[1] if selling else 0.0
    buy_room_mw = fleet.buy_room_mw[lane] - reserved_mw[0]
    sell_room_mw = fleet.sell_room_mw[lane] - reserved_mw[1]
    size_mw = -whole_lots_mw(-energy_mwh * mtus_per_hour, lot_mw)
    limit_mw = whole_lots_mw(max(0.0, buy_room_mw if buying else sell_room_mw), lot_mw)
    limited = size_mw - limit_mw > _LIMITED_TOLERANCE_MW
    fleet.totals[TOTAL.bids_limited, lane] += 1.0 if limited else 0.0
    fleet.totals[TOTAL.undersized_bids, lane] += 1.0 if buying & selling else 0.0
    return -min(size_mw, limit_mw) if buying else min(size_mw, limit_mw)


@inner
def _band_wants_mwh(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int, target: int
) -> tuple[float, float]:
    """What to buy and to sell so that SOC, after the trades already made, returns to its band."""
    keep_small()
    soc_mwh = fleet.soc_mwh[lane]
    end_s = (chunk.first_mtu + target + 1) * rules.mtu_s
    for row in range(row_of(rules, chunk, time_s), target + 1):
        hours = seconds_in_row(rules, chunk, row, time_s, end_s) * HOURS_PER_S
        sold_mwh = position_mw(fleet, lane, chunk, row) * hours
        soc_mwh -= max(0.0, sold_mwh) * fleet.per_discharge_efficiency[lane]
        soc_mwh += max(0.0, -sold_mwh) * fleet.charge_efficiency[lane]
    sold, lead_h = chunk.market[target], rules.lead_s * HOURS_PER_S
    fcr_mwh = (rules.min_activation_s * HOURS_PER_S + rules.normal_share * lead_h) * sold.fcr_mw
    low_mwh = fleet.lo_mwh[lane] + fcr_mwh + lead_h * sold.frr_up_mw
    high_mwh = fleet.hi_mwh[lane] - fcr_mwh - lead_h * sold.frr_down_mw
    if rules.band_low >= 0:
        low_mwh = rules.band_low * fleet.energy_mwh[lane]
    if rules.band_high >= 0:
        high_mwh = rules.band_high * fleet.energy_mwh[lane]
    if low_mwh > high_mwh + NEED_TOLERANCE_MWH:
        fleet.totals[TOTAL.undersized_bids, lane] += 1
        low_mwh = high_mwh = (low_mwh + high_mwh) / 2
    aim_mwh = (low_mwh + high_mwh) / 2
    if rules.band_target >= 0:
        aim_mwh = min(high_mwh, max(low_mwh, rules.band_target * fleet.energy_mwh[lane]))
    if soc_mwh < low_mwh - NEED_TOLERANCE_MWH:
        return (aim_mwh - soc_mwh) * fleet.per_charge_efficiency[lane], 0.0
    if soc_mwh > high_mwh + NEED_TOLERANCE_MWH:
        return 0.0, (soc_mwh - aim_mwh) * fleet.discharge_efficiency[lane]
    return 0.0, 0.0


@inline
def _worst_fcr_mwh(fleet: Record, rules: Record, chunk: Chunk, time_s: int, first: int) -> float:
    """The window's worst case, kept for as long as the capacity does not change."""
    fcr_mw, uniform = chunk.market[first].fcr_mw, True
    row = first + rules.trade_rows
    while uniform and row > first:
        uniform, row = chunk.market[row].fcr_mw == fcr_mw, row - 1
    if uniform and fcr_mw == fleet.uniform_fcr_mw:
        return fleet.uniform_fcr_mwh
    end_s = time_s + rules.lead_s + rules.mtu_s
    fcr_mwh = worst_fcr_mwh(rules, chunk, time_s, end_s, plans_as_ler(rules))
    if uniform:
        fleet.uniform_fcr_mw, fleet.uniform_fcr_mwh = fcr_mw, fcr_mwh
    return fcr_mwh


@inline
def _sum_window(
    fleet: Record, rules: Record, chunk: Chunk, first: int
) -> tuple[float, float, float]:
    """Each lane's trades go to `traded_mwh`. Gives the energy of FRR up and down, and day-ahead."""
    lanes, target = fleet.lanes, first + rules.trade_rows
    hours, slot = (rules.mtu_s - rules.trade_at_s) * HOURS_PER_S, slot_of(chunk, first)
    for lane in range(lanes):
        fleet.traded_mwh[lane] = fleet.trade_mw[slot, lane] * hours
    up_mwh = down_mwh = day_ahead_mwh = 0.0
    for row in range(first, target + 1):
        sold, slot = chunk.market[row], slot_of(chunk, row)
        up_mwh += sold.frr_up_mw * hours
        down_mwh += sold.frr_down_mw * hours
        day_ahead_mwh += sold.day_ahead_mw * hours
        # Only minimum cycling trades an MTU before its own decision.
        if row > first and (row < target or rules.min_cycles_per_day > 0):
            for lane in range(lanes):
                fleet.traded_mwh[lane] += fleet.trade_mw[slot, lane] * hours
        hours = rules.mtu_s * HOURS_PER_S
    return up_mwh, down_mwh, day_ahead_mwh


@inner
def _sum_extensions(fleet: Record, rules: Record, chunk: Chunk, time_s: int, target: int) -> None:
    keep_small()
    end_s, slot = (chunk.first_mtu + target + 1) * rules.mtu_s, slot_of(chunk, target)
    for lane in range(fleet.lanes):
        power_mw, trade_mw = fleet.power_mw[lane], fleet.trade_mw[slot, lane]
        fleet.buy_room_mw[lane] = power_mw - fleet.voluntary_down_mw[slot, lane] + trade_mw
        fleet.sell_room_mw[lane] = power_mw - fleet.voluntary_up_mw[slot, lane] - trade_mw
        up_mwh = down_mwh = 0.0
        for row in range(row_of(rules, chunk, time_s), target + 1):
            hours = seconds_in_row(rules, chunk, row, time_s, end_s) * HOURS_PER_S
            up_mwh += fleet.voluntary_up_mw[slot_of(chunk, row), lane] * hours
            down_mwh += fleet.voluntary_down_mw[slot_of(chunk, row), lane] * hours
        fleet.offered_up_mwh[lane], fleet.offered_down_mwh[lane] = up_mwh, down_mwh


@inline
def _lane_needs_mwh(
    fleet: Record, lane: int, up_mwh: float, down_mwh: float, seconds: float
) -> tuple[float, float]:
    reserves_mwh = (up_mwh + fleet.offered_up_mwh[lane], down_mwh + fleet.offered_down_mwh[lane])
    traded_mwh = fleet.traded_mwh[lane]
    return needs_mwh(fleet, lane, fleet.soc_mwh[lane], reserves_mwh, traded_mwh, seconds)


@inline
def _keep_bid(
    fleet: Record, lane: int, bid_mw: float, needs: tuple[float, float], hours: float
) -> None:
    fleet.bid_mw[lane] = bid_mw
    uncovered_mwh = max(needs[0] + bid_mw * hours, needs[1] - bid_mw * hours)
    fleet.uncovered_mwh[lane] = np.fmax(
        fleet.uncovered_mwh[lane], uncovered_mwh
    )  # No masked store.


@inline
def trade_intraday(
    fleet: Record, rules: Record, chunk: Chunk, time_s: int, row: int, allowed: bool
) -> None:
    """Trade the MTU that starts at `time_s + lead`; `row` is the MTU of `time_s`."""
    target, seconds = row + rules.trade_rows, float(rules.lead_s + rules.mtu_s)
    fcr_mwh = _worst_fcr_mwh(fleet, rules, chunk, time_s, row)
    up_mwh, down_mwh, day_ahead_mwh = _sum_window(fleet, rules, chunk, row)
    up_mwh, down_mwh = fcr_mwh + up_mwh + day_ahead_mwh, fcr_mwh + down_mwh - day_ahead_mwh
    if rules.voluntary_frr or rules.min_cycles_per_day > 0:
        _sum_extensions(fleet, rules, chunk, time_s, target)
    sold = chunk.market[target]
    reserved_mw = (
        sold.fcr_mw + sold.frr_down_mw - sold.day_ahead_mw,
        sold.fcr_mw + sold.frr_up_mw + sold.day_ahead_mw,
    )
    lanes, lot_mw, mtus_per_hour = fleet.lanes, rules.lot_mw, 3600 / rules.mtu_s
    hours = rules.mtu_s / 3600
    if allowed and rules.strategy != BAND:
        for lane in range(lanes):
            needs = _lane_needs_mwh(fleet, lane, up_mwh, down_mwh, seconds)
            bid_mw = _bid_mw(fleet, lane, needs, reserved_mw, mtus_per_hour, lot_mw)
            _keep_bid(fleet, lane, bid_mw, needs, hours)
    else:
        for lane in range(lanes):
            needs = _lane_needs_mwh(fleet, lane, up_mwh, down_mwh, seconds)
            bid_mw = 0.0
            if allowed:
                wanted_mwh = _band_wants_mwh(fleet, lane, rules, chunk, time_s, target)
                bid_mw = _bid_mw(fleet, lane, wanted_mwh, reserved_mw, mtus_per_hour, lot_mw)
            _keep_bid(fleet, lane, bid_mw, needs, hours)
    slot = slot_of(chunk, target)
    for lane in range(lanes):
        fleet.trade_mw[slot, lane] += fleet.bid_mw[lane]
