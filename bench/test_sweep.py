"""Whole `hertzbank.sweep` calls from a store, with validation and the table of results."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from dask_cluster import running_cluster

import hertzbank
from hertzbank.datasets.months import split_by_month
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.series import open_series, series_from_array
from hertzbank.datasets.store import file_name
from hertzbank.datasets.store_writer import _write_month

YEAR_START_S, YEAR_S = 1_735_686_000, 365 * 86_400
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
FRR_GRID = {
    "battery.power_mw": [15 + step / 2 for step in range(25)],
    "battery.energy_mwh": [30 + step / 2 for step in range(40)],
}
MIXES = [
    {
        "battery.power_mw": power_mw,
        "battery.energy_mwh": energy_mwh,
        "reserves.fcr_mw": fcr_mw,
        "reserves.frr_up_mw": frr_mw,
        "reserves.frr_down_mw": frr_mw,
    }
    for power_mw in range(18, 23)
    for energy_mwh in range(34, 50, 2)
    for fcr_mw in range(6, 11)
    for frr_mw in range(2, 7)
]
TEN_TIMES = {"battery.charge_efficiency": [0.941 + step / 1000 for step in range(10)]}
MEMORY_LIMIT_GB = 1.5


def write_store(folder, values, kind, years):
    """`values` over and over, from the year's start on."""
    content = series_from_array(values, YEAR_START_S, kind).content
    for month, start_s, end_s in split_by_month(YEAR_START_S, YEAR_START_S + years * YEAR_S):
        seconds = np.arange(start_s, end_s) - YEAR_START_S
        _write_month(folder / file_name(month), start_s, values[seconds % len(values)], content)
    return str(folder)


@pytest.fixture(scope="module")
def activation_day(request):
    """The measured day of aFRR set-points as shares of its own peak, in units of 1e-9."""
    try:
        setpoints = request.getfixturevalue("real_data") / "activation" / "SRL_Soll_20250501.csv"
        series = open_series(setpoints, "activation", ReadOptions(full_mw=10_000))
        day = series.read(series.start_s, series.end_s).astype(float)
    except pytest.skip.Exception:  # The figures are then labelled synthetic, for the year's sake.
        noise = np.random.default_rng(0).normal(size=86_400 + 899)
        day = np.convolve(noise, np.ones(900), "valid")
    return np.round(day / np.abs(day).max() * 1e9).astype(np.int32)


@pytest.fixture(scope="module")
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


def timed(keys, vary, threads=2):
    scenario = hertzbank.Scenario.from_dict(keys)
    start_s = time.perf_counter()
    results = hertzbank.sweep(scenario, vary, threads=threads)
    elapsed_s = time.perf_counter() - start_s
    assert results["error"].null_count() == len(results)
    return elapsed_s


def median_s(benchmark, *arguments, rounds=5):
    benchmark.pedantic(timed, arguments, rounds=rounds, warmup_rounds=1)
    return benchmark.stats["median"]


pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")


@pytest.mark.parametrize(
    ("name", "keys", "vary", "target"),
    [
        ("FCR", FCR, FCR_GRID, 100),
        ("FCR and FRR", FRR, FRR_GRID, 50),
        ("25 mixes of FCR and FRR", FRR, MIXES, 12),
    ],
    ids=["fcr", "frr", "mixes"],
)
def test_1000_scenarios(benchmark, figure, baseline_s, data, name, keys, vary, target):
    seconds = median_s(benchmark, {**keys, "data": data(activation=keys is FRR)}, vary)
    speed = baseline_s * 1000 / seconds
    figure(f"sweep of 1,000 scenario-years, {name}", seconds, "s")
    figure(f"sweep, {name}, per scenario-year", speed, "× the baseline", f"≥ {target}")
    assert speed >= target


def test_two_threads_against_one(benchmark, figure, data):
    keys = {**FCR, "data": data()}
    median_s(benchmark, keys, FCR_GRID, rounds=1)
    pairs = [timed(keys, FCR_GRID, 1) / timed(keys, FCR_GRID, 2) for _ in range(7)]
    figure("sweep, two threads against one", np.median(pairs), "×", "≥ 1.7")
    assert np.median(pairs) >= 1.7


def in_own_process(keys, vary):
    """The seconds of one sweep, and the peak memory of its whole process in GB."""
    command = [sys.executable, "-W", "ignore", str(Path(__file__).with_name("one_sweep.py"))]
    done = subprocess.run(command, input=json.dumps([keys, vary]), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.skipif(sys.platform != "linux", reason="reads its peak memory from /proc")
@pytest.mark.parametrize(
    ("name", "keys", "vary", "years", "more"),
    [
        ("the scenarios", FCR, FCR_GRID, 1, TEN_TIMES),
        ("the years", FCR, FCR_GRID, 10, {}),
        ("the years, with FRR", FRR, FRR_GRID, 10, {}),
    ],
    ids=["scenarios", "years", "years_frr"],
)
def test_ten_times(benchmark, figure, data, name, keys, vary, years, more):
    once = {**keys, "data": data(1, keys is FRR)}
    tenfold = {**keys, "data": data(years, keys is FRR)}
    once_s = np.median([timed(once, vary) for _ in range(5)])
    seconds, peak_gb = benchmark.pedantic(in_own_process, (tenfold, vary | more), rounds=1)
    figure(f"sweep, ten times {name}", seconds / once_s, "× the time", "≤ 11")
    figure(f"sweep, ten times {name}, peak memory", peak_gb, "GB", f"< {MEMORY_LIMIT_GB}")
    assert seconds <= 11 * once_s
    assert peak_gb < MEMORY_LIMIT_GB


def test_on_a_cluster(benchmark, figure, data, tmp_path):
    """Workers with one thread each, on this machine, which the scheduler and the client share."""
    pytest.importorskip("distributed")
    import psutil

    scenario, vary = hertzbank.Scenario.from_dict({**FCR, "data": data()}), FCR_GRID | TEN_TIMES

    def sweep(vary, name, **options):
        start_s, tasks = time.perf_counter(), []
        options["progress"] = lambda done, total: tasks.append(done)
        hertzbank.sweep(scenario, vary, out=tmp_path / name, **options)
        return time.perf_counter() - start_s, len(tasks) - 1

    sweep(FCR_GRID, "warm", threads=1)
    figure("10,000 scenario-years, one thread here", sweep(vary, "here", threads=1)[0], "s")
    with running_cluster(tmp_path, workers=1) as cluster:
        options, seconds = {"scheduler": cluster.address}, []
        for workers in (1, 2):
            cluster.start_workers(workers - 1)
            sweep(FCR_GRID, f"warm {workers}", **options)  # Workers load the compiled kernels.
            seconds.append(sweep(vary, f"on {workers}", **options)[0])
            figure(f"10,000 scenario-years, Dask workers: {workers}", seconds[-1], "s")
        shared = {"client": psutil.Process(), "scheduler": psutil.Process(cluster.processes[0].pid)}
        before_s = {name: sum(process.cpu_times()[:2]) for name, process in shared.items()}
        _, tasks = benchmark.pedantic(sweep, (vary, "costs"), options, rounds=1)
        for name, process in shared.items():
            task_ms = (sum(process.cpu_times()[:2]) - before_s[name]) / tasks * 1e3
            figure(f"Dask, CPU of the {name} for a task of {10_000 // tasks} rows", task_ms, "ms")
    assert seconds[1] < seconds[0]
