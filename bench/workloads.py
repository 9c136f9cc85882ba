"""The scenarios that several benchmarks run, and ways to measure them."""

import subprocess
import sys
import time

import numpy as np
import pytest

import hertzbank
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.store.reader import file_name
from hertzbank.datasets.store.writer import _write_month
from hertzbank.datasets.time.utc import split_by_month

YEAR_START_S, YEAR_S = 1_735_686_000, 365 * 86_400  # 2025 in Berlin
FCR = {"battery": {"power_mw": 10, "energy_mwh": 20}, "reserves": {"fcr_mw": 8}}
FRR = {
    "battery": {"power_mw": 20, "energy_mwh": 40},
    "reserves": {"fcr_mw": 8, "frr_up_mw": 4, "frr_down_mw": 4},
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


def write_store(folder, values, kind, years):
    """`values` over and over, from the year's start on."""
    content = series_from_array(values, YEAR_START_S, kind).content
    for month, start_s, end_s in split_by_month(YEAR_START_S, YEAR_START_S + years * YEAR_S):
        seconds = np.arange(start_s, end_s) - YEAR_START_S
        _write_month(folder / file_name(month), start_s, values[seconds % len(values)], content)
    return str(folder)


def timed(keys, vary, threads=2):
    scenario = hertzbank.Scenario.from_dict(keys)
    start_s = time.perf_counter()
    results = hertzbank.sweep(scenario, vary, threads=threads)
    elapsed_s = time.perf_counter() - start_s
    assert results["error"].null_count() == len(results)
    return elapsed_s


def least_s(work, rounds=5):
    times_s = []
    for _ in range(rounds):
        start_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start_s)
    return min(times_s)


def with_peak_gb(script, *arguments):
    """Run Python in a process of its own. Gives what it printed, and its peak memory."""
    if sys.platform != "linux":
        pytest.skip("peak memory is read from /proc")
    command = [sys.executable, "-c", _PRINT_PEAK + script, *map(str, arguments)]
    printed, _, peak_kb = subprocess.check_output(command, text=True).rstrip().rpartition("\n")
    return printed, int(peak_kb) * 1024 / 1e9
