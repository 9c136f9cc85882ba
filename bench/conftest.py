"""What the benchmarks share: a year of frequency, the baseline, and the table of ratios."""

import os
import statistics
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from baseline import per_second_loop

DATA = Path(os.environ.get("HERTZBANK_DATA", Path(__file__).parents[2] / "shared" / "data"))
YEAR_FILE = DATA / "frequency" / "ce_frequency_2025.parquet"
YEAR_START_S = 1_735_686_000  # 2025-01-01 00:00 in Berlin
YEAR_S = 365 * 86_400
FIGURES: list[str] = []


@pytest.fixture(scope="session")
def real_data():
    if not DATA.is_dir():
        pytest.skip("no measured data: set HERTZBANK_DATA")
    return DATA


@pytest.fixture(scope="session")
def year():
    """Deviation in 0.1 mHz: the measured year 2025, or a synthetic one where that is absent."""
    if not YEAR_FILE.exists():
        from hertzbank.datasets.synthetic import synthetic_deviation

        FIGURES.append("No measured data: these figures are for a SYNTHETIC year.")
        return synthetic_deviation(YEAR_START_S, YEAR_S, seed=0)
    hertz = pl.read_parquet(YEAR_FILE)["frequency_hz"].to_numpy()
    return np.round((hertz - 50) * 1e4).astype(np.int16)


@pytest.fixture(scope="session")
def baseline_s(year):
    """Seconds that the plain per-second loop needs for the year."""
    frr_mw = np.zeros(len(year), np.float32)
    times_s = []
    for _ in range(6):
        start_s = time.perf_counter()
        per_second_loop(year, frr_mw)
        times_s.append(time.perf_counter() - start_s)
    median_s = statistics.median(times_s[1:])
    FIGURES.append(f"baseline: {median_s * 1e3:.1f} ms a year")
    return median_s


@pytest.fixture
def figure(benchmark):
    """`figure(name, value, unit, target)` adds a line to the closing table and the saved run."""

    def note(name, value, unit, target=""):
        benchmark.extra_info[name] = {"value": value, "unit": unit, "target": target}
        FIGURES.append(f"{name}: {value:,.2f} {unit}" + (f" (target {target})" if target else ""))

    return note


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for line in FIGURES:
        terminalreporter.line(line)
