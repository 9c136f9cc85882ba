"""Trade when SOC, after the trades already made, would lie outside a band."""

from hertzbank.kernels.jit import inline
from hertzbank.kernels.rules.battery import position_mw
from hertzbank.kernels.rules.needs import NEED_TOLERANCE_MWH, row_of, seconds_in_row
from hertzbank.kernels.state import HOURS_PER_S, Chunk, Energies, Record
from hertzbank.kernels.strategies.contract import Bid, Decision, covering

PLANS_AS_LER = True
COUNTS_LOSSES = False


@inline
def bid(
    fleet: Record, lane: int, rules: Record, chunk: Chunk, decision: Decision, needs: Energies
) -> Bid:
    soc_mwh, end_s = fleet.soc_mwh[lane], (chunk.first_mtu + decision.row + 1) * rules.mtu_s
    for row in range(row_of(rules, chunk, decision.time_s), decision.row + 1):
        hours = seconds_in_row(rules, chunk, row, decision.time_s, end_s) * HOURS_PER_S
        sold_mwh = position_mw(fleet, lane, chunk, row) * hours
        soc_mwh -= max(0.0, sold_mwh) * fleet.per_discharge_efficiency[lane]
        soc_mwh += max(0.0, -sold_mwh) * fleet.charge_efficiency[lane]
    sold, lead_h = decision.sold, rules.lead_s * HOURS_PER_S
    fcr_mwh = (rules.min_activation_s * HOURS_PER_S + rules.normal_share * lead_h) * sold.fcr_mw
    low_mwh = fleet.lo_mwh[lane] + fcr_mwh + lead_h * sold.frr_up_mw
    high_mwh = fleet.hi_mwh[lane] - fcr_mwh - lead_h * sold.frr_down_mw
    if rules.band_low >= 0:
        low_mwh = rules.band_low * fleet.energy_mwh[lane]
    if rules.band_high >= 0:
        high_mwh = rules.band_high * fleet.energy_mwh[lane]
    undersized = low_mwh > high_mwh + NEED_TOLERANCE_MWH
    if undersized:
        low_mwh = high_mwh = (low_mwh + high_mwh) / 2
    aim_mwh = (low_mwh + high_mwh) / 2
    if rules.band_target >= 0:
        aim_mwh = min(high_mwh, max(low_mwh, rules.band_target * fleet.energy_mwh[lane]))
    lack = Energies(0.0, 0.0)
    if soc_mwh < low_mwh - NEED_TOLERANCE_MWH:
        lack = Energies((aim_mwh - soc_mwh) * fleet.per_charge_efficiency[lane], 0.0)
    elif soc_mwh > high_mwh + NEED_TOLERANCE_MWH:
        lack = Energies(0.0, (soc_mwh - aim_mwh) * fleet.discharge_efficiency[lane])
    return covering(lack, decision, undersized)
