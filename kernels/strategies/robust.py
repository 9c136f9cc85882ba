"""The `robust` strategy: keep the worst case's lowest and highest SOC inside the limits.

docs/safe-energy.md derives the energy with which that is always possible.
"""

import numpy as np

from hertzbank.kernels.jit import inline, inner, keep_small
from hertzbank.kernels.rules.lots import LOT_TOLERANCE, whole_lots_mw
from hertzbank.kernels.rules.mtus import row_of, slot_of
from hertzbank.kernels.rules.needs import (
    NEED_TOLERANCE_MWH,
    power_for_drain_mw,
    store_basis,
    worst_loss_mwh,
    worst_power_mw,
)
from hertzbank.kernels.state import Chunk, Energies, Powers, Record, Sold
from hertzbank.kernels.strategies.contract import Bid, Decision

PLANS_AS_LER = True
COUNTS_LOSSES = True

_RANGE_TOLERANCE_MW = 1e-9


@inline
def power_before_trade_mw(fleet: Record, lane: int, decision: Decision) -> Powers:
    """A lane's worst lasting power in the traded MTU, with earlier bids and cycling trades."""
    sold = decision.sold
    slot = decision.slot
    lane_sold = Sold(
        sold.fcr_mw * fleet.fcr_scale[lane],
        sold.frr_up_mw + fleet.voluntary_up_mw[slot, lane],
        sold.frr_down_mw + fleet.voluntary_down_mw[slot, lane],
        sold.position_mw + fleet.trade_mw[slot, lane],
    )
    return worst_power_mw(store_basis(fleet, lane, decision.lasting_share), lane_sold)


@inline
def safe_range_mw(
    fleet: Record, lane: int, decision: Decision, needs: Energies
) -> tuple[float, float]:
    """The least and the most net sale that keep the worst case inside the SOC limits."""
    per_h = decision.mtus_per_hour
    drains = Powers(-needs.up_mwh * per_h, -needs.down_mwh * per_h)
    most = power_for_drain_mw(
        fleet.discharge_efficiency[lane], fleet.per_charge_efficiency[lane], drains
    )
    powers = power_before_trade_mw(fleet, lane, decision)
    return powers.down_mw - most.down_mw, most.up_mw - powers.up_mw


@inline
def safe_range_in_lots_mw(
    fleet: Record, lane: int, decision: Decision, needs: Energies
) -> tuple[float, float, bool]:
    """Return the safe range in lots, and whether it was empty. If so, both ends are its middle."""
    lot_mw = decision.lot_mw
    least_mw, most_mw = safe_range_mw(fleet, lane, decision, needs)
    middle_mw = (least_mw + most_mw) / 2
    if lot_mw > 0:
        middle_mw = np.floor(middle_mw * (1 / lot_mw) + (0.5 + LOT_TOLERANCE)) * lot_mw
    least_mw = -whole_lots_mw(-least_mw, lot_mw)
    most_mw = whole_lots_mw(most_mw, lot_mw)
    undersized = least_mw > most_mw + _RANGE_TOLERANCE_MW
    return middle_mw if undersized else least_mw, middle_mw if undersized else most_mw, undersized


@inline
def bid(fleet: Record, lane: int, decision: Decision, needs: Energies) -> Bid:
    """Trade the wanted power, clipped to the safe range."""
    least_mw, most_mw, undersized = safe_range_in_lots_mw(fleet, lane, decision, needs)
    trade_mw = min(most_mw, max(least_mw, fleet.wanted_mw[lane]))
    # With no lots, the rounding of SOC would else be traded.
    size_mw = abs(trade_mw) if abs(trade_mw) > NEED_TOLERANCE_MWH * decision.mtus_per_hour else 0.0
    return Bid(size_mw, min(size_mw, max(least_mw, -most_mw)), trade_mw < 0, undersized)


def widest_spread_mwh(rules: Record, fcr_mw: float, frr_mw: float) -> float:
    """The most that a decision's two worst-case SOCs can lie apart, plus a lot; before losses.

    `frr_mw` is both directions together. Python calls this too, for the safe energy.
    """
    share = rules.normal_share if rules.is_ler else 1.0
    excursions_mws = 2 * fcr_mw * rules.excursion_adds_s
    lasting_mws = (2 * share * fcr_mw + frr_mw) * (rules.lead_s + rules.mtu_s)
    return (excursions_mws + lasting_mws + rules.lot_mw * rules.mtu_s) / 3600


_widest_spread_mwh = inline(widest_spread_mwh)


@inner
def most_voluntary_mw(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int, row: int
) -> float:
    """The voluntary FRR that an MTU can take, either way, from the energy above the safe energy.

    A bid that only suits its own direction can leave a later decision with no safe trade.
    """
    keep_small()
    first = max(row - rules.trade_rows, row_of(rules, chunk, time_s))
    fcr_mw = frr_mw = bids_mw = 0.0
    for other in range(first, row + rules.fcr_rows + 1):
        sold = chunk.market[other]
        slot = slot_of(chunk, other)
        fcr_mw = max(fcr_mw, sold.fcr_mw)
        frr_mw = max(frr_mw, sold.frr_up_mw + sold.frr_down_mw)
        if other <= row:
            bids_mw += fleet.voluntary_up_mw[slot, lane] + fleet.voluntary_down_mw[slot, lane]
    lost_mwh = worst_loss_mwh(fleet, lane, float(rules.lead_s + rules.mtu_s))
    in_store_mwh = fleet.hi_mwh[lane] - fleet.lo_mwh[lane] - lost_mwh
    usable_mwh = in_store_mwh * fleet.discharge_efficiency[lane]
    surplus_mwh = usable_mwh - _widest_spread_mwh(rules, fcr_mw * fleet.fcr_scale[lane], frr_mw)
    return max(0.0, surplus_mwh * 3600 / rules.mtu_s - bids_mw)
