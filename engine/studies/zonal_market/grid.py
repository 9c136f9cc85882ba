"""A zonal study's system as arrays: what stays fixed, and what changes by hour and scheme."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hertzbank.datasets.errors import warn
from hertzbank.solver import Floats, Indices
from hertzbank.studies.inputs import StudyFile, listed
from hertzbank.studies.network import cut_off
from hertzbank.studies.zonal_market.inputs import Border, Scheme, ZonalKeys, profile_uses

Pair = tuple[str, str]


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


class Grid:
    """Building one checks that every name is known, and every zone in one piece."""

    def __init__(self, file: StudyFile, keys: ZonalKeys) -> None:
        buses = {name: index for index, name in enumerate(file.names("buses", keys.buses))}
        for table in ("lines", "plants", "schemes"):
            file.names(table, getattr(keys, table))

        def bus_of(table: str, key: str) -> Indices:
            names = [getattr(row, key) for row in getattr(keys, table)]
            for row, name in enumerate(names):
                file.check_known(f"{table}.{key}", "bus", name, buses, row)
            return np.array([buses[name] for name in names], dtype=np.intp)

        self.keys, self.zones = keys, list(dict.fromkeys(bus.zone for bus in keys.buses))
        self.bus_zone = np.array([self.zones.index(bus.zone) for bus in keys.buses])
        self.line_ends = np.column_stack([bus_of("lines", "from_bus"), bus_of("lines", "to_bus")])
        self.plant_bus, self.load_bus = bus_of("plants", "bus"), bus_of("loads", "bus")
        self.plant_zone = self.bus_zone[self.plant_bus]
        self.renewable = self.by_plant("renewable").astype(bool)
        self.ties, thermal_mw = _ties(file, keys, self.line_ends)
        self.tie_border = np.array([tie.border for tie in self.ties], dtype=np.intp)
        # The from_zone and to_zone of each direction that can carry an exchange.
        borders = [[self.zones.index(zone) for zone in pair] for pair in thermal_mw]
        self.borders = np.array(borders, dtype=np.intp).reshape(-1, 2)
        _check_connected(file, keys, self.zones, thermal_mw)
        _check_zones(file, keys, self.zones, thermal_mw)
        self.hours, self.profiles = _hours(file, keys)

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

    def _zone_values(self, given: dict[str, float]) -> list[float]:
        return [given.get(zone, 0.0) for zone in self.zones]

    def _capacities_mw(self, scheme: Scheme) -> list[float]:
        rows = [*self.keys.borders, *scheme.borders]
        given = {(row.from_zone, row.to_zone): row.capacity_mw for row in rows}
        return [given.get((self.zones[a], self.zones[b]), np.inf) for a, b in self.borders]


def _ties(file: StudyFile, keys: ZonalKeys, ends: Indices) -> tuple[list[Tie], dict[Pair, float]]:
    """The lines between zones, and what they can carry in each direction."""
    ties: list[Tie] = []
    thermal_mw: dict[Pair, float] = {}
    for row, (line, (start, end)) in enumerate(zip(keys.lines, ends.tolist(), strict=True)):
        if start == end:
            raise file.error("lines", f"{line.name} ends where it starts", "Check its buses.", row)
        if keys.buses[start].zone == keys.buses[end].zone:
            if line.reactance is None and not line.controllable:
                remedy = "Give its reactance, or controllable = true for an HVDC link."
                raise file.error("lines", f"{line.name} lies inside a zone", remedy, row)
            if line.reverse_limit_mw is not None and not line.controllable:
                remedy = "Remove reverse_limit_mw, or set controllable = true."
                raise file.error("lines", f"{line.name} has one limit for both ways", remedy, row)
            continue
        ways = (1, start, end, line.limit_mw), (-1, end, start, line.backward_mw)
        for sign, a, b, limit_mw in ways:
            if limit_mw is None:
                raise file.error("lines", f"{line.name} joins two zones", "Give its limit_mw.", row)
            pair = keys.buses[a].zone, keys.buses[b].zone
            thermal_mw[pair] = thermal_mw.get(pair, 0.0) + limit_mw
            ties.append(Tie(row, sign, a, b, list(thermal_mw).index(pair)))
    return ties, thermal_mw


def _check_connected(
    file: StudyFile, keys: ZonalKeys, zones: list[str], thermal_mw: dict[Pair, float]
) -> None:
    zone_of = {bus.name: bus.zone for bus in keys.buses}
    ends = [(line.from_bus, line.to_bus) for line in keys.lines]
    for zone in zones:
        inside = [(a, b) for a, b in ends if zone_of[a] == zone_of[b] == zone]
        if apart := cut_off([bus for bus in zone_of if zone_of[bus] == zone], inside):
            cause = f"the zone {zone} is disconnected: none of its lines leads to {listed(apart)}"
            remedy = "Add the missing line, or make that part a zone of its own."
            raise file.error("lines", cause, remedy)
    if apart := cut_off(zones, thermal_mw):
        warn(f"No line leads from the other zones to {listed(apart)}, so they do not trade.")


def _check_zones(
    file: StudyFile, keys: ZonalKeys, zones: list[str], thermal_mw: dict[Pair, float]
) -> None:
    def check_borders(table: str, borders: list[Border]) -> None:
        seen = set()
        for row, border in enumerate(borders):
            pair = border.from_zone, border.to_zone
            for key, zone in zip(("from_zone", "to_zone"), pair, strict=True):
                file.check_known(f"{table}.{key}", "zone", zone, zones, row)
            way = f"from {pair[0]} to {pair[1]}"
            if pair in seen:
                raise file.error(table, f"the border {way} is given twice", "Keep one.", row)
            if pair not in thermal_mw:
                raise file.error(table, f"no line leads {way}", "Add one to lines.", row)
            if border.capacity_mw > thermal_mw[pair] * (1 + 1e-9):
                cause = f"the lines {way} carry only {thermal_mw[pair]:g} MW"
                raise file.error(table, cause, "Lower capacity_mw, or raise limit_mw.", row)
            seen.add(pair)

    check_borders("borders", keys.borders)
    for row, scheme in enumerate(keys.schemes):
        check_borders(f"schemes[{row + 1}].borders", scheme.borders)
        for zone in scheme.reserve_mw:
            file.check_known("schemes.reserve_mw", "zone", zone, zones, row)
    for zone in keys.battery_mw or ():
        file.check_known("battery_mw", "zone", zone, zones)


def _hours(file: StudyFile, keys: ZonalKeys) -> tuple[list[str], dict[str, Floats]]:
    count = max(map(len, keys.profiles.values()), default=1)
    hours = keys.hours or [str(hour + 1) for hour in range(max(count, 1))]
    profiles = {name: np.array(values, dtype=float) for name, values in keys.profiles.items()}
    for name, values in profiles.items():
        if len(values) != len(hours):
            cause = f"it has {len(values)} values for {len(hours)} hours"
            raise file.error(f"profiles.{name}", cause, "Give one for every hour.")
    for place, row, name in profile_uses(keys):
        file.check_known(place, "profile", name, profiles, row)
        values = profiles[name]
        if values.min() < 0 and place != "plants.cost_profile":
            cause = f"the profile {name!r} is negative in the hour {hours[values.argmin()]}"
            raise file.error(place, cause, "Give factors of 0 or more.", row)
        if values.max() > 1 + 1e-6 and place == "plants.profile":
            cause = f"the profile {name!r} is {values.max():g} in the hour {hours[values.argmax()]}"
            raise file.error(place, cause, "Give shares of max_mw, from 0 to 1.", row)
    if twice := [hour for hour, times in Counter(hours).items() if times > 1]:
        warn(f"Hours that are named twice count twice: {listed(twice)}.")
    return hours, profiles
