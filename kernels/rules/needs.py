"""The energy that the battery lacks for the worst case (equations 3 to 8), and `ready`.

The paper counts energy at the grid connection, at face value. `robust` counts what the store
gives and takes. A `EnergyBasis` holds that difference, and the rest is the same for both.
"""

from typing import NamedTuple

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small, use_wide_vectors
from hertzbank.kernels.rules.battery import (
    available_mwh,
    fcr_mw,
    frr_capacities_mw,
    in_store_mwh,
    position_mw,
    slot_of,
)
from hertzbank.kernels.rules.worst_case import full_activation_mwh, overlap_s, search_placements
from hertzbank.kernels.state import (
    CACHED_WINDOWS,
    HOURS_PER_S,
    Chunk,
    Energies,
    Powers,
    Record,
    Sold,
)

READY_TOLERANCE_MWH = 1e-6
NEED_TOLERANCE_MWH = 1e-9
LOT_TOLERANCE = 1e-9


class Window(NamedTuple):
    """The time ahead for which the worst case is taken: an LER's, or else full activation."""

    start_s: int
    end_s: int
    ler: bool


class EnergyBasis(NamedTuple):
    """How needs are counted. At face value the share is 0, and both factors are 1."""

    lasting_share: float  # Of FCR: it is netted with FRR and the position before any loss.
    drawn: float  # From the store, for a MWh discharged.
    stored: float  # For a MWh charged.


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
def into_mtu_s(rules: Record, chunk: Chunk, row: int, time_s: int) -> int:
    return time_s - (chunk.first_mtu + row) * rules.mtu_s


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
        energy_mwh, _ = search_placements(chunk.market, rules, start_s - origin_s, end_s - origin_s)
        return energy_mwh
    return full_activation_mwh(chunk.market, rules, start_s - origin_s, end_s - origin_s)


@inline
def lasting_share(rules: Record, ler: bool) -> float:
    """σ: the share of FCR that can be asked for without end."""
    return rules.normal_share if ler else 1.0


@inline
def separate_fcr_mwh(rules: Record, chunk: Chunk, window: Window, last: bool) -> float:
    """The worst FCR energy that a gauge does not net: all of it, or what the alert block adds.

    It is yet to be multiplied by a lane's `fcr_scale`.
    A window that is the `last` one of a test on `robust` has room for a whole block after it.
    """
    start_s, end_s, ler = window
    if not rules.counts_losses:
        return worst_fcr_mwh(rules, chunk, start_s, end_s, ler)
    if not ler:
        return 0.0
    end_s += rules.lead_in_s + rules.full_s if last else 0
    lasting_mwh = rules.normal_share * worst_fcr_mwh(rules, chunk, start_s, end_s, False)
    return worst_fcr_mwh(rules, chunk, start_s, end_s, ler) - lasting_mwh


class WindowFcr(NamedTuple):
    separate_mwh: float
    full_mwh: float  # At full activation throughout.


@inline
def cached_fcr_mwh(
    fleet: Record, rules: Record, chunk: Chunk, window: Window, first: int
) -> WindowFcr:
    """Of a window from row `first` to the horizon. It is kept while FCR does not change."""
    sold_mw = chunk.market[first].fcr_mw
    uniform = True
    row = first + rules.fcr_rows
    while uniform and row > first:
        uniform = chunk.market[row].fcr_mw == sold_mw
        row -= 1
    key = 2 * (window.end_s - window.start_s) + window.ler
    place = (key >> 7) & (CACHED_WINDOWS - 1)
    if not uniform or key != fleet.cached_window[place] or sold_mw != fleet.cached_fcr_mw[place]:
        fleet.cached_window[place] = key if uniform else 0
        fleet.cached_fcr_mw[place] = sold_mw
        fleet.cached_separate_mwh[place] = separate_fcr_mwh(rules, chunk, window, True)
        fleet.cached_full_mwh[place] = worst_fcr_mwh(
            rules, chunk, window.start_s, window.end_s, False
        )
    return WindowFcr(fleet.cached_separate_mwh[place], fleet.cached_full_mwh[place])


@inline
def store_basis(fleet: Record, lane: int, share: float) -> EnergyBasis:
    return EnergyBasis(share, fleet.per_discharge_efficiency[lane], fleet.charge_efficiency[lane])


@inline
def strategy_basis(fleet: Record, lane: int, rules: Record, ler: bool) -> EnergyBasis:
    if rules.counts_losses:
        return store_basis(fleet, lane, lasting_share(rules, ler))
    return EnergyBasis(0.0, 1.0, 1.0)


@inline
def worst_power_mw(basis: EnergyBasis, sold: Sold) -> Powers:
    """The most that can last, each way, at the grid connection."""
    lasting_mw = basis.lasting_share * sold.fcr_mw
    up_mw = lasting_mw + sold.frr_up_mw + sold.position_mw
    return Powers(up_mw, lasting_mw + sold.frr_down_mw - sold.position_mw)


@inline
def drain_mw(basis: EnergyBasis, powers: Powers) -> Powers:
    """How fast pushes use up energy, and room. `drawn` ≥ `stored`, so no branch is needed."""
    up_mw = max(powers.up_mw * basis.drawn, powers.up_mw * basis.stored)
    return Powers(up_mw, min(powers.down_mw * basis.drawn, powers.down_mw * basis.stored))


@inline
def power_for_drain_mw(
    discharge_efficiency: float, per_charge_efficiency: float, drains: Powers
) -> Powers:
    """The inverse of `drain_mw`: the pushes that have these rates."""
    up_mw = min(drains.up_mw * discharge_efficiency, drains.up_mw * per_charge_efficiency)
    down_mw = max(drains.down_mw * discharge_efficiency, drains.down_mw * per_charge_efficiency)
    return Powers(up_mw, down_mw)


