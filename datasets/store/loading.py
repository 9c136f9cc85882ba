"""Data in memory, for many runs: read once by `load`, or made up."""

import datetime as dt
import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import NO_OPTIONS, Kind, ReadOptions, check_kind, wrong_kind
from hertzbank.datasets.series.kept import KeptSeries, Loaded
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.series.synthetic import synthetic_deviation
from hertzbank.datasets.store.opening import open_any, store_at
from hertzbank.datasets.store.urls import is_url

_SYNTHETIC_START_S = 1_735_689_600  # 2025-01-01T00:00:00Z: the year that the model was fitted to.
_MOST_SYNTHETIC_DAYS = 10_000  # 1.7 GB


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
    """Read frequency or activation into memory, for many runs. See docs/data.md.

    It is a copy: later changes to the source do not reach it. Activation in MW stays in MW, and
    each scenario applies its own `data.frr_activation_full_mw`.

    Args:
        source: A store, files, or a polars, pandas or Arrow table.
        kind: What it holds.
        timezone: The zone of stamps with no offset, such as `Europe/Berlin`.
        time_columns: The columns that hold the time, by header or by number from 1.
        value_column: The column of values.
        unit: That of the values, such as `hz`, `deviation_mhz`, `share` or `mw`.
        date_order: `dmy` or `mdy`.
        nominal_hz: The nominal frequency. [Hz]
        minus_column: A column to subtract, such as downward activation.
        stamps: Whether a stamp is the `start` or the `end` of its row's time.
        date: The date of rows that have none. `name` takes each file's from its name.
        where: Read only the rows with these values, such as `{"area": "DK1"}`.

    Returns:
        Data to pass as `frequency` or `activation`.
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


def synthetic_frequency(days: int = 365, *, seed: int = 0) -> Loaded:
    """Make up frequency like Continental Europe's, to try the tool. See docs/synthetic.md.

    Every result on it is labelled synthetic. Do not size a real battery on it.

    Args:
        days: Its length from 2025-01-01 in UTC, up to 10,000. [days]
        seed: The same seed gives the same frequency. [no unit]

    Returns:
        Data to pass as `frequency`, as from `load`.
    """
    limits = (("days", days, 1, _MOST_SYNTHETIC_DAYS), ("seed", seed, 0, 2**63 - 1))
    for name, value, least, most in limits:
        if not isinstance(value, Integral) or isinstance(value, bool) or not least <= value <= most:
            remedy = f"Give a whole number from {least} to {most:,}."
            raise InputError(name, f"{value!r} is not valid", remedy)
    deviation = synthetic_deviation(_SYNTHETIC_START_S, int(days) * 86_400, int(seed))
    series = series_from_array(deviation, _SYNTHETIC_START_S, "frequency", synthetic=True)
    series.name = "the synthetic frequency"
    return Loaded(KeptSeries(series), None)


def _in_python(remedy: str) -> str:
    """With this function's arguments in place of flags and a scenario's keys."""
    for option in inspect.signature(load).parameters:
        remedy = remedy.replace(NO_OPTIONS.name(option), f"`{option}` (of `load`)")
    return remedy
