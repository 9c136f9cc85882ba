"""Rows share fleets and lanes, and still equal their own runs on the stepwise engine."""

import numpy as np
import pytest
from cases import LOSSES, MIDNIGHT_S, frequency_of, random_deviation, scenario_of, write_schedule
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank.analyses.sweep import groups
from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import Span, make_grid
from hertzbank.analyses.sweep.order import Order
from hertzbank.datasets.series.series import series_from_array
from hertzbank.scenario.money import STREAMS

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

PRICES = ("fcr", "frr_up", "frr_down", "frr_energy_up", "frr_energy_down", "intraday")
PRICES += ("day_ahead", "imbalance", "intraday_fee", "grid_fee")
BY_LANE = {
    "reserves.fcr_mw": [0.35, 4, 7.3, 8, 10],
    "battery.power_mw": [12, 13.3, 20],
    "battery.energy_mwh": [3, 9, 17, 24, 60],
    "battery.charge_efficiency": [0.9, 1],
    "battery.self_discharge_per_day": [0, 0, 0.02],
    "battery.no_load_loss": [0, 0.01],
    "battery.full_load_loss": [0, 0.04],
    "strategy.band_low": [None, 0.2, 0.45],
    "strategy.band_high": [None, 0.55, 0.8],
    "strategy.band_target": [None, 0.5],
    "strategy.min_cycles_per_day": [0.5, 3],
    "strategy.max_cycles_per_day": [None, 0.05, 1],
    "strategy.wear_cost_per_mwh": [0, 20],
    "ageing.temperature_c": [15, 40],
    "ageing.projection_years": [None, 1, 3],
}
SETTINGS = [
    {},
    {"strategy.kind": "band"},
    {"strategy.kind": "robust"},
    {"strategy.kind": "active", "rules.lot_mw": 0, "rules.deadband_response": "ramp"},
    {"rules.preset": "netherlands", "strategy.voluntary_frr": True},
    {"strategy.kind": "robust", "strategy.arbitrage": True},
]


def close_to(name, value):
    if not isinstance(value, float):
        return value
    is_wear = name in ("calendar_loss", "cycle_loss", "rainflow_full_cycles")
    return pytest.approx(value, rel=1e-6, abs=0) if is_wear else pytest.approx(value, 1e-9, 1e-6)


def assert_rows_equal_runs(scenario, rows, results, **data):
    for values, row in zip(rows, results.drop(*rows[0], "warning").to_dicts(), strict=True):
        alone = hertzbank.backtest(scenario.with_values(values), engine="stepwise", **data)
        expected = {name: close_to(name, value) for name, value in alone.summary.items()}
        assert row == dict.fromkeys(row) | expected


@pytest.fixture(scope="module")
def forecast(tmp_path_factory):
    hours = np.arange("2025-01-01T00", "2025-01-05T00", dtype="datetime64[h]")
    lines = [f"{hour}:00:00Z,{80 + 50 * np.sin(index / 2):.1f}" for index, hour in enumerate(hours)]
    path = tmp_path_factory.mktemp("forecast") / "prices.csv"
    path.write_text("\n".join(["time,price", *lines]))
    return {"file": str(path), "unit": "EUR/MWh"}


