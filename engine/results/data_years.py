"""A run by each year of its data."""

import polars as pl

from hertzbank.economics.wear import YEAR_S
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.scenario.money import ALL_STREAMS
from hertzbank.simulation.totals import availability, complies

_SHORTEST_YEAR_S = 28 * 86_400  # Less, as the hour by which local years begin early, is no year.


def data_years(run: Result) -> pl.DataFrame | None:
    """A row for each UTC year, with its money scaled to 365 days; None if there is just one."""
    if run.summary["seconds"] < YEAR_S + _SHORTEST_YEAR_S:
        return None
    periods = findings_of(run).ranges.with_columns(
        pl.col("seconds").cast(pl.Int64), year=pl.col("time").dt.year()
    )
    lengths = periods.group_by("year").agg(pl.sum("seconds"))
    years = lengths.filter(pl.col("seconds") >= _SHORTEST_YEAR_S)["year"].sort()
    if len(years) < 2:
        return None
    money = [name for name in (*ALL_STREAMS, "net_revenue") if name in periods]
    summed = ["seconds", "alerts", "recoveries_overdue", "unexcused_shortfall_mwh"]
    summed += [name for name in ("sold_mw_hours", "unavailable_mw_hours") if name in periods]
    table = periods.group_by(pl.col("year").clip(years[0], years[-1]), maintain_order=True).agg(
        pl.sum(*summed),
        pl.min("soc_lowest_mwh"),
        pl.max("soc_highest_mwh"),
        *(pl.sum(name) * YEAR_S / pl.sum("seconds") for name in money),
    )
    return table.with_columns(compliant=complies(table), **availability(table))
