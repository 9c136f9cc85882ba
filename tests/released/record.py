"""Record what a release offers and what it saves. All data are synthetic.

With that release installed: `python tests/released/record.py tests/released/format_1`.
It uses the public interface alone, so that the tests can ask today's code the same questions.
"""

import inspect
import json
import shlex
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from shutil import copytree, ignore_patterns
from typing import get_args

import numpy as np
import polars as pl
import typer
from pydantic import BaseModel

import hertzbank
from hertzbank.cli import app

HOME = "/HOME_OF_THE_FIXTURES"  # Stands for the folder in which they were made.
INPUTS = {
    "scenario.toml": """
        data = { frequency = "store" }
        battery = { power_mw = 12, energy_mwh = 9 }
        reserves = { fcr_mw = 8 }
        rules = { gate_closure_minutes = 5, min_activation_minutes = 15, lot_mw = 1 }
    """,
    "priced.toml": """
        data = { frequency = "store" }
        battery = { power_mw = 12, energy_mwh = 4 }
        reserves = { schedule = "sold.csv" }
        prices = { fcr = 15, intraday = { file = "prices.csv", unit = "EUR/MWh" }, imbalance = 99 }
        costs = { capex_per_mwh = 180_000, lifetime_years = 3 }
        ageing = { temperature_c = 30 }
    """,
    "sold.csv": "time,fcr_mw\n2025-01-31T23:00:00Z,8\n2025-02-01T00:30:00Z,6",
    "prices.csv": "time,price\n2025-01-31T23:00:00Z,80\n2025-02-01T00:00:00Z,95",
    "plan.toml": """
        data = { start = 2025-02-01T00:00:00Z, end = 2025-02-01T00:30:00Z }
        plan = { synthetic_frequency = true }
        prices = { fcr = 15, intraday = 90 }
        battery = [
          { name = "north", power_mw = 10, energy_mwh = 20 },
          { name = "007", power_mw = 5, energy_mwh = 9 },
        ]
    """,
    "requirement.toml": """
        available_mw = { A = 1 }
        schemes = [{ name = "given", rule = "given", required_mw = { A = 3 } }]
        rules = { limited_reservoir = false }
        battery = { charge_efficiency = 1, discharge_efficiency = 1 }
    """,
    "pricing.toml": """
        plants = [{ name = "=one", linear_cost = 1, max_mw = 5 }]
        offers = [{ energy_price = 3, reserve_price = 1 }]
    """,
    "zonal.toml": """
        buses = [{ name = "1", zone = "A" }, { name = "2", zone = "B" }]
        loads = [{ bus = "1", load_mw = 10 }, { bus = "2", load_mw = 30 }]
        lines = [{ name = "01", from_bus = "1", to_bus = "2", reactance = 0.1, limit_mw = 25 }]
        borders = [{ from_zone = "A", to_zone = "B", capacity_mw = 20 }]
        plants = [
          { name = "-cheap", bus = "1", max_mw = 50, cost_per_mwh = 10 },
          { name = "dear", bus = "2", max_mw = 50, cost_per_mwh = 40 },
        ]
        schemes = [{ name = "plain" }]
    """,
}
COMMANDS = {
    "inspect": "inspect store",
    "run": "run priced.toml --trace 1min",
    "sweep": "sweep priced.toml --vary battery.energy_mwh=-1,4,30 --by year --by month --csv",
    "size": "size scenario.toml --step 4",
    "stress": "stress scenario.toml --search-cases 1 --set battery.energy_mwh=3",
    "plan": "plan plan.toml",
    "pricing": "study pricing pricing.toml",
    "zonal": "study zonal zonal.toml",
    # These two run the whole stress test several times.
    "size_both": "size scenario.toml --step 8 --against both",
    "requirement": "study requirement requirement.toml",
}
HALF_DONE = {"reserves.fcr_mw": [1, 2, 3, 4, 5], "battery.energy_mwh": [4, 30]}


def command(name, folder, out):
    """What one of COMMANDS prints as JSON."""
    words = [*shlex.split(COMMANDS[name]), "--json", *(["--out", out] if name != "inspect" else [])]
    printed = subprocess.check_output([sys.executable, "-m", "hertzbank", *words], cwd=folder)
    return json.loads(printed)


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
    options = {
        name: {
            "default": "required" if each.required else repr(each.default),
            "repeatable": each.multiple,
        }
        for place, each in enumerate(group.params)
        for name in (each.opts if each.opts[0].startswith("-") else [f"argument {place + 1}"])
    }
    return options | {name: _options(each) for name, each in getattr(group, "commands", {}).items()}


def interface(folder):
    """Every public name as a tree. `folder` holds the inputs, from which results are made."""
    scenario = hertzbank.Scenario.from_toml(folder / "scenario.toml")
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
        "commands": _options(typer.main.get_command(app)),
    }


def _write_inputs(folder):
    for name, text in INPUTS.items():
        (folder / name).write_text(inspect.cleandoc(text) + "\n", "utf-8")
    # Two hours over a month's end, with an alert and a gap.
    deviation_mhz = np.repeat([20, -30, 200, 0, -40], [600, 1200, 1500, 2100, 1800])
    times = np.datetime64("2025-01-31T23:00", "ms") + 1000 * np.arange(len(deviation_mhz))
    table = pl.DataFrame({"time_utc": times, "frequency_hz": 50 + deviation_mhz / 1000})
    label = {"hertzbank": json.dumps({"synthetic": True})}
    pl.concat([table[:5000], table[5020:]]).write_parquet(folder / "raw.parquet", metadata=label)
    hertzbank.ingest(folder / "raw.parquet", folder / "store")
    (folder / "raw.parquet").unlink()


def _interrupt_a_sweep(folder):
    def press_ctrl_c(done, total):
        if any(folder.glob("half_done/sweep.parts/results-*")):
            raise KeyboardInterrupt

    scenario = hertzbank.Scenario.from_toml(folder / "scenario.toml")
    options = {"out": folder / "half_done", "by": "month", "threads": 1, "progress": press_ctrl_c}
    try:
        hertzbank.sweep(scenario, HALF_DONE, **options)
    except KeyboardInterrupt:
        return
    raise RuntimeError("the sweep ended before it could be interrupted")


def replace_in_texts(folder, old, new):
    for path in [*folder.rglob("*.toml"), *folder.rglob("*.json")]:
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def record(target):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        _write_inputs(folder)
        printed = {name: command(name, folder, name) for name in COMMANDS}
        _interrupt_a_sweep(folder)
        for name, tree in (("printed", printed), ("interface", interface(folder))):
            (folder / f"{name}.json").write_text(json.dumps(tree, indent="\t") + "\n", "utf-8")
        replace_in_texts(folder, folder.as_posix(), HOME)
        copytree(folder, target, ignore=ignore_patterns(".lock"))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
