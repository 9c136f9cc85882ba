import gc
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from in_process import run_here

# No deadline: the first example of a test may compile kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REAL_DATA = Path(os.environ.get("HERTZBANK_DATA", Path(__file__).parents[2] / "shared" / "data"))

gc.set_threshold(100_000)  # As the command does: compiling makes millions of objects.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, in every process.

# The files start in this order, and the rest follow. One worker compiles the engines while the
# other reads data, or both would compile the same. The long files come early, for a short tail.
ORDER = (
    "kernels/engines/",
    "datasets/series/",
    "datasets/tables/",
    "datasets/prices/",
    "datasets/",
    "kernels/nordic/test_random_paths.py",
    "engine/analyses/plan/",
    "kernels/",
    "test_manual.py",
    "engine/analyses/",
    "released/",
)


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the files of most tests.


def pytest_collection_modifyitems(items):
    def place(item):
        name = item.nodeid.removeprefix("tests/")
        return next((n for n, start in enumerate(ORDER) if name.startswith(start)), len(ORDER))

    items.sort(key=place)


@pytest.fixture(scope="session")
def real_data():
    """The folder of measured files, which is not part of the project."""
    if not REAL_DATA.is_dir():
        pytest.skip("no measured data: set HERTZBANK_DATA")
    return REAL_DATA


@pytest.fixture(scope="session")
def year(real_data):
    from hertzbank.datasets.store.opening import open_series

    return open_series(real_data / "frequency" / "ce_frequency_2025.parquet", "frequency")


@pytest.fixture(scope="session")
def cli():
    """Run the command, and check its exit status.

    It runs in this process, since a new one takes seconds to start. `fresh=True`, or any option
    of `subprocess.run`, gives it a process of its own.
    """

    def run(*arguments, status=0, cwd=None, fresh=False, **options):
        words = list(map(str, arguments))
        if fresh or options:
            command = [sys.executable, "-m", "hertzbank", *words]
            done = subprocess.run(
                command, capture_output=True, encoding="utf-8", cwd=cwd, **options
            )
        else:
            done = run_here(words, cwd)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def quick_stress(monkeypatch):
    """A sizing's stress tests search 20 paths, not thousands. Gives that stress test."""
    import hertzbank
    from hertzbank.analyses.size import trials

    quick = partial(hertzbank.stress, search_cases=20)
    monkeypatch.setattr(trials, "stress", quick)
    return quick