@inline
def sold_ahead(fleet: Record, lane: int, rules: Record, chunk: Chunk, row: int) -> Sold:
    """What a lane owes in any MTU of a window, by the trades and bids made so far."""
    up_mw, down_mw = frr_capacities_mw(fleet, lane, rules, chunk, row)
    return Sold(
        fcr_mw(fleet, lane, chunk, row), up_mw, down_mw, position_mw(fleet, lane, chunk, row)
    )


@inline
def needs_of(fleet: Record, lane: int, asked: Energies, held: Energies, seconds: float) -> Energies:
    """What the battery lacks each way, if a window of `seconds` asks for so much."""
    up_mwh = asked.up_mwh + fleet.worst_loss_mwh_per_s[lane] * seconds - held.up_mwh
    return Energies(up_mwh, asked.down_mwh - held.down_mwh)


@inline
def lasting_needs(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, window: Window
) -> Energies:
    """The needs of a window, but for `separate_fcr_mwh`."""
    start_s, end_s, ler = window
    basis = strategy_basis(fleet, lane, rules, ler)
    up_mwh = 0.0
    down_mwh = 0.0
    row = row_of(rules, chunk, start_s)
    from_s = start_s
    while from_s < end_s:
        until_s = min(end_s, (chunk.first_mtu + row + 1) * rules.mtu_s)
        drains = drain_mw(basis, worst_power_mw(basis, sold_ahead(fleet, lane, rules, chunk, row)))
        hours = (until_s - from_s) * HOURS_PER_S
        up_mwh += drains.up_mw * hours
        down_mwh += drains.down_mw * hours
        row += 1
        from_s = until_s
    held = in_store_mwh(fleet, lane) if rules.counts_losses else available_mwh(fleet, lane)
    return needs_of(fleet, lane, Energies(up_mwh, down_mwh), held, float(end_s - start_s))


@inline
def project_soc(fleet: Record, rules: Record, chunk: Chunk, time_s: int, end_row: int) -> None:
    """Every lane's `projected_mwh`: the SOC that its positions lead to, up to that row's start."""
    use_wide_vectors()
    end_s = (chunk.first_mtu + end_row) * rules.mtu_s
    for lane in range(fleet.lanes):
        fleet.projected_mwh[lane] = fleet.soc_mwh[lane]
    for row in range(row_of(rules, chunk, time_s), end_row):
        hours = seconds_in_row(rules, chunk, row, time_s, end_s) * HOURS_PER_S
        slot = slot_of(chunk, row)
        day_ahead_mw = chunk.market[row].day_ahead_mw
        for lane in range(fleet.lanes):
            sold = Powers(fleet.trade_mw[slot, lane] + day_ahead_mw, 0.0)
            fleet.projected_mwh[lane] -= drain_mw(store_basis(fleet, lane, 0.0), sold).up_mw * hours


@inline
def whole_lots_mw(size_mw: float, lot_mw: float) -> float:
    """Round down to whole lots; a lot of 0 turns this off."""
    return np.floor(size_mw * (1 / lot_mw) + LOT_TOLERANCE) * lot_mw if lot_mw > 0 else size_mw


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
    """By how much a push may grow, if its rate may grow by so much."""
    new_drain_mw = _one_way_drain_mw(basis, power_mw, upward) + added_drain_mw
    most = power_for_drain_mw(1 / basis.drawn, 1 / basis.stored, Powers(new_drain_mw, new_drain_mw))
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
    """The most that can be added in one MTU with no need at any whole minute of a window.

    The result is negative if there is a need even with nothing added.
    """
    keep_small()
    time_s, last_s, ler = window
    upward, offer_start_s, size_mw, lot_mw = offer
    basis = strategy_basis(fleet, lane, rules, ler)
    needs = lasting_needs(fleet, lane, rules, chunk, window)
    lasting_mwh = needs.up_mwh if upward else needs.down_mwh
    loss_mwh = fleet.worst_loss_mwh_per_s[lane] * 60 if upward else 0.0
    offered = sold_ahead(fleet, lane, rules, chunk, row_of(rules, chunk, offer_start_s))
    power_mw = _one_way(worst_power_mw(basis, offered), upward)
    # Going backward, a longer window's FCR energy is an upper bound, and mostly good enough.
    per_fcr_mwh = fleet.fcr_scale[lane] * basis.drawn
    fcr_mwh = separate_fcr_mwh(rules, chunk, window, True) * per_fcr_mwh
    exact_at_s = last_s
    end_s = last_s
    offer_end_s = offer_start_s + rules.mtu_s
    for row in range(row_of(rules, chunk, last_s - 1), row_of(rules, chunk, time_s) - 1, -1):
        drains = drain_mw(basis, worst_power_mw(basis, sold_ahead(fleet, lane, rules, chunk, row)))
        minute_mwh = _one_way(drains, upward) * (1 / 60) + loss_mwh
        while end_s > max(time_s, (chunk.first_mtu + row) * rules.mtu_s):
            need_mwh = lasting_mwh + fcr_mwh
            offer_h = overlap_s(time_s, end_s, offer_start_s, offer_end_s) * HOURS_PER_S
            added_mw = _one_way_drain_mw(basis, power_mw + size_mw, upward) - _one_way_drain_mw(
                basis, power_mw, upward
            )
            if need_mwh + added_mw * offer_h > tolerance_mwh:
                if exact_at_s != end_s:
                    shorter = Window(time_s, end_s, ler)
                    exact_at_s = end_s
                    fcr_mwh = separate_fcr_mwh(rules, chunk, shorter, False) * per_fcr_mwh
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
