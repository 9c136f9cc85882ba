"""Plans on the robust strategy, against hand values and against the backtest."""

import itertools
import random

import numpy as np
import polars as pl
import promise
import pytest
from plans import LOSSLESS, START, TYPICAL_LOSSES, calm, keys, price_file, series, times

import hertzbank
from hertzbank.analyses.stress.cases import Unit
from hertzbank.analyses.stress.starts import Start
from hertzbank.families.markets import open_market
from hertzbank.kernels.totals import TOTAL

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

ROBUST = {"kind": "robust"}
FINE = {"bid_mw": 0.001}
X_H = (0.25 * 10 / 60 + 0.75 * 40 / 60) / 0.95  # What a block takes, for each MW of FCR.


def robust(hours, prices, battery, plan=None, **sections):
    return keys(hours, prices, battery, plan, strategy=ROBUST, **sections)


def breaches(file):
    summary = hertzbank.plan(file, values={"plan.evaluate": True}).summary
    return {each["rule"]: each["most"] for each in summary["batteries"][0]["breaches"]}


def rough_prices(folder, random, hours):
    means = {"fcr": 30, "frr_up": 10, "frr_down": 10}
    prices = {
        name: price_file(folder / f"{name}.csv", random.gamma(2, mean / 2, hours), "EUR/MW/h")
        for name, mean in means.items()
    }
    energy = price_file(folder / "energy.csv", random.normal(80, 40, hours))
    return prices | {"day_ahead": energy, "intraday": energy}


@pytest.mark.parametrize(
    ("battery", "rules", "product", "most_mw"),
    [
        # Power: the lasting quarter, and a block won back in two hours.
        ({"energy_mwh": 100}, {}, "fcr", 10 / (1.25 + X_H / 0.95 / 2)),
        ({"energy_mwh": 100}, {"limited_reservoir": False}, "fcr", 10 / 2),
        ({"energy_mwh": 100, "standby_loss": 0.019}, {}, "frr_up", 10 - 0.19 / 0.95),
        # The upward worst case from half full: 4 MWh lie above the lower limit.
        ({"energy_mwh": 10}, {}, "fcr", 4 / (X_H + 0.25 * 4 / 3 / 0.95)),
        # Downward, charging stores less than it takes.
        ({"energy_mwh": 10}, {}, "frr_down", 4 / (4 / 3 * 0.95)),
        ({"energy_mwh": 10, "soc_initial": 0.7}, {}, "fcr", 2 / (X_H + 0.25 * 4 / 3 * 0.95)),
        # Who may sell.
        ({"energy_mwh": 100}, {"power_factor": 4}, "fcr", 10 / 4),
        ({"energy_mwh": 100}, {"fcr_energy_hours": 20}, "fcr", 80 / 20),
        ({"energy_mwh": 100}, {"frr_energy_hours": 20}, "frr_up", 80 / 20 * 0.95),
        ({"energy_mwh": 100}, {"frr_energy_hours": 20}, "frr_down", 80 / 20 / 0.95),
    ],
)
def test_the_largest_bid_by_hand(battery, rules, product, most_mw):
    battery, rules = battery | {"power_mw": 10}, rules | {"lot_mw": 0}
    plan = hertzbank.plan(robust(4, {product: 10}, battery, FINE, rules=rules), calm(4))
    assert plan.periods[f"{product}_mw"].to_numpy() == pytest.approx(most_mw, abs=1.001e-3)
    assert plan.summary["batteries"][0]["backtest"]["eligible"]


@pytest.mark.parametrize(("prices", "most_mw"), [({}, 10), ({"day_ahead": 50}, 9)])
def test_a_lot_of_power_is_kept_only_where_trades_may_not_fill_the_rating(prices, most_mw):
    file = robust(4, prices | {"frr_up": 10}, {"power_mw": 10, "energy_mwh": 100})
    assert hertzbank.plan(file).periods["frr_up_mw"].max() == most_mw


def test_a_given_schedule_needs_the_papers_safe_energy():
    reserves = {"fcr_mw": 8, "frr_up_mw": 32, "frr_down_mw": 32}
    found = breaches(robust(6, {"fcr": 1}, {"power_mw": 80, "energy_mwh": 130}, reserves=reserves))
    assert found["safe_energy"] == pytest.approx(104.588 - 0.8 * 130, abs=1e-3)
    enough = {"power_mw": 80, "energy_mwh": 130.735, "soc_initial": 0.51}
    assert not breaches(robust(6, {"fcr": 1}, enough, reserves=reserves))


def test_fcr_that_is_sold_already_may_lack_power_and_gets_nothing_on_top():
    prices, battery = {"fcr": 1, "frr_up": 50, "day_ahead": 50}, {"power_mw": 10, "energy_mwh": 40}
    plan = hertzbank.plan(robust(8, prices, battery, reserves={"fcr_mw": 7}))
    [breach] = plan.summary["batteries"][0]["breaches"]
    assert breach["rule"] == "trading_power"
    assert breach["most"] == pytest.approx(7 * (1.25 + X_H / 0.95 / 2) - 10, abs=0.101)
    assert plan.periods["frr_up_mw"].max() == 0


