"""A year of FCR with trading, on data just loaded and on one thread, by each kind of trader."""

import numba
import pytest
from workloads import first_runs_in_baselines, time_first_runs

import hertzbank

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


@pytest.fixture
def measure(benchmark, year_table, day_ahead, baseline):
    """A year's time in baselines."""

    def in_baselines(values, trader=None):
        prices = {"prices.forecast": day_ahead, "prices.intraday": day_ahead, "prices.fcr": 15}
        scenario = hertzbank.Scenario.from_dict(TRADING).with_values(prices | values)
        result = time_first_runs(benchmark, scenario, year_table, trader=trader)
        assert result.summary["wanted_sold_mwh"] > 1000
        return first_runs_in_baselines(baseline, scenario, year_table, trader=trader)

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
