"""The `band` strategy: trade when SOC, after the trades made, would lie outside a band."""

from hertzbank.kernels.jit import inline
from hertzbank.kernels.rules.battery import with_lane_fcr
from hertzbank.kernels.rules.needs import NEED_TOLERANCE_MWH
from hertzbank.kernels.state import Chunk, Energies, Record
from hertzbank.kernels.strategies.contract import Bid, Decision, covering_bid
from hertzbank.kernels.strategies.windows import project_soc

PLANS_AS_LER = True
COUNTS_LOSSES = False


@inline
def project(fleet: Record, rules: Record, chunk: Chunk, decision: Decision) -> None:
    """Project every lane's SOC to the traded MTU's end, before the bids."""
    project_soc(fleet, rules, chunk, decision.time_s, decision.row + 1)


@inline
def _given_or(fleet: Record, lane: int, share: float, default_mwh: float) -> float:
    given_mwh = share * fleet.energy_mwh[lane]
    return given_mwh if share >= 0 else default_mwh


@inline
def bid(fleet: Record, lane: int, decision: Decision, needs: Energies) -> Bid:
    """If the projected SOC lies outside the band, trade it back to the band's target."""
    sold = with_lane_fcr(fleet, lane, decision.sold)
    lead_h = decision.lead_h
    fcr_mwh = (decision.min_activation_h + decision.normal_share * lead_h) * sold.fcr_mw
    low_mwh = fleet.lo_mwh[lane] + fcr_mwh + lead_h * sold.frr_up_mw
    high_mwh = fleet.hi_mwh[lane] - fcr_mwh - lead_h * sold.frr_down_mw
    low_mwh = _given_or(fleet, lane, fleet.band_low[lane], low_mwh)
    high_mwh = _given_or(fleet, lane, fleet.band_high[lane], high_mwh)
    undersized = low_mwh > high_mwh + NEED_TOLERANCE_MWH
    middle_mwh = (low_mwh + high_mwh) / 2
    if undersized:
        low_mwh = high_mwh = middle_mwh
    target_mwh = _given_or(fleet, lane, fleet.band_target[lane], middle_mwh)
    target_mwh = min(high_mwh, max(low_mwh, target_mwh))
    soc_mwh = fleet.projected_mwh[lane]
    up_mwh = (target_mwh - soc_mwh) * fleet.per_charge_efficiency[lane]
    down_mwh = (soc_mwh - target_mwh) * fleet.discharge_efficiency[lane]
    lack = Energies(
        up_mwh if soc_mwh < low_mwh - NEED_TOLERANCE_MWH else 0.0,
        down_mwh if soc_mwh > high_mwh + NEED_TOLERANCE_MWH else 0.0,
    )
    return covering_bid(lack, decision, undersized)
