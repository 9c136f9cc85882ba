from functools import cache
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def run_example(cli, tmp_path_factory):
    """Run an example through the command, once; gives the process and its output folder."""

    @cache
    def run(name):
        file = Path(__file__).parents[3] / "examples" / f"{name}.toml"
        folder = tmp_path_factory.mktemp(name)
        return cli("study", name.partition("_")[0], file, "--out", folder), folder

    return run
