"""Opening a series for a run, and the checks that it must pass first."""

from pathlib import Path
from typing import Any

import numpy as np

from hertzbank.datasets import gaps as policy
from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.measured import ArraySeries
from hertzbank.datasets.measured import Series as Series
from hertzbank.datasets.months import duration, iso
from hertzbank.datasets.options import NO_OPTIONS, Kind, ReadOptions
from hertzbank.datasets.output import atomic_write
from hertzbank.datasets.quantities import OF_KIND


def open_series(source: Any, kind: Kind, options: ReadOptions = NO_OPTIONS) -> Series:
    """Open a store, its URL, files that `ingest` reads, or a polars, pandas or Arrow table."""
    import polars as pl

    from hertzbank.datasets.tables import read_table

    quantity, synthetic = OF_KIND[kind], False
    if not isinstance(source, str | Path):
        frame = pl.DataFrame(source)
    elif str(source).endswith(".parquet"):
        frame = pl.read_parquet(source)
        synthetic = "synthetic" in pl.read_parquet_metadata(source)
    else:
        table = read_table(source)
        times = table.times(table.columns[0], options)
        frame = pl.DataFrame([times, table.numbers(quantity.column)])
    time_s = frame.to_series(0).dt.epoch("s").to_numpy()
    values = frame[quantity.column] - (options.nominal_hz if kind == "frequency" else 0)
    counts = quantity.blank(time_s[-1] + 1 - time_s[0])
    counts[time_s - time_s[0]] = (values * quantity.per_unit).round().fill_null(quantity.missing)
    series = series_from_array(counts, int(time_s[0]), kind)
    series.name = str(source) if isinstance(source, str | Path) else series.name
    series.synthetic = synthetic
    return series


def series_from_array(
    values: np.ndarray, start_s: int, kind: Kind, synthetic: bool = False
) -> Series:
    """Wrap whole numbers in the units of `Series`, without a copy. The type's minimum is a gap."""
    quantity, name = OF_KIND[kind], f"the {kind} array"
    if values.dtype != quantity.dtype or values.ndim != 1 or not len(values):
        cause = f"it is {values.dtype} of shape {values.shape}"
        raise InputError(name, cause, f"Give one {quantity.dtype.__name__} for each second.")
    series = ArraySeries(name, quantity, int(start_s), np.ascontiguousarray(values))
    series.synthetic = synthetic
    return series


def write_series(
    path: str | Path, values: np.ndarray, start_s: int, kind: Kind, synthetic: bool = True
) -> None:
    """Write one Parquet file that `open_series` reads back exactly."""
    import polars as pl

    quantity = OF_KIND[kind]
    time = pl.Series((start_s + np.arange(len(values))) * 1000).cast(pl.Datetime("ms", "UTC"))
    frame = pl.DataFrame({"time": time, quantity.column: quantity.in_units(values, 50.0)})
    with atomic_write(path) as draft:
        frame.write_parquet(draft, metadata={"synthetic": "true"} if synthetic else None)


def require_covered(series: Series, start_s: int, end_s: int) -> None:
    if not series.start_s <= start_s < end_s <= series.end_s:
        cause = (
            f"the data run from {iso(series.start_s)} to {iso(series.end_s)}, "
            f"which does not cover {iso(start_s)} to {iso(end_s)}"
        )
        remedy = "Set data.start and data.end within the data, or add the data that are missing."
        raise InputError(series.name, cause, remedy)


def check_gaps(series: Series, start_s: int, end_s: int, max_missing_share: float) -> int:
    """Refuse a period with too much in long gaps, warn of any gap, and count missing seconds."""
    gaps = series.gaps(start_s, end_s)
    if not len(gaps):
        return 0
    inside_s, held = (
        policy.seconds_inside(gaps, start_s, end_s),
        policy.is_held(gaps, series.start_s),
    )
    is_long = gaps[:, 1] - gaps[:, 0] > policy.SHORT_GAP_S
    first_s, last_s = gaps[inside_s.argmax()]
    longest = f"the longest is {duration(last_s - first_s)}, from {iso(first_s)} to {iso(last_s)}"
    share = inside_s[is_long].sum() / (end_s - start_s)
    if share > max_missing_share:
        cause = (
            f"gaps of over {policy.SHORT_GAP_S} s make up {share:.2%} of the period, and "
            f"data.max_missing_share allows {max_missing_share:.2%}; {longest}"
        )
        remedy = "Add the data, avoid the gap with data.start and data.end, or raise that share."
        raise InputError(series.name, cause, remedy)
    calm = "nominal frequency" if series.quantity.kind == "frequency" else "no activation"
    fills = {"the last value": inside_s[held].sum(), calm: inside_s[~held].sum()}
    filled = " and ".join(
        f"{seconds:,} s with {fill}" for fill, seconds in fills.items() if seconds
    )
    count = f"{len(gaps):,} gap{'s' if len(gaps) > 1 else ''}"
    warn(f"{series.name}: {count} in the period; {longest}. Filled {filled}.")
    return int(inside_s.sum())
