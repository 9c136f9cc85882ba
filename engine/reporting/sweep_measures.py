"""What a sweep's results are called, and which rows are best."""

from typing import NamedTuple

import polars as pl


class Measure(NamedTuple):
    """A result as it is shown: times `scale`, to `digits` decimals. `{}` is the currency."""

    label: str
    digits: int = 0
    scale: int = 1


# The most telling first: a very large sweep has room for the first few only.
_MEASURES = {
    "npv": Measure("NPV, {}"),
    "net_revenue": Measure("Net revenue, {}"),
    "unexcused_shortfall_mwh": Measure("Unexcused shortfall, MWh", 6),
    "recoveries_overdue": Measure("Recoveries overdue"),
    "irr": Measure("IRR, %", 1, 100),
    "payback_years": Measure("Payback, years", 1),
    "first_noncompliant_year": Measure("First year that fails"),
    "equivalent_full_cycles": Measure("Full cycles", 2),
    "intraday_bought_mwh": Measure("Bought, MWh", 2),
    "intraday_sold_mwh": Measure("Sold, MWh", 2),
    "soc_lowest_mwh": Measure("Lowest SOC, MWh", 2),
    "soc_highest_mwh": Measure("Highest SOC, MWh", 2),
    "shortfall_mwh": Measure("Shortfall, MWh", 6),
    "capex": Measure("Investment, {}"),
    "final_capacity_share": Measure("Capacity left, %", 1, 100),
    "intraday_trades": Measure("Trades"),
    "charged_mwh": Measure("Charged, MWh", 2),
    "discharged_mwh": Measure("Discharged, MWh", 2),
    "fcr_revenue": Measure("FCR revenue, {}"),
    "intraday_revenue": Measure("Intraday revenue, {}"),
    "alerts": Measure("Alerts"),
    "reserve_mode_seconds": Measure("Reserve Mode, s"),
    "bids_limited": Measure("Bids cut short"),
    "undersized_bids": Measure("Undersized decisions"),
}
_UNITS = {
    "_per_mwh": "per MWh", "_per_mw": "per MW", "_mwh": "MWh", "_mw": "MW", "_mhz": "mHz",
    "_minutes": "min", "_seconds": "s", "_years": "years", "_c": "°C",
}  # fmt: skip
_RANKS = {
    "npv": (True, "the highest NPV"),
    "net_revenue": (True, "the highest net revenue"),
    "reserves.fcr_mw": (True, "the most FCR"),
    "battery.energy_mwh": (False, "the least energy"),
    "battery.power_mw": (False, "the least power"),
    "equivalent_full_cycles": (False, "the fewest cycles"),
}


def key_label(key: str) -> str:
    """As in `battery.energy_mwh (MWh)`."""
    units = (unit for ending, unit in _UNITS.items() if key.endswith(ending))
    return f"{key} ({unit})" if (unit := next(units, None)) else key


def measures(results: pl.DataFrame) -> dict[str, Measure]:
    """Those that the results have a value for."""
    currencies = results.get_column("currency", default=pl.Series()).drop_nulls().unique()
    currency = currencies[0] if len(currencies) == 1 else "the row's currency"
    return {
        name: measure._replace(label=measure.label.format(currency))
        for name, measure in _MEASURES.items()
        if name in results.columns and results[name].count()
    }


def first_measure(results: pl.DataFrame) -> str:
    """What a heat map shows unless told otherwise: one that differs between rows, if any does."""
    names = list(measures(results))
    return next((name for name in names if results[name].drop_nulls().n_unique() > 1), names[0])


def best_rows(results: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """The compliant rows, the best first; and the rule for that in words."""
    ranks = [name for name in _RANKS if name in results.columns]
    ranks = [name for name in ranks if results[name].dtype.is_numeric()]
    best = results.filter(pl.col("compliant"))
    if ranks:
        descending = [_RANKS[name][0] for name in ranks]
        best = best.sort(ranks, descending=descending, nulls_last=True, maintain_order=True)
    words = [_RANKS[name][1] for name in ranks]
    return best, ", then ".join(words[:1] if ranks[:1] in (["npv"], ["net_revenue"]) else words)


def levels(column: pl.Series) -> pl.Series:
    """A key's values: numbers in order, and anything else as it was given."""
    distinct = column.unique(maintain_order=True)
    return distinct.sort(nulls_last=True) if column.dtype.is_numeric() else distinct


def codes(column: pl.Series) -> pl.Series:
    """Each row's place in `levels`."""
    places = levels(column).to_frame("level").with_row_index()
    rows = column.to_frame("level")
    return rows.join(places, on="level", nulls_equal=True, maintain_order="left")["index"]


def measure_text(value: float | None, measure: Measure) -> str:
    """A shortfall keeps its digits only where it would otherwise read as zero."""
    if value is None:
        return ""
    shown = round(value * measure.scale, measure.digits)
    return f"{shown:z,.{measure.digits if 0 < abs(shown) < 0.01 else min(measure.digits, 2)}f}"
