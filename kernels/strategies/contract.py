"""What a strategy is told, and what it answers. A strategy is a file with three names.

`PLANS_AS_LER`: may an LER reckon its needs by equation 6, and not at full activation?

`COUNTS_LOSSES`: are its needs those of the store, up to the traded MTU's start? If not, they are
the paper's, at face value and up to that MTU's end.

`bid(fleet, lane, decision, needs) -> Bid`: one battery's trade. It writes nothing.
The power limits, the warnings and the booking are the same for all, in `intraday.py`. Keep it
free of loops, so that it runs in vectors. A strategy that needs one may add `project`, as
`band` does.
"""

from typing import NamedTuple

from hertzbank.kernels.jit import inline
from hertzbank.kernels.rules.battery import with_lane_fcr
from hertzbank.kernels.rules.lots import whole_lots_mw
from hertzbank.kernels.rules.needs import NEED_TOLERANCE_MWH
from hertzbank.kernels.state import Energies, Record, Sold


class SharedEnergy(NamedTuple):
    """The part of a window's worst case that all lanes share. FCR is before `fcr_scale`."""

    fcr_mwh: float
    up_mwh: float
    down_mwh: float


class Decision(NamedTuple):
    """What all lanes share at a decision. A loop that read it from `rules` would not vectorise."""

    time_s: int
    row: int  # Of the MTU that is traded.
    slot: int  # Of that MTU, in the rings of trades and bids.
    sold: Sold  # In that MTU, as `sold_in_schedule` gives it.
    mtus_per_hour: float
    lot_mw: float
    lead_h: float
    min_activation_h: float
    normal_share: float
    lasting_share: float
    shared: SharedEnergy


class Bid(NamedTuple):
    size_mw: float  # In whole lots.
    needed_mw: float  # With less than this, the worst case is not covered.
    buying: bool
    undersized: bool  # No trade would suit both directions.


@inline
def covering_bid(lack: Energies, decision: Decision, undersized: bool) -> Bid:
    """Buy what is lacking upward, or else sell what is lacking downward, rounded up to lots."""
    buying = lack.up_mwh > NEED_TOLERANCE_MWH
    selling = lack.down_mwh > NEED_TOLERANCE_MWH
    energy_mwh = lack.up_mwh if buying else lack.down_mwh if selling else 0.0
    size_mw = -whole_lots_mw(-energy_mwh * decision.mtus_per_hour, decision.lot_mw)
    return Bid(size_mw, size_mw, buying, undersized)


@inline
def largest_trade_mw(fleet: Record, lane: int, decision: Decision, buying: bool) -> float:
    """Equations 9 and 10: the largest purchase or sale, in lots, that the power left allows."""
    sold = with_lane_fcr(fleet, lane, decision.sold)
    lot_mw = decision.lot_mw
    buy_room_mw = fleet.buy_room_mw[lane] - (sold.fcr_mw + sold.frr_down_mw - sold.position_mw)
    sell_room_mw = fleet.sell_room_mw[lane] - (sold.fcr_mw + sold.frr_up_mw + sold.position_mw)
    return whole_lots_mw(max(0.0, buy_room_mw if buying else sell_room_mw), lot_mw)
