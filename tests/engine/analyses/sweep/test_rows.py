"""Each row of a sweep is what that scenario's own backtest gives."""

import warnings
from datetime import UTC, datetime
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank import InputError
from hertzbank.analyses.sweep import sweep
from hertzbank.datasets.store.reader import Store
from hertzbank.simulation import inputs

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

NEW_YEAR = datetime(2025, 1, 1, tzinfo=UTC)
CHOICES = {
    "battery.power_mw": [9, 12, 20],
    "battery.energy_mwh": [8, 21.5, 60, -1],
    "battery.charge_efficiency": [0.9, 1, 95],
    "battery.soc_min": [0, 0.6],
    "battery.self_discharge_per_day": [0, 0.01],
    "reserves.fcr_mw": [0, 5, 13],
    "reserves.frr_down_mw": [0, 3],
    "rules.preset": [None, "germany", "netherlands", "nordic"],
    "rules.limited_reservoir": [True, False],
    "rules.min_activation_minutes": [15, 30],
    "rules.gate_closure_minutes": [5, 60],
    "rules.mtu_minutes": [15, 60, 20],
    "rules.deadband_response": ["step", "ramp"],
    "strategy.kind": ["active", "band"],
    "strategy.voluntary_frr": [True, False],
    "data.start": [NEW_YEAR, datetime(2024, 12, 31, 7, 3, 1, tzinfo=UTC), NEW_YEAR.replace(2030)],
}


def assert_rows_equal_runs(scenario, vary, results):
    combinations = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    assert results.columns[: len(vary)] == list(vary)
    for values, row in zip(combinations, results.iter_rows(named=True), strict=True):
        assert {key: row.pop(key) for key in vary} == values
        error, _ = row.pop("error"), row.pop("warning")
        try:
            summary = hertzbank.backtest(scenario.with_values(values)).summary
        except InputError as refusal:
            assert error.endswith(f"{refusal.cause}. {refusal.remedy}")
            assert set(row.values()) == {None}
        else:
            assert error is None
            assert row == pytest.approx(summary, abs=1e-6)


@settings(max_examples=15)
@given(st.lists(st.sampled_from(list(CHOICES)), min_size=1, max_size=3, unique=True), st.data())
def test_each_row_equals_its_own_run(scenario, keys, data):
    vary = {key: CHOICES[key] for key in keys}
    results = hertzbank.sweep(scenario, vary, threads=data.draw(st.integers(1, 5)))
    assert_rows_equal_runs(scenario, vary, results)


def test_rows_with_a_schedule_equal_their_runs(scenario, schedule):
    scenario = scenario.with_values({"reserves.schedule": schedule})
    vary = {"battery.power_mw": [11, 14], "rules.mtu_minutes": [15, 60]}
    results = hertzbank.sweep(scenario, vary)
    assert results["error"].is_null().to_list() == [False, False, True, False]
    assert_rows_equal_runs(scenario, vary, results)


@pytest.mark.parametrize("more", [{}, {"ageing.temperature_c": [15, 35]}], ids=["money", "ageing"])
def test_rows_with_money_equal_their_runs(priced, more):
    vary = {"battery.energy_mwh": [30, 50], "costs.discount_rate": [0.02, 0.1], **more}
    results = hertzbank.sweep(priced, vary | {"prices.fcr": [5, 20]})
    assert results["npv"].n_unique() == len(results)
    assert_rows_equal_runs(priced, vary | {"prices.fcr": [5, 20]}, results)


@pytest.mark.parametrize("memory_bytes", [0, 2**30])
def test_threads_batches_and_memory_change_nothing(scenario, monkeypatch, memory_bytes):
    vary = {"battery.energy_mwh": np.linspace(25, 70, 300), "reserves.fcr_mw": [2, 5, 8]}
    at_once = hertzbank.sweep(scenario, vary, threads=7)
    monkeypatch.setattr(inputs, "_SAMPLE_BYTES", memory_bytes)
    monkeypatch.setattr(inputs, "_SUMMARY_BYTES", memory_bytes)
    monkeypatch.setattr(sweep, "_MOST_ROWS", 400)
    loads, load = [], Store._load
    monkeypatch.setattr(Store, "_load", lambda *given: loads.append(given) or load(*given))
    assert_frame_equal(hertzbank.sweep(scenario, vary, threads=1), at_once, abs_tol=1e-9)
    # Two months of two stores: once if they may be kept, or else once a batch.
    assert len(loads) == 4 if memory_bytes else len(loads) > 4


def test_tables_of_combinations(scenario):
    rows = [
        {"battery.energy_mwh": 40.0, "strategy.kind": "band"},
        {"battery.energy_mwh": 25.0, "strategy.kind": "active"},
        {"battery.energy_mwh": 40.0, "strategy.kind": "band"},
    ]
    expected = [
        hertzbank.backtest(scenario.with_values(row)).summary["charged_mwh"] for row in rows
    ]
    for table in (rows, pl.DataFrame(rows), pd.DataFrame(rows), pl.DataFrame(rows).to_arrow()):
        results = hertzbank.sweep(scenario, table)
        assert results.select(*rows[0]).to_dicts() == rows
        assert results["charged_mwh"].to_list() == pytest.approx(expected)


def test_a_table_in_place_of_the_store(scenario, stores):
    vary, table = {"battery.energy_mwh": [30]}, pl.read_parquet(stores / "other.parquet")
    expected = hertzbank.backtest(scenario, table).summary["charged_mwh"]
    assert hertzbank.sweep(scenario, vary, table)["charged_mwh"][0] == pytest.approx(expected)
    assert hertzbank.sweep(scenario, vary)["charged_mwh"][0] != pytest.approx(expected)


