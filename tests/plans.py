"""Small plan files for the tests, as keys."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

START = datetime(2026, 1, 5, tzinfo=UTC)
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0, "soc_max": 1}
TYPICAL_LOSSES = {
    "charge_efficiency": 0.985,
    "discharge_efficiency": 0.985,
    "standby_loss": 0.002,
    "no_load_loss": 0.0072,
    "full_load_loss": 0.0345,
}


def times(count, minutes=60, start=START):
    return [start + timedelta(minutes=minutes * step) for step in range(count)]


def price_file(path, values, unit="EUR/MWh", minutes=60, start=START):
    columns = {"time": times(len(values), minutes, start), "price": np.array(values, float)}
    pl.DataFrame(columns).write_csv(path)
    return {"file": str(path), "unit": unit}


def keys(hours, prices, battery=None, plan=None, start=START, **sections):
    return {
        "data": {"start": start, "end": start + timedelta(hours=hours)},
        "battery": battery or {"power_mw": 10, "energy_mwh": 20},
        "prices": prices,
        "plan": {"market_timezone": "UTC", "gap": 0, **(plan or {})},
        **sections,
    }


def series(column, values, start=START):
    """A table with a value a second."""
    end = start + timedelta(seconds=len(values) - 1)
    return pl.DataFrame({"time": pl.datetime_range(start, end, "1s", eager=True), column: values})


def calm(hours, start=START):
    return series("frequency_hz", np.full(hours * 3600, 50.0), start)
