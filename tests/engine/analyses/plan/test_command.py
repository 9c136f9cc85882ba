"""The examples through the command, and what bad plan files are told."""

import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import tomli_w
from plans import START, keys, price_file, series

import hertzbank
from hertzbank import InputError, InputWarning

EXAMPLES = Path(__file__).parents[4] / "examples"


def test_the_ukrainian_schedule_gives_the_papers_net_flows(cli, tmp_path):
    text = cli("plan", EXAMPLES / "plan_ukraine.toml", "--out", tmp_path).stdout
    summary = json.loads((tmp_path / "plan.json").read_text())
    assert [day["net_flow_mwh"] for day in summary["days"]] == pytest.approx([-3.51] + [-2.46] * 29)
    assert summary["net_flow_mwh_per_day"] == pytest.approx(-2.495)
    assert summary["planned_profit"] == pytest.approx(719 * 2 * 801.54)
    assert "worst_case_up" in [each["rule"] for each in summary["batteries"][0]["breaches"]]
    assert all(words in text for words in ("-3.510", "-2.460", "-2.495", "NOT BACKTESTED"))


def test_the_ukrainian_soc_swings_between_the_papers_levels():
    soc_mwh = hertzbank.plan(EXAMPLES / "plan_ukraine.toml").periods["soc_final_mwh"]
    assert soc_mwh.to_list() == pytest.approx([3.1, 1.0] * 360)


def test_run_takes_the_german_plan_as_it_is(cli, tmp_path):
    done = cli("plan", EXAMPLES / "plan_germany.toml", "--out", "out", cwd=tmp_path)
    assert "north: COMPLIANT over 2 days of SYNTHETIC data" in done.stdout
    assert "south: COMPLIANT" in done.stdout
    assert done.stderr.count("never activated") == 1
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    summary = json.loads((moved / "plan.json").read_text())
    assert summary["backtested_profit"] == pytest.approx(summary["planned_profit"], rel=0.1)
    north = summary["batteries"][0]
    run = json.loads(cli("run", moved / "north.scenario.toml", "--json").stdout)
    assert run["net_revenue"] == pytest.approx(north["backtest"]["net_revenue"])
    assert run["compliant"]
    assert run["synthetic"]
    with pytest.warns(InputWarning):
        again = hertzbank.plan(
            moved / "north.scenario.toml", values={"plan.evaluate": True}
        ).summary
    assert again["backtested_net_revenue"] == pytest.approx(run["net_revenue"])
    assert again["batteries"][0]["breaches"] == []


def test_the_commands_options(cli, tmp_path):
    file = tmp_path / "plan.toml"
    file.write_text(tomli_w.dumps(keys(4, {"fcr": 10, "day_ahead": 50}, reserves={"fcr_mw": 8})))
    done = cli("plan", file, "--json", "--set", "battery.energy_mwh=10", status=2)
    assert not done.stdout
    assert "plan.toml, 2026-01-05T00:00:00Z to" in done.stderr
    summary = json.loads(cli("plan", file, "--json", "--evaluate").stdout)
    assert summary["planned_profit"] == pytest.approx(320)


def test_saving_again_removes_only_the_earlier_plans_files(tmp_path):
    (tmp_path / "mine.schedule.csv").write_text("mine")
    for name in ("old", "new"):
        hertzbank.plan(keys(4, {"fcr": 10}), values={"battery.name": name}).save(tmp_path)
    assert {path.name for path in tmp_path.glob("*.s*")} == {
        "mine.schedule.csv",
        "new.schedule.csv",
        "new.scenario.toml",
    }


def test_paths_are_relative_to_the_file_in_every_section(tmp_path):
    price_file(tmp_path / "fcr.csv", [7] * 4)
    pl.DataFrame({"time": [START], "fcr_mw": [2]}).write_csv(tmp_path / "sold.csv")
    size = {"power_mw": 10, "energy_mwh": 20}
    batteries = [{**size, "reserves": {"schedule": "sold.csv"}}, size]
    scenarios = [{"probability": 1, "fcr": {"file": "fcr.csv", "unit": "EUR/MW/h"}}]
    file = tmp_path / "plan.toml"
    file.write_text(tomli_w.dumps(keys(4, {}, batteries, price_scenario=scenarios)))
    profits = [each["planned_profit"] for each in hertzbank.plan(file).summary["batteries"]]
    assert profits == pytest.approx([2 * 28, 8 * 28])


