"""A scenario's schedule, as a table."""

import hashlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import polars as pl

from hertzbank.datasets.errors import InputError, filtered_warnings, unwarned, warn
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.series.schedules import AHEAD, read_schedule
from hertzbank.datasets.store.readings import once, unchanged
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Data
from hertzbank.simulation.versions import file_digest

_SCHEDULES_KEPT = 32  # A sweep may vary thousands, of 2 MB a year each.


def clock_options(data: Data) -> ReadOptions:
    """The reading options that hold for every file of a scenario."""
    return ReadOptions(timezone=data.timezone, date_order=data.date_order)


def open_schedule(path: str, clock: ReadOptions) -> pl.DataFrame:
    """The schedule as the analysis under way first read it."""
    read = once(_read_schedule, lambda: lru_cache(_SCHEDULES_KEPT)(_read_schedule))
    table, warnings = read(path, clock)
    for message in warnings:
        warn(message)
    return table


def _read_schedule(path: str, clock: ReadOptions) -> tuple[pl.DataFrame, list[str]]:
    """Read a schedule, and return its warnings with it, so that a cache can repeat them."""
    warnings: list[str] = []
    with unchanged(path, file_digest), filtered_warnings(warnings.append):
        return read_schedule(Path(path), clock), warnings


def schedule_version(schedule: pl.DataFrame | None) -> bytes:
    """A digest of a schedule's table, since one path may change its contents within a process."""
    digest = hashlib.sha256()
    for column in () if schedule is None else schedule:
        digest.update(column.name.encode() + column.to_physical().to_numpy().tobytes())
    return digest.digest()


def keeps_mw(scenario: Scenario) -> bool:
    """Must the activation stay in MW, although `data.frr_activation_full_mw` is given?

    It must for a bid in the merit order, which may lie beyond that level.
    """
    reserves = scenario.reserves
    if scenario.data.frr_activation_full_mw is None:
        return False
    given = {key for key in AHEAD if getattr(reserves, key) is not None}
    if reserves.schedule:
        with suppress(InputError), unwarned():  # `open_market` speaks of the file.
            given |= set(open_schedule(reserves.schedule, clock_options(scenario.data)).columns)
    return not given.isdisjoint(AHEAD)
