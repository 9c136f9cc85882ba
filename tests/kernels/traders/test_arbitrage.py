"""The arbitrage trader: against hand calculations and a linear program, and blind to the future."""

import numpy as np
import polars as pl
import pytest
from cases import LOSSES, frequency_of, random_deviation, steps, write_schedule
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from trading import DAY_S, MTU_S, START_S, best_with_hindsight, daily_prices, trading, write_prices

from hertzbank import backtest
from hertzbank.datasets.store.opening import open_series
from hertzbank.datasets.time.utc import to_column

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
seeds = st.integers(0, 2**32)
EMPTY = {"battery.soc_min": 0, "battery.soc_max": 1, "battery.soc_initial": 0}


def calm(days):
    return frequency_of(np.zeros(days * DAY_S), START_S)


def trades_mw(result):
    return (
        result.periods["intraday_sold_mwh"] - result.periods["intraday_bought_mwh"]
    ).to_numpy() * 4


def one_peak(path, low, high):
    """`low` from 2 to 8 h, `high` from 18 to 22 h, and between the two otherwise."""
    middle = (low + high) / 2
    hours = np.repeat([middle, low, middle, high, middle], [2, 6, 10, 4, 2])
    return write_prices(path / "prices.csv", np.repeat(hours, 4))


def test_it_fills_up_at_the_lowest_price_and_empties_at_the_highest(tmp_path):
    summary = backtest(trading(one_peak(tmp_path, 20, 200), EMPTY), calm(1)).summary
    assert summary["intraday_revenue"] == pytest.approx(20 * 0.95 * 200 - 20 / 0.95 * 20)
    assert summary["wanted_sold_mwh"] == pytest.approx(19)
    assert summary["safety_sold_mwh"] == summary["wanted_cut_mwh"] == pytest.approx(0)


@pytest.mark.parametrize(
    ("key", "breaks_even_at"),
    [
        ("strategy.wear_cost_per_mwh", 200 - 100 / 0.95**2),
        ("prices.grid_fee", 200 * 0.95**2 - 100),
        ("prices.intraday_fee", (200 * 0.95**2 - 100) / (1 + 0.95**2)),
    ],
)
def test_each_cost_stops_the_trade_where_it_takes_the_whole_spread(tmp_path, key, breaks_even_at):
    prices = one_peak(tmp_path, 100, 200)
    cheaper, dearer = (
        backtest(trading(prices, EMPTY | {key: breaks_even_at + more}), calm(1)).summary
        for more in (-0.01, 0.01)
    )
    assert cheaper["intraday_sold_mwh"] == pytest.approx(19)
    assert dearer["intraday_bought_mwh"] == 0
    if key.startswith("strategy"):  # Wear steers, and is not booked.
        assert cheaper["net_revenue"] == pytest.approx(19 * 200 - 20 / 0.95 * 100)


def test_load_losses_stop_a_trade_that_the_efficiencies_alone_would_allow(tmp_path):
    # At full power, 4 % more are lost each way: (0.95 − 0.04) / (1 / 0.95 + 0.04) = 0.8329.
    losses = EMPTY | {"battery.no_load_loss": 0.01, "battery.full_load_loss": 0.03}
    for low, trades in ((83.2, True), (83.4, False)):
        result = backtest(trading(one_peak(tmp_path, low, 100), losses), calm(1))
        assert (result.summary["wanted_bought_mwh"] > 0) == trades


@pytest.mark.parametrize("price", [80.0, 0.0])
def test_a_flat_price_gives_no_reason_to_trade(price):
    assert backtest(trading(price), calm(3)).summary["intraday_trades"] == 0


def test_it_buys_nothing_that_it_may_never_sell(tmp_path):
    prices = np.repeat([1, 2, 4, 8], 96) * daily_prices(np.random.default_rng(0), 4)
    scenario = trading(write_prices(tmp_path / "p.csv", prices), {"strategy.max_cycles_per_day": 0})
    assert backtest(scenario, calm(4)).summary["intraday_trades"] == 0


