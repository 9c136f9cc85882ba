"""Reserve set aside by merit order, then the zonal day-ahead market (sections 3, 4 f and 5.1)."""

from typing import NamedTuple

import numpy as np

from hertzbank.solver import Floats, Indices
from hertzbank.studies.zonal_market.grid import Grid, Periods
from hertzbank.studies.zonal_market.optimal_flow import Links, Sources, cheapest_dispatch

TOLERANCE_MW = 1e-6
# Far below a cent, these only settle ties: power goes no further than it must, and among equal
# offers the minimum output of a reserve provider comes first.
TIE_BREAK = 1e-5
_PROVIDER_FIRST = 1e-3


class Market(NamedTuple):
    reserve_mw: Floats  # by plant
    minimum_mw: Floats  # by plant: what a reserve provider must produce
    output_mw: Floats  # by plant
    shed_mw: Floats  # by zone
    exchange_mw: Floats  # by border
    price: Floats  # by zone


def set_aside_reserve(grid: Grid, periods: Periods) -> Floats:
    """In each zone the battery comes first, then the plants from the cheapest up."""
    keys, max_mw, available_mw = grid.keys, grid.by_plant("max_mw"), periods.available_mw
    frequencies = keys.full_activation_mhz, keys.nominal_hz
    rated_mw = [plant.available_reserve_mw(*frequencies) for plant in keys.plants]
    online_share = np.divide(available_mw, max_mw, out=0 * available_mw, where=max_mw > 0)
    room_mw = (available_mw - grid.by_plant("min_mw")).clip(0)
    offered_mw = np.minimum(online_share * rated_mw, room_mw)
    reserve_mw = np.zeros_like(offered_mw)
    for zone, wanted_mw in enumerate((periods.required_mw - periods.battery_mw).T):
        plants = np.flatnonzero(grid.plant_zone == zone)
        order = plants[np.argsort(periods.cost_per_mwh[:, plants], axis=1, kind="stable")]
        ranked_mw = np.take_along_axis(offered_mw, order, axis=1)
        left_mw = wanted_mw[:, None] - (ranked_mw.cumsum(axis=1) - ranked_mw)
        taken_mw = np.where(left_mw > TOLERANCE_MW, np.minimum(left_mw, ranked_mw), 0.0)
        np.put_along_axis(reserve_mw, order, taken_mw, axis=1)
    return reserve_mw


def clear_market(grid: Grid, periods: Periods) -> Market:
    reserve_mw = set_aside_reserve(grid, periods)
    minimum_mw = np.where(reserve_mw > 0, grid.by_plant("min_mw"), 0.0)
    load_mw = grid.by_zone(periods.load_mw, grid.bus_zone)
    # Three kinds of offer: providers' minimum output at 0, all other output, and lost load.
    zone = np.concatenate([grid.plant_zone, grid.plant_zone, np.arange(len(grid.zones))])
    rest_mw = (periods.available_mw - reserve_mw - minimum_mw).clip(0)
    offered_mw = np.hstack([minimum_mw, rest_mw, load_mw])
    lost_load = np.full_like(load_mw, grid.keys.lost_load_per_mwh)
    offer_price = np.hstack([periods.cost_per_mwh.clip(max=0), periods.cost_per_mwh, lost_load])
    plant_count = len(grid.plant_bus)
    rank = offer_price.copy()
    rank[:, :plant_count] -= _PROVIDER_FIRST
    rank[:, 2 * plant_count :] += _PROVIDER_FIRST
    links = Links(grid.borders, 0.0, periods.capacity_mw, TIE_BREAK)
    dispatch = cheapest_dispatch(load_mw, [Sources(zone, 0.0, offered_mw, rank)], links)
    accepted_mw = _pro_rata(dispatch.sources_mw[0], offered_mw, rank, zone)
    at_minimum_mw, above_mw, shed_mw = np.hsplit(accepted_mw, [plant_count, 2 * plant_count])
    accepted_price = np.where(accepted_mw > TOLERANCE_MW, offer_price, offer_price.min(1)[:, None])
    price = _lowest_prices(grid, accepted_price, zone, dispatch.links_mw, periods.capacity_mw)
    output_mw = at_minimum_mw + above_mw
    return Market(reserve_mw, minimum_mw, output_mw, shed_mw, dispatch.links_mw, price)


def _pro_rata(accepted_mw: Floats, offered_mw: Floats, price: Floats, zone: Indices) -> Floats:
    """Equal offers in a zone are accepted to the same share, whatever the solver chose."""
    shared_mw = np.empty_like(accepted_mw)
    for row in range(len(price)):
        _, level = np.unique(price[row], return_inverse=True)
        _, group = np.unique(level * (zone.max() + 1) + zone, return_inverse=True)
        taken_mw, total_mw = (np.bincount(group, mw[row]) for mw in (accepted_mw, offered_mw))
        shared_mw[row] = offered_mw[row] * (taken_mw / np.where(total_mw, total_mw, 1))[group]
    return shared_mw


def _lowest_prices(
    grid: Grid, accepted_price: Floats, zone: Indices, exchange_mw: Floats, capacity_mw: Floats
) -> Floats:
    """The lowest prices that clear the market.

    A solver's duals lie anywhere between two offers where load ends exactly on a step. Here a
    zone's price is at least that of each offer accepted in it, of each zone that it imports from,
    and of each zone that it could export more to.
    """
    zones = range(len(grid.zones))
    price = np.column_stack([accepted_price[:, zone == each].max(axis=1) for each in zones])
    flows, has_room = exchange_mw > TOLERANCE_MW, exchange_mw < capacity_mw - TOLERANCE_MW
    for _ in zones:
        for border, (start, end) in enumerate(grid.borders):
            higher = np.maximum(price[:, start], price[:, end])
            price[:, end] = np.where(flows[:, border], higher, price[:, end])
            price[:, start] = np.where(has_room[:, border], higher, price[:, start])
    return price
