"""Pay-as-bid redispatch in each zone, with the exchanges fixed (equations 3 to 9)."""

from typing import NamedTuple

import numpy as np

from hertzbank.solver import Floats, Indices, Infeasible
from hertzbank.studies.zonal_market.grid import Grid, Periods, sum_by
from hertzbank.studies.zonal_market.market import TIE_BREAK, TOLERANCE_MW, Market
from hertzbank.studies.zonal_market.optimal_flow import Lines, Links, Sources, cheapest_dispatch


class Redispatch(NamedTuple):
    up_mw: Floats  # by plant
    down_mw: Floats  # by plant
    shed_mw: Floats  # by bus
    flow_mw: Floats  # by line
    cost: Floats  # by zone


class Stuck(Exception):
    """No redispatch relieves the network in this period: the bus is left with a surplus."""

    def __init__(self, period: int, bus: int, surplus_mw: float) -> None:
        self.period, self.bus, self.surplus_mw = period, bus, surplus_mw


def redispatch(grid: Grid, periods: Periods, market: Market) -> Redispatch:
    buses = np.arange(len(grid.bus_zone))
    served_mw = periods.load_mw * (1 - _unserved_share(grid, periods, market))
    flow_mw, export_mw = _border_flows(grid, periods, market.exchange_mw)
    lacking_mw = served_mw + export_mw - sum_by(market.output_mw, grid.plant_bus, len(buses))
    up_price, down_price = _offer_prices(grid, periods)
    up_room_mw = (periods.available_mw - market.reserve_mw - market.output_mw).clip(0)  # Eq. 4
    down_room_mw = (market.output_mw - grid.by_plant("min_mw")).clip(0)  # Eq. 5
    sources = [
        Sources(grid.plant_bus, 0.0, up_room_mw * ~grid.renewable, up_price + TIE_BREAK),
        Sources(grid.plant_bus, -down_room_mw, 0.0, down_price - TIE_BREAK),
        Sources(buses, 0.0, served_mw, grid.keys.lost_load_per_mwh + 2 * TIE_BREAK),
    ]
    chosen, bound = _inner_lines(grid)
    ends = grid.line_ends
    links = Links(ends[chosen], -periods.reverse_mw[:, chosen], periods.forward_mw[:, chosen], 0.0)
    reactances = np.array([grid.keys.lines[index].reactance for index in bound], dtype=float)
    lines = Lines(ends[bound], reactances, periods.forward_mw[:, bound])
    try:
        dispatch = cheapest_dispatch(lacking_mw, sources, links, lines)
    except Infeasible:
        raise _diagnose(lacking_mw, sources, links, lines) from None
    flow_mw[:, chosen], flow_mw[:, bound] = dispatch.links_mw, dispatch.lines_mw
    up_mw, down_mw, shed_mw = (
        np.where(np.abs(mw) > TOLERANCE_MW, np.abs(mw), 0.0) for mw in dispatch.sources_mw
    )
    cost = grid.by_zone(up_price * up_mw - down_price * down_mw, grid.plant_zone)  # Eq. 3
    cost += grid.by_zone(grid.keys.lost_load_per_mwh * shed_mw, grid.bus_zone)
    return Redispatch(up_mw, down_mw, shed_mw, flow_mw, cost)


def _unserved_share(grid: Grid, periods: Periods, market: Market) -> Floats:
    """The share of each bus's load that the market left unserved."""
    total_mw = grid.by_zone(periods.load_mw, grid.bus_zone)
    return (market.shed_mw / np.where(total_mw, total_mw, 1))[:, grid.bus_zone].clip(0, 1)


def _offer_prices(grid: Grid, periods: Periods) -> tuple[Floats, Floats]:
    """Paid for a MWh more, and paid back for a MWh less. Both move with the hour's cost."""
    up_price, down_price = (
        periods.cost_per_mwh + np.nan_to_num(grid.by_plant(key) - grid.by_plant("cost_per_mwh"))
        for key in ("up_price", "down_price")
    )
    return up_price, np.where(grid.renewable, -grid.keys.curtailment_per_mwh, down_price)


def _border_flows(grid: Grid, periods: Periods, exchange_mw: Floats) -> tuple[Floats, Floats]:
    """Each exchange, shared among the border's lines by their limits: by line, and out by bus."""
    thermal_mw = sum_by(periods.tie_mw, grid.tie_border, len(grid.borders))
    loading = exchange_mw / np.where(thermal_mw, thermal_mw, 1)
    flow_mw, export_mw = np.zeros_like(periods.forward_mw), np.zeros_like(periods.load_mw)
    for tie, limit_mw in zip(grid.ties, periods.tie_mw.T, strict=True):
        carried_mw = loading[:, tie.border] * limit_mw
        flow_mw[:, tie.line] += tie.sign * carried_mw
        export_mw[:, tie.from_bus] += carried_mw
        export_mw[:, tie.to_bus] -= carried_mw
    return flow_mw, export_mw


def _inner_lines(grid: Grid) -> tuple[Indices, Indices]:
    """The lines inside zones: those whose flow is chosen, and those bound by their reactance."""
    zones = grid.bus_zone[grid.line_ends]
    inner = zones[:, 0] == zones[:, 1]
    controllable = np.array([line.controllable for line in grid.keys.lines], dtype=bool)
    return np.flatnonzero(inner & controllable), np.flatnonzero(inner & ~controllable)


def _diagnose(lacking_mw: Floats, sources: list[Sources], links: Links, lines: Lines) -> Stuck:
    """Let power appear and vanish anywhere, and see where it has to."""
    buses = np.arange(lacking_mw.shape[1])
    free = [each._replace(cost=0.0) for each in sources]
    # Slightly cheaper at the buses that cause it, so that those are the ones named.
    slack = [
        Sources(buses, 0.0, np.inf, np.where(lacking_mw > 0, 0.99, 1.0)),
        Sources(buses, -np.inf, 0.0, np.where(lacking_mw < 0, -0.99, -1.0)),
    ]
    surplus_mw = -sum(cheapest_dispatch(lacking_mw, free + slack, links, lines).sources_mw[-2:])
    sizes_mw = np.abs(surplus_mw)
    period = int(np.argmax(sizes_mw.max(axis=1) > TOLERANCE_MW))
    bus = int(sizes_mw[period].argmax())
    return Stuck(period, bus, float(np.asarray(surplus_mw)[period, bus]))
