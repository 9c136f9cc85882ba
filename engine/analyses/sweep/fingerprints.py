"""What a sweep's results depend on, so that those of two different sweeps are never mixed."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.analyses.sweep.batches import Runner
from hertzbank.analyses.sweep.grid import Grid, section_with
from hertzbank.datasets.errors import InputError, unwarned
from hertzbank.datasets.store.readings import first_version
from hertzbank.economics.pricing import open_tariff
from hertzbank.results.provenance import provenance_of
from hertzbank.scenario.paths import paths_of
from hertzbank.scenario.scenario import FORMAT, Scenario, settings_of
from hertzbank.scenario.sections import PRESET_KEYS, Data
from hertzbank.simulation.inputs import Inputs
from hertzbank.simulation.schedules import clock_options, open_schedule
from hertzbank.simulation.tariff import Tariff
from hertzbank.simulation.versions import file_digest
from hertzbank.version import __version__

REVISION = 7  # It rises when saved rows cannot be made today's, so that they are run again.


def describe(runner: Runner, grid: Grid, periods: Sequence[str]) -> dict[str, Any]:
    """The contents of `sweep.json`, as JSON gives them back.

    Files count by their content, so they may move between attempts.
    """
    settings = {}
    for key, value in settings_of(runner.base).items():
        paths = paths_of(key, value)
        if isinstance(value, dict):
            settings[key] = {name: each for name, each in value.items() if each not in paths}
        elif not paths and key not in grid.values:
            settings[key] = value
    if "rules.preset" in grid.values:  # Then it matters which rules are left to each preset.
        for key in PRESET_KEYS - runner.base.rules.model_fields_set:
            settings.pop(f"rules.{key}", None)
    prints = list(data_fingerprints(runner, grid).values())
    fields = {
        "kind": "sweep",
        "format": FORMAT,
        "version": __version__,
        "revision": REVISION,
        "varied": list(grid.values),
        "combinations": grid.count,
        "grid_fingerprint": grid.fingerprint,
        "data_fingerprint": prints[0] if len(prints) == 1 else _digest(prints),
        "files_fingerprint": files_fingerprint(runner.base, grid),
        "fingerprints": provenance_of(*base_inputs(runner, grid), runner.trader).fingerprints,
        "settings": settings,
        "by": periods,
    }
    return json.loads(json.dumps(fields, default=str))


def base_inputs(
    runner: Runner, grid: Grid
) -> tuple[Inputs | None, pl.DataFrame | None, Tariff | None]:
    """The base scenario's data, schedule and prices, as far as they open. Varied data have none."""
    base = runner.base
    inputs = None
    schedule = None
    tariff = None
    with suppress(InputError), unwarned():
        if base.reserves.schedule:
            schedule = open_schedule(base.reserves.schedule, clock_options(base.data))
    if not grid.varies("data."):
        inputs = runner.inputs(base.data)
        with suppress(InputError), unwarned():
            # On a copy, so that the sweep still hears the warnings of the files that it uses.
            tariff = open_tariff(base, replace(inputs, price_cache={}))
    return inputs, schedule, tariff


def files_fingerprint(base: Scenario, grid: Grid) -> str:
    """One digest of the contents of all the sweep's schedules and price files."""
    return _digest(f"{key} {file_fingerprint(Path(path))}" for key, path in _files(base, grid))


def data_fingerprints(runner: Runner, grid: Grid) -> dict[Data, str]:
    """A fingerprint for each [data] section of the grid that opens."""
    prints = {}
    for values in grid.distinct("data"):
        if isinstance(data := section_with(runner.base, "data", values), Data):
            with suppress(InputError):  # Its rows get the error.
                prints[data] = runner.inputs(data).fingerprint
    return prints


def file_fingerprints(base: Scenario, grid: Grid) -> dict[str, str]:
    return {path: file_fingerprint(Path(path)) for _, path in _files(base, grid)}


def _files(base: Scenario, grid: Grid) -> list[tuple[str, str]]:
    """The key and path of each schedule and price file."""
    given = list(settings_of(base).items())
    for key, values in grid.values.items():
        codes = [code for code, value in enumerate(values) if isinstance(value, str | dict)]
        given += [(key, grid.value(key, code)) for code in codes]
    given = [(key, value) for key, value in given if not key.startswith("data.")]
    return [(key, path) for key, value in given for path in paths_of(key, value)]


def file_fingerprint(path: Path) -> str:
    """A digest of a file's contents. From here on, the sweep reads this version or none."""
    return first_version(path, file_digest)


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:32]
