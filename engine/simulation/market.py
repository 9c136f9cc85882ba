"""The market's rows: what a scenario has sold in each MTU, and at which prices."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import CONTINENTAL_KEYS, NORDIC_KEYS
from hertzbank.datasets.prices.spans import PriceSeries
from hertzbank.datasets.series.schedules import AHEAD, VALUES
from hertzbank.datasets.time.utc import iso
from hertzbank.kernels import state
from hertzbank.scenario.nordic import Nordic, check_one_grid, no_trading
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.simulation.schedules import clock_options, open_schedule
from hertzbank.simulation.traders import ARBITRAGE, Trader


def _with_names(record: np.dtype, own: list[str]) -> np.dtype:
    """A kernel's record, with a name for each of its slots for a family's own products."""
    unused = [f"unused_{slot}" for slot in range(len(own), state.MOST_OWN_PRODUCTS)]
    return np.dtype([(name, "f8") for name in (*(record.names or ())[:-1], *own, *unused)])


MARKET = _with_names(state.MARKET, list(NORDIC_KEYS))
PRICES = _with_names(state.PRICES, [key.removesuffix("_mw") for key in NORDIC_KEYS])
_RESERVES = (*CONTINENTAL_KEYS, *NORDIC_KEYS)
_SAME_FROM = 0.95  # The share of MTUs in which two series agree. Filled gaps may differ.


@dataclass(frozen=True)
class Market:
    """Rows of capacities, each holding from its start until the next."""

    starts_s: NDArray[np.int64]
    sold: NDArray[Any]
    mtu_s: int
    lines: NDArray[np.int64] | None = None  # Where each row stands in the schedule file.
    schedule: pl.DataFrame | None = None  # That file as it was read.
    ahead_mw: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # By key, for each row.
    trader: Trader | None = None  # It gives the wanted trades, in place of the rows.
    nordic: Nordic | None = None  # The rules in force, if the products are the Nordic ones.

    @classmethod
    def of_periods(cls, periods: pl.DataFrame, scenario: Scenario) -> Self:
        """What a finished run has sold."""
        sold = np.zeros(len(periods), MARKET)
        for column in set(MARKET.names or ()) & set(periods.columns):
            sold[column] = periods[column].to_numpy()
        starts_s, mtu_s = periods["time"].dt.epoch("s").to_numpy(), scenario.rules.mtu_minutes * 60
        nordic = (scenario.nordic or Nordic()) if NORDIC_KEYS[0] in periods.columns else None
        return cls(starts_s, sold, mtu_s, nordic=nordic)

    def by_mtu(self, first_mtu: int, count: int) -> NDArray[Any]:
        if len(self.sold) == 1:
            return np.frombuffer(bytearray(self.sold.tobytes()) * count, MARKET)
        table = self.sold.view(np.float64).reshape(len(self.sold), -1)  # Records copy slowly.
        return table.take(self.rows_of(first_mtu, count), axis=0).view(MARKET).ravel()

    def rows_of(self, first_mtu: int, count: int) -> NDArray[np.intp]:
        times_s = (first_mtu + np.arange(count)) * self.mtu_s
        return np.maximum(0, np.searchsorted(self.starts_s, times_s, side="right") - 1)

    def with_fcr_times(self, factor: float, divisor: float) -> Self:
        """Dividing first turns a constant FCR into exactly 1, and that into exactly another."""
        if factor == divisor:
            return self
        sold = self.sold.copy()
        sold["fcr_mw"] = sold["fcr_mw"] / divisor * factor
        return replace(self, sold=sold)

    def per_fcr(self, fcr_mw: float) -> Self:
        """Kept, since the stress test makes thousands of fleets on one market."""
        if fcr_mw == 1:
            return self
        if fcr_mw not in self._per_fcr:
            self._per_fcr[fcr_mw] = self.with_fcr_times(1.0, fcr_mw)
        return self._per_fcr[fcr_mw]

    @property
    def sells_frr(self) -> bool:
        return self.peak_mw("frr_up_mw") > 0 or self.peak_mw("frr_down_mw") > 0

    def with_wishes(self, first_mtu: int, wishes_mw: NDArray[np.float64]) -> Self:
        """With a row for each of these wanted trades, and no trader."""
        rows = self.rows_of(first_mtu, len(wishes_mw))
        sold = self.by_mtu(first_mtu, len(rows))
        starts_s = (first_mtu + np.arange(len(rows))) * self.mtu_s
        sold["intraday_mw"] = wishes_mw
        ahead_mw = {key: each[rows] for key, each in self.ahead_mw.items()}
        return replace(
            self, starts_s=starts_s, sold=sold, lines=None, ahead_mw=ahead_mw, trader=None
        )

    @property
    def has_wishes(self) -> bool:
        return self.trader is not None or self.peak_mw("intraday_mw") > 0

    def until(self, end_s: int | None) -> NDArray[Any]:
        """The rows that begin before a run's end; the first one, if none does."""
        count = None if end_s is None else max(1, np.searchsorted(self.starts_s, end_s))
        return self.sold[:count]

    def columns(self, first_mtu: int, count: int) -> dict[str, NDArray[np.float64]]:
        """The same rows as a schedule's columns. Wanted trades are there only if there are any."""
        rows = self.by_mtu(first_mtu, count)
        names = [*CONTINENTAL_KEYS, "day_ahead_mw"]
        names += ["intraday_mw"] if self.peak_mw("intraday_mw") else []
        return {name: rows[name] for name in (*names, *(NORDIC_KEYS if self.nordic else ()))}

    def peak_mw(self, column: str) -> float:
        return self._peaks_mw[column]

    @cached_property
    def _per_fcr(self) -> dict[float, Self]:
        return {}

    @cached_property
    def _peaks_mw(self) -> dict[str, float]:
        return {column: float(np.abs(self.sold[column]).max()) for column in MARKET.names or ()}


