"""A month of quarter-hours for one battery, from the price files to the backtest."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import hertzbank

TARGET_BASELINES = 400
START = datetime(2025, 12, 31, 23, tzinfo=UTC)
END = START + timedelta(days=31)


@pytest.fixture
def measured(real_data):
    folder = real_data / "prices"
    prices = {
        "area": "DE",
        "fcr": folder / "FCR_2026H1.xlsx",
        "day_ahead": {"file": folder / "DA_DE_2026H1.csv", "unit": "EUR/kWh"},
        "intraday": {"file": folder / "ID3_DE_2026H1.csv", "unit": "EUR/kWh"},
    }
    frequency = real_data / "frequency" / "ce_frequency_2026.parquet"
    return {"prices": prices}, {"data.frequency": frequency}


@pytest.fixture
def synthetic(tmp_path):
    time = pl.datetime_range(START, END, "15m", closed="left", eager=True)
    random, hours = np.random.default_rng(0), np.arange(len(time)) / 4
    columns = {
        "energy": 100 - 35 * np.cos(hours * np.pi / 6) + random.normal(0, 8, len(time)),
        "fcr": np.repeat(random.gamma(4, 2.5, len(time) // 16), 16),
    }
    pl.DataFrame({"time": time, **columns}).write_csv(file := tmp_path / "synthetic.csv")
    energy = {"file": file, "column": "energy", "unit": "EUR/MWh"}
    fcr = {"file": file, "column": "fcr", "unit": "EUR/MW/h"}
    prices = {"fcr": fcr, "day_ahead": energy, "intraday": energy}
    return {"prices": prices}, {"plan.synthetic_frequency": True}


@pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
@pytest.mark.parametrize("month", ["measured", "synthetic"])
@pytest.mark.parametrize("kind", ["conservative", "robust"])
def test_a_month_of_quarter_hours(benchmark, baseline_s, figure, request, month, kind):
    keys, values = request.getfixturevalue(month)
    values["strategy.kind"] = kind
    keys |= {"battery": {"power_mw": 10, "energy_mwh": 20}, "data": {"start": START, "end": END}}
    hertzbank.plan(keys, values=values | {"data.end": START + timedelta(hours=4)})  # Compiles.
    plan = benchmark.pedantic(hertzbank.plan, (keys,), {"values": values}, rounds=1)
    baselines = benchmark.stats["median"] / baseline_s
    label = f"plan, a month of FCR and day-ahead on {month} data" + ", robust" * (kind == "robust")
    figure(label, baselines, "baselines", f"≤ {TARGET_BASELINES}")
    assert plan.summary["compliant"]
    assert plan.summary["gap"] <= 0.001