def test_power_is_left_to_build_the_margin_before_fcr_rises(tmp_path):
    pl.DataFrame({"time": times(2, 240), "fcr_mw": [0, 4]}).write_csv(sold := tmp_path / "sold.csv")
    battery, options = {"power_mw": 10, "energy_mwh": 100}, FINE | {"block_minutes": 60}
    sections = {"rules": {"lot_mw": 0}, "reserves": {"schedule": str(sold)}}
    plan = hertzbank.plan(robust(6, {"fcr": 1, "frr_up": 10}, battery, options, **sections))
    by_hour_mw = plan.periods["frr_up_mw"][:16:4].to_list()
    assert by_hour_mw == pytest.approx([10, 10, 10, 10 - 0.75 * 4 / 0.95**2], abs=1e-3)


def test_a_start_that_is_not_ready_is_refused():
    battery = {"power_mw": 14, "energy_mwh": 20, "soc_initial": 0.2}
    file = robust(8, {"fcr": 1, "day_ahead": 50}, battery, reserves={"fcr_mw": 8})
    with pytest.raises(hertzbank.InputError, match=r"upward worst case.*at 2026-01-05T00:00:00Z"):
        hertzbank.plan(file)


def test_a_schedule_is_inside_the_range_just_where_the_strategy_does_not_trade(tmp_path):
    """Every schedule of a small grid; frequency is calm, so the SOC is the planned one."""
    battery, path = {"power_mw": 30, "energy_mwh": 20}, tmp_path / "sold.csv"
    file, outcomes = robust(7, {"fcr": 1}, battery, {"evaluate": True}), set()
    for fcr_mw, first_mw, second_mw in itertools.product((2, 6), (-4, 0, 4), (-5, -1, 1, 5)):
        sold = {
            "time": times(8),
            "fcr_mw": [1, 1, 1, 1, fcr_mw, 0, 0, 0],
            "frr_down_mw": [0, 0, 1, 1, 0, 0, 0, 0],
            "day_ahead_mw": [0, 0, first_mw, second_mw, 0, 0, 0, 0],
        }
        pl.DataFrame(sold).write_csv(path)
        plan = hertzbank.plan(file, calm(7), values={"reserves.schedule": str(path)})
        [result] = plan.summary["batteries"]
        outside = any("worst_case" in each["rule"] for each in result["breaches"])
        assert outside == bool(result["backtest"]["intraday_trades"]), sold
        outcomes.add(outside)
    assert outcomes == {True, False}


def test_fcr_after_midnight_is_prepared_for_with_no_look_ahead(tmp_path):
    fcr = price_file(tmp_path / "fcr.csv", [0] * 24 + [100] * 4, "EUR/MW/h")
    energy = price_file(tmp_path / "energy.csv", [50] * 23 + [900] + [50] * 4)
    battery = LOSSLESS | {"power_mw": 10, "energy_mwh": 12}
    file = robust(28, {"fcr": fcr, "day_ahead": energy}, battery, {"lookahead_hours": 0})
    hertzbank.plan(file).save(tmp_path / "out")
    assert not breaches(tmp_path / "out" / "battery.scenario.toml")


@pytest.mark.parametrize(
    ("seed", "energy_mwh", "losses", "preset"),
    [(1, 10, {}, None), (2, 20, TYPICAL_LOSSES, "germany"), (3, 40, TYPICAL_LOSSES, None)],
)
def test_rough_frequency_needs_no_repair(tmp_path, seed, energy_mwh, losses, preset):
    random, hours = np.random.default_rng(seed), 28
    # Hours at the edge of the standard range, full FRR with it, and an alert the same way.
    way = np.repeat(random.choice([-1, 1], hours // 4), 4 * 3600)
    deviation_mhz = -way * np.repeat(random.uniform(40, 50, hours * 60), 60)
    for start_s in (7 * 3600, 22 * 3600):
        deviation_mhz[start_s : start_s + 1200] = -way[start_s] * 200
    battery = losses | {"power_mw": 10, "energy_mwh": energy_mwh}
    options = {"gap": 0.02, "frr_up_activation": 0, "frr_down_activation": 0}
    prices = rough_prices(tmp_path, random, hours)
    file = robust(hours, prices, battery, options, rules={"preset": preset})
    frequency = series("frequency_hz", 50 + deviation_mhz / 1000)
    plan = hertzbank.plan(file, frequency, activation=series("activation", way * 1.0))
    [result] = plan.summary["batteries"]
    assert (result["compliant"], result["repairs"], plan.summary["hindsight"]) == (True, 0, False)
    assert (result["backtest"]["alerts"], result["backtest"]["undersized_bids"]) == (2, 0)
    assert result["planned_fcr_revenue"] > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_meets_the_paths_of_the_promise(tmp_path, seed):
    prices = rough_prices(tmp_path, np.random.default_rng(seed), 16)
    battery = {"power_mw": 10, "energy_mwh": 20 * (1 + seed // 2), **TYPICAL_LOSSES}
    options = {"gap": 0.02, "bid_mw": 0.1, "block_minutes": 120}
    rules = {"preset": "germany" if seed % 2 else None}
    hertzbank.plan(robust(16, prices, battery, options, rules=rules)).save(tmp_path / "out")
    scenario = hertzbank.Scenario.from_toml(tmp_path / "out" / "battery.scenario.toml")
    start, draws = Start(int(START.timestamp()), 0, 0.5, 0.5, True), random.Random(seed)
    unit = Unit(scenario, open_market(scenario, start.time_s))
    totals = sum(promise.meet(unit, start, draws, 16) for _ in range(30))
    assert totals[TOTAL.alerts] > 20
    assert totals[TOTAL.unexcused_shortfall_mwh] < 1e-6
    assert totals[TOTAL.recoveries_overdue] == totals[TOTAL.undersized_bids] == 0