@pytest.mark.parametrize("values", SETTINGS, ids=str)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32))
def test_any_number_may_differ_by_lane(forecast, values, seed):
    rng = np.random.default_rng(seed)
    deviation = random_deviation(rng, 30 * 3600, calm=seed % 3 == 0)
    frequency = frequency_of(deviation // 10 * 10 if seed % 2 else deviation)
    keys = [key for key in BY_LANE if rng.random() < 0.5 or key.endswith(("fcr_mw", "energy_mwh"))]
    rows = [{key: BY_LANE[key][rng.integers(len(BY_LANE[key]))] for key in keys} for _ in range(50)]
    scenario = scenario_of(
        {"prices.fcr": 9, "prices.forecast": forecast, "prices.intraday": forecast} | values
    )
    results = hertzbank.sweep(scenario, rows, frequency, threads=1)
    assert_rows_equal_runs(scenario, rows[::4], results[::4], frequency=frequency)
    # Small fleets do without tallies, and share other paths.
    assert_frame_equal(
        hertzbank.sweep(scenario, rows, frequency, threads=9), results, check_exact=True
    )


def test_an_overloaded_neighbour_changes_no_bit(tmp_path):
    schedule = write_schedule(tmp_path, [0, 60, 240], day_ahead_mw=[0.0, 3.0, 0.0])
    scenario = scenario_of({"reserves.schedule": schedule, "ageing.temperature_c": 25})
    frequency = frequency_of(random_deviation(np.random.default_rng(0), 6 * 3600, calm=True))
    alone, beside = (
        hertzbank.sweep(scenario, {"battery.power_mw": powers_mw}, frequency, threads=1)
        for powers_mw in ([20], [20, 10])
    )
    assert alone.row(0) == beside.row(0)


@pytest.fixture
def fleets(monkeypatch):
    """The number of lanes in each fleet that a sweep makes for its first year."""
    sizes, make = [], groups.Fleet
    monkeypatch.setattr(
        groups, "Fleet", lambda lanes, *rest: sizes.append(len(lanes)) or make(lanes, *rest)
    )
    return sizes


@pytest.mark.parametrize("ages", [False, True])
def test_money_is_varied_on_one_run(fleets, tmp_path, ages):
    rng = np.random.default_rng(3)
    data = {"frequency": frequency_of(random_deviation(rng, 12 * 3600))}
    shares = np.repeat(rng.uniform(-1e9, 1e9, 72), 600).astype(np.int32)
    data["activation"] = series_from_array(shares, MIDNIGHT_S, "activation")
    values = {f"battery.{key}": share for key, share in LOSSES.items()}
    values |= {"battery.power_mw": 16, "reserves.frr_up_mw": 2, "reserves.frr_down_mw": 3}
    values |= {"reserves.schedule": write_schedule(tmp_path, [0, 300], day_ahead_mw=[1.0, -2.0])}
    scenario = scenario_of(values | ({"ageing.temperature_c": 25} if ages else {}))
    rows = [
        {f"prices.{product}": rng.uniform(0, 90) for product in PRICES}
        | {
            "battery.energy_mwh": energy_mwh,
            "costs.capex_per_mwh": 1e5,
            "costs.lifetime_years": years,
        }
        for years in (2, 4, 1)
        for energy_mwh in (9, 40)
    ]
    results = hertzbank.sweep(scenario, rows, threads=1, **data)
    assert fleets == [2]
    assert (results.select(*STREAMS, "net_revenue").to_numpy() != 0).any(axis=0).all()
    assert_rows_equal_runs(scenario, rows, results, **data)
    by_month = hertzbank.sweep(scenario, rows, by="month", **data)
    assert by_month["net_revenue"].to_list() == pytest.approx(results["net_revenue"].to_list())


def test_prices_that_steer_are_run_again(fleets, forecast):
    trading = {"strategy.kind": "robust", "strategy.arbitrage": True, "prices.forecast": forecast}
    scenario, vary = (
        scenario_of(trading | {"reserves.fcr_mw": 2}),
        {"prices.intraday_fee": [0, 500]},
    )
    results = hertzbank.sweep(scenario, vary, frequency_of(np.zeros(86_400)), threads=1)
    assert fleets == [1, 1]
    assert results["wanted_bought_mwh"][0] > 0 == results["wanted_bought_mwh"][1]


def test_fcr_and_band_edges_share_a_fleet_unless_the_fcr_is_none(fleets):
    vary = {"reserves.fcr_mw": [0, 2, 5], "strategy.band_low": [0.2, 0.3]}
    hertzbank.sweep(
        scenario_of({"strategy.kind": "band"}), vary, frequency_of(np.zeros(60)), threads=1
    )
    assert fleets == [2, 4]


@given(st.integers(1, 300), st.integers(1, 4), st.integers(1, 3), st.integers(1, 5))
def test_batches_cover_each_row_once_and_keep_to_their_fleets(batteries, mixes, prices, fleets):
    vary = {
        "prices.fcr": range(prices),
        "battery.energy_mwh": range(batteries),
        "reserves.frr_up_mw": range(mixes),
    }
    grid, rows = make_grid(vary), []
    order = Order(Runner(scenario_of()), grid)
    while len(rows) < grid.count:
        batch = grid.batch(order.rows(order.cut(Span(len(rows), grid.count), fleets)))
        assert 0 < len(batch.rows) <= fleets * 256 * prices
        assert len(batch.values["reserves.frr_up_mw"]) <= fleets
        assert len(batch.values["prices.fcr"]) == prices
        rows += batch.rows
    assert sorted(rows) == list(range(grid.count))
