"""The result of a stress test, and the folder that holds it."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from hertzbank.analyses.stress.cases import Case
from hertzbank.datasets.output import write_csv
from hertzbank.datasets.store.writer import write_series
from hertzbank.datasets.time.utc import to_column
from hertzbank.kernels.state import ACTIVATION_UNITS, MARKET, SLOTS
from hertzbank.results.folder import saving
from hertzbank.results.run import Result
from hertzbank.scenario.scenario import FORMAT, Scenario
from hertzbank.scenario.sections import Data, Provenance, Reserves
from hertzbank.simulation.market import Market
from hertzbank.version import __version__

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class StressResult:
    """A stress test's `summary`, and the run of its `worst` case. All its data are synthetic."""

    scenario: Scenario
    summary: dict[str, Any]
    worst: Result
    _case: Case = field(kw_only=True)
    _market: Market = field(kw_only=True)

    def __repr__(self) -> str:
        return f"StressResult(compliant={self.compliant}, cases={self.cases})"

    @property
    def compliant(self) -> bool:
        """Whether the battery passed every case that was run."""
        return bool(self.summary["compliant"])

    @property
    def cases(self) -> int:
        """How many cases were run for the verdict."""
        return int(self.summary["cases"])

    @property
    def families(self) -> pl.DataFrame:
        """A row for each family of cases, with its worst result."""
        return pl.DataFrame(self.summary["families"])

    @property
    def path(self) -> pl.DataFrame:
        """The worst case: `deviation_mhz` and FRR `activation` from each `time` until the next."""
        deviation, activation = self._case.deviation, self._case.activation
        steps_s = np.flatnonzero(
            np.r_[True, (np.diff(deviation) != 0) | (np.diff(activation) != 0)]
        )
        return pl.DataFrame(
            {
                "time": to_column(self._case.start_s + steps_s),
                "deviation_mhz": deviation[steps_s] / 10,
                "activation": activation[steps_s] / ACTIVATION_UNITS,
            }
        )

    def _repr_html_(self) -> str:
        from hertzbank.reporting.notebook import stress_html

        return stress_html(self)

    def plot(self) -> "Figure":
        """The worst case, second by second, as a plotly figure."""
        from hertzbank.reporting.notebook import plot_stress

        return plot_stress(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the result. `worst/` is a saved run with its data, which `run` replays."""
        with saving(folder, "stress") as stage:
            (stage / "summary.json").write_text(json.dumps(self.summary, indent=2), "utf-8")
            (stage / "scenario.toml").write_text(_stamped(self.scenario).to_toml(), "utf-8")
            self.path.write_parquet(stage / "path.parquet")
            self._save_worst(stage / "worst")

    def _save_worst(self, folder: Path) -> None:
        case, scenario = self._case, self.worst.scenario
        self.worst.save(folder, trace="1s")
        frequency, activation = folder / "frequency.parquet", folder / "activation.parquet"
        write_series(frequency, case.deviation, case.start_s, "frequency", synthetic=True)
        write_series(activation, case.activation, case.start_s, "activation", synthetic=True)
        parts: dict[str, Any] = {"data": Data(frequency=frequency, frr_activation=activation)}
        if scenario.reserves.schedule is not None:
            write_csv(self._schedule(), folder / "schedule.csv")
            parts["reserves"] = Reserves(schedule=folder / "schedule.csv")
        scenario = _stamped(scenario.model_copy(update=parts), case.inputs.fingerprint)
        text = f"# SYNTHETIC data: {case.description}.\n\n{scenario.to_toml(folder)}"
        (folder / "scenario.toml").write_text(text, "utf-8")

    def _schedule(self) -> pl.DataFrame:
        """The MTUs of the worst case, and those that its last decisions look at."""
        mtu_s, count = self._market.mtu_s, len(self.worst.periods) + SLOTS
        first = self._case.start_s // mtu_s
        sold = self._market.by_mtu(first, count)
        times = to_column(range(first * mtu_s, (first + count) * mtu_s, mtu_s))
        return pl.DataFrame({"time": times, **{name: sold[name] for name in MARKET.names or ()}})


def _stamped(scenario: Scenario, data_fingerprint: str = "") -> Scenario:
    provenance = Provenance(format=FORMAT, version=__version__, data_fingerprint=data_fingerprint)
    return scenario.model_copy(update={"provenance": provenance})
