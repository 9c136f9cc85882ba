"""The zonal study, from its file to its tables."""

from collections import defaultdict

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, Progress, warn
from hertzbank.results.study import StudyResult
from hertzbank.studies.inputs import Study, StudyFile, listed
from hertzbank.studies.zonal_market import inputs
from hertzbank.studies.zonal_market.accounts import hourly_tables, summaries
from hertzbank.studies.zonal_market.from_pypsa import tables_of
from hertzbank.studies.zonal_market.grid import Grid, Run
from hertzbank.studies.zonal_market.market import TOLERANCE_MW, clear_market
from hertzbank.studies.zonal_market.redispatch import Stuck, redispatch

# Periods do not depend on each other. Solving many at once spreads PyPSA's fixed cost, while this
# bound on periods × (buses + lines + plants) keeps the memory and HiGHS's time down.
_BATCH_CELLS = 50_000


def zonal(study: Study, progress: Progress | None = None) -> StudyResult:
    """Clear a zonal market and redispatch each zone, by scheme, without and with a battery.

    Args:
        study: A TOML file, or a mapping of its keys, where `network` may be a `pypsa.Network`.
            See docs/study-zonal.md.
        progress: Is called with the work done and the work in all.

    Returns:
        The tables `schemes`, `zones` and `zone_hours`, and the details `border_hours`,
        `plant_hours` and `line_hours`.
    """
    file = StudyFile(study)
    if "network" in file.keys:
        _take_network(file)
    keys = inputs.read(file)
    grid = Grid(file, keys)
    asks_reserve = any(any(scheme.reserve_mw.values()) for scheme in keys.schemes)
    batteries = (False, True) if asks_reserve else (False,)
    runs = [Run(scheme, battery) for scheme in keys.schemes for battery in batteries]
    run, hour = np.divmod(np.arange(len(runs) * len(grid.hours)), len(grid.hours))
    labels = pl.DataFrame(
        [(scheme.name, battery, label) for scheme, battery in runs for label in grid.hours],
        schema=["scheme", "battery", "hour"],
        orient="row",
    )
    size = max(1, _BATCH_CELLS // (len(keys.buses) + len(keys.lines) + len(keys.plants)))
    parts, not_spinning = defaultdict(list), np.zeros(len(keys.plants), dtype=bool)
    for start in range(0, len(run), size):
        if progress:
            progress(start, len(run))
        batch = slice(start, start + size)
        periods = grid.periods(runs, run[batch], hour[batch])
        market = clear_market(grid, periods)
        try:
            relief = redispatch(grid, periods, market)
        except Stuck as stuck:
            raise _infeasible(file, grid, labels[batch], stuck) from None
        not_spinning |= (market.output_mw < market.minimum_mw - TOLERANCE_MW).any(axis=0)
        for name, table in hourly_tables(grid, labels[batch], periods, market, relief).items():
            parts[name].append(table)
    if names := [keys.plants[index].name for index in np.flatnonzero(not_spinning)]:
        warn(f"The market at times takes less than min_mw from reserve providers: {listed(names)}.")
    details = {name: pl.concat(tables) for name, tables in parts.items()}
    zone_hours = details.pop("zone_hours")
    tables = summaries(zone_hours) | {"zone_hours": zone_hours}
    return StudyResult(
        "zonal", keys.title, tables, details, currency=keys.currency, input_files=file.files
    )


def _take_network(file: StudyFile) -> None:
    tables = tables_of(file.path("network") or file.keys["network"])
    if both := [key for key in tables if key in file.keys]:
        raise file.error(both[0], "the network gives this already", "Remove one of the two.")
    file.keys |= tables | {"network": None}


def _infeasible(file: StudyFile, grid: Grid, labels: pl.DataFrame, stuck: Stuck) -> InputError:
    scheme, battery, hour = labels.row(stuck.period)
    bus = grid.keys.buses[stuck.bus]
    fault = "cannot be carried away from" if stuck.surplus_mw > 0 else "cannot be brought to"
    cause = (
        f"no redispatch is feasible in the zone {bus.zone}, in the hour {hour} of the scheme "
        f"{scheme!r}{' with the battery' if battery else ''}: {abs(stuck.surplus_mw):,.6g} MW "
        f"{fault} the bus {bus.name}"
    )
    remedy = "Raise limit_mw of the lines there, or lower the borders' capacity_mw or a min_mw."
    return file.error("", cause, remedy)
