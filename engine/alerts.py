"""The alerts in a frequency series, with no battery."""

import numpy as np
import polars as pl

from hertzbank.datasets.series.series import Series
from hertzbank.datasets.time.utc import to_column
from hertzbank.kernels.rules.alerts import alert_seconds
from hertzbank.kernels.state import Watch
from hertzbank.scenario.sections import Rules
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.parameters import rule_record


def find_alerts(series: Series, rules: Rules | None = None) -> pl.DataFrame:
    """A row an alert: `start`, `end`, `seconds`, and its largest deviation as `peak_mhz`.

    An alert that is still open ends with the data.
    """
    record = rule_record(rules or Rules())
    watch = Watch(0, 0, False)
    found: list[list[int]] = []
    for piece in Inputs(series, None, series.start_s, series.end_s).pieces():
        alert = np.empty(len(piece.deviation), bool)
        watch = alert_seconds(piece.deviation, record, watch, alert)
        for first, last in np.flatnonzero(np.diff(alert, prepend=False, append=False)).reshape(
            -1, 2
        ):
            start_s, samples = piece.start_s + first, piece.deviation[first:last].tolist()
            if found and found[-1][1] == start_s:  # It began in the month before.
                start_s, _, earlier_peak = found.pop()
                samples.append(earlier_peak)
            found.append([start_s, piece.start_s + last, max(samples, key=abs)])
    starts_s, ends_s, peaks = np.array(found, np.int64).reshape(-1, 3).T
    return pl.DataFrame(
        {
            "start": to_column(starts_s),
            "end": to_column(ends_s),
            "seconds": ends_s - starts_s,
            "peak_mhz": peaks / 10,
        }
    )