def test_a_series_gives_the_expected_activation():
    activation = series("activation", np.tile(np.repeat([0.5, -0.25], 450), 16))
    prices = {
        "frr_energy_up": 100,
        "frr_energy_down": 10,
        "frr_up": 0,
        "frr_down": 0,
        "intraday": 0,
    }
    file = keys(4, prices, plan={"evaluate": True}, reserves={"frr_up_mw": 2, "frr_down_mw": 4})
    summary = hertzbank.plan(file, activation=activation).summary
    assert summary["planned_frr_energy_revenue"] == pytest.approx(2 * 100 - 2 * 10)


def test_a_missing_price_of_something_sold_is_warned_of():
    with pytest.warns(InputWarning, match="prices.frr_up: it is not given"):
        hertzbank.plan(keys(4, {"fcr": 10}, reserves={"frr_up_mw": 1}))


SIZE = {"power_mw": 1, "energy_mwh": 2}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"battery": {"power_mw": 1}}, "battery.energy_mwh: this key is required"),
        ({"battery": [SIZE, {**SIZE, "soc_max": 90}]}, r"battery\[2\].soc_max: 90 is above 1"),
        ({"battery": [{**SIZE, "name": n} for n in "aA"]}, "'A' is used twice"),
        ({"battery": {**SIZE, "name": "north/1"}}, "cannot begin a file's name"),
        ({"battery": [SIZE] * 2, "reserves": {"fcr_mw": 1}}, "which battery"),
        ({"battery": 3}, "not a section"),
        ({"price_scenario": [{"probability": 0.5}] * 3}, "add up to 1.5"),
        ({"price_scenario": [{"probability": 1, "currency": "PLN"}]}, "one currency"),
        (
            {"price_scenario": [{"probability": 0.5, "day_ahead": 5}, {"probability": 0.5}]},
            "prices.day_ahead: it is not given for 'scenario_2'",
        ),
        ({"plan": {"fcr_activation": 0.04}}, "prices.intraday: .* expected to be activated"),
        ({"plan": {"products": ["frr_up"]}}, "prices.frr_up: it is not given"),
        ({"plan": {"block_minutes": 100}}, "do not divide a day"),
        ({"plan": {"market_timezone": "Berlin"}}, "Did you mean Europe/Berlin"),
        ({"plan": {"gab": 0}}, "Did you mean gap"),
        ({"plan": {"evaluate": True}}, "nothing is sold"),
        ({"plan": {"cycling_cost_per_mwh": 1}}, r"belongs in \[battery\]"),
        ({"reserves": {"fcr_mw": 1}}, "no product is left to plan.*--evaluate"),
        ({"data": {}}, "the period is not known"),
        (
            {"data": {"start": START, "end": START + timedelta(minutes=100)}},
            "data.end: .*set it to 2026-01-05T01:30:00Z",
        ),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        hertzbank.plan(keys(4, {"fcr": 10}) | change)


@pytest.mark.parametrize(("kind", "eligible"), [("conservative", False), ("robust", True)])
def test_only_a_robust_plan_keeps_to_who_may_sell(recwarn, kind, eligible):
    plan = hertzbank.plan(EXAMPLES / "plan_germany.toml", values={"strategy.kind": kind})
    assert plan.summary["batteries"][1]["backtest"]["eligible"] == eligible
    assert any("south is not eligible" in str(each.message) for each in recwarn) != eligible


def test_the_trader_is_not_foreseen():
    file = keys(4, {"fcr": 10}, strategy={"kind": "robust", "arbitrage": True})
    file["prices"] |= {"day_ahead": 50, "intraday": 50}
    with pytest.warns(InputWarning, match=r"does not foresee .*strategy\.arbitrage"):
        hertzbank.plan(file)


@pytest.mark.parametrize(("own", "zone"), [(None, "Asia/Tokyo"), ("Europe/Kyiv", "Europe/Kyiv")])
def test_the_market_clock_is_the_plans_or_else_the_rules(tmp_path, own, zone):
    rules = {"market_timezone": "Asia/Tokyo", "preset": "germany"}
    plan = hertzbank.plan(keys(24, {"fcr": 10}, plan={"market_timezone": own}, rules=rules))
    hours = {"Asia/Tokyo": 15, "Europe/Kyiv": 22}[zone]  # From midnight UTC to their own.
    assert plan.days["profit"].to_list() == pytest.approx([80 * hours, 80 * (24 - hours)])
    plan.save(tmp_path)
    saved = hertzbank.Scenario.from_toml(tmp_path / "battery.scenario.toml").rules
    assert (saved.market_timezone, saved.gate_closure_minutes) == (zone, 30)