def test_it_buys_back_a_day_ahead_sale_only_where_that_pays(tmp_path):
    # Sold for 2 to 3 h, at the low price: buying it back spares the losses of storing it first.
    sold = write_schedule(tmp_path, [0, 120, 180], START_S, day_ahead_mw=[0, 4, 0])
    result = backtest(
        trading(one_peak(tmp_path, 20, 200), EMPTY | {"reserves.schedule": sold}), calm(1)
    )
    assert result.summary["intraday_revenue"] == pytest.approx(19 * 200 - (20 / 0.95 + 4) * 20)
    assert result.summary["safety_bought_mwh"] == pytest.approx(0, abs=1e-6)


@settings(max_examples=20)
@given(seed=seeds, cycles=st.sampled_from([None, None, 1.0, 0.6]))
def test_it_earns_nearly_what_hindsight_would_and_never_more(tmp_path_factory, seed, cycles):
    rng = np.random.default_rng(seed)
    prices, (fee, grid_fee, wear) = daily_prices(rng, 12), rng.choice([0.0, 3.0, 8.0], 3).tolist()
    values = {
        "battery.energy_mwh": rng.choice([7.0, 20.0, 45.0]),
        "battery.charge_efficiency": rng.choice([1.0, 0.9]),
        "prices.intraday_fee": fee,
        "prices.grid_fee": grid_fee,
        "strategy.wear_cost_per_mwh": wear,
        "strategy.max_cycles_per_day": cycles,
    }
    scenario = trading(write_prices(tmp_path_factory.mktemp("p") / "p.csv", prices), values)
    result, days = backtest(scenario, calm(12)), np.arange(len(prices)) // 96
    summary = result.summary
    terms = prices + fee + grid_fee, prices - fee - wear, summary["soc_final_mwh"], days, cycles
    best = best_with_hindsight(scenario.battery, *terms)
    earned = summary["net_revenue"] - wear * summary["discharged_mwh"]
    assert (0.92 if cycles else 0.97) * best <= earned <= best + 1e-6
    sold_mwh = np.bincount(days, result.periods["intraday_sold_mwh"])
    assert sold_mwh.max() <= (cycles or np.inf) * scenario.battery.energy_mwh + 1e-6


def rough_values(rng):
    """A battery with FCR, and any of the things that the trader must allow for."""

    def pick(*options):
        return options[rng.integers(len(options))]

    return {
        "battery.power_mw": 14,
        "battery.energy_mwh": pick(8, 24, 40),
        "reserves.fcr_mw": pick(3, 6),
        "reserves.frr_up_mw": pick(0, 2),
        "rules.lot_mw": pick(0, 0.1, 1),
        "rules.mtu_minutes": pick(15, 15, 60),
        "rules.gate_closure_minutes": pick(0, 30, 240),
        "rules.preparation_minutes": pick(0, 5),
        "strategy.max_cycles_per_day": pick(None, 0.8),
        **{f"battery.{key}": share for key, share in pick({}, LOSSES).items()},
    }


