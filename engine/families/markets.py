"""Opening a scenario's market: what it sells, the family of those products, and who trades."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.series.schedules import AHEAD, VALUES
from hertzbank.datasets.time.utc import iso
from hertzbank.families.registry import DEFAULT_FAMILY, FAMILIES
from hertzbank.scenario.families import family_sold
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.simulation.checks import battery_warnings, check_power, setting_warnings
from hertzbank.simulation.family import Family
from hertzbank.simulation.market import Market
from hertzbank.simulation.schedules import clock_options, open_schedule
from hertzbank.simulation.traders import ARBITRAGE, Trader


def checked_market(
    scenario: Scenario, start_s: int | None, has_activation: bool, trader: Trader | None = None
) -> Market:
    """The scenario's market, after every check and warning."""
    market = open_market(scenario, start_s, trader)
    check_power(scenario, market)
    messages = setting_warnings(scenario, market, has_activation)
    for message in messages + battery_warnings(scenario, market):
        warn(message)
    return market


def open_market(
    scenario: Scenario, start_s: int | None = None, trader: Trader | None = None
) -> Market:
    """The scenario's market from `start_s` on, or all of it. `check_power` comes next."""
    mtu_s = scenario.rules.mtu_minutes * 60
    columns_mw: dict[str, Any] = {key: mw for key, mw in scenario.reserves if isinstance(mw, float)}
    starts_s = np.zeros(1, np.int64)
    schedule = lines = None
    if path := scenario.reserves.schedule:
        schedule = open_schedule(path, clock_options(scenario.data))
        rows = _rows_from(schedule, Path(path), start_s, mtu_s)
        starts_s = rows["time"].dt.epoch("s").to_numpy()
        lines = rows["line"].to_numpy()
        for column in (name for name in VALUES if name in rows.columns):
            if column in columns_mw and (columns_mw[column] or column in AHEAD):
                cause = f"the schedule {Path(path).name} gives {column} too"
                remedy = "Remove the key, or the schedule's column."
                raise InputError(source_of(scenario), cause, remedy, f"reserves.{column}")
            columns_mw[column] = rows[column].to_numpy()
    family = _family_of(scenario, columns_mw, schedule)
    market = Market.of_columns(family, starts_s, columns_mw, mtu_s)
    if not family.trades:
        _refuse_trading(scenario, market, trader)
    return replace(
        market,
        lines=lines,
        schedule=schedule,
        ahead_mw={
            key: np.full(len(starts_s), columns_mw[key]) for key in AHEAD if key in columns_mw
        },
        trader=_trader_of(scenario, schedule, trader),
    )


def _rows_from(schedule: pl.DataFrame, path: Path, start_s: int | None, mtu_s: int) -> pl.DataFrame:
    """A schedule's rows from the one that holds at `start_s`. All must begin with an MTU."""
    starts_s = schedule["time"].dt.epoch("s").to_numpy()
    lines = schedule["line"].to_numpy()
    if (off := np.flatnonzero(schedule["time"].dt.epoch("us").to_numpy() % (mtu_s * 10**6))).size:
        cause = f"{iso(starts_s[off[0]])} is not the start of a {mtu_s // 60} min MTU"
        remedy = "Move the row to an MTU boundary, or change rules.mtu_minutes."
        raise InputError(path, cause, remedy, f"line {lines[off[0]]}")
    if start_s is None:
        return schedule
    if starts_s[0] > start_s:
        cause = f"it starts at {iso(starts_s[0])}, after the run's start at {iso(start_s)}"
        remedy = "Add an earlier row, or set data.start."
        raise InputError(path, cause, remedy, f"line {lines[0]}")
    return schedule[int(np.searchsorted(starts_s, start_s, side="right")) - 1 :]


def _family_of(
    scenario: Scenario, columns_mw: Mapping[str, Any], schedule: pl.DataFrame | None
) -> Family:
    """The family that is sold. With nothing sold, its section or a schedule's columns name it."""
    sold = family_sold(
        lambda key: np.count_nonzero(columns_mw[key]), scenario.reserves.schedule, ""
    )
    if sold:
        return FAMILIES[sold.name]
    in_schedule = set(() if schedule is None else schedule.columns)
    for family in reversed(FAMILIES.values()):
        has_section = family.section and getattr(scenario, family.section)
        if has_section or in_schedule.intersection(family.capacity_keys):
            return family
    return DEFAULT_FAMILY


def _refuse_trading(scenario: Scenario, market: Market, own_trader: Trader | None) -> None:
    """Refuse the first setting that asks for trades or FRR bids."""
    for key in ("voluntary_frr", "arbitrage", "min_cycles_per_day"):
        if getattr(scenario.strategy, key):
            raise market.family.no_trading(source_of(scenario), f"strategy.{key}")
    if market.peak_mw("intraday_mw"):
        raise market.family.no_trading(scenario.reserves.schedule, "column intraday_mw")
    if own_trader:
        raise market.family.no_trading("trader", "")


def _trader_of(
    scenario: Scenario, schedule: pl.DataFrame | None, own_trader: Trader | None
) -> Trader | None:
    """The scenario's trader. Wanted trades must come from one source, and go to `robust`."""
    strategy = scenario.strategy
    sources = []  # Each with the file and the place that an error names.
    if schedule is not None and "intraday_mw" in schedule.columns:
        for line in schedule.filter(pl.col("intraday_mw") != 0)["line"].head(1):
            sources.append(("the column intraday_mw", scenario.reserves.schedule, f"line {line}"))
    if strategy.arbitrage:
        sources.append(("strategy.arbitrage", source_of(scenario), ""))
    if own_trader:
        sources.append(("the argument `trader`", source_of(scenario), ""))
    if not sources:
        return None
    name, file, place = sources[0]
    if len(sources) > 1:
        cause = f"{name} and {sources[1][0]} both give wanted trades"
        raise InputError(file, cause, "Keep one of them.", place)
    if strategy.kind != "robust":
        cause = f"it wants an intraday trade, which the {strategy.kind} strategy cannot take"
        raise InputError(file, cause, f'Set strategy.kind = "robust", or remove {name}.', place)
    return ARBITRAGE if strategy.arbitrage else own_trader
