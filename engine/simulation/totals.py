"""The kernels' totals in arrays: joined over time, named, and judged."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.kernels.totals import Total

Totals = NDArray[np.float64]  # A row for each total. The other axes are lanes and periods.

COMPLIANCE_TOLERANCE_MWH = 1e-6
WANTED = ("wanted_bought_mwh", "wanted_sold_mwh", "wanted_cut_mwh")
_SHORTFALLS = ("intraday_shortfall_mwh", "frr_shortfall_mwh", "fcr_shortfall_mwh")
_JOINS: dict[str, Callable[[Totals], Any]] = {
    "last": lambda periods: periods[..., -1],
    "lowest": lambda periods: periods.min(axis=-1),
    "highest": lambda periods: periods.max(axis=-1),
}


class TotalsTable:
    """A family's table of totals, which says what each row of its `Totals` means."""

    def __init__(self, table: Sequence[Total]) -> None:
        self.table = table
        self.names = [total.name for total in table]
        self.money = {row: total for row, total in enumerate(table) if total.stream}
        self.quantities = {row: total for row, total in enumerate(table) if not total.stream}
        self.counts = [total.name for total in table if total.unit in ("count", "s")]
        # For each field of payments that were withheld: the stream that lacks them.
        self.withheld = {
            each.forgone: each.stream for each in table if each.forgone and each.stream
        }
        self._joins = [
            (row, _JOINS[total.over_time])
            for row, total in enumerate(table)
            if total.over_time != "sum"
        ]

    def zeros(self, columns: int, with_money: bool) -> Totals:
        """Totals for a kernel to fill. Without money, they end with the last other row."""
        return np.zeros((len(self.table) if with_money else max(self.quantities) + 1, columns))

    def fold(self, totals: Totals) -> Totals:
        """Join the totals of consecutive periods, along the last axis, into those of the whole."""
        whole = totals.sum(axis=-1)
        for row, join in self._joins:
            whole[row] = join(totals[row])
        return whole

    def columns(self, totals: Totals) -> dict[str, NDArray[Any]]:
        """All totals but the money, by the names of their fields; and the whole shortfall."""
        columns: dict[str, Any] = {each.name: totals[row] for row, each in self.quantities.items()}
        columns |= {name: columns[name].astype(np.int32) for name in self.counts}
        columns["uncovered_need_mwh"] = np.maximum(0.0, columns["uncovered_need_mwh"])
        columns["shortfall_mwh"] = sum(columns[name] for name in _SHORTFALLS)
        return columns


def safety_columns(columns: Mapping[str, Any]) -> dict[str, NDArray[np.float64]]:
    """The part of the intraday trades that was not wanted."""
    return {
        f"safety_{way}_mwh": np.maximum(
            0.0, columns[f"intraday_{way}_mwh"] - columns[f"wanted_{way}_mwh"]
        )
        for way in ("bought", "sold")
    }


def complies(columns: Any) -> Any:
    """The verdict on each row of a table, or of a mapping of arrays."""
    delivered = columns["unexcused_shortfall_mwh"] <= COMPLIANCE_TOLERANCE_MWH
    return delivered & (columns["recoveries_overdue"] == 0)


def availability(columns: Any) -> dict[str, pl.Series]:
    """`available_share`, if the family books the MW and hours that were sold and unavailable."""
    if "sold_mw_hours" not in columns:
        return {}
    sold = pl.Series(columns["sold_mw_hours"])
    unavailable = pl.Series(columns["unavailable_mw_hours"])
    return {"available_share": (1 - unavailable / sold).fill_nan(None).clip(0)}
