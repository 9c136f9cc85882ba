"""A sweep's measures, its best rows, and its heat map, which sweep.js draws in the same look."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hertzbank.datasets.errors import InputError, suggest
from hertzbank.families.registry import FAMILIES, family_of_rows
from hertzbank.reporting import style
from hertzbank.reporting.assumptions import value_text
from hertzbank.reporting.elements import Figure, Measure
from hertzbank.reporting.presenter import presenter_for
from hertzbank.results.size import CAPACITIES
from hertzbank.results.sweep import varied_keys
from hertzbank.results.sweep_verdicts import reservations_in
from hertzbank.simulation.family import Family

MOST_CELLS = 1_000_000
MOST_TICKS = 12


# The most telling first: a very large sweep has room for the first few only.
_MEASURES = {
    "npv": Measure("NPV, {}"),
    "net_revenue": Measure("Net revenue, {}"),
    "available_share": Measure("Available, %", 3, 100),
    "unexcused_shortfall_mwh": Measure("Unexcused shortfall, MWh", 6),
    "irr": Measure("IRR, %", 1, 100),
    "payback_years": Measure("Payback, years", 1),
    "equity_irr": Measure("Equity IRR, %", 1, 100),
    "dscr_lowest": Measure("Lowest debt cover", 2),
    "revenue_per_mw_year": Measure("Revenue per MW and year, {}"),
    "first_noncompliant_year": Measure("First year that fails"),
    "equivalent_full_cycles": Measure("Full cycles", 2),
    "intraday_bought_mwh": Measure("Bought, MWh", 2),
    "intraday_sold_mwh": Measure("Sold, MWh", 2),
    "wanted_sold_mwh": Measure("Wanted sales, MWh", 2),
    "wanted_cut_mwh": Measure("Wishes cut, MWh", 2),
    "soc_lowest_mwh": Measure("Lowest SOC, MWh", 2),
    "soc_highest_mwh": Measure("Highest SOC, MWh", 2),
    "shortfall_mwh": Measure("Shortfall, MWh", 6),
    "safe_energy_mwh": Measure("Safe energy, MWh", 2),
    "losses_mwh": Measure("Losses, MWh", 2),
    "capex": Measure("Investment, {}"),
    "final_capacity_share": Measure("Capacity left, %", 1, 100),
    "intraday_trades": Measure("Trades"),
    "charged_mwh": Measure("Charged, MWh", 2),
    "discharged_mwh": Measure("Discharged, MWh", 2),
    "intraday_revenue": Measure("Intraday revenue, {}"),
}
_OF_TRADES = {name for name in _MEASURES if name.startswith(("intraday_", "wanted_"))}
_UNITS = {
    "_per_mwh": "per MWh", "_per_mw": "per MW", "_mwh": "MWh", "_mw": "MW", "_mhz": "mHz",
    "_minutes": "min", "_seconds": "s", "_years": "years", "_c": "°C",
}  # fmt: skip
_RANKS = {
    "npv": (True, "the highest NPV"),
    "net_revenue": (True, "the highest net revenue"),
    **{key: (True, f"the most {name}") for key, name in CAPACITIES.items()},
    "battery.energy_mwh": (False, "the least energy"),
    "battery.power_mw": (False, "the least power"),
    "equivalent_full_cycles": (False, "the fewest cycles"),
}


def key_label(key: str) -> str:
    """As in `battery.energy_mwh (MWh)`."""
    units = (unit for ending, unit in _UNITS.items() if key.endswith(ending))
    return f"{key} ({unit})" if (unit := next(units, None)) else key


def _every_measure(family: Family) -> dict[str, Measure]:
    """The shared measures with each family's own among them, those of `family` first."""
    own: dict[str, Measure] = {}
    for each in (family, *FAMILIES.values()):
        own |= {name: m for name, m in presenter_for(each).measures().items() if name not in own}
    every = {}
    for shared, measure in _MEASURES.items():
        every[shared] = measure
        every |= {name: each for name, each in own.items() if each.after == shared}
    return every | own


