"""A bid's place in the merit order."""

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, frequency_of, scenario_of, write_schedule
from hypothesis import given, settings
from hypothesis import strategies as st

import hertzbank
from hertzbank import InputError, InputWarning, backtest, sweep
from hertzbank.datasets.time.utc import to_column

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
HOURS = 3
CALM = frequency_of(np.zeros(HOURS * 3600))
SET_POINT_MW = np.random.default_rng(0).normal(0, 60, HOURS * 3600).round(3)
UP, DOWN, FULL = (
    "reserves.frr_up_ahead_mw",
    "reserves.frr_down_ahead_mw",
    "data.frr_activation_full_mw",
)


def table(values_mw=SET_POINT_MW, step_s=1, column="activation_mw"):
    times = to_column(MIDNIGHT_S + step_s * np.arange(len(values_mw)))
    return pl.DataFrame({"time": times, column: values_mw})


def bidding(values):
    sold = {"reserves.fcr_mw": 0, "reserves.frr_up_mw": 4, "reserves.frr_down_mw": 3}
    return scenario_of(sold | {"battery.energy_mwh": 80} | values)


def delivered_mwh(sign, ahead_mw, own_mw):
    return np.clip(sign * SET_POINT_MW - ahead_mw, 0, own_mw).sum() / 3600


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), engine=st.sampled_from(["blocks", "stepwise"]))
def test_each_second_follows_the_formula_on_a_schedule(tmp_path_factory, seed, engine):
    rng = np.random.default_rng(seed)
    own_mw, ahead_mw = rng.choice([0, 2.5, 4], 12), rng.choice([0, 33.3, 100], 12)
    columns = {"frr_up_mw": own_mw, "frr_up_ahead_mw": ahead_mw}
    schedule = write_schedule(tmp_path_factory.mktemp("s"), 15 * np.arange(12), **columns)
    # Downward is in proportion, and clipped at 20 MW. Upward is not.
    values = {"reserves.frr_up_mw": 0, "reserves.schedule": schedule, FULL: 20}
    result = backtest(bidding(values), CALM, activation=table(column="activation"), engine=engine)
    up_mw = np.clip(SET_POINT_MW - ahead_mw.repeat(900), 0, own_mw.repeat(900))
    down_mw = 3 * np.clip(-SET_POINT_MW / 20, 0, 1)
    np.testing.assert_allclose(result.trace()["frr_mw"], up_mw - down_mw, atol=1e-8)
    for field, mw in {
        "frr_up": up_mw,
        "discharged": up_mw,
        "frr_down": down_mw,
        "charged": down_mw,
    }.items():
        assert result.summary[f"{field}_mwh"] == pytest.approx(mw.sum() / 3600, abs=1e-8)


@pytest.mark.parametrize("full", [{}, {FULL: 20}])
def test_a_sweep_varies_the_place(full):
    rows = sweep(bidding(full), {UP: [0, 50], DOWN: [10, 90]}, CALM, activation=table(), threads=1)
    for row in rows.to_dicts():
        assert row["frr_up_mwh"] == pytest.approx(delivered_mwh(1, row[UP], 4))
        assert row["charged_mwh"] == pytest.approx(delivered_mwh(-1, row[DOWN], 3))


def test_a_sweep_varies_the_full_activation_of_the_other_direction():
    rows = sweep(bidding({UP: 50, FULL: 1}), {FULL: [20, 500]}, CALM, activation=table())
    expected = [delivered_mwh(-1, 0, full_mw) * 3 / full_mw for full_mw in (20, 500)]
    assert rows["charged_mwh"].to_list() == pytest.approx(expected)


def test_sizing_counts_the_place_and_stress_calls_the_bid_in_full(tmp_path):
    values = {"strategy.kind": "robust", "reserves.frr_down_mw": 0}
    sized = hertzbank.size(bidding(values | {UP: 120}), CALM, activation=table())
    assert sized.run.summary["frr_up_mwh"] == pytest.approx(delivered_mwh(1, 120, 4))
    tested = hertzbank.stress(bidding(values | {UP: 120}), search_cases=5)
    assert tested.summary == hertzbank.stress(bidding(values), search_cases=5).summary
    tested.save(tmp_path)
    assert backtest(tmp_path / "worst" / "scenario.toml").summary == tested.worst.summary


def test_quarter_hour_means_are_warned_of(recwarn):
    scenario = bidding({UP: 0, DOWN: 0})
    with pytest.warns(InputWarning, match="changes only every 900 s"):
        backtest(scenario, CALM, activation=table(SET_POINT_MW[:12], 900))
    backtest(scenario, CALM, activation=table(SET_POINT_MW[:180], 60))
    assert not [each for each in recwarn if "changes only" in str(each.message)]


def test_what_is_refused(tmp_path):
    twice = write_schedule(tmp_path, [0], frr_up_ahead_mw=[5])
    for values, activation, words in [
        ({UP: 0}, table(), "Give data.frr_activation_full_mw.*reserves.frr_down_ahead_mw"),
        ({UP: 0, DOWN: 0}, table(SET_POINT_MW / 1000, column="activation"), "it holds shares"),
        ({UP: 0, DOWN: 0, "strategy.voluntary_frr": True}, table(), "voluntary bids"),
        ({UP: 0, DOWN: 0, "reserves.schedule": twice}, table(), "gives frr_up_ahead_mw too"),
        ({UP: -1}, table(), "frr_up_ahead_mw"),
    ]:
        with pytest.raises(InputError, match=words):
            backtest(bidding(values), CALM, activation=activation)
    for values, words in [({UP: 0}, "a plan takes no place"), ({}, "in MW, not a share")]:
        with pytest.raises(InputError, match=words):
            hertzbank.plan(bidding(values | {"prices.fcr": 10}), CALM, activation=table())


@pytest.mark.parametrize(
    ("ahead_mw", "up_mwh", "down_mwh"),
    [(0, 57.2225, 12.7631), (50, 4.8156, 2.3833), (200, 1.4922, 1.0319)],
)
def test_the_first_of_may(real_data, year, ahead_mw, up_mwh, down_mwh):
    values = {"reserves.frr_down_mw": 4, UP: ahead_mw, DOWN: ahead_mw}
    values |= {"data.start": "2025-05-01T00:00+02:00", "data.end": "2025-05-02T00:00+02:00"}
    activation = real_data / "activation" / "SRL_Soll_20250501.csv"
    summary = backtest(bidding(values), year, activation=activation).summary
    assert (summary["frr_up_mwh"], summary["frr_down_mwh"]) == pytest.approx(
        (up_mwh, down_mwh), abs=5e-5
    )
