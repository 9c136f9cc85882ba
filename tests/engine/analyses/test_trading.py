"""Trading in each analysis, and the labels that its results carry."""

import runpy
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from cases import frequency_of, random_deviation, write_schedule
from trading import DAY_S, START_S, daily_prices, trading, write_prices

import hertzbank
from hertzbank import backtest, open_result
from hertzbank.datasets.store.writer import write_series

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
PRICES = daily_prices(np.random.default_rng(0), 3)
DEVIATION = random_deviation(np.random.default_rng(1), 3 * DAY_S, calm=True)
ENERGY = "battery.energy_mwh"


@pytest.fixture
def scenario(tmp_path):
    write_series(tmp_path / "f.parquet", DEVIATION, START_S, "frequency")
    values = {"data.frequency": tmp_path / "f.parquet", "reserves.fcr_mw": 4, "prices.fcr": 15}
    return trading(write_prices(tmp_path / "p.csv", PRICES), values | {"rules.lot_mw": 0.1})


def test_wanted_safety_and_cut_energy_by_hand(tmp_path):
    # 8 MWh lie above the limit: 7.6 at the grid. The gates of the first 45 min had closed.
    wishes = write_schedule(tmp_path, [0, 180], START_S, intraday_mw=[6, 0], frr_up_mw=[0, 3])
    values = {"strategy.arbitrage": False, "reserves.schedule": wishes}
    summary = backtest(trading(50, values), frequency_of(np.zeros(5 * 3600), START_S)).summary
    assert summary["wanted_sold_mwh"] == pytest.approx(7.6)
    assert summary["wanted_cut_mwh"] == pytest.approx(18 - 7.6)
    assert summary["wanted_bought_mwh"] == 0
    assert summary["safety_bought_mwh"] == summary["intraday_bought_mwh"] > 3 * 50 / 60
    assert summary["labels"] is None


def test_the_label_goes_by_the_prices_and_not_by_their_keys(scenario, tmp_path):
    copy, other = (write_prices(tmp_path / f"{n}.csv", PRICES + n) for n in (0, 1))
    nearly = write_prices(tmp_path / "nearly.csv", np.r_[0, 0, PRICES[2:]])
    for by in (None, "year"):
        rows = hertzbank.sweep(scenario, {"prices.intraday": [nearly, other]}, by=by)
        assert rows["labels"].unique(maintain_order=True).to_list() == [
            "knows each day's prices",
            None,
        ]
    by_day_ahead = scenario.with_values({"prices.forecast": None, "prices.day_ahead": copy})
    assert backtest(by_day_ahead).summary == backtest(scenario).summary


def test_the_forecast_is_the_column_that_says_so(scenario, tmp_path):
    table = pl.read_csv(tmp_path / "p.csv").select("time", day_ahead=pl.lit(70.0), forecast=PRICES)
    table.write_csv(tmp_path / "both.csv")
    given = {"file": tmp_path / "both.csv", "unit": "EUR/MWh"}
    assert (
        backtest(scenario.with_values({"prices.forecast": given})).summary
        == backtest(scenario).summary
    )
    flat = scenario.with_values({"prices.forecast": None, "prices.day_ahead": given})
    assert backtest(flat).summary["wanted_bought_mwh"] == 0


def test_the_rows_of_a_sweep_equal_single_runs(scenario):
    vary = {
        ENERGY: [6, 20, 40],
        "strategy.arbitrage": [False, True],
        "strategy.max_cycles_per_day": [0.5, 9],
    }
    for row in hertzbank.sweep(scenario, vary).to_dicts():
        summary = backtest(
            scenario.with_values({key: row[key] for key in vary}), engine="stepwise"
        ).summary
        assert {name: row[name] for name in summary} == pytest.approx(summary, abs=1e-5)


def test_with_trading_the_best_size_is_not_the_smallest(scenario):
    costly = scenario.with_values({"costs.capex_per_mwh": 200_000})
    best, idle = (
        hertzbank.size(costly.with_values({"strategy.arbitrage": on}), objective="npv", step=1)
        for on in (True, False)
    )
    assert idle.value <= idle.summary["complies_from"] + 1 < best.value
    assert best.summary["labels"] == "knows each day's prices"


def test_each_year_of_a_lifetime_trades_with_the_capacity_that_is_left(scenario):
    years = backtest(scenario.with_values({"ageing.projection_years": 3})).years
    last = backtest(scenario.with_values({ENERGY: years["energy_mwh"][-1]})).summary
    assert years["intraday_revenue"][-1] == pytest.approx(
        last["intraday_revenue"] * 365 / 3, rel=1e-3
    )
    assert years["intraday_revenue"][0] > years["intraday_revenue"][-1]


def test_a_saved_run_replays_without_its_prices(scenario, tmp_path, cli):
    (tmp_path / "scenario.toml").write_text(scenario.to_toml())
    printed = cli("run", "scenario.toml", "--out", "out", "--report", cwd=tmp_path).stdout
    for text in (printed, (tmp_path / "out" / "report.html").read_text("utf-8")):
        assert "The trader KNOWS EACH DAY" in text
        assert "Of that, for safety" in text
    (tmp_path / "p.csv").unlink()
    opened = open_result(tmp_path / "out")
    np.testing.assert_allclose(
        opened.trace("15min")["soc_mwh"], opened.periods["soc_final_mwh"], atol=1e-6
    )


@pytest.mark.parametrize(("share", "passes"), [(1, True), (0.9, False)])
def test_stress_with_wild_wishes_at_the_safe_energy(scenario, tmp_path, share, passes):
    scenario = scenario.with_values(
        {"reserves.fcr_mw": 6, "rules.limited_reservoir": False, "battery.power_mw": 14}
    )
    safe_mwh = backtest(scenario).summary["safe_energy_mwh"]
    result = hertzbank.stress(scenario.with_values({ENERGY: safe_mwh * share}), search_cases=300)
    assert result.compliant == passes
    assert result.worst.summary["wanted_cut_mwh"] > 10
    result.save(tmp_path / "out")
    assert backtest(tmp_path / "out" / "worst" / "scenario.toml").summary == result.worst.summary


def test_the_german_example_picks_the_best_sound_row(scenario):
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "trading_germany.py"))
    values = {"costs.capex_per_mwh": 1e5, "costs.lifetime_years": 2, "ageing.model": "naumann_lfp"}
    vary = example["VARY"] | {"reserves.fcr_mw": [0, 4, 8], ENERGY: [10]}
    *lines, best = example["study"](scenario.with_values(values), vary)
    # 8 MW would earn more, but need over 10 MWh to be safe.
    assert [line.split(" | ")[1:3] for line in lines] == [
        ["FCR alone", "4"],
        ["trading alone", "0"],
        ["both", "4"],
    ]
    assert "10 MWh, 4 MW of FCR" in best