def measures(results: pl.DataFrame, family: Family) -> dict[str, Measure]:
    """The measures that the rows have a value for; of another family, only those not all 0."""
    usual = {*_MEASURES, *presenter_for(family).measures()}
    if not family.trades:
        usual -= _OF_TRADES
    currencies = results.get_column("currency", default=pl.Series()).drop_nulls().unique()
    currency = currencies[0] if len(currencies) == 1 else "the row's currency"
    return {
        name: measure._replace(label=measure.label.format(currency))
        for name, measure in _every_measure(family).items()
        if name in results.columns
        and results[name].count()
        and (name in usual or results[name].abs().max())
    }


def first_measure(results: pl.DataFrame) -> str:
    """What a heat map shows unless told otherwise: one that differs between rows, if any does."""
    names = list(measures(results, family_of_rows(results)))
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
    words = words[:1] if ranks[:1] in (["npv"], ["net_revenue"]) else words
    held = best.select(pl.sum_horizontal(pl.lit(0), *reservations_in(best).values())).to_series()
    if held.n_unique() > 1:
        best, words = best.sort(held, maintain_order=True), ["the fewest reservations", *words]
    return best, ", then ".join(words)


def levels(column: pl.Series) -> pl.Series:
    """A key's values: numbers in order, and anything else as it was given."""
    distinct = column.unique(maintain_order=True)
    return distinct.sort(nulls_last=True) if column.dtype.is_numeric() else distinct


def codes(column: pl.Series) -> pl.Series:
    """Each row's place in `levels`."""
    places = levels(column).to_frame("level").with_row_index()
    rows = column.to_frame("level")
    return rows.join(places, on="level", nulls_equal=True, maintain_order="left")["index"]


def look() -> Figure:
    """The map without its data: the colours, the hatching of what fails, and the outline."""
    colours = [[0, "#f2f7fb"], [0.5, "#9ccbe8"], [1, "#2385c0"]]
    bar = {"thickness": 12, "outlinewidth": 0, "tickformat": ",~f", "title": {"side": "right"}}
    hatching = {"shape": "/", "fgcolor": style.VERMILION, "size": 8, "solidity": 0.12}
    hatched = {"fill": "toself", "fillcolor": "rgba(0,0,0,0)", "fillpattern": hatching}
    data = [
        {"type": "heatmap", "colorscale": colours, "colorbar": bar, "hoverinfo": "text"},
        style.line("Not compliant", style.VERMILION, 0, hoverinfo="skip", **hatched),
        style.line("Compliant and eligible", style.INK, 2.5, hoverinfo="skip"),
    ]
    data[0]["hoverongaps"] = False
    axes = {name: style.axis(showgrid=False, zeroline=False) for name in ("xaxis", "yaxis")}
    return style.figure(data, 480, hovermode="closest", **axes)


def is_failing(results: pl.DataFrame) -> pl.Series:
    """The rows that the map hatches: those that were run, and do not comply."""
    return ~results["compliant"].fill_null(True)


def is_outlined(results: pl.DataFrame) -> pl.Series:
    """The rows inside the map's line: those that comply and are eligible."""
    eligible = results.get_column("eligible", default=results["compliant"])
    return (results["compliant"] & eligible).fill_null(False)


def starting_view(results: pl.DataFrame) -> tuple[list[str], dict[str, Any]]:
    """The keys, those with the most values first; and the row at which the others are held."""
    keys = sorted(varied_keys(results), key=lambda key: -results[key].n_unique())
    best, valid = best_rows(results)[0], results.drop_nulls("compliant")
    return keys, (best if len(best) else valid).select(keys).row(0, named=True)


