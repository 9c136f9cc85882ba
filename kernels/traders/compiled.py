"""Seating a function of the user's, which numba has compiled, at a desk."""

from collections.abc import Callable

from hertzbank.kernels.state import Record
from hertzbank.kernels.trader_state import KNOWN, Situation


def seated(trader: Callable[[Situation], float]) -> Callable[[Record, Record, Record, int], None]:
    """For `callback`. The arrays are copies, so that the trader can change nothing."""

    def trade(desk: Record, fleet: Record, rules: Record, lane: int) -> None:
        situation = Situation(
            desk.time_s,
            desk.start_s,
            desk.hour,
            desk.mtu_h,
            desk.power_mw,
            desk.energy_mwh,
            desk.soc_mwh,
            desk.planned_soc_mwh,
            desk.sold_today_mwh,
            desk.least_mw,
            desk.most_mw,
            desk.trades_mw[: desk.trade_count].copy(),
            desk.known[KNOWN.price, desk.traded : desk.known_count].copy(),
        )
        try:
            desk.answer_mw = trader(situation)
        except Exception:  # No answer is a failure, and Python then finds out why.
            return

    return trade
