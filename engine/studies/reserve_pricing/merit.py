"""The reserve merit order, and a battery's place in it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hertzbank.studies.reserve_pricing.allocation import TOLERANCE_MW


class Bid(NamedTuple):
    name: str
    price: float
    reserve_mw: float
    is_battery: bool = False


def merit_order(bids: Sequence[Bid], required_mw: float) -> list[dict[str, Any]]:
    """The bids from the cheapest up, accepted until `required_mw` is met. Ties keep their order."""
    rows, before_mw = [], 0.0
    offered = [bid for bid in bids if bid.reserve_mw > TOLERANCE_MW]
    for rank, bid in enumerate(sorted(offered, key=lambda bid: bid.price), start=1):
        accepted_mw = min(bid.reserve_mw, max(required_mw - before_mw, 0.0))
        before_mw += bid.reserve_mw
        totals = {"cumulative_mw": before_mw, "accepted_mw": accepted_mw}
        rows.append({"rank": rank, **bid._asdict(), **totals})
    return rows


def clearing_price(order: Sequence[dict[str, Any]]) -> float | None:
    """The price of the dearest accepted bid."""
    return max((row["price"] for row in order if row["accepted_mw"] > TOLERANCE_MW), default=None)
