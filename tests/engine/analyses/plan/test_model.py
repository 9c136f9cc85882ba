"""Hand calculations, and the backtest as an outside check."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import LOSSLESS, START, calm, keys, price_file, series

import hertzbank
from hertzbank import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
HOURLY = {"mtu_minutes": 60}


def test_arbitrage_with_losses_and_every_cost(tmp_path):
    battery = {
        "power_mw": 2,
        "energy_mwh": 10,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.8,
        "soc_initial": 0.1,
        "cycling_cost_per_mwh": 3,
        "degradation_cost_per_mwh": 5,
        "depth_of_discharge": 0.8,
        "deep_degradation_cost_per_mwh": 12,
    }
    prices = {"day_ahead": price_file(tmp_path / "p.csv", [10, 200]), "grid_fee": 4, "intraday": 99}
    costs = {"capex_per_mwh": 100_000, "opex_per_mw_year": 8760}
    plan = hertzbank.plan(keys(2, prices, battery, rules=HOURLY, costs=costs), calm(2))
    # 2 MWh bought store 1.8 and sell as 1.44. The last 1 MWh is drawn from below 2 MWh.
    expected = {
        "day_ahead_revenue": 1.44 * 200 - 2 * 10,
        "grid_fees": -2 * 4,
        "cycling_cost": -3.44 * 3,
        "degradation_cost": -(0.8 * 5 + 1.0 * 12),
        "maintenance_cost": -2 * 2,
    }
    profit = sum(expected.values())
    expected |= {"profit": profit, "payback_years": 1e6 / (profit * 4380)}
    for side in ("planned", "backtested"):
        assert {key: plan.summary[f"{side}_{key}"] for key in expected} == pytest.approx(expected)
    assert plan.summary["perfect_foresight"]


def test_a_full_battery_cannot_burn_energy_at_negative_prices():
    battery = {"power_mw": 10, "energy_mwh": 20, "soc_initial": 0.9}
    plan = hertzbank.plan(keys(1, {"day_ahead": -100}, battery, rules=HOURLY))
    assert plan.summary["planned_profit"] == 0


@pytest.mark.parametrize(
    ("battery", "options", "fcr_mw"),
    [
        ({"power_mw": 10, "energy_mwh": 40}, {}, 8),  # 1.25 MW of power for each MW
        ({"power_mw": 10, "energy_mwh": 40}, {"fcr_power_factor": 1.6}, 6),
        ({"power_mw": 10, "energy_mwh": 10}, {}, 4),  # 3.8 MWh upward, at 0.875 MWh for each MW
        ({"power_mw": 10, "energy_mwh": 10}, {"bid_mw": 0.1}, 4.3),
        ({"power_mw": 10, "energy_mwh": 10}, {"keep_worst_case": False}, 10),
    ],
)
def test_what_limits_fcr(battery, options, fcr_mw):
    plan = hertzbank.plan(keys(8, {"fcr": 10}, battery, options))
    assert plan.schedules["battery"]["fcr_mw"].to_list() == [fcr_mw, 0]
    assert plan.summary["planned_profit"] == pytest.approx(fcr_mw * 80)


@pytest.mark.parametrize(("preset", "changes"), [("germany", 2), ("baltic", 32)])
def test_a_bid_holds_for_its_block(tmp_path, preset, changes):
    fcr = price_file(tmp_path / "p.csv", [5, -1] * 8 + [1, -5] * 8, "EUR/MW/h", minutes=15)
    plan = hertzbank.plan(keys(8, {"fcr": fcr}, rules={"preset": preset}))
    assert plan.schedules["battery"]["fcr_mw"].to_list() == [8, 0] * (changes // 2) + [0]


@pytest.mark.parametrize(("pool", "total_mw"), [(False, 2), (True, 3)])
def test_a_pool_bids_whole_megawatts_together(pool, total_mw):
    batteries = [{"power_mw": 2, "energy_mwh": 10}] * 2  # Each can hold 1.6 MW.
    plan = hertzbank.plan(keys(4, {"fcr": 10, "intraday": 50}, batteries, {"pool": pool}), calm(4))
    assert sum(each["fcr_mw"][0] for each in plan.schedules.values()) == pytest.approx(total_mw)
    assert plan.summary["backtested_profit"] == pytest.approx(total_mw * 40)


def test_activation_is_paid_and_traded_back():
    prices = {"frr_up": 1, "frr_energy_up": 200, "intraday": 100}
    battery = {"power_mw": 1, "energy_mwh": 20, "charge_efficiency": 0.8, "discharge_efficiency": 1}
    scenarios = [
        {"name": "often", "probability": 0.25, "frr_up_activation": 0.4},
        {"name": "never", "probability": 0.75},
    ]
    summary = hertzbank.plan(keys(4, prices, battery, price_scenario=scenarios)).summary
    assert summary["planned_frr_energy_revenue"] == pytest.approx(0.25 * 1.6 * 200)
    assert summary["planned_intraday_revenue"] == pytest.approx(-0.25 * 1.6 / 0.8 * 100)


def test_with_no_rebalancing_every_scenario_must_fit():
    battery = {**LOSSLESS, "power_mw": 10, "energy_mwh": 16}
    scenarios = [
        {"name": "rare", "probability": 0.01, "frr_up_activation": 1},
        {"name": "usual", "probability": 0.99},
    ]
    prices, options = {"frr_up": 5, "frr_energy_up": 0}, {"rebalance": False}
    plan = hertzbank.plan(keys(4, prices, battery, options, price_scenario=scenarios))
    assert plan.schedules["battery"]["frr_up_mw"][0] == 2  # 8 MWh over 4 h


@settings(max_examples=15)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["germany", "baltic", None]),
    st.sampled_from(["conservative", "active"]),
    st.sampled_from([0, 0.02]),
)
def test_with_no_activation_the_backtest_finds_nothing_to_correct(
    tmp_path, seed, preset, kind, leak
):
    random = np.random.default_rng(seed)
    prices = {
        key: price_file(tmp_path / f"{key}.csv", random.uniform(low, high, 8), unit, start=start)
        for start in [START + timedelta(hours=20)]
        for key, low, high, unit in [
            ("day_ahead", -20, 150, "EUR/MWh"),
            ("fcr", 0, 30, "EUR/MW/h"),
            ("frr_up", 0, 25, "EUR/MW/h"),
            ("frr_down", 0, 25, "EUR/MW/h"),
        ]
    }
    battery = {"power_mw": 6, "energy_mwh": 9, "self_discharge_per_day": leak}
    start, options = START + timedelta(hours=20), {"lookahead_hours": 2, "gap": 0.05}
    sections = {"rules": {"preset": preset}, "strategy": {"kind": kind}}
    file = keys(
        8, {**prices, "intraday": 500}, battery, options | {"repair": False}, start, **sections
    )
    summary = hertzbank.plan(file, calm(8, start)).summary
    assert summary["solves"] == 2
    assert summary["compliant"]
    assert summary["batteries"][0]["backtest"]["intraday_trades"] == 0
    assert summary["backtested_profit"] == pytest.approx(summary["planned_profit"])


def test_days_roll_with_progress_and_look_across_midnight(tmp_path):
    prices = np.full(72, 50.0)
    prices[[22, 46]], prices[[26, 50]] = 45, 150
    battery = {
        **LOSSLESS,
        "power_mw": 1,
        "energy_mwh": 1,
        "soc_initial": 0,
        "cycling_cost_per_mwh": 1,
    }
    file, seen = (
        keys(72, {"day_ahead": price_file(tmp_path / "p.csv", prices)}, battery, rules=HOURLY),
        [],
    )
    plan = hertzbank.plan(file, progress=lambda done, total: seen.append(done / total))
    assert seen == pytest.approx([1 / 3, 2 / 3, 1])
    assert plan.days["profit"].to_list() == pytest.approx([-46, 149 - 46, 149])
    assert plan.summary["gap"] == pytest.approx(0)


def test_a_sale_does_not_rest_on_a_recent_purchase(tmp_path):
    # FCR drains the battery in the first block. Then prices invite a purchase and a sale at once.
    day_ahead = price_file(
        tmp_path / "e.csv", [90] * 24 + [10, 300, 10, 300] + [90] * 4, minutes=15
    )
    fcr = price_file(tmp_path / "c.csv", [50] * 4 + [-50] * 4, "EUR/MW/h")
    battery = {"power_mw": 10, "energy_mwh": 10, "soc_final": 0.1}
    prices = {"day_ahead": day_ahead, "fcr": fcr, "intraday": 90}
    low = series("frequency_hz", np.full(8 * 3600, 49.97))
    plan = hertzbank.plan(keys(8, prices, battery, {"repair": False}), low)
    assert plan.summary["compliant"]


def long_alert():
    hertz = np.full(12 * 3600, 50.0)
    hertz[3600 : 8 * 3600] = 50.045
    hertz[5 * 3600 : 5 * 3600 + 1500] = 50.15
    return series("frequency_hz", hertz)


def test_a_plan_that_fails_its_backtest_sells_less_there():
    file = keys(12, {"fcr": 10, "intraday": 50})
    first = hertzbank.plan(file, long_alert(), values={"plan.repair": False})
    assert first.summary["compliant"] is False
    assert first.summary["batteries"][0]["reasons"]
    repaired = hertzbank.plan(file, long_alert())
    assert repaired.summary["compliant"]
    assert repaired.summary["batteries"][0]["repairs"] > 0
    fcr_mw = repaired.periods["fcr_mw"]
    assert fcr_mw[20] < 8 == fcr_mw[0] == fcr_mw[-1]


def test_what_is_sold_already_stays_even_if_it_fails(tmp_path):
    prices = {"fcr": 10, "intraday": 50, "day_ahead": price_file(tmp_path / "p.csv", [20, 90] * 6)}
    plan = hertzbank.plan(keys(12, prices, reserves={"fcr_mw": 8}), long_alert())
    assert set(plan.periods["fcr_mw"]) == {8}
    assert plan.summary["planned_day_ahead_revenue"] > 0
    assert (plan.summary["compliant"], plan.summary["batteries"][0]["repairs"]) == (False, 0)


def test_an_evaluation_reports_what_the_schedule_breaks():
    battery = {"power_mw": 10, "energy_mwh": 10}
    file = keys(
        4, {"fcr": 10, "day_ahead": 50}, battery, {"evaluate": True}, reserves={"fcr_mw": 9}
    )
    summary = hertzbank.plan(file).summary
    assert summary["planned_profit"] == pytest.approx(360)
    missed = {each["rule"]: each["most"] for each in summary["batteries"][0]["breaches"]}
    assert missed == pytest.approx(
        {
            "restoring_power": 1.25,
            "worst_case_up": 9 * 0.875 - 4 * 0.95,
            "worst_case_down": 9 * 0.875 - 4 / 0.95,
        }
    )
    assert (summary["compliant"], summary["gap"], summary["perfect_foresight"]) == (
        None,
        None,
        False,
    )


@pytest.mark.parametrize(
    ("battery", "reserves", "named", "unnamed"),
    [
        ({"energy_mwh": 10}, {"fcr_mw": 8}, ["worst case", "8 MW FCR"], "SOC limit"),
        ({"energy_mwh": 90}, {"fcr_mw": 9}, ["activation back", "1.25 MW"], "worst case"),
        ({"energy_mwh": 200, "soc_final": 0.9}, {}, ["final SOC", "42 MWh"], "worst case"),
    ],
)
def test_an_infeasible_plan_names_what_conflicts(battery, reserves, named, unnamed):
    file = keys(4, {"fcr": 10, "day_ahead": 50}, {"power_mw": 10, **battery}, reserves=reserves)
    with pytest.raises(InputError, match="no plan for battery keeps") as raised:
        hertzbank.plan(file)
    assert all(words in raised.value.cause for words in named), raised.value
    assert unnamed not in raised.value.cause


def test_self_discharge_does_not_wear_down_a_plan_of_reserves_alone():
    battery = {"power_mw": 10, "energy_mwh": 20, "self_discharge_per_day": 0.1}
    file = keys(72, {"fcr": 10, "day_ahead": 50, "intraday": 50}, battery, {"products": "fcr"})
    plan = hertzbank.plan(file, calm(72))
    assert set(plan.periods["fcr_mw"]) == {8}
    assert plan.summary["compliant"]
    assert plan.summary["backtested_intraday_revenue"] < 0


def test_hourly_day_ahead_products(tmp_path):
    prices = {
        "day_ahead": price_file(tmp_path / "p.csv", [0, 0, 0, 40, 200, 200, 200, 0], minutes=15)
    }
    plan = hertzbank.plan(keys(2, prices, plan={"day_ahead_minutes": 60}))
    assert plan.schedules["battery"]["time"].dt.minute().to_list() == [0, 0, 0]
    assert plan.periods.select(pl.col("day_ahead_mw").sign())[:, 0].to_list() == [-1] * 4 + [1] * 4
