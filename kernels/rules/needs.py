"""The worst-case energy of a window (equations 3 to 5), and the needs: what a battery lacks.

The paper counts energy at the grid connection, at face value. `robust` counts what the store gives
and takes. An `EnergyBasis` holds that difference, and the rest is the same for both.
"""

from typing import NamedTuple

from hertzbank.kernels.jit import inline
from hertzbank.kernels.rules.battery import available_mwh, in_store_mwh, sold_ahead
from hertzbank.kernels.rules.mtus import row_of, row_start_s
from hertzbank.kernels.rules.worst_case import full_activation_mwh, search_placements
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Energies, Powers, Record, Sold

NEED_TOLERANCE_MWH = 1e-9


class Window(NamedTuple):
    """The time ahead for which the worst case is taken: an LER's, or else full activation."""

    start_s: int
    end_s: int
    ler: bool


class EnergyBasis(NamedTuple):
    """How grid power counts in a need. At face value the share is 0, and both factors are 1."""

    lasting_share: float  # Of FCR: it is netted with FRR and the position before any loss.
    drawn: float  # From the store, for a MWh discharged.
    stored: float  # For a MWh charged.


@inline
def worst_power_mw(basis: EnergyBasis, sold: Sold) -> Powers:
    """Equation 3, for one MTU: the most power that FCR, FRR and the position ask for, each way.

    FCR counts by the basis's lasting share. The rest of it is in `separate_fcr_mwh`.
    """
    fcr_mw = basis.lasting_share * sold.fcr_mw
    up_mw = fcr_mw + sold.frr_up_mw + sold.position_mw
    return Powers(up_mw, fcr_mw + sold.frr_down_mw - sold.position_mw)


@inline
def worst_loss_mwh(fleet: Record, lane: int, seconds: float) -> float:
    """Equation 4: self-discharge at the highest SOC, here with all other losses at their worst."""
    return fleet.worst_loss_mwh_per_s[lane] * seconds


@inline
def worst_energy_mwh(fcr_mwh: float, others: tuple[Energies, ...], loss_mwh: float) -> Energies:
    """Equation 5: a window's worst-case energy each way. The loss counts only upward.

    `fcr_mwh` is from equation 6, and `others` are the window's sums of FRR and trades.
    """
    up_mwh = down_mwh = fcr_mwh
    for other in others:
        up_mwh += other.up_mwh
        down_mwh += other.down_mwh
    return Energies(up_mwh + loss_mwh, down_mwh)


@inline
def needs_mwh(worst: Energies, available: Energies) -> Energies:
    """The energy and the room that a battery lacks for a worst case. Below zero it has spare."""
    return Energies(worst.up_mwh - available.up_mwh, worst.down_mwh - available.down_mwh)


@inline
def worst_fcr_mwh(rules: Record, chunk: Chunk, start_s: int, end_s: int, ler: bool) -> float:
    """A window's worst FCR energy: by equation 6 for an LER, else at full activation."""
    origin_s = chunk.first_mtu * rules.mtu_s
    if ler:
        energy_mwh, _ = search_placements(chunk.market, rules, start_s - origin_s, end_s - origin_s)
        return energy_mwh
    return full_activation_mwh(chunk.market, rules, start_s - origin_s, end_s - origin_s)


@inline
def lasting_share(rules: Record, ler: bool) -> float:
    """The share of FCR that can be requested without end, σ."""
    return rules.normal_share if ler else 1.0


@inline
def separate_fcr_mwh(rules: Record, chunk: Chunk, window: Window, last: bool) -> float:
    """The worst FCR energy that `worst_power_mw` leaves out, before a lane's `fcr_scale`.

    At face value that is all of it. In the store it is what an excursion adds to the lasting share,
    and the `last` window of a test is lengthened to hold a whole excursion.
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
    """The FCR energies of a window from row `first` to the horizon, cached while FCR is steady."""
    sold_mw = chunk.market[first].fcr_mw
    uniform = True
    row = first + rules.fcr_rows
    while uniform and row > first:
        uniform = chunk.market[row].fcr_mw == sold_mw
        row -= 1
    start_s, end_s, ler = window
    key = 2 * (end_s - start_s) + ler
    place = (key >> 7) & (len(fleet.cached_window) - 1)
    if not uniform or key != fleet.cached_window[place] or sold_mw != fleet.cached_fcr_mw[place]:
        fleet.cached_window[place] = key if uniform else 0
        fleet.cached_fcr_mw[place] = sold_mw
        fleet.cached_separate_mwh[place] = separate_fcr_mwh(rules, chunk, window, True)
        fleet.cached_full_mwh[place] = worst_fcr_mwh(rules, chunk, start_s, end_s, False)
    return WindowFcr(fleet.cached_separate_mwh[place], fleet.cached_full_mwh[place])


@inline
def store_basis(fleet: Record, lane: int, share: float) -> EnergyBasis:
    return EnergyBasis(share, fleet.per_discharge_efficiency[lane], fleet.charge_efficiency[lane])


@inline
def strategy_basis(fleet: Record, lane: int, rules: Record, ler: bool) -> EnergyBasis:
    """The basis on which the fleet's strategy counts a lane's needs."""
    if rules.counts_losses:
        return store_basis(fleet, lane, lasting_share(rules, ler))
    return EnergyBasis(0.0, 1.0, 1.0)


@inline
def drain_mw(basis: EnergyBasis, powers: Powers) -> Powers:
    """How fast grid powers use up energy, and room. `drawn` ≥ `stored`, so it needs no branch."""
    up_mw = max(powers.up_mw * basis.drawn, powers.up_mw * basis.stored)
    return Powers(up_mw, min(powers.down_mw * basis.drawn, powers.down_mw * basis.stored))


@inline
def power_for_drain_mw(
    discharge_efficiency: float, per_charge_efficiency: float, drains: Powers
) -> Powers:
    """The inverse of `drain_mw`: the grid powers that use up energy and room at these rates."""
    up_mw = min(drains.up_mw * discharge_efficiency, drains.up_mw * per_charge_efficiency)
    down_mw = max(drains.down_mw * discharge_efficiency, drains.down_mw * per_charge_efficiency)
    return Powers(up_mw, down_mw)


@inline
def lasting_needs(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, window: Window
) -> Energies:
    """The energy and room that one lane lacks for a window's lasting FCR, FRR, trades and loss."""
    start_s, end_s, ler = window
    basis = strategy_basis(fleet, lane, rules, ler)
    up_mwh = down_mwh = 0.0
    row = row_of(rules, chunk, start_s)
    from_s = start_s
    while from_s < end_s:
        until_s = min(end_s, row_start_s(rules, chunk, row + 1))
        drains = drain_mw(basis, worst_power_mw(basis, sold_ahead(fleet, lane, rules, chunk, row)))
        hours = (until_s - from_s) * HOURS_PER_S
        up_mwh += drains.up_mw * hours
        down_mwh += drains.down_mw * hours
        row += 1
        from_s = until_s
    available = in_store_mwh(fleet, lane) if rules.counts_losses else available_mwh(fleet, lane)
    loss_mwh = worst_loss_mwh(fleet, lane, float(end_s - start_s))
    separate_mwh = 0.0  # Callers add `separate_fcr_mwh` themselves, for each minute they test.
    worst = worst_energy_mwh(separate_mwh, (Energies(up_mwh, down_mwh),), loss_mwh)
    return needs_mwh(worst, available)
