"""Energy and money by hour, and their sums by zone and scheme."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from hertzbank.solver import Floats
from hertzbank.studies.zonal_market.grid import Grid, Periods
from hertzbank.studies.zonal_market.market import Market
from hertzbank.studies.zonal_market.redispatch import Redispatch

_RUN = ["scheme", "battery"]
_RESERVES = ["required_reserve_mw", "battery_reserve_mw", "plant_reserve_mw", "reserve_deficit_mw"]


def hourly_tables(
    grid: Grid, labels: pl.DataFrame, periods: Periods, market: Market, relief: Redispatch
) -> dict[str, pl.DataFrame]:
    """`labels` holds the scheme, battery and hour of each period."""

    def table(names: Mapping[str, Sequence[str]], **columns: Floats) -> pl.DataFrame:
        named = pl.DataFrame(names, schema=dict.fromkeys(names, pl.String))
        # Adding 0 turns −0 into 0.
        values = [pl.Series(key, array.ravel().round(9) + 0.0) for key, array in columns.items()]
        return labels.join(named, how="cross", maintain_order="left_right").with_columns(values)

    starts, ends = grid.borders.T
    from_zones, to_zones = ([grid.zones[zone] for zone in side] for side in (starts, ends))
    congestion = market.exchange_mw * (market.price[:, ends] - market.price[:, starts])
    limit_mw = np.where(relief.flow_mw < 0, periods.reverse_mw, periods.forward_mw)
    by_zone = _zones(grid, periods, market, relief, congestion)
    return {
        "zone_hours": table({"zone": grid.zones}, **by_zone),
        "border_hours": table(
            {"from_zone": from_zones, "to_zone": to_zones},
            exchange_mw=market.exchange_mw,
            capacity_mw=periods.capacity_mw,
            congestion_surplus=congestion,
        ),
        "plant_hours": table(
            {"plant": [plant.name for plant in grid.keys.plants]},
            reserve_mw=market.reserve_mw,
            market_mw=market.output_mw,
            up_mw=relief.up_mw,
            down_mw=relief.down_mw,
            output_mw=market.output_mw + relief.up_mw - relief.down_mw,
        ),
        "line_hours": table(
            {"line": [line.name for line in grid.keys.lines]},
            flow_mw=relief.flow_mw,
            limit_mw=np.where(np.isinf(limit_mw), np.nan, limit_mw),
        ).fill_nan(None),
    }


def _zones(
    grid: Grid, periods: Periods, market: Market, relief: Redispatch, congestion: Floats
) -> dict[str, Floats]:
    def of_plants(values: Floats) -> Floats:
        return grid.by_zone(values, grid.plant_zone)

    def of_borders(values: Floats) -> tuple[Floats, Floats]:
        return grid.by_zone(values, grid.borders[:, 0]), grid.by_zone(values, grid.borders[:, 1])

    load_mw = grid.by_zone(periods.load_mw, grid.bus_zone)
    generation_mw, reserve_mw = of_plants(market.output_mw), of_plants(market.reserve_mw)
    generation_cost = of_plants(periods.cost_per_mwh * market.output_mw)
    unsold_mw = periods.available_mw - market.reserve_mw - market.output_mw
    return {
        "price": market.price,
        "load_mwh": load_mw,
        "generation_mwh": generation_mw,
        "net_export_mwh": np.subtract(*of_borders(market.exchange_mw)),
        "consumer_payment": market.price * (load_mw - market.shed_mw),
        "generation_cost": generation_cost,
        "generation_surplus": market.price * generation_mw - generation_cost,
        "congestion_surplus": np.add(*of_borders(congestion / 2)),
        "redispatch_cost": relief.cost,
        "redispatch_up_mwh": of_plants(relief.up_mw),
        "redispatch_down_mwh": of_plants(relief.down_mw * ~grid.renewable),
        "market_curtailment_mwh": of_plants(unsold_mw * grid.renewable),
        "redispatch_curtailment_mwh": of_plants(relief.down_mw * grid.renewable),
        "market_lost_load_mwh": market.shed_mw,
        "redispatch_lost_load_mwh": grid.by_zone(relief.shed_mw, grid.bus_zone),
        "required_reserve_mw": periods.required_mw,
        "battery_reserve_mw": periods.battery_mw,
        "plant_reserve_mw": reserve_mw,
        "reserve_deficit_mw": (periods.required_mw - periods.battery_mw - reserve_mw).clip(0),
    }


def summaries(zone_hours: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Energy and money are added up over the hours; prices and reserves are averaged."""
    zones = zone_hours.group_by(*_RUN, "zone", maintain_order=True).agg(
        pl.col("price").mean().alias("mean_price"),
        pl.exclude("hour", "price", *_RESERVES).sum(),
        pl.col(_RESERVES).mean(),
    )
    schemes = zones.drop("zone", "mean_price", "net_export_mwh")
    return {"schemes": schemes.group_by(_RUN, maintain_order=True).sum(), "zones": zones}
