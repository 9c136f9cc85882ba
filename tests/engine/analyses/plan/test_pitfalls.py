"""The end of a look-ahead, a bid that cannot fit, and the solver's noise."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from plans import LOSSLESS, calm, keys, price_file

import hertzbank
from hertzbank import InputWarning
from hertzbank.solver import Model

pytestmark = pytest.mark.filterwarnings("error::hertzbank.InputWarning")

SMALL, HOURLY = {"power_mw": 1, "energy_mwh": 2}, {"mtu_minutes": 60}


@pytest.mark.parametrize("lookahead_hours", [0, 12])
@pytest.mark.parametrize(
    ("by_day", "profit"),
    [
        ((80, 80, 80), 0),
        ((200, 100, 10), 200 - 10 - 2 * 60),  # Sell the first MWh, and buy it back two days later.
        ((10, 100, 200), 200 - 10 - 2 * 60),  # Buy a second MWh for two days later.
    ],
)
def test_stored_energy_keeps_its_worth(tmp_path, by_day, profit, lookahead_hours):
    prices = {"day_ahead": price_file(tmp_path / "prices.csv", np.repeat(by_day, 24))}
    battery = SMALL | LOSSLESS | {"cycling_cost_per_mwh": 60}
    file = keys(72, prices, battery, {"lookahead_hours": lookahead_hours}, rules=HOURLY)
    assert hertzbank.plan(file).summary["planned_profit"] == pytest.approx(profit, abs=1e-6)


def test_day_by_day_earns_what_the_whole_period_does(tmp_path):
    values = np.random.default_rng(3).uniform(20, 60, 96) + np.repeat([90, 0, 40, 120], 24)
    prices = {"day_ahead": price_file(tmp_path / "prices.csv", values)}
    battery = {"power_mw": 1, "energy_mwh": 30, "self_discharge_per_day": 0.02, "soc_final": 0.7}
    profits = []
    for hours in (0, 96):
        options = {"lookahead_hours": hours, "keep_worst_case": False}
        file = keys(96, prices, battery, options, rules=HOURLY)
        profits.append(hertzbank.plan(file).summary["planned_profit"])
    assert profits[0] == pytest.approx(profits[1])


def test_no_bid_fits_the_power_and_the_remedy_works():
    file = keys(8, {"fcr": 20}, {"power_mw": 1, "energy_mwh": 4})
    with pytest.warns(InputWarning, match=r"no bid of FCR fits.*lower plan\.bid_mw to 0\.8 "):
        hertzbank.plan(file)
    summary = hertzbank.plan(file, values={"plan.bid_mw": 0.8}).summary
    assert summary["planned_profit"] == pytest.approx(0.8 * 20 * 8)


def test_no_bid_fits_the_energy():
    # Half of 1 MWh must last for the gate closure, the preparation and the MTU: 80 minutes.
    battery = LOSSLESS | {"power_mw": 5, "energy_mwh": 1}
    with pytest.warns(InputWarning, match=r"no bid of FRR up fits.*room for 0\.375 MW"):
        hertzbank.plan(keys(8, {"frr_up": 20}, battery))


def test_a_bid_that_fits_but_does_not_pay_is_not_warned_of():
    summary = hertzbank.plan(keys(8, {"fcr": 20, "frr_up": 1})).summary
    assert summary["planned_frr_capacity_revenue"] == 0


@pytest.mark.parametrize("noise", [1.5e-7, -1.5e-7])
def test_the_solvers_noise_is_not_written(tmp_path, monkeypatch, noise):
    solve = Model.solve

    def noisy(*given, **options):
        solution = solve(*given, **options)
        return replace(solution, values=solution.values * (1 + noise))

    monkeypatch.setattr(Model, "solve", noisy)
    prices = {"fcr": 500, "day_ahead": price_file(tmp_path / "prices.csv", [10, 90, 10, 90])}
    file = keys(4, prices, {"power_mw": 1, "energy_mwh": 4}, {"bid_mw": 0.8})
    sold = hertzbank.plan(file).schedules["battery"][:-1]
    assert sold["fcr_mw"].unique().to_list() == [0.8]
    assert 0.2 - 1e-6 < sold["day_ahead_mw"].abs().max() <= 0.2


def test_no_warning_names_a_temporary_file(tmp_path):
    (sold := tmp_path / "sold.csv").write_text(
        "time,fcr_mw,day_ahead_mw\n2026-01-05T00:00Z,0.8,-0.3"
    )
    file = keys(1, {"fcr": 20, "day_ahead": 50}, SMALL, {"evaluate": True})
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        hertzbank.plan(file, calm(1), values={"reserves.schedule": str(sold)})
    named = [str(each.message).split(",")[0] for each in heard if "be cut" in str(each.message)]
    assert named == [str(sold)]


def test_a_purchase_makes_no_room_for_reserves_beyond_the_rating():
    prices = {"fcr": 20, "frr_up": 30, "day_ahead": 1}
    file = keys(4, prices, {"power_mw": 10, "energy_mwh": 100}, {"keep_worst_case": False})
    assert hertzbank.plan(file).summary["planned_profit"] == pytest.approx(10 * 30 * 4)
