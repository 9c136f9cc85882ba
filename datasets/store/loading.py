"""`load`: data that are read once, for many runs."""

import datetime as dt
import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import NO_OPTIONS, Kind, ReadOptions, check_kind, wrong_kind
from hertzbank.datasets.series.kept import KeptSeries, Loaded
from hertzbank.datasets.store.opening import open_any, store_at
from hertzbank.datasets.store.urls import is_url


def load(
    source: Any,
    *,
    kind: Kind | None = None,
    timezone: str | None = None,
    time_columns: str | Iterable[str] = (),
    value_column: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    nominal_hz: float = 50.0,
    minus_column: str | None = None,
    stamps: str | None = None,
    date: str | dt.date | None = None,
    where: Mapping[str, object] | None = None,
) -> Loaded:
    """Read a store, files, or a polars, pandas or Arrow table into memory, for many runs.

    Pass what it gives as `frequency` or `activation`. It is a copy: later changes to the source do
    not reach it. The options are those of `ingest`. Activation in MW stays in MW, and each
    scenario applies its own `data.frr_activation_full_mw`.
    """
    check_kind(kind)
    spelt: dict[str, Any] = {"time_columns": time_columns, "date": date, "where": where}
    options = ReadOptions(
        timezone=timezone,
        value_column=value_column,
        unit=unit,
        date_order=date_order,
        nominal_hz=nominal_hz,
        minus_column=minus_column,
        stamps=stamps,
        **spelt,
    )
    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    held = source if isinstance(source, Loaded) else store_at(source)
    if held and options != NO_OPTIONS:
        cause = "its rows have been read already, so options for reading cannot be applied"
        raise InputError(source, cause, "Leave them out, or load the original files.")
    try:
        series = open_any(held or source, kind, replace(options, insist=True))
    except InputError as error:
        raise InputError(error.source, error.cause, _in_python(error.remedy), error.place) from None
    if kind not in (None, series.quantity.kind):
        raise wrong_kind(series.name, series.quantity.kind)
    if isinstance(source, Loaded):
        return source
    # A scenario can name the source only if that reads the same without this call's options.
    if not isinstance(source, str) or options != NO_OPTIONS:
        return Loaded(KeptSeries(series), None)
    path = source if is_url(source) else str(Path(source).expanduser().absolute())
    return Loaded(KeptSeries(series), path)


def _in_python(remedy: str) -> str:
    """With this function's arguments in place of flags and a scenario's keys."""
    for option in inspect.signature(load).parameters:
        remedy = remedy.replace(NO_OPTIONS.name(option), f"`{option}` (of `load`)")
    return remedy
