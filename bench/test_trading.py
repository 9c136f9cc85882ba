"""A year of FCR with trading, in memory and on one thread, by each kind of trader."""

from functools import partial

import numba
import numpy as np
import polars as pl
import pytest
from baseline import per_second_loop
from workloads import YEAR_S, YEAR_START_S, least_s

import hertzbank
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.time.utc import to_column

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
TRADING = {
    "battery": {"power_mw": 14, "energy_mwh": 24},
    "reserves": {"fcr_mw": 5},
    "strategy": {"kind": "robust"},
}


def against_the_mean(now):
    """The manual's example."""
    if now.prices[0] > 1.25 * now.prices.mean():
        return now.most_mw
    return now.least_mw if now.prices[0] < 0.75 * now.prices.mean() else 0.0


@pytest.fixture(scope="module")
def day_ahead(request, tmp_path_factory):
    """The German prices; else made-up ones, beside the synthetic year."""
    try:
        return request.getfixturevalue("real_data") / "prices" / "DA_DE_2024_2025.csv"
    except pytest.skip.Exception:
        times_s, path = np.arange(0, YEAR_S, 900), tmp_path_factory.mktemp("prices") / "made_up.csv"
        noise = np.random.default_rng(0).normal(0, 15, len(times_s))
        prices = 80 - 40 * np.cos(times_s * np.pi / 21_600) + noise
        pl.DataFrame({"time": to_column(YEAR_START_S + times_s), "EUR/MWh": prices}).write_csv(path)
        return path


@pytest.fixture
def measure(benchmark, year, day_ahead):
    """A year's time in baselines. The two take turns, so that a slow spell falls on both."""
    baseline = partial(per_second_loop, year, np.zeros(len(year), np.float32))

    def in_baselines(values, trader=None):
        prices = {"prices.forecast": day_ahead, "prices.intraday": day_ahead, "prices.fcr": 15}
        scenario = hertzbank.Scenario.from_dict(TRADING).with_values(prices | values)
        frequency = series_from_array(year, YEAR_START_S, "frequency")
        run = partial(hertzbank.backtest, scenario, frequency, trader=trader)
        result = benchmark.pedantic(run, rounds=9, warmup_rounds=1)
        assert result.summary["wanted_sold_mwh"] > 1000
        baseline()
        return float(np.median([least_s(run, 1) / least_s(baseline, 1) for _ in range(15)]))

    return in_baselines


@pytest.mark.parametrize("cycles", [None, 1])
def test_arbitrage(measure, figure, cycles):
    baselines = measure({"strategy.arbitrage": True, "strategy.max_cycles_per_day": cycles})
    name = "a year of FCR and arbitrage" + ", at one cycle a day" * bool(cycles)
    figure(name, baselines, "baselines", "≤ 0.4")


def test_a_compiled_trader(measure, figure):
    baselines = measure({}, numba.njit(against_the_mean))
    figure("a year of FCR and a compiled trader", baselines, "baselines", "≤ 0.5")


def test_a_plain_trader(measure, figure, benchmark):
    measure({}, against_the_mean)
    seconds = benchmark.stats["median"]
    figure("a year of FCR and a plain Python trader, with its own time", seconds, "s", "≤ 1")
