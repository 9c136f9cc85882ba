"""Voluntary FRR energy bids, from the power and energy that are spare."""

from hertzbank.kernels.jit import inner, keep_small
from hertzbank.kernels.rules.battery import slot_of
from hertzbank.kernels.rules.needs import (
    NEED_TOLERANCE_MWH,
    Offer,
    Window,
    horizon_s,
    power_left_mw,
    row_of,
    spare_mw,
    whole_lots_mw,
)
from hertzbank.kernels.state import Chunk, Record

_FRR_LOT_MW = 1.0


@inner
def bid_voluntary_frr(fleet: Record, lane: int, rules: Record, chunk: Chunk, time_s: int) -> None:
    """Offer, each way, the most whole MW that leave no need up to the next trade's end."""
    keep_small()
    start_s = time_s + rules.frr_lead_s
    row = row_of(rules, chunk, start_s)
    window = Window(
        time_s, max(start_s, horizon_s(rules, time_s)) + rules.mtu_s, rules.plans_as_ler
    )
    for upward in (True, False):
        size_mw = whole_lots_mw(power_left_mw(fleet, lane, rules, chunk, row, upward), _FRR_LOT_MW)
        if size_mw > 0:
            offer = Offer(upward, start_s, size_mw, _FRR_LOT_MW)
            size_mw = spare_mw(fleet, lane, rules, chunk, window, offer, NEED_TOLERANCE_MWH)
        bids_mw = fleet.voluntary_up_mw if upward else fleet.voluntary_down_mw
        bids_mw[slot_of(chunk, row), lane] = max(0.0, size_mw)
