"""The scenarios that several benchmarks run, and ways to measure them."""

import operator
import statistics
import subprocess
import sys
import time
from functools import partial

import numpy as np
import polars as pl
import pytest

import hertzbank

YEAR_START_S, YEAR_S = 1_735_686_000, 365 * 86_400  # 2025 in Berlin
FCR = {"battery": {"power_mw": 10, "energy_mwh": 20}, "reserves": {"fcr_mw": 8}}
FRR = {
    "battery": {"power_mw": 20, "energy_mwh": 40},
    "reserves": {"fcr_mw": 8, "frr_up_mw": 4, "frr_down_mw": 4},
}
LOSSES = {
    "battery.standby_loss": 0.002,
    "battery.no_load_loss": 0.0072,
    "battery.full_load_loss": 0.0345,
}
FCR_GRID = {
    "battery.power_mw": list(range(10, 20)),
    "battery.energy_mwh": list(range(16, 41)),
    "reserves.fcr_mw": [5, 6, 7, 8],
}

# `getrusage` would count the memory of the process that started this one.
_PRINT_PEAK = """
import atexit, re
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
"""


def even(key, lowest, highest, count):
    return {key: [round(value, 3) for value in np.linspace(lowest, highest, count).tolist()]}


def times_of(times_s):
    return pl.Series("time", np.asarray(times_s, np.int64) * 1000).cast(pl.Datetime("ms", "UTC"))


def table_of(counts, kind="frequency", first_s=0, seconds=None):
    """Deviation in 0.1 mHz or shares in 1e-9, over and over from the year's start on.

    The table begins `first_s` after that.
    """
    elapsed_s = first_s + np.arange(seconds or len(counts))
    counts = counts[elapsed_s % len(counts)]
    values = {"frequency_hz": 50 + counts / 1e4} if kind == "frequency" else {kind: counts / 1e9}
    return pl.DataFrame({"time": times_of(YEAR_START_S + elapsed_s), **values})


def write_store(folder, counts, kind, years):
    for year in range(years):
        table_of(counts, kind, year * YEAR_S, YEAR_S).write_parquet(folder / "year.parquet")
        hertzbank.ingest(folder / "year.parquet", folder / "store")
    (folder / "year.parquet").unlink()
    return str(folder / "store")


def first_run(scenario, frequency, activation=None, **options):
    """A backtest that is ready to be called, on data just loaded: it reuses nothing."""
    options["activation"] = None if activation is None else hertzbank.load(activation)
    return partial(hertzbank.backtest, scenario, hertzbank.load(frequency), **options)


def time_first_runs(benchmark, *arguments, rounds=9, **options):
    """Gives the last one's result."""

    def setup():
        return [first_run(*arguments, **options)], {}

    return benchmark.pedantic(operator.call, setup=setup, rounds=rounds, warmup_rounds=1)


def first_runs_in_baselines(baseline, *arguments, **options):
    """The two take turns, so that a slow spell falls on both."""
    runs = (first_run(*arguments, **options) for _ in range(15))
    return statistics.median(least_s(run, 1) / least_s(baseline, 1) for run in runs)


def timed(keys, vary, threads=2):
    scenario = hertzbank.Scenario.from_dict(keys)
    start_s = time.perf_counter()
    results = hertzbank.sweep(scenario, vary, threads=threads)
    elapsed_s = time.perf_counter() - start_s
    assert results["error"].null_count() == len(results)
    return elapsed_s


def least_s(work, rounds=5, clock=time.perf_counter):
    times_s = []
    for _ in range(rounds):
        start_s = clock()
        work()
        times_s.append(clock() - start_s)
    return min(times_s)


def in_turns(work, other, clock=time.process_time):
    """The median ratio of their times. They take turns, so that a slow spell falls on both.

    Slow work gets fewer turns: up to 15, for about 10 s.
    """
    ratios, until_s = [], time.perf_counter() + 10
    while len(ratios) < 15 and time.perf_counter() < until_s:
        ratios.append(least_s(work, 1, clock) / least_s(other, 1, clock))
    return statistics.median(ratios)


def with_peak_gb(script, *arguments):
    """Run Python in a process of its own. Gives what it printed, and its peak memory."""
    if sys.platform != "linux":
        pytest.skip("peak memory is read from /proc")
    command = [sys.executable, "-c", _PRINT_PEAK + script, *map(str, arguments)]
    printed, _, peak_kb = subprocess.check_output(command, text=True).rstrip().rpartition("\n")
    return printed, int(peak_kb) * 1024 / 1e9
