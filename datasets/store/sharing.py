"""Opening a scenario's frequency and activation, which share one set of options."""

from dataclasses import replace
from typing import Any

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.options import ReadOptions, kind_of
from hertzbank.datasets.series.kept import Loaded
from hertzbank.datasets.series.series import Series
from hertzbank.datasets.store.opening import open_series, store_at

_OF_ROWS = ("minus_column", "stamps", "date", "where")


def open_pair(
    frequency: Any, activation: Any, options: ReadOptions
) -> tuple[Series, Series | None]:
    """Each option goes to the file that it fits. A `Series` is taken as it is."""
    is_open = activation is None or isinstance(activation, Series)
    activation = store_at(activation) or activation
    has_rows = not (activation is None or isinstance(activation, Series | Loaded))
    if not isinstance(frequency, Series):
        fixed = "a store is read as it was ingested"
        fixed = "the data have been read by `load`" if isinstance(frequency, Loaded) else fixed
        ours = _beside_activation(options) if has_rows else options
        frequency = open_series(frequency, "frequency", replace(ours, full_mw=None))
        is_file = frequency.columns_found is not None
        for name in _OF_ROWS if not (is_file or has_rows) else ():
            if getattr(options, name):
                warn(f"data.{name} is not applied: {fixed}.")
        if is_file and has_rows and options.stamps == "end":
            remedy = "If that needs it too, ingest it with --stamps."
            warn(f"data.stamps is applied to the activation, and not to the frequency. {remedy}")
    if is_open:
        return frequency, activation
    return frequency, _open_activation(activation, options, frequency.columns_found or frozenset())


def _beside_activation(options: ReadOptions) -> ReadOptions:
    """The frequency's options where there is a file of activation too."""
    if options.minus_column or kind_of(options.unit or "hz") == "activation":
        options = replace(options, value_column=None, minus_column=None)
    return replace(options, stamps=None, spare=frozenset(options.columns))


def _open_activation(source: Any, options: ReadOptions, found: frozenset[str]) -> Series:
    """The frequency's columns of times and values are its alone, but rows are chosen in both."""
    left = options.without(found - set(dict(options.where)))
    unit = options.unit if kind_of(options.unit or "hz") == "activation" else None
    left = replace(left, unit=unit, spare=found, nominal_hz=50.0)
    try:
        return open_series(source, "activation", left)
    except InputError as error:
        remedy = error.remedy
        for name in ("time_columns", "value_column", "unit"):
            if getattr(options, name) != getattr(left, name):  # The key is taken.
                flag = f"--{name.replace('_', '-')} (of `hertzbank ingest`; then use its store)"
                remedy = remedy.replace(options.name(name), flag)
        raise InputError(error.source, error.cause, remedy, error.place) from None
