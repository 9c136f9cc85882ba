"""The energy that the battery lacks for the worst case (equations 3 to 8), and `ready`."""

from typing import NamedTuple

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules.battery import available_mwh, frr_capacities_mw, position_mw
from hertzbank.kernels.rules.worst_case import full_mwh, overlap_s, searched
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Energies, Record

READY_TOLERANCE_MWH = 1e-6
NEED_TOLERANCE_MWH = 1e-9
LOT_TOLERANCE = 1e-9


class Window(NamedTuple):
    """The time ahead for which the worst case is taken: an LER's, or else full activation."""

    start_s: int
    end_s: int
    ler: bool


class Offer(NamedTuple):
    """Power to add in the MTU from `start_s`: `most_mw` at most, in whole lots."""

    upward: bool
    start_s: int
    most_mw: float
    lot_mw: float


@inline
def row_of(rules: Record, chunk: Chunk, time_s: int) -> int:
    return time_s // rules.mtu_s - chunk.first_mtu


@inline
def seconds_in_row(rules: Record, chunk: Chunk, row: int, start_s: int, end_s: int) -> int:
    row_start_s = (chunk.first_mtu + row) * rules.mtu_s
    return overlap_s(start_s, end_s, row_start_s, row_start_s + rules.mtu_s)


@inline
def horizon_s(rules: Record, time_s: int) -> int:
    """The end of the last MTU whose decision has been taken."""
    return ((time_s + rules.lead_s) // rules.mtu_s + 1) * rules.mtu_s


@inline
def worst_fcr_mwh(rules: Record, chunk: Chunk, start_s: int, end_s: int, ler: bool) -> float:
    origin_s = chunk.first_mtu * rules.mtu_s
    if ler:
        energy_mwh, _ = searched(chunk.market, rules, start_s - origin_s, end_s - origin_s)
        return energy_mwh
    return full_mwh(chunk.market, rules, start_s - origin_s, end_s - origin_s)


@inline
def needs_of(
    fleet: Record, lane: int, reserves: Energies, traded_mwh: float, seconds: float
) -> Energies:
    """What the battery lacks each way, given the worst-case reserve energy of a window."""
    can_give_mwh, can_take_mwh = available_mwh(fleet, lane)
    leak_mwh = fleet.self_discharge_per_s[lane] * fleet.hi_mwh[lane] * seconds
    up_mwh = reserves.up_mwh + traded_mwh + leak_mwh - can_give_mwh
    return Energies(up_mwh, reserves.down_mwh - traded_mwh - can_take_mwh)


@inner
def commitments_mwh(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, start_s: int, end_s: int
) -> tuple[float, float, float]:
    """A window's FRR energy up and down, and its net sales."""
    keep_small()
    up_mwh = down_mwh = traded_mwh = 0.0
    for row in range(row_of(rules, chunk, start_s), row_of(rules, chunk, end_s - 1) + 1):
        hours = seconds_in_row(rules, chunk, row, start_s, end_s) * HOURS_PER_S
        up_mw, down_mw = frr_capacities_mw(fleet, lane, rules, chunk, row)
        up_mwh += up_mw * hours
        down_mwh += down_mw * hours
        traded_mwh += position_mw(fleet, lane, chunk, row) * hours
    return up_mwh, down_mwh, traded_mwh


@inline
def whole_lots_mw(size_mw: float, lot_mw: float) -> float:
    """Round down to whole lots; a lot of 0 turns this off."""
    return np.floor(size_mw * (1 / lot_mw) + LOT_TOLERANCE) * lot_mw if lot_mw > 0 else size_mw


@inner
def spare_mw(
    fleet: Record,
    lane: int,
    rules: Record,
    chunk: Chunk,
    window: Window,
    offer: Offer,
    tolerance_mwh: float,
) -> float:
    """The most that can be added in one MTU with no need at any whole minute of a window.

    The result is negative if there is a need even with nothing added.
    """
    keep_small()
    time_s, last_s, ler = window
    upward, offer_start_s, size_mw, lot_mw = offer
    up_mwh, down_mwh, traded_mwh = commitments_mwh(fleet, lane, rules, chunk, time_s, last_s)
    row = row_of(rules, chunk, last_s - 1)
    # Going backward, a longer window's FCR energy is an upper bound, and mostly good enough.
    fcr_mwh, exact_at_s = worst_fcr_mwh(rules, chunk, time_s, last_s, ler), last_s
    end_s = last_s
    while end_s > time_s:
        reserves = Energies(fcr_mwh + up_mwh, fcr_mwh + down_mwh)
        needs = needs_of(fleet, lane, reserves, traded_mwh, end_s - time_s)
        need_mwh = needs.up_mwh if upward else needs.down_mwh
        offer_h = overlap_s(time_s, end_s, offer_start_s, offer_start_s + rules.mtu_s) * HOURS_PER_S
        if need_mwh + size_mw * offer_h > tolerance_mwh:
            if exact_at_s != end_s:
                fcr_mwh, exact_at_s = worst_fcr_mwh(rules, chunk, time_s, end_s, ler), end_s
                continue
            if need_mwh > tolerance_mwh:
                return -1.0
            room_mwh = max(0.0, -need_mwh) + (tolerance_mwh if lot_mw > 0 else 0.0)
            size_mw = min(size_mw, whole_lots_mw(room_mwh / offer_h, lot_mw))
        up_mw, down_mw = frr_capacities_mw(fleet, lane, rules, chunk, row)
        up_mwh -= up_mw * (1 / 60)
        down_mwh -= down_mw * (1 / 60)
        traded_mwh -= position_mw(fleet, lane, chunk, row) * (1 / 60)
        end_s -= 60
        if end_s == (chunk.first_mtu + row) * rules.mtu_s:
            row -= 1
    return size_mw


@inner
def ready(fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int) -> bool:
    """Could the battery deliver the worst case, either way, at every minute up to the horizon?"""
    keep_small()
    window = Window(time_s, horizon_s(rules, time_s), True)
    for upward in (True, False):
        nothing = Offer(upward, time_s, 0.0, 0.0)
        if spare_mw(fleet, lane, rules, chunk, window, nothing, READY_TOLERANCE_MWH) < 0:
            return False
    return True
