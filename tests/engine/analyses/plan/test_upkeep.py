"""The losses that do not follow the efficiencies, and the auxiliary load."""

import numpy as np
import pytest
from plans import LOSSLESS, TYPICAL_LOSSES, calm, keys, price_file, series

import hertzbank
from hertzbank import InputWarning

BATTERY = LOSSLESS | {"power_mw": 10, "energy_mwh": 100}
pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")


def test_the_auxiliary_load_costs_what_the_backtest_books(tmp_path):
    intraday = price_file(tmp_path / "intraday.csv", [10, -20, 30, 60])
    prices = {"fcr": 20, "intraday": intraday, "grid_fee": 5}
    summary = hertzbank.plan(keys(4, prices, BATTERY | {"auxiliary_load": 0.01}), calm(4)).summary
    assert summary["planned_auxiliary_cost"] == pytest.approx(-0.1 * (80 + 4 * 5))
    assert summary["planned_profit"] == pytest.approx(summary["backtested_profit"])


def test_day_ahead_buys_the_standby_loss_when_it_is_cheapest(tmp_path):
    prices = {"day_ahead": price_file(tmp_path / "prices.csv", [50, 50, 40, 50]), "intraday": 99}
    battery = BATTERY | {"standby_loss": 0.01, "cycling_cost_per_mwh": 20}
    plan = hertzbank.plan(keys(4, prices, battery), calm(4))
    assert plan.summary["planned_net_revenue"] == pytest.approx(-0.4 * 40)
    assert plan.periods["soc_final_mwh"][[7, 15]].to_list() == pytest.approx([49.8, 50])
    assert plan.summary["batteries"][0]["backtest"]["soc_final_mwh"] == pytest.approx(50)


def test_at_full_power_the_planned_soc_is_the_backtests(tmp_path):
    (sold := tmp_path / "sold.csv").write_text(
        "time,day_ahead_mw\n2026-01-05T00:00Z,-10\n2026-01-05T01:00Z,0\n2026-01-05T02:00Z,10\n"
    )
    battery, reserves = BATTERY | TYPICAL_LOSSES, {"schedule": str(sold)}
    file = keys(
        4, {"day_ahead": 50, "intraday": 70}, battery, {"evaluate": True}, reserves=reserves
    )
    plan = hertzbank.plan(file, calm(4))
    final_mwh = plan.summary["batteries"][0]["backtest"]["soc_final_mwh"]
    assert plan.periods["soc_final_mwh"][-1] == pytest.approx(final_mwh)
    assert plan.summary["planned_intraday_revenue"] == pytest.approx(0, abs=1e-9)


def test_at_part_load_intraday_trades_make_up_the_difference(tmp_path):
    (sold := tmp_path / "sold.csv").write_text("time,day_ahead_mw\n2026-01-05T00:00Z,1\n")
    battery = BATTERY | {"no_load_loss": 0.01, "full_load_loss": 0.04}
    prices, reserves = {"day_ahead": 50, "intraday": 100}, {"schedule": str(sold)}
    plan = hertzbank.plan(keys(4, prices, battery, {"evaluate": True}, reserves=reserves), calm(4))
    bought_mwh = -plan.summary["planned_intraday_revenue"] / 100
    final_mwh = plan.summary["batteries"][0]["backtest"]["soc_final_mwh"]
    assert final_mwh == pytest.approx(50 - 4 * (1 + 0.1 + 0.4 * 0.1**2))
    assert plan.periods["soc_final_mwh"][-1] - bought_mwh == pytest.approx(final_mwh)


def test_with_reserves_alone_the_losses_are_bought_intraday():
    battery = BATTERY | {"standby_loss": 0.002, "no_load_loss": 0.01, "full_load_loss": 0.04}
    swings = series("frequency_hz", 50 + np.tile([0.2, -0.2], 4 * 1800))
    options = {"fcr_activation": 0.5, "fcr_power_factor": 2}
    plan = hertzbank.plan(keys(4, {"fcr": 90, "intraday": 100}, battery, options), swings)
    lost_mwh = plan.summary["batteries"][0]["backtest"]["losses_mwh"]
    assert lost_mwh == pytest.approx(4 * 10 * (0.002 + 0.01 + 0.04 * 0.5**2))
    assert plan.summary["planned_intraday_revenue"] == pytest.approx(-100 * lost_mwh)
    assert plan.summary["net_flow_mwh"] == pytest.approx(-lost_mwh)


def test_the_papers_worst_case_counts_the_worst_loss():
    battery = LOSSLESS | {"power_mw": 10, "energy_mwh": 8, "full_load_loss": 0.05}
    plan = hertzbank.plan(keys(4, {"frr_up": 10, "intraday": 1}, battery, {"bid_mw": 0.1}), calm(4))
    assert plan.periods["frr_up_mw"].max() == pytest.approx(4 / (4 / 3) - 0.5)
    assert plan.summary["batteries"][0]["backtest"]["intraday_trades"] == 0


@pytest.mark.parametrize("kind", ["conservative", "robust"])
def test_a_battery_that_starts_full_ends_a_worst_loss_below_that(kind):
    battery = BATTERY | {"soc_initial": 1, "standby_loss": 0.03}
    plan = hertzbank.plan(keys(8, {"day_ahead": 50}, battery, strategy={"kind": kind}))
    assert plan.periods["soc_final_mwh"][-1] == pytest.approx(100 - 0.3 * 4 / 3)


@pytest.mark.filterwarnings("error::hertzbank.InputWarning")
def test_losses_with_no_intraday_price_are_warned_of():
    with pytest.warns(
        InputWarning, match=r"prices\.intraday.*battery\.standby_loss counts as free"
    ):
        hertzbank.plan(keys(4, {"fcr": 10}, BATTERY | {"standby_loss": 0.002}))
    hertzbank.plan(keys(4, {"day_ahead": 10}, BATTERY | {"standby_loss": 0.002}))
