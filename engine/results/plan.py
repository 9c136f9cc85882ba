"""A plan, and the folder that holds it."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from hertzbank.datasets.output import write_csv, write_folder
from hertzbank.datasets.series.series import Series
from hertzbank.datasets.store.writer import write_series
from hertzbank.scenario.scenario import Scenario

_SYNTHETIC_FILE = "synthetic_frequency.parquet"


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A plan's `summary`, each battery's schedule, and expected values by MTU and by day."""

    summary: dict[str, Any]
    schedules: dict[str, pl.DataFrame]
    periods: pl.DataFrame
    days: pl.DataFrame
    _scenarios: dict[str, Scenario] = field(kw_only=True)
    _synthetic: Series | None = field(kw_only=True)

    def __repr__(self) -> str:
        keys = ("planned_profit", "backtested_profit", "compliant", "gap")
        return f"Plan({', '.join(f'{key}={self.summary[key]}' for key in keys)})"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the plan, and for each battery a schedule and a scenario that `run` takes."""
        folder = Path(folder).absolute()
        with write_folder(folder, [_SYNTHETIC_FILE, *_earlier_files(folder)]) as stage:
            (stage / "plan.json").write_text(json.dumps(self.summary, indent=2), "utf-8")
            self.periods.write_parquet(stage / "plan.parquet")
            write_csv(self.days, stage / "days.csv")
            values = {}
            if series := self._synthetic:
                samples = series.read(series.start_s, series.end_s)
                write_series(stage / _SYNTHETIC_FILE, samples, series.start_s, "frequency")
                values["data.frequency"] = str(folder / _SYNTHETIC_FILE)
            for name, schedule in self.schedules.items():
                schedule_file, scenario_file = file_names(name)
                write_csv(schedule, stage / schedule_file)
                values["reserves.schedule"] = str(folder / schedule_file)
                text = self._scenarios[name].with_values(values).to_toml(folder)
                (stage / scenario_file).write_text(text, "utf-8")


def file_names(battery: str) -> tuple[str, str]:
    return f"{battery}.schedule.csv", f"{battery}.scenario.toml"


def _earlier_files(folder: Path) -> set[str]:
    """The batteries' files of the plan that the folder holds now."""
    try:
        batteries = json.loads((folder / "plan.json").read_bytes())["batteries"]
        named = {name for battery in batteries for name in file_names(battery["name"])}
        return named & {path.name for path in folder.iterdir()}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
