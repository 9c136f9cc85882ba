"""Figures from outside the code: the paper, hand calculations and two separate programs."""

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, frequency_of, scenario_of, steps, write_schedule

import hertzbank
from hertzbank.analyses.demo.continental import paper_case
from hertzbank.analyses.worst_case import static_bound_mwh
from hertzbank.datasets.series.series import series_from_array

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
engines = pytest.mark.parametrize("engine", ["blocks", "stepwise"])
FIELDS = (
    "charged_mwh discharged_mwh intraday_bought_mwh intraday_sold_mwh soc_final_mwh "
    "intraday_trades alerts shortfall_mwh"
)
BIG = {
    "battery.power_mw": 80,
    "reserves.frr_up_mw": 32,
    "reserves.frr_down_mw": 32,
    "rules.lot_mw": 0,
    "rules.limited_reservoir": False,
}


def headline(result):
    return [result.summary[field] for field in FIELDS.split()]


def clock(result, kind):
    return [f"{time:%H:%M:%S}" for time in result.events.filter(kind=kind)["time"]]


def test_the_papers_stress_case():
    result = paper_case()
    expected = [71.9428, 4.7848, 0, 143.7459, 143.3091, 17, 2, 0]
    assert headline(result) == pytest.approx(expected, abs=5e-5)
    assert clock(result, "alert_start") == ["02:15:00", "05:15:00"]
    assert clock(result, "reserve_mode_start") == ["02:45:00", "05:45:00"]
    assert clock(result, "alert_end") == ["03:00:00"]
    assert clock(result, "recovery_end") == ["03:17:00"]
    assert result.summary["soc_highest_mwh"] / 160 == pytest.approx(0.8980, abs=5e-5)
    assert (result.summary["alert_seconds"], result.summary["reserve_mode_seconds"]) == (5400, 1800)


@engines
def test_a_sale_already_made_breaks_the_battery_below_the_static_bound(engine):
    up = steps((85, 1), (120, -1), (155, 1))
    activation = series_from_array((up * 10**9).astype(np.int32), MIDNIGHT_S, "activation")
    scenario = scenario_of(BIG | {"battery.energy_mwh": 140})
    frequency = frequency_of(up * -2000)
    result = hertzbank.backtest(scenario, frequency, activation=activation, engine=engine)
    assert result.summary["shortfall_mwh"] == pytest.approx(0.2667, abs=5e-5)
    assert not result.summary["compliant"]
    assert static_bound_mwh(scenario) == pytest.approx(140.35, abs=5e-3)


@engines
@pytest.mark.parametrize(
    ("deviation", "response", "charged_mwh"),
    [
        (100, "step", 0),
        (101, "step", 0.404),
        (290, "ramp", 0.8),
        (100, "ramp", 0),
        (9000, "ramp", 8),
    ],
)
def test_an_hour_of_fcr_by_hand(engine, deviation, response, charged_mwh):
    values = {"rules.deadband_response": response, "battery.energy_mwh": 100}
    frequency = frequency_of(steps((60, deviation)))
    summary = hertzbank.backtest(scenario_of(values), frequency, engine=engine).summary
    assert summary["charged_mwh"] == pytest.approx(charged_mwh, abs=1e-9)
    assert summary["soc_final_mwh"] == pytest.approx(50 + 0.95 * charged_mwh, abs=1e-9)


@engines
@pytest.mark.parametrize(
    ("deviation", "seconds", "alert_seconds"),
    [(1001, 300, 0), (1001, 301, 1), (1000, 900, 0), (-501, 901, 1), (500, 5000, 0)],
)
def test_an_alert_needs_more_than_its_threshold_and_time(engine, deviation, seconds, alert_seconds):
    frequency = frequency_of(np.r_[np.zeros(77), np.full(seconds, deviation), np.zeros(100)])
    result = hertzbank.backtest(scenario_of(), frequency, engine=engine)
    assert result.summary["alert_seconds"] == alert_seconds


@engines
def test_a_recovery_is_overdue_one_second_after_two_hours(engine):
    frequency = frequency_of(steps((6, 1500), (180, 0)))
    result = hertzbank.backtest(scenario_of({"battery.energy_mwh": 10}), frequency, engine=engine)
    assert clock(result, "recovery_overdue") == ["02:06:01"]
    assert not result.summary["compliant"]


@engines
def test_only_fcr_after_tmin_is_excused(engine):
    # 8 MWh above the floor give 7.6 MWh: 57 min of full activation, of which 35 count for Tmin.
    values = {"rules.reserve_mode_trigger": "low_energy", "rules.transition_seconds": 1}
    frequency = frequency_of(steps((60, -2000)))
    ler = scenario_of(values | {"battery.soc_initial": 0.49})
    excused = hertzbank.backtest(ler, frequency, engine=engine).summary
    assert excused["fcr_shortfall_mwh"] > 0.01
    assert excused["compliant"]
    no_ler = scenario_of({"rules.limited_reservoir": False})
    summary = hertzbank.backtest(no_ler, frequency, engine=engine).summary
    assert summary["unexcused_shortfall_mwh"] == pytest.approx(0.4, abs=1e-9)


