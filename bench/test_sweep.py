"""Whole `hertzbank.sweep` calls from a store, with validation and the table of results."""

import json
import time

import numpy as np
import pytest
from dask_cluster import running_cluster
from workloads import FCR, FCR_GRID, FRR, timed, with_peak_gb

import hertzbank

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


ONE_SWEEP = """
import json, sys, time, hertzbank
keys, vary = json.loads(sys.argv[1])
scenario = hertzbank.Scenario.from_dict(keys)
hertzbank.sweep(scenario, {"battery.soc_initial": [0.5]})  # Loads the compiled kernels.
start_s = time.perf_counter()
hertzbank.sweep(scenario, vary, threads=2)
print(time.perf_counter() - start_s)
"""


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
    arguments = ONE_SWEEP, json.dumps([tenfold, vary | more])
    printed, peak_gb = benchmark.pedantic(with_peak_gb, arguments, rounds=1)
    seconds = float(printed)
    figure(f"sweep, ten times {name}", seconds / once_s, "× the time", "≤ 11")
    figure(f"sweep, ten times {name}, peak memory", peak_gb, "GB", "< 1.5")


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
