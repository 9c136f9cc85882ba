"""The wheel, installed away from the checkout, and the cache of its kernels."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from floors import PROJECT, floors

ROOT = Path(__file__).parents[1]
PACKAGES = {"engine": "hertzbank", "kernels": "hertzbank/kernels", "datasets": "hertzbank/datasets"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in PACKAGES:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    return zipfile.ZipFile(next((source / "dist").glob("*.whl")))


def test_the_wheel_holds_every_file(wheel):
    files = {
        f"{name}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, name in PACKAGES.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    assert {name for name in wheel.namelist() if ".dist-info" not in name} == files


def test_kernels_are_cached_elsewhere_if_their_folder_cannot_be_written(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    # A file in the folder's place stops even root from writing there.
    (tmp_path / "site/hertzbank/kernels/__pycache__").touch()
    script = """
import json, os
os.environ.pop("HERTZBANK_CACHE_DIR", None)
import hertzbank
from hertzbank.kernels.jit import on_compile
compiled = []
with on_compile(lambda: compiled.append(True)):
    print(json.dumps([hertzbank.__file__, hertzbank.worst_case(8).energy_mwh, compiled]))
"""
    home = {name: str(tmp_path / "cache") for name in ("XDG_CACHE_HOME", "LOCALAPPDATA")}
    env = {**os.environ, **home, "PYTHONPATH": str(tmp_path / "site"), "NUMBA_CACHE_DIR": ""}
    for compiled in ([True], []):
        printed = subprocess.check_output([sys.executable, "-c", script], env=env, cwd=tmp_path)
        file = str(tmp_path / "site" / "hertzbank" / "__init__.py")
        assert json.loads(printed) == [file, pytest.approx(7.0), compiled]


def test_an_edit_in_any_folder_of_the_kernels_changes_the_cache(wheel, tmp_path):
    wheel.extractall(tmp_path)
    env = {**os.environ, "PYTHONPATH": str(tmp_path), "HERTZBANK_CACHE_DIR": str(tmp_path)}
    script = "from hertzbank.kernels.jit import _cache_folder; print(_cache_folder())"

    def cache():
        return subprocess.check_output([sys.executable, "-c", script], env=env, cwd=tmp_path)

    seen = {cache(), cache()}
    for name in ("rules/battery", "strategies/band", "engines/blocks", "ageing/rainflow"):
        with (tmp_path / "hertzbank" / "kernels" / f"{name}.py").open("a") as source:
            source.write("EDITED = True\n")
        seen.add(cache())
    assert len(seen) == 5


def test_each_folder_says_its_job_in_a_line_and_few_modules_lie_loose():
    for folder in {path.parent for root in PACKAGES for path in (ROOT / root).rglob("*.py")}:
        job = ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))
        assert job and "\n" not in job, folder
    assert len(list((ROOT / "engine").glob("*.py"))) <= 5


def test_the_command_line_loads_nothing_heavy():
    script = "import sys, hertzbank.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "numpy", "polars", "pydantic"} & set(loaded)


def test_each_requirement_has_one_floor_and_dev_holds_every_extra():
    names = [pin.partition("==")[0] for pin in floors()]
    assert len(names) == len(set(names)) > len(PROJECT["dependencies"])
    extras = PROJECT["optional-dependencies"]
    assert {each for extra in extras.values() for each in extra} == set(extras["dev"])


def test_nothing_asks_an_index_for_this_project():
    files = [ROOT / "README.md", ROOT / "pyproject.toml", *ROOT.glob("docs/*.md")]
    files += [path for folder in PACKAGES for path in (ROOT / folder).rglob("*.py")]
    by_name = re.compile(r"hertzbank\[|pip install \W?hertzbank")
    assert not [file for file in files if by_name.search(file.read_text("utf-8"))]