@dataclass(frozen=True)
class Tariff:
    """For each product that has a price: a constant, or a value an MTU from `first_mtu` on."""

    first_mtu: int
    mtus: int
    prices: dict[str, float | NDArray[np.float64]]
    series: dict[str, PriceSeries] = field(default_factory=dict)  # What the files gave.
    # What a trader goes by. It reaches past the run, as far as its file does and a trader can know.
    forecast: float | NDArray[np.float64] | None = None

    @property
    def is_foreseen(self) -> bool:
        """Do trades settle at that forecast?"""
        forecast, paid = self.forecast, self.prices.get("intraday")
        if forecast is None or paid is None:
            return False
        in_run = forecast if isinstance(forecast, float) else forecast[: self.mtus]
        return bool(np.isclose(in_run, paid).mean() >= _SAME_FROM)

    @property
    def constants_at_one(self) -> Self:
        """For the kernels. What they book at 1 can be valued at any constant afterwards."""
        ones = {key: 1.0 for key, price in self.prices.items() if isinstance(price, float)}
        return replace(self, prices=self.prices | ones)

    def by_mtu(self, first_mtu: int, count: int) -> NDArray[Any]:
        rows, first = np.zeros(count, PRICES), first_mtu - self.first_mtu
        for product, price in self.prices.items():
            rows[product] = price if isinstance(price, float) else price[first : first + count]
        return rows


def open_market(
    scenario: Scenario, start_s: int | None = None, trader: Trader | None = None
) -> Market:
    """The scenario's capacities from `start_s` on, or all of them. `check_power` comes next."""
    reserves, mtu_s = scenario.reserves, scenario.rules.mtu_minutes * 60
    sold = np.array([tuple(getattr(reserves, key, 0.0) for key in MARKET.names or ())], MARKET)
    ahead_mw = {key: np.array([mw]) for key in AHEAD if (mw := getattr(reserves, key)) is not None}
    market = Market(np.zeros(1, np.int64), sold, mtu_s, ahead_mw=ahead_mw)
    if reserves.schedule is not None:
        market = _scheduled(scenario, Path(reserves.schedule), market, start_s)
    return _with_trader(scenario, _with_rules(scenario, market, trader), trader)