def test_values_of_mixed_or_wrong_type_get_rows(scenario):
    results = hertzbank.sweep(
        scenario, {"battery.energy_mwh": [30, "big", True, None, 10**400, [1]]}
    )
    assert results["battery.energy_mwh"].to_list()[:4] == ["30", "big", "true", None]
    assert results["error"].is_null().to_list() == [True, *[False] * 5]
    nothing_valid = hertzbank.sweep(scenario, {"battery.energy_mwh": [0, float("nan")]})
    assert nothing_valid.columns == ["battery.energy_mwh", *results.columns[1:]]
    assert nothing_valid["compliant"].to_list() == [None, None]
    assert hertzbank.sweep(scenario, {"battery.energy_mwh": [0]}, by="year").is_empty()


def test_months_and_years_equal_the_periods_of_a_run(priced):
    scenario = priced.with_values({"data.end": NEW_YEAR.replace(day=2)})
    vary = {"battery.energy_mwh": [12, -1, 90]}
    months, years = (hertzbank.sweep(scenario, vary, by=by) for by in ("month", "year"))
    assert_frame_equal(years, months.drop("month"))  # Each of these years has one month.
    assert months.select("battery.energy_mwh", "year", "month").rows() == [
        (energy_mwh, *month) for energy_mwh in (12, 90) for month in [(2024, 12), (2025, 1)]
    ]
    for row in months.iter_rows(named=True):
        own = scenario.with_values({key: row[key] for key in vary})
        run = hertzbank.backtest(own, soc_range=True)
        periods = run.periods.filter(pl.col("time").dt.year() == row["year"])
        for name in ("seconds", "charged_mwh", "shortfall_mwh", "alerts", "net_revenue"):
            assert row[name] == pytest.approx(periods[name].sum())
        assert row["soc_lowest_mwh"] == pytest.approx(periods["soc_lowest_mwh"].min())
        for name in ("soc_highest_mwh", "uncovered_need_mwh"):
            assert row[name] == pytest.approx(periods[name].max())


def test_a_year_of_several_months_equals_the_whole(scenario):
    time = pl.datetime_range(
        NEW_YEAR.replace(day=31), NEW_YEAR.replace(month=2, day=2), "1s", eager=True
    )
    hertz = 50 + 0.15 * np.sin(np.arange(len(time)) / 9000)
    table = pl.DataFrame({"time": time, "frequency_hz": hertz})
    scenario = scenario.with_values({"data.frr_activation": None})
    vary = {"battery.energy_mwh": [10, 500]}
    whole, year = (hertzbank.sweep(scenario, vary, table, by=by) for by in (None, "year"))
    names = [name for name in year.columns if name not in ("year", "start", "end")]
    assert whole["compliant"].to_list() == [False, True]
    assert_frame_equal(year.select(names), whole.select(names), check_dtypes=False)


def test_warnings_come_once(scenario, stores):
    table = pl.read_parquet(stores / "store.parquet")
    vary = {"battery.energy_mwh": [0, 30, 200, 300], "data.max_missing_share": [0.1, 0.2]}
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        results = hertzbank.sweep(scenario, vary, pl.concat([table[:500], table[600:]]))
    gap, errors, doubts = (str(each.message) for each in heard)
    assert "1 gap" in gap
    assert errors.startswith("2 of 8 combinations have an error")
    assert doubts.startswith("4 of 8 combinations have a warning")
    assert results["warning"].str.contains("no limited energy reservoir").sum() == 4


def test_progress_rises_to_the_count(scenario):
    heard = []
    vary = {"reserves.fcr_mw": range(1, 15)}
    hertzbank.sweep(scenario, vary, threads=1, progress=lambda *call: heard.append(call))
    assert heard == sorted(heard)
    assert (heard[0], heard[-1]) == ((0, 14), (14, 14))


def test_a_failure_in_a_thread_reaches_the_caller(scenario, monkeypatch):
    def damaged(*_):
        raise InputError("store", "it is damaged", "Mend it.")

    monkeypatch.setattr(Store, "_load", damaged)
    with pytest.raises(InputError, match="damaged"):
        hertzbank.sweep(scenario, {"reserves.fcr_mw": [1, 2, 3]}, threads=3)


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"battery.energy": [1]}, {}, "Did you mean energy_mwh"),
        ({"battery.energy_mwh": []}, {}, "no values"),
        ({"battery.energy_mwh": "10:20:1"}, {}, "no list of values"),
        ({"battery.energy_mwh": [1], "Battery.Energy_MWh": [2]}, {}, "varied twice"),
        ({}, {}, "nothing is varied"),
        (7, {}, "does not say what to vary"),
        ([{"battery.energy_mwh": 1}, {"battery.power_mw": 1}], {}, "different keys"),
        ({"battery.energy_mwh": range(10**6), "battery.power_mw": range(11)}, {}, "11,000,000"),
        ({"battery.energy_mwh": [30]}, {"threads": 0}, "1 or more"),
        ({"battery.energy_mwh": [30]}, {"by": "week"}, "year, month"),
        ({"battery.energy_mwh": [30]}, {"frequency": "nowhere.csv"}, "nowhere.csv"),
        ({"data.frequency": ["a"]}, {"frequency": "b"}, "a table is given"),
    ],
)
def test_refusals(scenario, vary, options, message):
    with pytest.raises(InputError, match=message):
        hertzbank.sweep(scenario, vary, **options)
