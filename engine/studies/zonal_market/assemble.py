"""From checked keys to a grid: every name must be known, and every zone in one piece."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hertzbank.datasets.errors import warn
from hertzbank.scenario.validation import Section
from hertzbank.solver import Floats, Indices
from hertzbank.studies.inputs import StudyFile, listed
from hertzbank.studies.network import cut_off
from hertzbank.studies.zonal_market.grid import Grid, Tie
from hertzbank.studies.zonal_market.inputs import Border, ZonalKeys, profile_uses

Pair = tuple[str, str]


def assemble(file: StudyFile, keys: ZonalKeys) -> Grid:
    buses = {name: index for index, name in enumerate(file.names("buses", keys.buses))}
    for table in ("lines", "plants", "schemes"):
        file.names(table, getattr(keys, table))

    def bus_of(table: str, key: str) -> Indices:
        rows: Sequence[Section] = getattr(keys, table)
        for index, row in enumerate(rows):
            file.check_known(f"{table}.{key}", "bus", getattr(row, key), buses, index)
        return np.array([buses[getattr(row, key)] for row in rows], dtype=np.intp)

    zones = list(dict.fromkeys(bus.zone for bus in keys.buses))
    line_ends = np.column_stack([bus_of("lines", "from_bus"), bus_of("lines", "to_bus")])
    plant_bus, load_bus = bus_of("plants", "bus"), bus_of("loads", "bus")
    ties, thermal_mw = _ties(file, keys, line_ends)
    _check_connected(file, keys, zones, thermal_mw)
    _check_zones(file, keys, zones, thermal_mw)
    hours, profiles = _hours(file, keys)
    borders = [[zones.index(zone) for zone in pair] for pair in thermal_mw]
    return Grid(
        keys=keys,
        hours=hours,
        profiles=profiles,
        zones=zones,
        bus_zone=np.array([zones.index(bus.zone) for bus in keys.buses]),
        plant_bus=plant_bus,
        load_bus=load_bus,
        line_ends=line_ends,
        ties=ties,
        borders=np.array(borders, dtype=np.intp).reshape(-1, 2),
    )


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
        for sign, a, b, limit_mw in (
            (1, start, end, line.limit_mw),
            (-1, end, start, line.backward_mw),
        ):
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
