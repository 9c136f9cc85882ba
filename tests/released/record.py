"""Record what a release offers and what it saves. All data are synthetic.

Add the release to `releases.py`. Then, with that release installed, and from `tests/`:
`python -m released.record COMMIT`. A folder that exists is never recorded again.
This uses the public interface alone, so that the tests can ask today's code the same questions.
"""

import inspect
import json
import shlex
import subprocess
import sys
import tempfile
import warnings
import zlib
from enum import EnumType
from pathlib import Path
from shutil import copytree, ignore_patterns
from typing import get_args, get_type_hints

import numpy as np
import polars as pl
import typer
from pydantic import BaseModel
from released.releases import RELEASES

import hertzbank
from hertzbank.cli import app

HOME = "/HOME_OF_THE_FIXTURES"  # Stands for the folder in which they were made.


def _in_a_new_process(*words, cwd):
    program = [sys.executable, "-m", "hertzbank"]
    return subprocess.run([*program, *words], cwd=cwd, check=True, stdout=subprocess.PIPE)


def perform(release, name, folder, cli=_in_a_new_process):
    """Do one of a release's jobs, which saves to `folder / name`. Return what it prints as JSON."""
    job = release.jobs[name]
    if callable(job):
        return job(folder, folder / name)
    out = ["--out", name] if name in release.saved else []
    return json.loads(cli(*shlex.split(job), "--json", *out, cwd=folder).stdout)


def _arguments(function):
    """Each argument's place if it may be given without its name, and its default."""
    return {
        name: {
            "place": None if each.kind is each.KEYWORD_ONLY else place,
            "default": "required" if each.default is each.empty else repr(each.default),
            "choices": _choices(each.annotation),
        }
        for place, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def _members(thing):
    """The fields, properties and methods that hertzbank has given to an object or a class."""
    kind = thing if isinstance(thing, type) else type(thing)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("hertzbank")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    return {
        name: _arguments(method) if inspect.isroutine(method := getattr(kind, name, None)) else {}
        for name in sorted(names)
        if not name.startswith(("_", "model_"))
    }


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return {str(choice.value): {} for choice in annotation}
    parts = get_args(annotation)
    if str(annotation).startswith("typing.Literal"):
        return {str(choice): {} for choice in parts}
    return {choice: {} for part in parts for choice in _choices(part)}


def _described(thing):
    if not isinstance(thing, type):
        return _arguments(thing)
    fields = thing.model_fields if issubclass(thing, BaseModel) else {}
    return _members(thing) | {
        key: {
            "default": "required" if field.is_required() else repr(field.default),
            "choices": _choices(field.annotation),
        }
        for key, field in fields.items()
    }


def _options(group):
    annotations = get_type_hints(group.callback) if group.callback else {}
    options = {
        name: {
            "default": "required" if each.required else repr(each.default),
            "repeatable": each.multiple,
            "choices": _choices(annotations.get(each.name)),
        }
        for place, each in enumerate(group.params)
        for name in (each.opts if each.opts[0].startswith("-") else [f"argument {place + 1}"])
    }
    return options | {name: _options(each) for name, each in getattr(group, "commands", {}).items()}


def interface(folder):
    """Every public name as a tree. `folder` holds `releases.PLAIN_INPUTS` and the store."""
    scenario = hertzbank.Scenario.from_toml(folder / "scenario.toml")
    prices = hertzbank.PriceFile(file=str(folder / "prices.csv"), unit="EUR/MWh")
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as store:
        results = {
            "ingest": hertzbank.ingest(folder / "store", store),
            "inspect": hertzbank.inspect(store),
            "backtest": hertzbank.backtest(scenario),
            "sweep": hertzbank.sweep(scenario, {"rules.lot_mw": [1]}),
            "size": hertzbank.size(scenario, step=4),
            "stress": hertzbank.stress(scenario, search_cases=1, stop_at_failure=True),
            "plan": hertzbank.plan(folder / "plan.toml"),
            "worst_case": hertzbank.worst_case(8),
            "load": hertzbank.load(store),
            "synthetic_frequency": hertzbank.synthetic_frequency(days=1),
            "inspect of prices": hertzbank.inspect(prices, product="intraday"),
            "study": hertzbank.studies.pricing(folder / "pricing.toml"),
        }
    ingested = [*results["ingest"].summary, *results["ingest"].files.columns]
    modules = {"hertzbank": hertzbank, "studies": hertzbank.studies}
    return {
        **{
            title: {name: _described(getattr(module, name)) for name in module.__all__}
            for title, module in modules.items()
        },
        "results": {name: _members(result) for name, result in results.items()},
        "fields of an ingest": {field: {} for field in ingested},
        "order of a situation": {name: n for n, name in enumerate(hertzbank.Situation._fields)},
        "commands": _options(typer.main.get_command(app)),
    }


def _write_inputs(release, folder):
    for name, text in release.inputs.items():
        (folder / name).write_text(inspect.cleandoc(text) + "\n", "utf-8")
    # Two hours over a month's end, with an alert and a gap.
    deviation_mhz = np.repeat([20, -30, 200, 0, -40], [600, 1200, 1500, 2100, 1800])
    times = np.datetime64("2025-01-31T23:00", "ms") + 1000 * np.arange(len(deviation_mhz))
    table = pl.DataFrame({"time_utc": times, "frequency_hz": 50 + deviation_mhz / 1000})
    label = {"hertzbank": json.dumps({"synthetic": True})}
    pl.concat([table[:5000], table[5020:]]).write_parquet(folder / "raw.parquet", metadata=label)
    hertzbank.ingest(folder / "raw.parquet", folder / "store")
    (folder / "raw.parquet").unlink()


def _interrupt_a_sweep(sweep, folder, out):
    def press_ctrl_c(done, total):
        if any(out.glob("sweep.parts/results-*")):
            raise KeyboardInterrupt

    scenario = hertzbank.Scenario.from_toml(folder / sweep.scenario)
    try:
        hertzbank.sweep(scenario, sweep.vary, out=out, by="month", threads=1, progress=press_ctrl_c)
    except KeyboardInterrupt:
        return
    raise RuntimeError("the sweep ended before it could be interrupted")


def _checksum(path):
    """A file's entry in the hidden list of a saved folder."""
    content = path.read_bytes()
    return f"{len(content)}:{zlib.crc32(content):08x}"


def replace_in_texts(folder, old, new):
    """Replace a path in saved files, and renew their checksums, or they would count as edited."""
    renewed = {}
    for path in [*folder.rglob("*.toml"), *folder.rglob("*.json")]:
        before = _checksum(path)
        path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
        renewed[before] = _checksum(path)
    for path in folder.rglob(".hertzbank-*.json"):
        listed = json.loads(path.read_bytes())
        listed = {name: renewed.get(checksum, checksum) for name, checksum in listed.items()}
        path.write_text(json.dumps(listed), "utf-8")


def record(release):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        _write_inputs(release, folder)
        printed = {name: perform(release, name, folder) for name in release.jobs}
        for name, sweep in release.half_done.items():
            _interrupt_a_sweep(sweep, folder, folder / name)
        for name, tree in (("printed", printed), ("interface", interface(folder))):
            (folder / f"{name}.json").write_text(json.dumps(tree, indent="\t") + "\n", "utf-8")
        replace_in_texts(folder, folder.as_posix(), HOME)
        copytree(folder, release.folder, ignore=ignore_patterns("*.lock"))


if __name__ == "__main__":
    record(RELEASES[sys.argv[1]])
