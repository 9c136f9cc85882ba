"""Reading a folder of results back."""

import json
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.analyses.sweep import progress as sweep_folder
from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.text import decoding, read_bytes, read_text
from hertzbank.results.folder import SWEEP_MANIFEST
from hertzbank.results.run import Tables
from hertzbank.scenario.scenario import FORMAT, Scenario

SAVE_AGAIN = "Run the command again with --out."
_COMMANDS = "Give the --out folder of run, sweep, size or stress."


@dataclass(frozen=True, eq=False, repr=False)
class SavedRun(Tables):
    """Its periods have the range of both SOC and deviation."""

    closeups: pl.DataFrame = field(kw_only=True)


def span_s(summary: dict[str, Any]) -> tuple[int, int]:
    start_s = int(datetime.fromisoformat(summary["start"]).timestamp())
    return start_s, start_s + summary["seconds"]


def kind_of(folder: Path) -> str:
    """`run`, `sweep`, `size`, `stress`, or whatever else the folder says that it holds."""
    if not folder.is_dir():
        cause = "it is a file, not a folder" if folder.exists() else "there is no such folder"
        raise InputError(folder, cause, _COMMANDS)
    has_summary = (folder / "summary.json").exists()
    if (folder / SWEEP_MANIFEST).exists():
        if has_summary:
            cause = "it holds both a sweep and another result"
            raise InputError(folder, cause, "Save each to a folder of its own.")
        return "sweep"
    if not has_summary:
        raise InputError(folder, "it holds no results", _COMMANDS)
    return str(read_summary(folder).get("kind", "run"))


def _present(path: Path) -> Path:
    if not path.exists():
        raise InputError(path, "this file of the results is missing", SAVE_AGAIN)
    return path


def _read_json(path: Path, known_format: int) -> dict[str, Any]:
    text = read_text(_present(path))
    with decoding(path, "file", SAVE_AGAIN):
        fields = {**json.loads(text)}
    if fields.get("format", known_format) != known_format:
        cause = f"it has format {fields['format']}, and this release reads format {known_format}"
        raise InputError(path, cause, "Upgrade hertzbank.")
    return fields


def read_summary(folder: Path) -> dict[str, Any]:
    return _read_json(folder / "summary.json", FORMAT)


def read_manifest(folder: Path) -> dict[str, Any]:
    return _read_json(folder / SWEEP_MANIFEST, sweep_folder.FORMAT)


def read_scenario(folder: Path) -> Scenario:
    return Scenario.from_toml(_present(folder / "scenario.toml"))


def read_frame(folder: Path, name: str) -> pl.DataFrame:
    path = _present(folder / f"{name}.parquet")
    with decoding(path, "table", SAVE_AGAIN):
        return pl.read_parquet(read_bytes(path))


def read_run(folder: Path) -> SavedRun:
    scenario, summary = read_scenario(folder), read_summary(folder)
    periods, deviation = read_frame(folder, "periods"), read_frame(folder, "deviation")
    if periods["seconds"].cast(pl.Int64).sum() != summary["seconds"] or not periods["time"].equals(
        deviation["time"]
    ):
        raise InputError(folder, "its files belong to different runs", SAVE_AGAIN)
    has_years = "npv" in summary or "final_capacity_share" in summary
    return SavedRun(
        scenario,
        summary,
        periods.hstack(deviation.drop("time")),
        read_frame(folder, "events"),
        read_frame(folder, "years") if has_years else None,
        closeups=read_frame(folder, "closeups"),
    )
