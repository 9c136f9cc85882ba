"""Feeding a fleet's traders: their records, and the prices and sales that they may come to know.

A kernel copies from the *outlook* to a trader's record only what is known at each decision.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.time.utc import to_column
from hertzbank.kernels.state import DAY_S, SLOTS
from hertzbank.kernels.trader_state import KNOWN, KNOWN_ROWS, TRADER, Trading
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.sales import Sales
from hertzbank.simulation.tariff import Tariff
from hertzbank.simulation.traders import ARBITRAGE, TraderCallback

NO_WISHES = np.empty(0)
_NO_TRADING = Trading(np.empty(0, TRADER), 0, np.empty((len(KNOWN), 0)), NO_WISHES)
_PUBLISHED_S = 13 * 3600  # When on the market's clock the next day's prices become known.


def check_forecast(scenario: Scenario, sales: Sales, tariff: Tariff | None) -> None:
    """Refuse the arbitrage trader if it has no prices to go by."""
    if sales.trader is ARBITRAGE and (tariff is None or tariff.forecast is None):
        remedy = "Give prices.forecast, or prices.day_ahead."
        cause = "there is no forecast to trade by"
        raise InputError(source_of(scenario), cause, remedy, "strategy.arbitrage")


class TraderFeed:
    """A TRADER record for each battery of a fleet if any trade is wanted, or else none."""

    def __init__(self, scenarios: Sequence[Scenario], sales: Sales, tariff: Tariff | None) -> None:
        self._rules = scenarios[0].rules
        self._sales = sales
        self._tariff = tariff
        self.records = _NO_TRADING.traders
        self._callback = None
        if not sales.has_wishes:
            return
        check_forecast(scenarios[0], sales, tariff)
        self.records = np.zeros(len(scenarios), TRADER)
        self.records["mtu_h"] = sales.mtu_s / 3600
        for key in ("power_mw", "energy_mwh"):
            self.records[key] = [getattr(scenario.battery, key) for scenario in scenarios]
        strategies = [scenario.strategy for scenario in scenarios]
        caps = [each.max_cycles_per_day for each in strategies]
        self.records["max_cycles_per_day"] = [np.inf if cap is None else cap for cap in caps]
        self.records["wear_cost_per_mwh"] = [each.wear_cost_per_mwh for each in strategies]
        if sales.trader:
            self._callback = TraderCallback(sales.trader, self.records)

    def trading(self, first_mtu: int, mtus: int, wishes_mw: NDArray[np.float64]) -> Trading:
        """What a kernel needs to trade in a chunk. Wanted trades go to `wishes_mw`, if given."""
        if not len(self.records):
            return _NO_TRADING
        address = self._callback.address if self._callback else 0
        return Trading(self.records, address, self._outlook(first_mtu, mtus), wishes_mw)

    def check(self) -> None:
        """Raise what the trader has failed with, if anything."""
        if self._callback:
            self._callback.check()

    def _outlook(self, first_mtu: int, mtus: int) -> NDArray[np.float64]:
        """A row for each of KNOWN, and a column for each MTU that a chunk's decisions can see."""
        count = mtus + SLOTS + KNOWN_ROWS
        tariff = self._tariff
        outlook = np.zeros((len(KNOWN), count))
        outlook[KNOWN.clock_s], until = _calendar(self._rules, first_mtu, count)
        if self._callback is None or tariff is None or tariff.forecast is None:
            outlook[KNOWN.until] = -np.inf
            return outlook
        if not isinstance(tariff.forecast, float):
            until = np.minimum(until, tariff.first_mtu + len(tariff.forecast))
        outlook[KNOWN.until] = until
        first = first_mtu - tariff.first_mtu
        prices = {"price": tariff.forecast}
        prices |= {key: tariff.prices.get(key, 0.0) for key in ("intraday_fee", "grid_fee")}
        for key, price in prices.items():
            known = np.atleast_1d(price) if isinstance(price, float) else price[first:][:count]
            outlook[getattr(KNOWN, key)] = known[-1]  # Past the run, the last fee holds.
            outlook[getattr(KNOWN, key), : len(known)] = known
        sold = self._sales.by_mtu(first_mtu, count)
        for key in set(KNOWN._fields) & set(sold.dtype.names or ()):
            outlook[getattr(KNOWN, key)] = sold[key]
        return outlook


@lru_cache(maxsize=64)
def _calendar(
    rules: Rules, first_mtu: int, count: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each MTU: its start on the market's clock, and the first MTU unknown at its trade."""
    mtus = first_mtu + np.arange(count)
    starts_s = mtus * rules.mtu_minutes * 60
    decisions_s = starts_s - (rules.gate_closure_minutes + rules.preparation_minutes) * 60
    local = to_column(np.r_[starts_s, decisions_s]).dt.convert_time_zone(rules.market_timezone)
    clock_s, decided_s = local.dt.replace_time_zone(None).dt.epoch("s").to_numpy().reshape(2, -1)
    last_known_day = (decided_s - _PUBLISHED_S) // DAY_S + 1
    days = np.maximum.accumulate(clock_s // DAY_S)  # A clock may go back across midnight.
    until = first_mtu + np.searchsorted(days, last_known_day, side="right")
    # Kernels check no bounds, and a zone may repeat a whole day.
    return clock_s, np.minimum(until, decisions_s // (rules.mtu_minutes * 60) + KNOWN_ROWS)
