"""The table of totals: all that the kernels book, and what each total means.

Kernels find a total's row by its name, as `TOTAL.charged_mwh`. Summaries, periods, sweeps and
revenue all take their fields from this table. A family of products adds its own rows to it with
`with_own_totals`.
"""

from collections import namedtuple
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple


class Total(NamedTuple):
    """One quantity that is booked for each battery. Results report it by name, or in its stream."""

    name: str
    unit: Literal["MWh", "MW h", "s", "count", "currency"]
    over_time: Literal["sum", "last", "lowest", "highest"] = "sum"  # How two periods are joined.
    price: str | None = None  # The key of [prices] that money is booked at, or an energy needs.
    stream: str | None = None  # For money: the revenue stream that it counts in.
    forgone: str | None = None  # For a payment that is withheld: the field that reports it.


def income(name: str, stream: str, price: str, forgone: str | None = None) -> Total:
    """A total of money. Income is positive."""
    return Total(name, "currency", price=price, stream=stream, forgone=forgone)


def row_numbers(names: Sequence[str]) -> Any:
    """A named tuple that gives each name its index, which numba takes as a constant."""
    numbers: Any = namedtuple("Numbers", names)  # type: ignore[misc]
    return numbers(*range(len(names)))


_TABLE = (
    Total("charged_mwh", "MWh"),
    Total("discharged_mwh", "MWh"),
    Total("intraday_bought_mwh", "MWh", price="intraday"),
    Total("intraday_sold_mwh", "MWh", price="intraday"),
    Total("intraday_trades", "count"),
    Total("wanted_bought_mwh", "MWh"),
    Total("wanted_sold_mwh", "MWh"),
    Total("wanted_cut_mwh", "MWh"),
    Total("day_ahead_bought_mwh", "MWh", price="day_ahead"),
    Total("day_ahead_sold_mwh", "MWh", price="day_ahead"),
    Total("frr_up_mwh", "MWh", price="frr_energy_up"),
    Total("frr_down_mwh", "MWh", price="frr_energy_down"),
    Total("voluntary_up_mwh", "MWh"),
    Total("voluntary_down_mwh", "MWh"),
    Total("losses_mwh", "MWh"),
    Total("auxiliary_mwh", "MWh", price="intraday"),
    Total("intraday_shortfall_mwh", "MWh", price="imbalance"),
    Total("frr_shortfall_mwh", "MWh", price="imbalance"),
    Total("fcr_shortfall_mwh", "MWh", price="imbalance"),
    Total("unexcused_shortfall_mwh", "MWh"),
    Total("alerts", "count"),
    Total("alert_seconds", "s"),
    Total("reserve_mode_seconds", "s"),
    Total("recoveries_overdue", "count"),
    Total("bids_limited", "count"),
    Total("undersized_bids", "count"),
    Total("soc_final_mwh", "MWh", "last"),
    Total("soc_lowest_mwh", "MWh", "lowest"),
    Total("soc_highest_mwh", "MWh", "highest"),
    Total("uncovered_need_mwh", "MWh", "highest"),
    income("paid_fcr", "fcr_revenue", "fcr"),
    income("paid_frr_up", "frr_capacity_revenue", "frr_up"),
    income("paid_frr_down", "frr_capacity_revenue", "frr_down"),
    income("paid_frr_energy_up", "frr_energy_revenue", "frr_energy_up"),
    income("paid_frr_energy_down", "frr_energy_revenue", "frr_energy_down"),
    income("paid_day_ahead", "day_ahead_revenue", "day_ahead"),
    income("paid_intraday", "intraday_revenue", "intraday"),
    income("paid_intraday_fee", "intraday_fees", "intraday_fee"),
    income("paid_grid_fee", "grid_fees", "grid_fee"),
    income("paid_imbalance", "imbalance_revenue", "imbalance"),
    income("paid_auxiliary_energy", "auxiliary_cost", "intraday"),
    income("paid_auxiliary_grid_fee", "auxiliary_cost", "grid_fee"),
)

# The totals of every family. Money comes last, so that a run with no prices can log fewer rows.
TOTALS = tuple(sorted(_TABLE, key=lambda total: total.stream is not None))
TOTAL = row_numbers([total.name for total in TOTALS])
ROWS_WITHOUT_MONEY = sum(total.stream is None for total in TOTALS)
MOST_ROWS = len(TOTALS) + 24  # A fleet has room for so many, with its family's own.


def with_own_totals(*own: Total) -> tuple[tuple[Total, ...], Any]:
    """A family's `TOTALS` and `TOTAL`: the shared rows, and then its own."""
    table = (*TOTALS, *own)
    if len(table) > MOST_ROWS:  # Kernels check no bounds.
        raise ValueError(f"{len(table)} totals do not fit a fleet: raise MOST_ROWS")
    return table, row_numbers([total.name for total in table])
