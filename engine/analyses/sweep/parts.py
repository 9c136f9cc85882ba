"""From the parts of a sweep to its table of results."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from hertzbank.analyses.sweep.grid import ROW
from hertzbank.datasets.errors import warn
from hertzbank.datasets.series.series import series_from_array
from hertzbank.kernels.state import TOTAL
from hertzbank.results.summary import summary_columns
from hertzbank.simulation.inputs import Inputs

_NOTES = ("error", "warning")


def join_parts(parts: Sequence[pl.LazyFrame]) -> pl.LazyFrame:
    """All parts, with every column that any has. One with errors alone has no figures."""
    if not parts:
        return pl.LazyFrame(schema={ROW: pl.Int64})
    return pl.concat(parts, how="diagonal_relaxed")


def result_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows in order, with their notes last."""
    if "compliant" not in rows.columns:
        rows = pl.concat([rows, _no_summaries()], how="diagonal")
    return rows.sort(ROW).select(pl.exclude(_NOTES), *_NOTES)


def _no_summaries() -> pl.DataFrame:
    """The columns of every summary, for a sweep in which nothing was valid."""
    second = Inputs(series_from_array(np.zeros(1, np.int16), 0, "frequency"), None, 0, 1)
    return pl.DataFrame(summary_columns([], second, np.zeros((len(TOTAL), 0))))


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
