"""The kernels' totals: joined over time, named, and judged."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.kernels.nordic.totals import TOTAL

COMPLIANCE_TOLERANCE_MWH = 1e-6
STATE_SECONDS = TOTAL._fields[TOTAL.fcr_n_nem_seconds : TOTAL.fcr_d_down_aem_seconds + 1]
COUNTS = ("intraday_trades", *TOTAL._fields[TOTAL.alerts : TOTAL.undersized_bids + 1])
COUNTS += STATE_SECONDS
WANTED = TOTAL._fields[TOTAL.wanted_bought_mwh : TOTAL.wanted_cut_mwh + 1]


def fold(totals: NDArray[np.float64]) -> NDArray[np.float64]:
    """The totals of consecutive stretches, along the last axis, as those of the whole."""
    whole = totals.sum(axis=-1)
    whole[TOTAL.soc_final_mwh] = totals[TOTAL.soc_final_mwh, ..., -1]
    whole[TOTAL.soc_lowest_mwh] = totals[TOTAL.soc_lowest_mwh].min(axis=-1)
    for level in (TOTAL.soc_highest_mwh, TOTAL.uncovered_need_mwh):
        whole[level] = totals[level].max(axis=-1)
    return whole


def total_columns(totals: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
    """The totals by name, as users see them."""
    columns: dict[str, NDArray[Any]] = {
        name: values.astype(np.int32) if name in COUNTS else values
        for row, (name, values) in enumerate(zip(TOTAL._fields, totals, strict=False))
        if not TOTAL.paid_fcr <= row < TOTAL.fcr_n_nem_seconds
    }
    columns["uncovered_need_mwh"] = np.maximum(0.0, columns["uncovered_need_mwh"])
    parts = slice(TOTAL.intraday_shortfall_mwh, TOTAL.fcr_shortfall_mwh + 1)
    columns["shortfall_mwh"] = totals[parts].sum(axis=0)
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
    """For Nordic products: the share of the MW and hours sold that was not in AEM; else nothing."""
    if "sold_mw_hours" not in columns:
        return {}
    sold, unavailable = (pl.Series(columns[f"{each}_mw_hours"]) for each in ("sold", "unavailable"))
    return {"available_share": (1 - unavailable / sold).fill_nan(None).clip(0)}
