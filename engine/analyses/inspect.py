"""What a store holds: coverage, gaps, frozen stretches, extremes and alerts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from hertzbank.datasets.store.opening import open_any
from hertzbank.datasets.store.quality import json_rows, survey

MAX_LISTED = 100
"""Of the gaps and of the frozen stretches, in `to_dict`."""


@dataclass(frozen=True)
class Inspection:
    summary: dict[str, Any]
    months: pl.DataFrame
    """A row a UTC month. Its mean and extremes are null if nothing was measured."""
    gaps: pl.DataFrame
    """`start`, `end` and `seconds`, the longest first."""
    frozen: pl.DataFrame
    """Likewise, for stretches of a minute or more with one frequency."""
    alerts: pl.DataFrame | None
    """`start`, `end`, `seconds` and `peak_mhz`, in order of time. None for activation."""

    def to_dict(self) -> dict[str, Any]:
        return self.summary | {
            "months": json_rows(self.months),
            "gaps": json_rows(self.gaps.head(MAX_LISTED)),
            "frozen": json_rows(self.frozen.head(MAX_LISTED)),
            "alerts": None if self.alerts is None else json_rows(self.alerts),
        }


def inspect(store: Any, progress: Callable[[float, float], None] | None = None) -> Inspection:
    """Survey a store, or any file or table that reads without options."""
    from hertzbank.alerts import find_alerts

    report = progress or (lambda done, total: None)
    series = open_any(store)
    summary, months, gaps, frozen = survey(series, lambda share: report(share, 2))
    alerts = find_alerts(series) if series.quantity.kind == "frequency" else None
    report(2, 2)
    summary |= {
        "gap_count": gaps.height,
        "frozen_count": frozen.height,
        "alert_count": None if alerts is None else alerts.height,
    }
    return Inspection(summary, months, gaps, frozen, alerts)