@settings(max_examples=30)
@given(seed=seeds, now_s=st.integers(3600, 3 * DAY_S))
def test_no_later_price_or_frequency_changes_an_earlier_trade(tmp_path_factory, seed, now_s):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("p")
    values, days = rough_values(rng), 6
    known = 96 * ((now_s - 13 * 3600) // DAY_S + 2)
    forecast, fees, deviation = (
        daily_prices(rng, days),
        rng.uniform(0, 9, days * 96),
        random_deviation(rng, 4 * DAY_S),
    )

    def run(name):
        keys = {
            "prices.intraday": write_prices(folder / f"{name}-paid.csv", daily_prices(rng, days))
        }
        keys["prices.grid_fee"] = write_prices(folder / f"{name}-fees.csv", fees)
        scenario = trading(write_prices(folder / f"{name}.csv", forecast), values | keys)
        return backtest(scenario, frequency_of(deviation, START_S)), scenario.rules

    first, rules = run("first")
    forecast[known:], fees[known:] = rng.uniform(-300, 900, (2, days * 96 - known))
    deviation[now_s + 1 :] = random_deviation(rng, len(deviation) - now_s - 1)
    second, _ = run("second")
    lead_s = 60 * (rules.gate_closure_minutes + rules.preparation_minutes)
    decided = (now_s + lead_s) // (60 * rules.mtu_minutes) + 1
    assert np.array_equal(trades_mw(first)[:decided], trades_mw(second)[:decided])
    assert not np.array_equal(trades_mw(first), trades_mw(second))


def test_tomorrow_counts_from_one_in_the_afternoon_and_not_before(tmp_path):
    # It is worth buying at 12:30 and at 13:45 alone, and only for tomorrow's prices.
    prices = np.r_[np.full(96, 100.0), np.full(96, 500.0)]
    prices[[50, 54, 55]] = 98, 99, 99.5
    scenario = trading(write_prices(tmp_path / "p.csv", prices), EMPTY | {"battery.energy_mwh": 1})
    assert np.flatnonzero(trades_mw(backtest(scenario, calm(1)))).tolist() == [55]
    sooner = scenario.with_values({"rules.market_timezone": "Europe/Helsinki"})
    assert np.flatnonzero(trades_mw(backtest(sooner, calm(1))))[0] == 54


@settings(max_examples=25)
@given(seeds)
def test_both_engines_agree_and_a_shorter_run_is_the_start_of_a_longer(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    prices = write_prices(tmp_path_factory.mktemp("p") / "p.csv", daily_prices(rng, 5, -40))
    scenario, deviation = trading(prices, rough_values(rng)), random_deviation(rng, 3 * DAY_S)
    blocks = backtest(scenario, frequency_of(deviation, START_S))
    stepwise = backtest(scenario, frequency_of(deviation[: 40 * 3600], START_S), engine="stepwise")
    shorter = blocks.periods.head(len(stepwise.periods))
    assert_frame_equal(shorter, stepwise.periods, abs_tol=1e-4, rel_tol=0)
    assert_frame_equal(
        shorter.select("^.*_mwh?$"), stepwise.periods.select("^.*_mwh?$"), abs_tol=1e-6, rel_tol=0
    )


def test_it_leaves_the_reserves_their_energy_at_a_peak(tmp_path):
    values = {"battery.power_mw": 14, "battery.energy_mwh": 30, "reserves.fcr_mw": 8}
    deviation = steps((1230, -500), (10, -1000), (35, -2000), (165, 0))
    result = backtest(
        trading(one_peak(tmp_path, 20, 200), values), frequency_of(deviation, START_S)
    )
    assert result.compliant
    assert result.summary["wanted_sold_mwh"] > 1
    assert result.summary["alerts"] == 1


@pytest.mark.parametrize(("cycles", "share"), [(None, 0.97), (1, 0.92)])
def test_the_measured_year_against_hindsight(real_data, year, cycles, share):
    values = {"battery.power_mw": 1, "battery.energy_mwh": 2, "strategy.max_cycles_per_day": cycles}
    values |= {"battery.soc_min": 0, "battery.soc_max": 1}
    file = real_data / "prices" / "DA_DE_2024_2025.csv"
    scenario = trading(file, values)
    rows = pl.read_csv(file).tail(365 * 96)
    prices, local = rows[:, -1].to_numpy(), to_column(year.start_s + MTU_S * np.arange(365 * 96))
    days = local.dt.convert_time_zone("Europe/Berlin").dt.ordinal_day().to_numpy()
    best = best_with_hindsight(scenario.battery, prices, prices, 1.0, days, cycles)
    assert best == pytest.approx(79_837 if cycles else 97_209, rel=2e-3)
    assert share * best <= backtest(scenario, year).summary["net_revenue"] <= best


def test_half_a_measured_year_settled_at_other_prices(real_data):
    frequency = open_series(real_data / "frequency" / "ce_frequency_2026.parquet", "frequency")
    forecast, paid = (
        {"file": real_data / "prices" / f"{name}_DE_2026H1.csv", "unit": "EUR/kWh"}
        for name in ("DA", "ID3")
    )
    values = {"prices.intraday": paid, "data.end": "2026-07-01T00:00:00+02:00"}
    values["rules.min_activation_minutes"] = 15
    floors = {
        (0, 20): 410_000,
        (6, 20): 0.95 * 209_634,
        (6, 30): 0.95 * 339_291,
        (6, 40): 0.95 * 414_953,
    }
    for (fcr_mw, energy_mwh), floor in floors.items():
        sizes = {"reserves.fcr_mw": fcr_mw, "battery.energy_mwh": energy_mwh}
        summary = backtest(trading(forecast, values | sizes), frequency).summary
        assert summary["intraday_revenue"] >= floor
        assert summary["shortfall_mwh"] < 1e-6
        assert summary["labels"] is None
