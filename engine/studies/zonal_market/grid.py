"""A zonal study's system as arrays: what stays fixed, and what changes by hour and scheme."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.solver import Floats, Indices
from hertzbank.studies.zonal_market.inputs import Scheme, ZonalKeys


class Run(NamedTuple):
    scheme: Scheme
    battery: bool


class Tie(NamedTuple):
    """One direction of a line between two zones."""

    line: int
    sign: int  # +1 from the line's from_bus to its to_bus
    from_bus: int
    to_bus: int
    border: int


class Periods(NamedTuple):
    """A row for each of some hours, under some schemes."""

    load_mw: Floats  # by bus
    available_mw: Floats  # by plant
    cost_per_mwh: Floats  # by plant
    forward_mw: Floats  # by line
    reverse_mw: Floats  # by line
    tie_mw: Floats  # by tie
    capacity_mw: Floats  # by border
    required_mw: Floats  # by zone
    battery_mw: Floats  # by zone


def sum_by(values: Floats, group: Indices, groups: int) -> Floats:
    """Add up the columns of `values` that belong to the same group."""
    sums = np.zeros((groups, len(values)))
    np.add.at(sums, group, values.T)
    return sums.T


@dataclass(frozen=True)
class Grid:
    keys: ZonalKeys
    hours: list[str]
    profiles: dict[str, Floats]
    zones: list[str]
    bus_zone: Indices
    plant_bus: Indices
    load_bus: Indices
    line_ends: Indices  # from_bus and to_bus of each line
    ties: list[Tie]
    borders: Indices  # from_zone and to_zone of each direction that can carry an exchange

    @property
    def plant_zone(self) -> Indices:
        return self.bus_zone[self.plant_bus]

    @property
    def renewable(self) -> NDArray[np.bool_]:
        return self.by_plant("renewable").astype(bool)

    def by_plant(self, key: str) -> Floats:
        """NaN where the key is not given."""
        return np.array([getattr(plant, key) for plant in self.keys.plants], dtype=float)

    def by_zone(self, values: Floats, zone: Indices) -> Floats:
        return sum_by(values, zone, len(self.zones))

    def periods(self, runs: list[Run], run: Indices, hour: Indices) -> Periods:
        keys = self.keys

        def scaled(rows: list[tuple[float | None, str | None]]) -> Floats:
            columns = np.empty((len(hour), len(rows)))
            for index, (value, profile) in enumerate(rows):
                factor = self.profiles[profile][hour] if profile else 1.0
                columns[:, index] = np.inf if value is None else value * factor
            return columns

        forward_mw = scaled([(line.limit_mw, line.profile) for line in keys.lines])
        reverse_mw = scaled([(line.backward_mw, line.profile) for line in keys.lines])
        tie_mw = np.empty((len(hour), len(self.ties)))
        for index, tie in enumerate(self.ties):
            tie_mw[:, index] = (forward_mw if tie.sign > 0 else reverse_mw)[:, tie.line]
        thermal_mw = sum_by(tie_mw, self.tie_border, len(self.borders))
        given_mw = np.array([self._capacities_mw(each.scheme) for each in runs])[run]
        required_mw = np.array([self._zone_values(each.scheme.reserve_mw) for each in runs])[run]
        battery_mw = np.inf if keys.battery_mw is None else self._zone_values(keys.battery_mw)
        has_battery = np.array([each.battery for each in runs])[run, None]
        loads_mw = scaled([(load.load_mw, load.profile) for load in keys.loads])
        return Periods(
            load_mw=sum_by(loads_mw, self.load_bus, len(keys.buses)),
            available_mw=scaled([(plant.max_mw, plant.profile) for plant in keys.plants]),
            cost_per_mwh=scaled([(each.cost_per_mwh, each.cost_profile) for each in keys.plants]),
            forward_mw=forward_mw,
            reverse_mw=reverse_mw,
            tie_mw=tie_mw,
            capacity_mw=np.minimum(thermal_mw, given_mw),
            required_mw=required_mw,
            battery_mw=np.minimum(required_mw, battery_mw) * has_battery,
        )

    @property
    def tie_border(self) -> Indices:
        return np.array([tie.border for tie in self.ties], dtype=np.intp)

    def _zone_values(self, given: dict[str, float]) -> list[float]:
        return [given.get(zone, 0.0) for zone in self.zones]

    def _capacities_mw(self, scheme: Scheme) -> list[float]:
        rows = [*self.keys.borders, *scheme.borders]
        given = {(row.from_zone, row.to_zone): row.capacity_mw for row in rows}
        return [given.get((self.zones[a], self.zones[b]), np.inf) for a, b in self.borders]
