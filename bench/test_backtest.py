"""One battery over a year that is already in memory, on one thread, with periods and events."""

from functools import partial

import numpy as np
import polars as pl
import pytest
from workloads import FCR, FRR, YEAR_S, YEAR_START_S, least_s

import hertzbank
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.time.utc import to_column
from hertzbank.kernels.rules.worst_case import worst_cases
from hertzbank.kernels.state import MARKET
from hertzbank.simulation.parameters import rule_record

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
BLOCK_S = 4 * 3600


def cycling_fcr_mw(blocks):
    return 4.0 + np.arange(blocks) % 5


@pytest.fixture
def year_s(benchmark, year, activation_day):
    """The median seconds of a backtest, with activation where FRR is sold."""

    def measure(keys, values, **options):
        scenario = hertzbank.Scenario.from_dict(keys).with_values(values)
        frequency = series_from_array(year, YEAR_START_S, "frequency")
        if keys is FRR:
            shares = np.tile(activation_day, 365)
            options["activation"] = series_from_array(shares, YEAR_START_S, "activation")
        benchmark.pedantic(
            hertzbank.backtest, (scenario, frequency), options, rounds=9, warmup_rounds=1
        )
        return benchmark.stats["median"]

    return measure


@pytest.fixture
def schedule(tmp_path):
    """Values for FCR that steps through 4 to 8 MW every 4 h, and a day-ahead position if asked."""

    def values(day_ahead_mw=0.0):
        blocks = YEAR_S // BLOCK_S
        times = to_column(YEAR_START_S + np.arange(blocks) * BLOCK_S)
        table = pl.DataFrame({"time": times, "fcr_mw": cycling_fcr_mw(blocks)})
        if day_ahead_mw:
            table = table.with_columns(day_ahead_mw=day_ahead_mw * (-1.0) ** np.arange(blocks))
        table.write_csv(tmp_path / "sold.csv")
        return {"reserves.fcr_mw": 0, "reserves.schedule": tmp_path / "sold.csv"}

    return values


def test_fcr(year_s, figure, baseline_s):
    seconds = year_s(FCR, {})
    figure("a year in memory, FCR", seconds * 1e3, "ms")
    figure("a year in memory, FCR, speed", baseline_s / seconds, "× the baseline", "≥ 6")


def test_fcr_and_frr_on_a_schedule(year_s, figure, baseline_s, schedule):
    speed = baseline_s / year_s(FRR, schedule())
    figure("a year in memory, changing FCR and FRR, speed", speed, "× the baseline", "≥ 2")


@pytest.mark.parametrize("kind", ["conservative", "active"])
def test_undersized(year_s, figure, baseline_s, kind):
    seconds = year_s(FCR, {"battery.energy_mwh": 10, "strategy.kind": kind})
    figure(f"a year of the undersized battery, {kind}", seconds / baseline_s, "baselines", "≤ 2")


@pytest.mark.parametrize("options", [{"soc_range": True}, {"engine": "stepwise"}], ids=str)
def test_options(year_s, figure, baseline_s, options):
    name = "on the stepwise engine" if "engine" in options else "with each MTU's SOC range"
    figure(f"a year {name}", year_s(FCR, {}, **options) / baseline_s, "baselines")


EXTENSIONS = {
    "a day-ahead position": {},
    "voluntary FRR bids": {"strategy.voluntary_frr": True},
    "minimum cycling": {"strategy.min_cycles_per_day": 1},
    "the band strategy": {"strategy.kind": "band"},
    "all alert variants": {"rules.preset": "netherlands", "rules.alert_end": "no_trigger"},
}


@pytest.mark.parametrize("name", EXTENSIONS)
def test_extensions(year_s, figure, baseline_s, schedule, name):
    values = EXTENSIONS[name] | schedule(0.0 if EXTENSIONS[name] else 1.0)
    seconds = year_s(FRR, values | {"battery.energy_mwh": 50})
    figure(f"a year of changing FCR and FRR with {name}", seconds / baseline_s, "baselines", "≤ 1")


@pytest.mark.parametrize("every_placement", [False, True], ids=["search", "enumeration"])
def test_a_year_of_worst_cases(benchmark, figure, every_placement):
    decisions = YEAR_S // 900
    market = np.zeros(decisions + 16, MARKET)
    market["fcr_mw"] = np.repeat(cycling_fcr_mw(len(market) // 16), 16)
    windows_s = (np.arange(decisions) * 900 + 600)[:, None] + np.array([0, 4800])
    results = np.empty(decisions), np.empty(decisions, np.int64)
    arguments = market, rule_record(hertzbank.Rules()), windows_s, every_placement, *results
    worst_cases(*arguments[:3], False, *results)
    searched_mwh = results[0].copy()
    benchmark.pedantic(worst_cases, arguments, rounds=1 if every_placement else 20)
    np.testing.assert_allclose(results[0], searched_mwh, atol=1e-10, rtol=0)
    method = "every placement" if every_placement else "the candidate search"
    figure(f"a year of worst cases by {method}", benchmark.stats["median"] * 1e3, "ms")


LOSSES = {"standby_loss": 0.002, "no_load_loss": 0.0072, "full_load_loss": 0.0345}


@pytest.mark.parametrize(("lossy", "target"), [(False, "≤ 1.2"), (True, "≤ 2")])
def test_robust_beside_conservative(benchmark, year, figure, lossy, target):
    """The two take turns, so that a slow spell of the machine falls on both."""
    frequency = series_from_array(year, YEAR_START_S, "frequency")
    plain = hertzbank.Scenario.from_dict(FCR).with_values({"battery.power_mw": 13})
    losses = {
        f"battery.{key}": share for key, share in (LOSSES | {"auxiliary_load": 0.005}).items()
    }
    robust = plain.with_values({"strategy.kind": "robust"} | (losses if lossy else {}))
    runs = [partial(hertzbank.backtest, each, frequency) for each in (robust, plain)]
    benchmark.pedantic(runs[0], rounds=9, warmup_rounds=1)
    ratio = np.median([least_s(runs[0], 1) / least_s(runs[1], 1) for _ in range(40)])
    name = "a year on robust" + ", with all the losses" * lossy
    figure(name, float(ratio), "× the time on conservative", target)
