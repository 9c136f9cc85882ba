"""The whole `hertzbank run` command, from its start to its exit."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
from workloads import FCR, with_peak_gb

import hertzbank


def command(*arguments, **options):
    words = [sys.executable, "-m", "hertzbank", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=True, **options)


def seconds(*arguments):
    start_s = time.perf_counter()
    command(*arguments)
    return time.perf_counter() - start_s


@pytest.fixture
def scenario(data, tmp_path):
    def write(years):
        path = tmp_path / f"{years}.toml"
        path.write_text(hertzbank.Scenario.from_dict({**FCR, "data": data(years)}).to_toml())
        return path

    return write


@pytest.fixture(params=["run", "run --out"])
def run(request, tmp_path):
    """The command's name, and its words before the scenario."""
    return request.param, [
        "run",
        *(["--out", tmp_path / "out"] if "--out" in request.param else []),
    ]


def test_help(benchmark, figure, baseline_s):
    benchmark.pedantic(command, ["--help"], rounds=7, warmup_rounds=1)
    figure("`--help`", benchmark.stats["median"] / baseline_s, "baselines", "≤ 3")


def test_one_year_and_each_further_one(benchmark, figure, baseline_s, scenario, run):
    name, words = run
    one, ten = scenario(1), scenario(10)
    benchmark.pedantic(command, [*words, one], rounds=5, warmup_rounds=1)
    one_s = benchmark.stats["median"]
    further_s = (np.median([seconds(*words, ten) for _ in range(5)]) - one_s) / 9
    figure(f"`{name}`, one year from a store", one_s / baseline_s, "baselines", "≤ 15")
    figure(f"`{name}`, each further year", further_s / baseline_s, "baselines", "≤ 0.6")


def test_peak_memory(benchmark, figure, scenario, run):
    name, words = run

    def peak_gb(path):
        script = "import runpy; runpy.run_module('hertzbank', run_name='__main__')"
        return with_peak_gb(script, *words, path)[1]

    command(*words, scenario(1))  # Compiling would add to the peak.
    one_gb, ten_gb = peak_gb(scenario(1)), benchmark.pedantic(peak_gb, [scenario(10)], rounds=1)
    figure(f"`{name}`, peak memory for ten years", ten_gb, "GB", "< 1")
    figure(f"`{name}`, peak memory, ten years against one", ten_gb / one_gb, "×", "≤ 1.5")


def test_first_run(benchmark, figure, baseline_s, scenario, tmp_path):
    options = {"env": {**os.environ, "HERTZBANK_CACHE_DIR": str(tmp_path / "empty")}}
    done = benchmark.pedantic(command, ["run", scenario(1)], options, rounds=1)
    assert "Compiling" in done.stderr
    figure("first `run`, with compilation", benchmark.stats["median"], "s", "< 45")
    baselines = benchmark.stats["median"] / baseline_s
    figure("first `run`, with compilation, against the baseline", baselines, "baselines", "≤ 200")