def heat_map(
    results: pl.DataFrame, x: str | None, y: str | None, result: str | None, at: Mapping[str, Any]
) -> Figure:
    if "compliant" not in results.columns or not results["compliant"].count():
        raise InputError("plot", "no row has a result", "See the column `error`.")
    keys, held = starting_view(results)
    numbers = [name for name in results.columns if results[name].dtype.is_numeric()]
    for name, known in ((x, keys), (y, keys), (result, numbers), *((key, keys) for key in at)):
        if name is not None and name not in known:
            raise InputError("plot", f"{name!r} cannot be drawn", suggest(name, known))
    free = [key for key in keys if key not in (x, y, *at)]
    x = x or (free.pop(0) if free else keys[0])
    y = y or (free.pop(0) if free else None)
    held = {key: value for key, value in {**held, **at}.items() if key not in (x, y)}
    rows = results.filter(True, *(pl.col(key).eq_missing(value) for key, value in held.items()))
    if not len(rows):
        raise InputError("plot", f"no row has {held}", "Give `at` values that the sweep has run.")
    result = result or first_measure(results)
    measure = measures(results, family_of_rows(results)).get(result, Measure(result, 3))
    figure = _drawn(rows, x, y, result, measure)
    note = ", ".join(f"{key} = {value_text(value)}" for key, value in held.items())
    note += " SYNTHETIC data" * bool("synthetic" in rows.columns and rows["synthetic"].any())
    figure["layout"] |= {"title": {"text": style.literal(note), "font": {"size": 12}}}
    figure["layout"]["margin"]["t"] = 70
    return figure


def _drawn(rows: pl.DataFrame, x: str, y: str | None, result: str, measure: Measure) -> Figure:
    figure, sides = look(), {"y": rows[y] if y else pl.Series([""] * len(rows)), "x": rows[x]}
    names = {
        side: [style.literal(value_text(level)) for level in levels(column)]
        for side, column in sides.items()
    }
    shape = len(names["y"]), len(names["x"])
    if shape[0] * shape[1] > MOST_CELLS:
        raise InputError("plot", "the map would have over a million cells", "Use .plot.point.")
    cells = tuple(codes(column).to_numpy() for column in sides.values())
    values = np.full(shape, np.nan)
    values[cells] = rows[result].cast(pl.Float64).to_numpy() * measure.scale
    failing = np.zeros(shape, bool)
    outlined = np.zeros(shape, bool)
    failing[cells] = is_failing(rows).to_numpy()
    outlined[cells] = is_outlined(rows).to_numpy()
    colours, hatching, edge = figure["data"]
    places = [[f"{across}, {up}".strip(", ") for across in names["x"]] for up in names["y"]]
    colours |= {"z": values, "text": places, "hoverinfo": "text+z"}
    colours["colorbar"]["title"]["text"] = style.literal(measure.label)
    hatching |= _boxes(failing)
    edge |= _outline(outlined)
    for side, key in (("x", x), ("y", y)):
        every = -(-len(names[side]) // MOST_TICKS)
        at = list(range(0, len(names[side]), every))
        ticks = {"tickvals": at, "ticktext": names[side][::every]}
        figure["layout"][f"{side}axis"] |= {**ticks, "range": [-0.5, len(names[side]) - 0.5]}
        figure["layout"][f"{side}axis"]["title"]["text"] = key_label(key or "")
    return figure


def _path(strokes: list[list[tuple[float, float]]]) -> dict[str, list[float | None]]:
    points = [point for stroke in strokes for point in (*stroke, (None, None))]
    return {"x": [x for x, _ in points], "y": [y for _, y in points]}


def _boxes(inside: NDArray[np.bool_]) -> dict[str, list[float | None]]:
    """A box around each run of cells in a row."""
    turns = (np.argwhere(np.diff(np.pad(inside, ((0, 0), (1, 1))))) - 0.5).tolist()
    runs = zip(turns[::2], turns[1::2], strict=True)
    return _path([[(a, y), (b, y), (b, y + 1), (a, y + 1), (a, y)] for (y, a), (_, b) in runs])


def _outline(inside: NDArray[np.bool_]) -> dict[str, list[float | None]]:
    """Each side of a cell that has the region on one hand only."""
    upright = (np.argwhere(np.diff(np.pad(inside, ((0, 0), (1, 1))))) - 0.5).tolist()
    level = (np.argwhere(np.diff(np.pad(inside, ((1, 1), (0, 0))), axis=0)) - 0.5).tolist()
    sides = [[(x, y), (x, y + 1)] for y, x in upright]
    return _path(sides + [[(x, y), (x + 1, y)] for y, x in level])
