"""What a store holds: coverage, gaps, frozen stretches, extremes and alerts."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError, Progress, suggest
from hertzbank.datasets.options import NO_OPTIONS
from hertzbank.datasets.prices.columns import PriceRequest
from hertzbank.datasets.prices.survey import MAX_LISTED, holds_prices, inspect_prices
from hertzbank.datasets.prices.units import currency_code
from hertzbank.datasets.series.gaps import find_runs
from hertzbank.datasets.series.series import Series
from hertzbank.datasets.store.opening import open_any
from hertzbank.datasets.store.quality import survey
from hertzbank.datasets.store.urls import is_url
from hertzbank.datasets.time.utc import json_rows, to_column
from hertzbank.kernels.rules.alerts import alert_seconds
from hertzbank.kernels.state import AlertState
from hertzbank.scenario.money import PRICE_KEYS
from hertzbank.scenario.price_file import PriceFile, price_options
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.parameters import rule_record

_OTHER_COMMANDS = "`ingest --dry-run` takes all options. For prices, give --product."


@dataclass(frozen=True)
class Inspection:
    """What `inspect` gives for frequency or activation.

    Attributes:
        summary: The kind, unit, period and extremes, and the counts of the tables below.
        months: A row a UTC month. Its mean and extremes are null if nothing was measured.
        gaps: `start`, `end` and `seconds`, the longest first.
        frozen: Likewise, for stretches of a minute or more with one frequency.
        alerts: `start`, `end`, `seconds` and `peak_mhz`, in order of time. None for activation.
    """

    summary: dict[str, Any]
    months: pl.DataFrame
    gaps: pl.DataFrame
    frozen: pl.DataFrame
    alerts: pl.DataFrame | None

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with the 100 longest gaps and frozen stretches."""
        return self.summary | {
            "months": json_rows(self.months),
            "gaps": json_rows(self.gaps.head(MAX_LISTED)),
            "frozen": json_rows(self.frozen.head(MAX_LISTED)),
            "alerts": None if self.alerts is None else json_rows(self.alerts),
        }


def inspect(
    store: Any,
    progress: Progress | None = None,
    *,
    product: str | None = None,
    area: str | None = None,
    currency: str | None = None,
) -> Any:
    """Survey frequency, activation or prices: their period, gaps and extremes.

    See docs/data.md, and docs/money.md for prices.

    Args:
        store: A store, a file or table that reads without options, what `load` gave, or a
            `PriceFile`.
        progress: Is called with the work done and the work in all.
        product: For prices: their key in `Prices`, such as `fcr`.
        area: For prices: as in `Prices`.
        currency: For prices: as in `Prices`.

    Returns:
        A `PriceInspection` for prices, and an `Inspection` for all else.
    """
    if product is not None and product not in PRICE_KEYS:
        raise InputError("", f"there is no product {product!r}", suggest(product, PRICE_KEYS))
    given = store if isinstance(store, PriceFile) else None
    options = price_options(given, NO_OPTIONS) if given else NO_OPTIONS
    source = given.file if given else store
    is_file = isinstance(source, str | Path) and not is_url(source)
    is_asked = product or area or currency or (given and given.unit)
    if not (is_asked or (is_file and holds_prices(str(source)))):
        options = replace(options, section="data", value_column=given.column if given else None)
        try:
            return _inspect_series(open_any(source, None, options), progress or (lambda *_: None))
        except InputError as error:
            remedy = error.remedy + f" {_OTHER_COMMANDS}" * ("--" in error.remedy)
            raise InputError(error.source, error.cause, remedy, error.place) from None
    given = given or PriceFile(file=store)
    asked = product or "", currency_code(currency or ""), area, given.column, given.unit
    return inspect_prices(PriceRequest(given.file, *asked, options))


def _inspect_series(series: Series, report: Progress) -> Inspection:
    summary, months, gaps, frozen = survey(series, lambda share: report(share, 2))
    alerts = _alerts(series) if series.quantity.kind == "frequency" else None
    report(2, 2)
    summary |= {
        "gap_count": gaps.height,
        "frozen_count": frozen.height,
        "alert_count": None if alerts is None else alerts.height,
    }
    return Inspection(summary, months, gaps, frozen, alerts)


def _alerts(series: Series) -> pl.DataFrame:
    """A row an alert: `start`, `end`, `seconds`, and its largest deviation as `peak_mhz`.

    An alert that is still open ends with the data.
    """
    record = rule_record(Rules())
    alert_state = AlertState(0, 0, False)
    found: list[list[int]] = []
    for piece in Inputs(series, None, series.start_s, series.end_s).pieces():
        alert = np.empty(len(piece.deviation), bool)
        alert_state = alert_seconds(piece.deviation, record, alert_state, alert)
        for first, last in find_runs(alert, 0):
            start_s, samples = piece.start_s + first, piece.deviation[first:last].tolist()
            if found and found[-1][1] == start_s:  # It began in the month before.
                start_s, _, earlier_peak = found.pop()
                samples.append(earlier_peak)
            found.append([start_s, piece.start_s + last, max(samples, key=abs)])
    starts_s, ends_s, peaks = np.array(found, np.int64).reshape(-1, 3).T
    times = {"start": to_column(starts_s), "end": to_column(ends_s)}
    return pl.DataFrame({**times, "seconds": ends_s - starts_s, "peak_mhz": peaks / 10})
