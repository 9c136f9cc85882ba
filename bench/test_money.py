"""What prices and ageing add to a sweep and to a backtest."""

import shutil
import tempfile
import time
from functools import partial

import numpy as np
import polars as pl
import pytest
from workloads import FCR, FCR_GRID, YEAR_S, YEAR_START_S, timed, times_of

import hertzbank

COSTS = {"capex_per_mw": 80_000, "capex_per_mwh": 180_000, "opex_per_mw_year": 8_000}

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")


@pytest.fixture(scope="module")
def plain(data):
    return {**FCR, "data": data()}


@pytest.fixture(scope="module")
def prices(tmp_path_factory, real_data):
    """The FCR workbook of 2025, and the intraday prices of 2026 repeated over that year."""
    (workbook,) = (real_data / "prices").glob("*FCR_2025*.xlsx")
    half_year = pl.read_csv(real_data / "prices" / "ID3_DE_2026H1.csv")["price"].to_numpy()
    times = times_of(np.arange(YEAR_START_S, YEAR_START_S + YEAR_S, 900))
    path = tmp_path_factory.mktemp("prices") / "intraday.csv"
    table = pl.DataFrame({"time": times, "price": np.resize(half_year, len(times))})
    table.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S%:z")
    return {"area": "DE", "fcr": workbook, "intraday": {"file": path, "unit": "EUR/kWh"}}


@pytest.mark.parametrize("files", ["parsed anew", "parsed before"])
def test_prices_in_a_sweep(benchmark, figure, plain, prices, tmp_path, files):
    """Every row also gets its NPV and IRR. Parsing has no target: most of it is fastexcel's."""

    def priced_s():
        given = prices
        if files == "parsed anew":  # A process knows a file by its path and its bytes.
            copy = partial(shutil.copy, dst=tempfile.mkdtemp(dir=tmp_path))
            intraday = prices["intraday"] | {"file": copy(prices["intraday"]["file"])}
            given = prices | {"fcr": copy(prices["fcr"]), "intraday": intraday}
        return timed({**plain, "prices": given, "costs": COSTS}, FCR_GRID)

    benchmark.pedantic(priced_s, rounds=1, warmup_rounds=1)
    ratio = np.median([priced_s() / timed(plain, FCR_GRID) for _ in range(9)])
    target = "≤ 25" if files == "parsed before" else ""
    figure(f"added to the FCR sweep by prices, files {files}", 100 * (ratio - 1), "%", target)


def backtest_s(keys):
    scenario = hertzbank.Scenario.from_dict(keys)
    start_s = time.perf_counter()
    hertzbank.backtest(scenario)
    return time.perf_counter() - start_s


@pytest.mark.parametrize(
    ("name", "sections", "years"),
    [("a year", {}, 1), ("each of 15 projected years", {"costs": COSTS}, 15)],
    ids=["year", "lifetime"],
)
def test_ageing(benchmark, figure, baseline_s, plain, name, sections, years):
    keys = {**plain, **sections, "ageing": {}}
    benchmark.pedantic(backtest_s, (keys,), rounds=3, warmup_rounds=1)
    ratio = benchmark.stats["median"] / years / baseline_s
    figure(f"backtest with ageing, {name}", ratio, "baselines", "≤ 2")
