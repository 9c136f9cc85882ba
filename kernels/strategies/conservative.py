"""The paper's strategy (equations 1 and 2): trade only what the worst case needs."""

from hertzbank.kernels.jit import inline
from hertzbank.kernels.rules.needs import NEED_TOLERANCE_MWH
from hertzbank.kernels.state import Energies, Record
from hertzbank.kernels.strategies.contract import Bid, Decision, covering_bid

PLANS_AS_LER = True
COUNTS_LOSSES = False


@inline
def bid(fleet: Record, lane: int, decision: Decision, needs: Energies) -> Bid:
    """Buy the energy that is lacking, or else sell to make room. Lacking both is undersized."""
    undersized = (needs.up_mwh > NEED_TOLERANCE_MWH) & (needs.down_mwh > NEED_TOLERANCE_MWH)
    return covering_bid(needs, decision, undersized)
