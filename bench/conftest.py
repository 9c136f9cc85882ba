"""What the benchmarks share: a year of frequency, the baseline, and the table of ratios."""

import operator
import os
import statistics
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from baseline import per_second_loop
from workloads import YEAR_S, YEAR_START_S, least_s, table_of, times_of, write_store

import hertzbank

DATA = Path(os.environ.get("HERTZBANK_DATA", Path(__file__).parents[2] / "shared" / "data"))
YEAR_FILE = DATA / "frequency" / "ce_frequency_2025.parquet"
FIGURES: list[str] = []
RUN = {"year": "the measured year 2025" if YEAR_FILE.exists() else "a SYNTHETIC year"}
HOLDS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt}


@pytest.fixture(scope="session")
def real_data():
    if not DATA.is_dir():
        pytest.skip("no measured data: set HERTZBANK_DATA")
    return DATA


@pytest.fixture(scope="session")
def year():
    """Deviation in 0.1 mHz: the measured year 2025, or a synthetic one where that is absent."""
    if not YEAR_FILE.exists():
        from hertzbank.datasets.series.synthetic import synthetic_deviation

        FIGURES.append("No measured data: these figures are for a SYNTHETIC year.")
        return synthetic_deviation(YEAR_START_S, YEAR_S, seed=0)
    hertz = pl.read_parquet(YEAR_FILE)["frequency_hz"].to_numpy()
    return np.round((hertz - 50) * 1e4).astype(np.int16)


@pytest.fixture(scope="session")
def year_table(year):
    """As a user has it: polars' own reading of the file, where there is one."""
    return pl.read_parquet(YEAR_FILE) if YEAR_FILE.exists() else table_of(year)


@pytest.fixture(scope="session")
def activation_day(request, tmp_path_factory):
    """The measured day of aFRR set-points as shares of its own peak, in units of 1e-9."""
    try:
        setpoints = request.getfixturevalue("real_data") / "activation" / "SRL_Soll_20250501.csv"
        hertzbank.ingest(setpoints, store := tmp_path_factory.mktemp("day"), full_mw=10_000)
        day = pl.read_parquet(store / "*.parquet")["activation"].to_numpy()
    except pytest.skip.Exception:  # The figures are then labelled synthetic, for the year's sake.
        noise = np.random.default_rng(0).normal(size=86_400 + 899)
        day = np.convolve(noise, np.ones(900), "valid")
    return np.round(day / np.abs(day).max() * 1e9).astype(np.int32)


@pytest.fixture(scope="session")
def data(tmp_path_factory, year, activation_day):
    """`data(years, activation)` gives a [data] section."""
    stores = {}

    def section(years=1, activation=False):
        wanted = {"frequency": (year, "frequency")}
        if activation:
            wanted["frr_activation"] = (activation_day, "activation")
        for key, (values, kind) in wanted.items():
            if (key, years) not in stores:
                stores[key, years] = write_store(tmp_path_factory.mktemp(key), values, kind, years)
        return {key: stores[key, years] for key in wanted}

    return section


@pytest.fixture(scope="session")
def day_ahead(request, tmp_path_factory):
    """The German prices; else made-up ones, beside the synthetic year."""
    try:
        return request.getfixturevalue("real_data") / "prices" / "DA_DE_2024_2025.csv"
    except pytest.skip.Exception:
        times_s, path = np.arange(0, YEAR_S, 900), tmp_path_factory.mktemp("prices") / "made_up.csv"
        noise = np.random.default_rng(0).normal(0, 15, len(times_s))
        prices = 80 - 40 * np.cos(times_s * np.pi / 21_600) + noise
        pl.DataFrame({"time": times_of(YEAR_START_S + times_s), "EUR/MWh": prices}).write_csv(path)
        return path


@pytest.fixture(scope="session")
def two_cores():
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if cores < 2:
        pytest.skip("this process may use only one core")


@pytest.fixture(scope="session")
def baseline(year):
    """Runs the plain per-second loop over the year. It is compiled."""
    run = partial(per_second_loop, year, np.zeros(len(year), np.float32))
    run()
    return run


@pytest.fixture(scope="session", autouse=True)  # Every saved run states it.
def baseline_s(baseline):
    times_s = [least_s(baseline, 1) for _ in range(5)]
    RUN["baseline_s"] = median_s = statistics.median(times_s)
    FIGURES.append(f"baseline: {median_s * 1e3:.1f} ms a year")
    return median_s


@pytest.fixture
def figure(benchmark):
    """`figure(name, value, unit, target)` adds a line to the closing table and the saved run.

    The benchmark fails if it misses a target, such as "≤ 3".
    """
    missed = []

    def note(name, value, unit, target=""):
        benchmark.extra_info[name] = {"value": value, "unit": unit, "target": target}
        FIGURES.append(f"{name}: {value:,.2f} {unit}" + (f" (target {target})" if target else ""))
        if target and not HOLDS[target[0]](value, float(target[1:].replace(",", ""))):
            missed.append(FIGURES[-1])

    yield note
    assert not missed


def pytest_benchmark_update_json(output_json):
    output_json["data"] = RUN


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in FIGURES:
        terminalreporter.line(line)
