"""Opening a series: from a store, or from the files or the table given in its place."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import NO_OPTIONS, Kind, ReadOptions, wrong_kind
from hertzbank.datasets.series.kept import KeptSeries, Loaded, contents_of
from hertzbank.datasets.series.quantities import POWER
from hertzbank.datasets.series.series import Series, ShareSeries
from hertzbank.datasets.store.reader import Store, open_store
from hertzbank.datasets.store.readings import once, unchanged
from hertzbank.datasets.store.urls import is_url


def open_series(source: Any, kind: Kind, options: ReadOptions = NO_OPTIONS) -> Series:
    """Open a store, its URL, files that `ingest` reads, or a polars, pandas or Arrow table.

    Activation in MW stays in MW, unless the options give the MW of full activation.
    """
    series = open_any(source, kind, options)
    if series.quantity.kind != kind:
        raise wrong_kind(series.name, series.quantity.kind)
    is_held = isinstance(series, Store | KeptSeries)
    if series.quantity is not POWER:
        if kind == "activation" and options.full_mw and is_held:
            warn(f"{series.name} holds shares, so data.frr_activation_full_mw is not applied.")
        return series
    if options.keeps_mw or options.full_mw is None:
        return series
    peak_mw = series.peak / POWER.per_unit if isinstance(series, Store | KeptSeries) else 0
    if peak_mw > options.full_mw:
        warn(
            f"{series.name} reaches {peak_mw:g} MW; what lies beyond "
            f"data.frr_activation_full_mw ({options.full_mw:g}) is clipped."
        )
    if isinstance(series, KeptSeries):
        return series.as_shares(options.full_mw)
    return ShareSeries(series, options.full_mw)


def store_at(source: Any) -> Store | None:
    is_path = isinstance(source, str | Path)
    return once((Store, str(source)), lambda: open_store(source)) if is_path else None


def open_any(source: Any, kind: Kind | None = None, options: ReadOptions = NO_OPTIONS) -> Series:
    """The series as it is held, whatever it measures."""
    if isinstance(source, Series):
        return source
    if isinstance(source, Loaded):
        return contents_of(source).series
    is_path = isinstance(source, str | Path)
    if store := store_at(source):
        return store
    if is_url(source):
        raise InputError(source, "there is no store at this URL", "Check it; only stores open so.")
    # Imported here, so that a run from a store does not pay for the readers.
    from hertzbank.datasets.series.files import SeriesReader
    from hertzbank.datasets.tables.archives import find_files

    name = str(source) if is_path else f"the {kind or 'given'} table"
    reader = SeriesReader(name, kind, options)
    if not is_path:
        return reader.read_table(source)
    with unchanged(source, _stamps):
        reader.add_files(find_files([source]))
    return reader.finish()


def _stamps(source: str) -> list[tuple[int, int]]:
    """Each file's size and time of change. Data files are too large to hash for this."""
    from hertzbank.datasets.tables.archives import find_files

    with suppress(InputError, OSError):
        return [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, find_files([source]))]
    return []
