"""From the parts of a sweep to its tables: the results, and those by UTC month and year."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.analyses.sweep.grid import ROW
from hertzbank.datasets.errors import warn
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.time.utc import to_column
from hertzbank.economics.revenue import revenue_columns
from hertzbank.families.markets import open_market
from hertzbank.families.registry import FAMILIES, FAMILY_FIELD, family_column
from hertzbank.results.labels import labels_of
from hertzbank.results.summary import summary_columns
from hertzbank.scenario.battery import Battery
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.totals import availability, complies, safety_columns

_NOTES = ("error", "warning")
PERIODS = ("year", "month")
_JOINS = {"sum": pl.sum, "last": pl.last, "lowest": pl.min, "highest": pl.max}
# How months are joined into a year. All other columns are summed.
_OVER_MONTHS = {
    "labels": pl.first,
    "start": pl.first,
    "end": pl.last,
    **{
        total.name: _JOINS[total.over_time]
        for family in FAMILIES.values()
        for total in family.totals.table
    },
}


def join_parts(parts: Sequence[pl.LazyFrame]) -> pl.LazyFrame:
    """Stack the parts of a sweep, with every column that any has. Invalid rows have few."""
    if not parts:
        return pl.LazyFrame(schema={ROW: pl.Int64})
    return pl.concat(parts, how="diagonal_relaxed")


def result_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Sort a sweep's results by row, and put the errors and warnings last."""
    if "compliant" not in rows.columns:
        rows = pl.concat([rows, _no_summaries()], how="diagonal")
    return rows.sort(ROW).select(pl.exclude(FAMILY_FIELD, *_NOTES), family_column(rows), *_NOTES)


def _no_summaries() -> pl.DataFrame:
    """The columns of every summary, for a sweep in which nothing was valid."""
    second = Inputs(series_from_array(np.zeros(1, np.int16), 0, "frequency"), None, 0, 1)
    scenario = Scenario(battery=Battery(power_mw=1, energy_mwh=1))
    fleet = Fleet([scenario], second, open_market(scenario))
    totals = fleet.family.totals.zeros(1, with_money=False)
    return pl.DataFrame(summary_columns(fleet, totals)).clear()


def warn_of_notes(results: pl.LazyFrame, count: int) -> None:
    """One warning for all rows that have an error, and one for all that have a warning."""
    for column, note in zip(_NOTES, ("an error", "a warning"), strict=True):
        notes = pl.col(column).drop_nulls()
        noted, first = results.select(noted=notes.len(), first=notes.first()).collect().row(0)
        if noted:
            warn(
                f"{noted:,} of {count:,} combinations {'has' if noted == 1 else 'have'} {note}, "
                f"in the column `{column}`. The first: {first}"
            )


def month_rows(
    rows: Sequence[int], fleet: Fleet, edges_s: Sequence[int], totals: NDArray[np.float64]
) -> pl.DataFrame:
    """A row for each scenario of a fleet and each month, from its totals by month."""
    lanes, months = totals.shape[1:]
    columns = fleet.family.totals.columns(totals.reshape(len(totals), -1))
    energy_mwh = np.repeat([scenario.battery.energy_mwh for scenario in fleet.scenarios], months)
    labels = labels_of(fleet.scenarios[0], fleet.market, fleet.tariff)
    start = to_column(np.tile(edges_s[:-1], lanes))
    return pl.DataFrame(
        {
            ROW: np.repeat(np.array(rows, np.int64), months),
            "year": start.dt.year(),
            "month": start.dt.month(),
            "compliant": complies(columns),
            "labels": pl.repeat(labels, lanes * months, dtype=pl.String, eager=True),
            "start": start,
            "end": to_column(np.tile(edges_s[1:], lanes)),
            "seconds": np.tile(np.diff(edges_s), lanes),
            "missing_seconds": np.tile(fleet.inputs.missing_seconds(edges_s), lanes),
            **columns,
            **safety_columns(columns),
            **availability(columns),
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
        pl.when(pl.col(name).count() > 0).then(_OVER_MONTHS.get(name, pl.sum)(name))
        for name in names
    )
    return years.with_columns(compliant=complies(years), **availability(years))
