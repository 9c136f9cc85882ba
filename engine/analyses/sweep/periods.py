"""A sweep's results by UTC month and year."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.analyses.sweep.grid import ROW
from hertzbank.datasets.time.utc import to_column
from hertzbank.economics.revenue import revenue_columns
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.totals import complies, total_columns

PERIODS = ("year", "month")
_LEVELS = {
    "start": pl.first,
    "end": pl.last,
    "soc_final_mwh": pl.last,
    "soc_lowest_mwh": pl.min,
    "soc_highest_mwh": pl.max,
    "uncovered_need_mwh": pl.max,
}


def month_rows(
    rows: Sequence[int], fleet: Fleet, edges_s: Sequence[int], totals: NDArray[np.float64]
) -> pl.DataFrame:
    """A row for each scenario of a fleet and each month, from its totals by month."""
    lanes, months = totals.shape[1:]
    columns = total_columns(totals.reshape(len(totals), -1))
    energy_mwh = np.repeat([scenario.battery.energy_mwh for scenario in fleet.scenarios], months)
    start = to_column(np.tile(edges_s[:-1], lanes))
    return pl.DataFrame(
        {
            ROW: np.repeat(np.array(rows, np.int64), months),
            "year": start.dt.year(),
            "month": start.dt.month(),
            "compliant": complies(columns),
            "start": start,
            "end": to_column(np.tile(edges_s[1:], lanes)),
            "seconds": np.tile(np.diff(edges_s), lanes),
            "missing_seconds": np.tile(fleet.inputs.missing_seconds(edges_s), lanes),
            **columns,
            "equivalent_full_cycles": columns["discharged_mwh"] / energy_mwh,
            **revenue_columns(fleet, totals.reshape(len(totals), -1)),
        }
    )


def by_period(months: pl.DataFrame, period: str) -> pl.DataFrame:
    """The rows of `month_rows` in order: as they are, or joined into years."""
    if "start" not in months.columns:  # No combination was valid.
        return months
    months = months.sort(ROW, "start")
    if period == "month":
        return months
    names = [name for name in months.columns if name not in (ROW, "year", "month")]
    years = months.group_by(ROW, "year", maintain_order=True).agg(
        # A field that a combination lacks stays null, where a sum would be 0.
        pl.when(pl.col(name).count() > 0).then(_LEVELS.get(name, pl.sum)(name))
        for name in names
    )
    return years.with_columns(compliant=complies(years))
