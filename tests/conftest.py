import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
    """Run the command in a process of its own, and check its exit status."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "hertzbank", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
