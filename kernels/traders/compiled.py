"""Calling a trader function of the user's, which numba has compiled, from a kernel."""

from collections.abc import Callable

from hertzbank.kernels.state import Record
from hertzbank.kernels.trader_state import KNOWN, Situation


def as_callback(
    function: Callable[[Situation], float],
) -> Callable[[Record, Record, Record, int], None]:
    """Wrap a user's trader for `callback`. It gets copies of arrays, so it can change nothing."""

    def trade(trader: Record, fleet: Record, rules: Record, lane: int) -> None:
        situation = Situation(
            trader.time_s,
            trader.start_s,
            trader.hour,
            trader.mtu_h,
            trader.power_mw,
            trader.energy_mwh,
            trader.soc_mwh,
            trader.planned_soc_mwh,
            trader.sold_today_mwh,
            trader.least_mw,
            trader.most_mw,
            trader.trades_mw[: trader.trade_count].copy(),
            trader.known[KNOWN.price, trader.traded : trader.known_count].copy(),
        )
        try:
            trader.answer_mw = function(situation)
        except Exception:  # No answer is a failure, and Python then finds out why.
            return

    return trade
