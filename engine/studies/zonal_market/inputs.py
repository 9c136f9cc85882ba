"""The keys of a zonal study."""

from typing import Annotated, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.tables.table import frame_table
from hertzbank.datasets.time.stamps import NO_STAMP, US, evident_date_order, parse_stamps
from hertzbank.scenario.validation import Section
from hertzbank.studies.droop import FULL_ACTIVATION_MHZ, NOMINAL_HZ, Unit
from hertzbank.studies.inputs import Amount, Name, Positive, Price, StudyFile

TABLES = ("buses", "lines", "plants", "loads", "borders")


class Bus(Section):
    name: Name
    zone: Name


class Line(Section):
    name: Name
    from_bus: Name
    to_bus: Name
    reactance: Positive | None = None
    limit_mw: Amount | None = None
    reverse_limit_mw: Amount | None = None
    controllable: bool = False
    profile: Name | None = None

    @property
    def backward_mw(self) -> float | None:
        return self.limit_mw if self.reverse_limit_mw is None else self.reverse_limit_mw


class Plant(Unit):
    bus: Name
    cost_per_mwh: Price
    renewable: bool = False
    up_price: Price | None = None
    down_price: Price | None = None
    profile: Name | None = None
    cost_profile: Name | None = None

    @model_validator(mode="after")
    def _check_offers(self) -> Self:
        # Other offers would pay the operator to redispatch a network that has no congestion.
        if self.up_price is not None and self.up_price < self.cost_per_mwh:
            raise InputError("", "it is below cost_per_mwh", "Raise it.", "up_price")
        if self.down_price is not None and self.down_price > self.cost_per_mwh:
            raise InputError("", "it is above cost_per_mwh", "Lower it.", "down_price")
        return self


class Load(Section):
    bus: Name
    load_mw: Amount
    profile: Name | None = None


class Border(Section):
    from_zone: Name
    to_zone: Name
    capacity_mw: Amount


class Scheme(Section):
    name: Name
    reserve_mw: dict[Name, Amount] = Field(default_factory=dict)
    borders: list[Border] = Field(default_factory=list)


class ZonalKeys(Section):
    title: str = ""
    currency: str = "EUR"
    network: None = None  # By now it has been turned into the tables below.
    buses: Annotated[list[Bus], Field(min_length=1)]
    lines: list[Line] = Field(default_factory=list)
    plants: Annotated[list[Plant], Field(min_length=1)]
    loads: Annotated[list[Load], Field(min_length=1)]
    borders: list[Border] = Field(default_factory=list)
    hours: list[Name] | None = None
    profiles: dict[Name, list[Price]] = Field(default_factory=dict)
    schemes: list[Scheme] = Field(default_factory=lambda: [Scheme(name="base")], min_length=1)
    battery_mw: dict[Name, Amount] | None = None
    lost_load_per_mwh: Positive = 1000.0
    curtailment_per_mwh: Amount = 100.0
    full_activation_mhz: Positive = FULL_ACTIVATION_MHZ
    nominal_hz: Positive = NOMINAL_HZ


def profile_uses(keys: ZonalKeys) -> list[tuple[str, int, str]]:
    """The place, row and name of every mention of a profile."""
    places = ("plants.profile", "plants.cost_profile", "loads.profile", "lines.profile")
    return [
        (place, index, name)
        for place in places
        for index, row in enumerate(getattr(keys, place.split(".")[0]))
        if (name := getattr(row, place.split(".")[1]))
    ]


def read(file: StudyFile) -> ZonalKeys:
    keys = _with_profiles(file)
    labels = pl.Series(keys.hours, dtype=pl.String)
    times_us = parse_stamps(labels, evident_date_order(labels) or "dmy").clock_us
    steps_s = np.diff(np.unique(times_us[times_us != NO_STAMP])) / US
    if len(steps_s) and (step_s := np.median(steps_s)) < 3600:
        warn(
            f"The rows are {step_s / 60:g} min apart, but each counts as one hour, so energy and "
            f"money come out {3600 / step_s:g} times too large. Average them by hour."
        )
    return keys


def _with_profiles(file: StudyFile) -> ZonalKeys:
    frame = file.frame("profiles")
    if frame is None and not file.path("profiles"):
        return file.validate(ZonalKeys, TABLES)
    keys = file.validate(ZonalKeys, TABLES, leave_out=["profiles"])
    wanted = list(dict.fromkeys(name for _, _, name in profile_uses(keys)))
    table = file.table("profiles", [*wanted, "hour"])
    if frame is not None:
        table = frame_table("profiles", frame)
    assert table is not None
    profiles = {name: table.numbers(name, required=True).to_list() for name in wanted}
    hours = keys.hours or [str(row + 1) for row in range(len(table))]
    if not keys.hours and (column := table.find("hour", "time")):
        hours = [label or hours[row] for row, label in enumerate(table.texts(column))]
    return keys.model_copy(update={"profiles": profiles, "hours": hours})
