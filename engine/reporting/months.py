"""A run by UTC month."""

from typing import Any

import polars as pl

from hertzbank.reporting.elements import Fold, Table
from hertzbank.reporting.style import axis, bars, line
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.scenario.money import ALL_STREAMS

_ENERGIES = ("charged_mwh", "discharged_mwh", "intraday_bought_mwh", "intraday_sold_mwh")
_MONTHS_AS_BARS = 24


def by_month(run: Result) -> pl.DataFrame:
    """The sums of each UTC `month`. One that the run covers only `in_part` has a star."""
    summed = ["seconds", "missing_seconds", "alerts", "shortfall_mwh", *_ENERGIES]
    optional = (*ALL_STREAMS, "net_revenue", *findings_of(run).market.family.totals.counts)
    summed += [name for name in optional if name in run.periods.columns and name not in summed]
    first = pl.col("time").dt.truncate("1mo")
    months = run.periods.group_by(first, maintain_order=True).agg(pl.col(summed).sum())
    in_part = pl.col("seconds") < pl.col("time").dt.days_in_month().cast(pl.Int64) * 86_400
    star = pl.when(in_part).then(pl.lit("*")).otherwise(pl.lit(""))
    return months.with_columns(in_part=in_part, month=pl.col("time").dt.strftime("%b %Y") + star)


def month_axis(months: pl.DataFrame) -> dict[str, object]:
    every = 1 if len(months) <= 12 else 3 if len(months) <= 36 else 12
    return axis("Month, UTC", type="category", dtick=every, showgrid=False)


def month_trace(
    months: pl.DataFrame, name: str, colour: str, values: pl.Series, **more: Any
) -> dict[str, Any]:
    """A value a month: as bars or, for many months, as a line."""
    draw = bars if len(months) <= _MONTHS_AS_BARS else line
    return draw(name, colour, x=months["month"].to_list(), y=values.to_numpy(), **more)


def part_note(months: pl.DataFrame) -> str:
    return "* The run covers only a part of this month." if months["in_part"].any() else ""


def month_table(name: str, months: pl.DataFrame, headers: dict[str, str], digits: int) -> Fold:
    def cells(label: str, amounts: tuple[float, ...]) -> list[str]:
        return [label, *(f"{amount:z,.{digits}f}" for amount in amounts)]

    amounts = months.select(list(headers))
    rows = [*map(cells, months["month"], amounts.rows()), cells("Total", amounts.sum().row(0))]
    table = Table(f"{name}-by-month", ["Month", *headers.values()], rows, ends_in_total=True)
    return Fold(f"Table of {name} by month", [table])
