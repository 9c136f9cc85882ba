import json
from functools import cache
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def run_example(cli, tmp_path_factory):
    """Run an example through the command, once, and check what it wrote. Gives the process too."""

    @cache
    def run(name):
        file = Path(__file__).parents[3] / "examples" / f"{name}.toml"
        folder = tmp_path_factory.mktemp(name)
        study = name.partition("_")[0]
        done = cli("study", study, file, "--out", folder)
        saved = json.loads((folder / "study.json").read_text("utf-8"))
        assert done.stdout.startswith(saved["title"])
        assert "warning" not in done.stderr
        assert ("ILLUSTRATIVE" in saved["title"]) == (study == "zonal")
        for name, rows in saved.items():
            if isinstance(rows, list) and rows:
                assert (
                    len((folder / f"{name}.csv").read_text("utf-8").splitlines()) == len(rows) + 1
                )
        return done, folder

    return run
