"""The market's rows: what a scenario has sold in each MTU, and at which prices."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError, filtered_warnings, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.prices.spans import PriceSeries
from hertzbank.datasets.series.schedules import read_schedule
from hertzbank.datasets.store.readings import once, unchanged
from hertzbank.datasets.time.utc import iso
from hertzbank.kernels.state import MARKET, PRICES
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.simulation.inputs import clock_options
from hertzbank.simulation.versions import file_digest

_RESERVES = ("fcr_mw", "frr_up_mw", "frr_down_mw")
_SCHEDULES_KEPT = 32  # A sweep may vary thousands, of 2 MB a year each.


@dataclass(frozen=True)
class Market:
    """Rows of capacities, each holding from its start until the next."""

    starts_s: NDArray[np.int64]
    sold: NDArray[Any]
    mtu_s: int
    lines: NDArray[np.int64] | None = None  # Where each row stands in the schedule file.
    schedule: pl.DataFrame | None = None  # That file as it was read.

    @classmethod
    def of_periods(cls, periods: pl.DataFrame, mtu_s: int) -> Self:
        """What a finished run has sold."""
        sold = np.zeros(len(periods), MARKET)
        for column in set(MARKET.names or ()) & set(periods.columns):
            sold[column] = periods[column].to_numpy()
        return cls(periods["time"].dt.epoch("s").to_numpy(), sold, mtu_s)

    def by_mtu(self, first_mtu: int, count: int) -> NDArray[Any]:
        if len(self.sold) == 1:
            return np.repeat(self.sold, count)
        times_s = (first_mtu + np.arange(count)) * self.mtu_s
        return self.sold.take(np.searchsorted(self.starts_s, times_s, side="right") - 1)

    def until(self, end_s: int | None) -> NDArray[Any]:
        """The rows that begin before a run's end; the first one, if none does."""
        count = None if end_s is None else max(1, np.searchsorted(self.starts_s, end_s))
        return self.sold[:count]

    def columns(self, first_mtu: int, count: int) -> dict[str, NDArray[np.float64]]:
        """The same rows as a schedule's columns. Wanted trades are there only if there are any."""
        rows = self.by_mtu(first_mtu, count)
        names = [name for name in MARKET.names or () if name != "intraday_mw" or self.peak_mw(name)]
        return {name: rows[name] for name in names}

    def peak_mw(self, column: str) -> float:
        return self._peaks_mw[column]

    @cached_property
    def _peaks_mw(self) -> dict[str, float]:
        return {column: float(np.abs(self.sold[column]).max()) for column in MARKET.names or ()}


@dataclass(frozen=True)
class Tariff:
    """For each product that has a price: a constant, or a value an MTU from `first_mtu` on."""

    first_mtu: int
    prices: dict[str, float | NDArray[np.float64]]
    series: dict[str, PriceSeries] = field(default_factory=dict)  # What the files gave.

    def by_mtu(self, first_mtu: int, count: int) -> NDArray[Any]:
        rows, first = np.zeros(count, PRICES), first_mtu - self.first_mtu
        for product, price in self.prices.items():
            rows[product] = price if isinstance(price, float) else price[first : first + count]
        return rows


def open_schedule(path: str, clock: ReadOptions) -> pl.DataFrame:
    """The schedule as the analysis under way first read it."""
    read = once(_read_schedule, lambda: lru_cache(_SCHEDULES_KEPT)(_read_schedule))
    table, heard = read(path, clock)
    for message in heard:
        warn(message)
    return table


def _read_schedule(path: str, clock: ReadOptions) -> tuple[pl.DataFrame, list[str]]:
    heard: list[str] = []
    with unchanged(path, file_digest), filtered_warnings(heard.append):
        return read_schedule(Path(path), clock), heard


def open_market(scenario: Scenario, start_s: int | None = None) -> Market:
    """The scenario's capacities from `start_s` on, or all of them. `check_power` comes next."""
    reserves, mtu_s = scenario.reserves, scenario.rules.mtu_minutes * 60
    constant = np.array([(*(getattr(reserves, key) for key in _RESERVES), 0.0, 0.0)], MARKET)
    if reserves.schedule is None:
        return Market(np.zeros(1, np.int64), constant, mtu_s)
    path = Path(reserves.schedule)
    table = open_schedule(reserves.schedule, clock_options(scenario.data))
    starts_s, lines = table["time"].dt.epoch("s").to_numpy(), table["line"].to_numpy()
    if (off := np.flatnonzero(table["time"].dt.epoch("us").to_numpy() % (mtu_s * 10**6))).size:
        cause = f"{iso(starts_s[off[0]])} is not the start of a {mtu_s // 60} min MTU"
        remedy = "Move the row to an MTU boundary, or change rules.mtu_minutes."
        raise InputError(path, cause, remedy, f"line {lines[off[0]]}")
    if start_s is not None and starts_s[0] > start_s:
        cause = f"it starts at {iso(starts_s[0])}, after the run's start at {iso(start_s)}"
        remedy = "Add an earlier row, or set data.start."
        raise InputError(path, cause, remedy, f"line {lines[0]}")
    sold = np.repeat(constant, len(table))
    for column in set(MARKET.names or ()) & set(table.columns):
        if constant[column][0] != 0:
            cause = f"the schedule {path.name} gives {column} too"
            remedy = "Remove the key, or the schedule's column."
            raise InputError(source_of(scenario), cause, remedy, f"reserves.{column}")
        sold[column] = table[column].to_numpy()
    if (wanted := np.flatnonzero(sold["intraday_mw"])).size and scenario.strategy.kind != "robust":
        cause = (
            f"it wants an intraday trade, which the {scenario.strategy.kind} strategy cannot take"
        )
        remedy = 'Set strategy.kind = "robust", or remove the column intraday_mw.'
        raise InputError(path, cause, remedy, f"line {lines[wanted[0]]}")
    first = 0 if start_s is None else np.searchsorted(starts_s, start_s, side="right") - 1
    return Market(starts_s[first:], sold[first:], mtu_s, lines[first:], table)
