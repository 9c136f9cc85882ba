"""Opening a series for a run, and the checks that it must pass first."""

from pathlib import Path
from typing import Any

import numpy as np

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import NO_OPTIONS, Kind, ReadOptions, wrong_kind
from hertzbank.datasets.output import atomic_write
from hertzbank.datasets.series import gaps as policy
from hertzbank.datasets.series.quantities import OF_KIND, POWER
from hertzbank.datasets.series.series import ArraySeries, ShareSeries
from hertzbank.datasets.series.series import Series as Series
from hertzbank.datasets.store.reader import Store, is_url, open_store
from hertzbank.datasets.time.utc import duration, iso


def open_series(source: Any, kind: Kind, options: ReadOptions = NO_OPTIONS) -> Series:
    """Open a store, its URL, files that `ingest` reads, or a polars, pandas or Arrow table."""
    series = open_any(source, kind, options)
    if series.quantity.kind != kind:
        raise wrong_kind(series.name, series.quantity.kind)
    if series.quantity is not POWER:
        if kind == "activation" and options.full_mw and isinstance(series, Store):
            warn(f"{series.name} holds shares, so data.frr_activation_full_mw is not applied.")
        return series
    if options.full_mw is None:
        remedy = "Give data.frr_activation_full_mw: the MW that stand for full activation."
        raise InputError(series.name, "the activation is in MW, not a share", remedy)
    if isinstance(series, Store):
        ends = (
            end or 0 for month in series.months.values() for end in (month.lowest, month.highest)
        )
        if (peak_mw := max(map(abs, ends)) / POWER.per_unit) > options.full_mw:
            warn(
                f"{series.name} reaches {peak_mw:g} MW; what lies beyond "
                f"data.frr_activation_full_mw ({options.full_mw:g}) is clipped."
            )
    return ShareSeries(series, options.full_mw)


def open_any(source: Any, kind: Kind | None = None, options: ReadOptions = NO_OPTIONS) -> Series:
    """The series as it is held, whatever it measures."""
    if isinstance(source, Series):
        return source
    is_path = isinstance(source, str | Path)
    if is_path and (store := open_store(source)):
        return store
    if is_url(source):
        raise InputError(source, "there is no store at this URL", "Check it; only stores open so.")
    # Imported here, so that a run from a store does not pay for the readers.
    from hertzbank.datasets.series.collection import Collection
    from hertzbank.datasets.tables.archives import find_files

    name = str(source) if is_path else f"the {kind or 'given'} table"
    collection = Collection(name, kind, options, insist=False)
    if is_path:
        collection.add_files(find_files([source]))
    else:
        collection.add_table(source)
    return collection.finish()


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
    from hertzbank.datasets.store.writer import write_parquet

    series = series_from_array(values, start_s, kind, synthetic)
    with atomic_write(path) as draft:
        counts = series.measured(series.start_s, series.end_s)
        write_parquet(draft, series.start_s, counts, series.content, {"synthetic": synthetic})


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