@engines
def test_the_band_strategy_trades_back_to_the_middle(engine):
    # The edges lie (0.5 + 0.25 × 65/60) × 8 = 6.17 MWh inside 3 and 27; SOC starts below, at 9.
    values = {"strategy.kind": "band", "battery.energy_mwh": 30, "battery.power_mw": 40}
    scenario = scenario_of(values | {"battery.soc_initial": 0.3, "rules.lot_mw": 0})
    summary = hertzbank.backtest(scenario, frequency_of(steps((180, 0))), engine=engine).summary
    assert summary["intraday_bought_mwh"] == pytest.approx((15 - 9) / 0.95)
    assert (summary["soc_final_mwh"], summary["intraday_trades"]) == (pytest.approx(15), 1)


ACTIVE = {"battery.energy_mwh": 30, "strategy.kind": "active"}


@engines
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, [3009.5668, 2716.8235, 411.7, 602.8, 9.2743, 8496, 4, 0]),
        (
            ACTIVE | {"battery.self_discharge_per_day": 0.001},
            [2997.4974, 2700.6291, 366.15, 553.125, 14.1370, 7653, 4, 0],
        ),
    ],
)
def test_the_measured_year(year, engine, values, expected):
    result = hertzbank.backtest(scenario_of(values), year, engine=engine)
    assert headline(result) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(("kind", "shortfall_mwh"), [("conservative", 152), ("active", 17_990)])
def test_the_undersized_battery_in_the_measured_year(year, kind, shortfall_mwh):
    scenario = scenario_of({"battery.energy_mwh": 10, "strategy.kind": kind})
    summary = hertzbank.backtest(scenario, year).summary
    assert round(summary["shortfall_mwh"]) == shortfall_mwh
    stepped = hertzbank.backtest(scenario, year, engine="stepwise").summary
    assert summary == pytest.approx(stepped, abs=1e-6)


def test_the_ramp_response_equals_tu_munichs_quarter_hours(year, real_data):
    file = real_data / "frequency" / "Frequenz_20250101_20251231_15min.csv"
    theirs = pl.read_csv(file)["FREQ_DROOP_MEAN"].to_numpy()
    values = {"rules.deadband_response": "ramp", "battery.energy_mwh": 1e5, "reserves.fcr_mw": 1}
    periods = hertzbank.backtest(scenario_of(values), year).periods
    ours = (periods["discharged_mwh"] - periods["charged_mwh"]).to_numpy() * 4
    np.testing.assert_allclose(ours, theirs, atol=1e-6, rtol=0)


@engines
@pytest.mark.parametrize(("first_fcr_minute", "recoveries"), [(45, 0), (30, 1)])
def test_an_alert_with_no_fcr_starts_no_recovery(engine, tmp_path, first_fcr_minute, recoveries):
    # The alert lasts from 0:05 to 0:40, and so small a battery is never ready.
    values = {"reserves.fcr_mw": 0, "battery.energy_mwh": 10}
    values["reserves.schedule"] = write_schedule(tmp_path, [0, first_fcr_minute], fcr_mw=[0, 8])
    frequency = frequency_of(steps((40, 1500), (180, 0)))
    result = hertzbank.backtest(scenario_of(values), frequency, engine=engine)
    assert (
        len(clock(result, "recovery_start")) == result.summary["recoveries_overdue"] == recoveries
    )


@engines
def test_tmin_is_not_served_while_no_fcr_is_sold(engine, tmp_path):
    values = {"reserves.fcr_mw": 0, "battery.energy_mwh": 14}
    values["reserves.schedule"] = write_schedule(tmp_path, [0, 45], fcr_mw=[0, 8])
    result = hertzbank.backtest(scenario_of(values), frequency_of(steps((90, 2000))), engine=engine)
    assert clock(result, "reserve_mode_start") == ["01:15:00"]


@engines
def test_losses_by_hand(engine):
    # Half an hour at rest, then half an hour at 2 MW out of 10.
    losses = {"standby_loss": 0.01, "no_load_loss": 0.02, "full_load_loss": 0.05}
    values = {f"battery.{key}": share for key, share in (losses | {"auxiliary_load": 0.03}).items()}
    values |= {
        "battery.energy_mwh": 100,
        "prices.intraday": 80,
        "prices.grid_fee": 20,
        "prices.fcr": 0,
    }
    frequency = frequency_of(steps((30, 100), (30, -500)))
    summary = hertzbank.backtest(scenario_of(values), frequency, engine=engine).summary
    lost_mwh = 0.1 + 0.2 / 2 + 0.5 * 0.2**2 / 2 + (1 / 0.95 - 1)
    assert summary["losses_mwh"] == pytest.approx(lost_mwh)
    assert summary["soc_final_mwh"] == pytest.approx(50 - 1 - lost_mwh)
    assert summary["round_trip_efficiency"] == pytest.approx(1 / (1 + lost_mwh))
    assert summary["auxiliary_mwh"] == pytest.approx(0.3)
    assert summary["auxiliary_cost"] == summary["net_revenue"] == pytest.approx(-30)


@engines
def test_losses_take_soc_below_its_limit_but_not_below_zero(engine):
    values = {"battery.energy_mwh": 1, "battery.soc_initial": 0.1, "battery.standby_loss": 0.02}
    result = hertzbank.backtest(scenario_of(values), frequency_of(steps((60, -400))), engine=engine)
    assert result.periods["soc_final_mwh"].to_list() == pytest.approx([0.05, 0, 0, 0], abs=1e-12)
    assert result.summary["losses_mwh"] == pytest.approx(0.1)
    assert result.summary["round_trip_efficiency"] is None
