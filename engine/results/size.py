"""The result of a sizing, and the folder that holds it."""

import json
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import polars as pl

from hertzbank.results.folder import saving
from hertzbank.results.run import Result, resolved_toml
from hertzbank.results.stress import StressResult
from hertzbank.scenario.scenario import Scenario

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SizeResult:
    """A sizing's `summary`, the `scenario` with the value found, and a row for each value `tried`.

    `run` and `stress` are the chosen value's results. `binding` is the failure one step past the
    compliant values or, if nothing complies, that of the safest value.
    """

    scenario: Scenario
    summary: dict[str, Any]
    tried: pl.DataFrame
    run: Result | None
    stress: StressResult | None
    binding: Result | StressResult | None
    _data_fingerprint: str = field(kw_only=True)

    def __repr__(self) -> str:
        return f"SizeResult({self.key}={self.value})"

    @property
    def key(self) -> str:
        """The dotted name of what was sized."""
        return self.summary["key"]

    @property
    def value(self) -> float | None:
        """None if nothing complies."""
        return self.summary[self.key]

    def _repr_html_(self) -> str:
        from hertzbank.reporting.notebook import size_html

        return size_html(self)

    def plot(self) -> "Figure":
        """The values tried, and which of them comply, as a plotly figure."""
        from hertzbank.reporting.notebook import plot_size

        return plot_size(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the result. `run/`, `stress/` and `binding/` are saved runs or stress tests."""
        with saving(folder, "size") as stage:
            (stage / "summary.json").write_text(json.dumps(self.summary, indent=2), "utf-8")
            resolved = resolved_toml(self.scenario, self._data_fingerprint)
            (stage / "scenario.toml").write_text(resolved, "utf-8")
            self.tried.write_parquet(stage / "tried.parquet")
            for name in ("run", "stress", "binding"):
                if (result := getattr(self, name)) is not None:
                    result.save(stage / name)
