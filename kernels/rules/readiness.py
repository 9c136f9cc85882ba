"""Whether a battery is ready for the worst case, and how much more it could sell and stay so."""

from typing import NamedTuple

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules import needs
from hertzbank.kernels.rules.battery import sold_ahead
from hertzbank.kernels.rules.lots import whole_lots_mw
from hertzbank.kernels.rules.mtus import horizon_s, overlap_s, row_of, row_start_s
from hertzbank.kernels.rules.needs import EnergyBasis, Window, drain_mw, worst_power_mw
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Powers, Record

READY_TOLERANCE_MWH = 1e-6


class Offer(NamedTuple):
    """Power to add in the MTU from `start_s`: `most_mw` at most, in whole lots."""

    upward: bool
    start_s: int
    most_mw: float
    lot_mw: float


@inline
def _one_way(powers: Powers, upward: bool) -> float:
    return powers.up_mw if upward else powers.down_mw


@inline
def _one_way_drain_mw(basis: EnergyBasis, power_mw: float, upward: bool) -> float:
    return _one_way(drain_mw(basis, Powers(power_mw, power_mw)), upward)


@inline
def _added_power_mw(
    basis: EnergyBasis, power_mw: float, added_drain_mw: float, upward: bool
) -> float:
    """By how much a grid power may grow, if its drain may grow by `added_drain_mw`."""
    most_mw = _one_way_drain_mw(basis, power_mw, upward) + added_drain_mw
    most = needs.power_for_drain_mw(1 / basis.drawn, 1 / basis.stored, Powers(most_mw, most_mw))
    return max(0.0, _one_way(most, upward) - power_mw)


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
    """The most of an offer that leaves no need its way at any whole minute of a window.

    The result is negative if there is a need even with nothing added.
    """
    keep_small()
    time_s, last_s, ler = window
    upward, offer_start_s, size_mw, lot_mw = offer
    basis = needs.strategy_basis(fleet, lane, rules, ler)
    lasting = needs.lasting_needs(fleet, lane, rules, chunk, window)
    lasting_mwh = lasting.up_mwh if upward else lasting.down_mwh
    loss_mwh = needs.worst_loss_mwh(fleet, lane, 60.0) if upward else 0.0
    offered = sold_ahead(fleet, lane, rules, chunk, row_of(rules, chunk, offer_start_s))
    power_mw = _one_way(worst_power_mw(basis, offered), upward)
    # Going backward, a longer window's FCR energy is an upper bound, and mostly good enough.
    per_fcr_mwh = fleet.fcr_scale[lane] * basis.drawn
    fcr_mwh = needs.separate_fcr_mwh(rules, chunk, window, True) * per_fcr_mwh
    end_s = last_s
    exact_at_s = last_s  # The window's end for which `fcr_mwh` is exact.
    offer_end_s = offer_start_s + rules.mtu_s
    for row in range(row_of(rules, chunk, last_s - 1), row_of(rules, chunk, time_s) - 1, -1):
        drains = drain_mw(basis, worst_power_mw(basis, sold_ahead(fleet, lane, rules, chunk, row)))
        minute_mwh = _one_way(drains, upward) * (1 / 60) + loss_mwh
        while end_s > max(time_s, row_start_s(rules, chunk, row)):
            need_mwh = lasting_mwh + fcr_mwh
            offer_h = overlap_s(time_s, end_s, offer_start_s, offer_end_s) * HOURS_PER_S
            with_offer_mw = _one_way_drain_mw(basis, power_mw + size_mw, upward)
            added_mw = with_offer_mw - _one_way_drain_mw(basis, power_mw, upward)
            if need_mwh + added_mw * offer_h > tolerance_mwh:
                if exact_at_s != end_s:
                    shorter = Window(time_s, end_s, ler)
                    exact_at_s = end_s
                    fcr_mwh = needs.separate_fcr_mwh(rules, chunk, shorter, False) * per_fcr_mwh
                    continue
                if need_mwh > tolerance_mwh:
                    return -1.0
                room_mwh = max(0.0, -need_mwh) + (tolerance_mwh if lot_mw > 0 else 0.0)
                room_mw = _added_power_mw(basis, power_mw, room_mwh / offer_h, upward)
                size_mw = min(size_mw, whole_lots_mw(room_mw, lot_mw))
            lasting_mwh -= minute_mwh
            end_s -= 60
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