def _scheduled(scenario: Scenario, path: Path, constant: Market, start_s: int | None) -> Market:
    table = open_schedule(scenario.reserves.schedule or "", clock_options(scenario.data))
    starts_s, lines = table["time"].dt.epoch("s").to_numpy(), table["line"].to_numpy()
    mtu_s = constant.mtu_s
    if (off := np.flatnonzero(table["time"].dt.epoch("us").to_numpy() % (mtu_s * 10**6))).size:
        cause = f"{iso(starts_s[off[0]])} is not the start of a {mtu_s // 60} min MTU"
        remedy = "Move the row to an MTU boundary, or change rules.mtu_minutes."
        raise InputError(path, cause, remedy, f"line {lines[off[0]]}")
    if start_s is not None and starts_s[0] > start_s:
        cause = f"it starts at {iso(starts_s[0])}, after the run's start at {iso(start_s)}"
        remedy = "Add an earlier row, or set data.start."
        raise InputError(path, cause, remedy, f"line {lines[0]}")
    first = 0 if start_s is None else int(np.searchsorted(starts_s, start_s, side="right")) - 1
    sold = np.repeat(constant.sold, len(table) - first)
    ahead_mw = {key: np.repeat(each, len(sold)) for key, each in constant.ahead_mw.items()}
    for column in (name for name in VALUES if name in table.columns):
        if column in ahead_mw or (column in _RESERVES and constant.peak_mw(column)):
            cause = f"the schedule {path.name} gives {column} too"
            remedy = "Remove the key, or the schedule's column."
            raise InputError(source_of(scenario), cause, remedy, f"reserves.{column}")
        (ahead_mw if column in AHEAD else sold)[column] = table[column].to_numpy()[first:]
    return Market(starts_s[first:], sold, mtu_s, lines[first:], table, ahead_mw)


def _with_rules(scenario: Scenario, market: Market, own: Trader | None) -> Market:
    """With nothing sold, a `[nordic]` section or a schedule's columns tell which rules hold."""
    strategy, schedule = scenario.strategy, scenario.reserves.schedule
    named = {key for key in NORDIC_KEYS if getattr(scenario.reserves, key)}
    named |= set(NORDIC_KEYS) & set(() if market.schedule is None else market.schedule.columns)
    if not (named or scenario.nordic):
        return market
    check_one_grid(market.peak_mw, schedule)
    if any(map(market.peak_mw, CONTINENTAL_KEYS)):
        return market
    keys = ("voluntary_frr", "arbitrage", "min_cycles_per_day")
    asked = [(source_of(scenario), f"strategy.{key}") for key in keys if getattr(strategy, key)]
    asked += [(schedule or "", "column intraday_mw")] * (market.peak_mw("intraday_mw") > 0)
    asked += [("trader", "")] * (own is not None)
    if asked:
        raise no_trading(*asked[0])
    return replace(market, nordic=scenario.nordic or Nordic())


def _with_trader(scenario: Scenario, market: Market, own: Trader | None) -> Market:
    """Wanted trades come from one source, and only `robust` takes them."""
    strategy, sources = scenario.strategy, []
    if market.schedule is not None and "intraday_mw" in market.schedule.columns:
        for line in market.schedule.filter(pl.col("intraday_mw") != 0)["line"].head(1):
            sources.append(("the column intraday_mw", scenario.reserves.schedule, f"line {line}"))
    sources += [("strategy.arbitrage", source_of(scenario), "")] * strategy.arbitrage
    sources += [("the argument `trader`", source_of(scenario), "")] * (own is not None)
    for name, file, place in sources[:1]:
        if len(sources) > 1:
            cause = f"{name} and {sources[1][0]} both give wanted trades"
            raise InputError(file, cause, "Keep one of them.", place)
        if strategy.kind != "robust":
            cause = f"it wants an intraday trade, which the {strategy.kind} strategy cannot take"
            raise InputError(file, cause, f'Set strategy.kind = "robust", or remove {name}.', place)
    trader = ARBITRAGE if strategy.arbitrage else own
    return replace(market, trader=trader) if trader else market
