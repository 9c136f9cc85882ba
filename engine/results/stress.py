"""The result of a stress test."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from hertzbank.datasets.output import write_csv
from hertzbank.datasets.store.writer import write_series
from hertzbank.datasets.time.utc import to_column
from hertzbank.kernels.state import ACTIVATION_UNITS
from hertzbank.results.files import SCENARIO, SUMMARY, Draft, Saved
from hertzbank.results.findings import TestedFindings, findings_of
from hertzbank.results.folder import AnyResult
from hertzbank.results.provenance import provenance_of, schedule_fingerprint
from hertzbank.results.run import Result
from hertzbank.results.summary import span_s, standing
from hertzbank.results.view import Tested
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Data, Provenance, Reserves
from hertzbank.simulation.inputs import Piece
from hertzbank.simulation.parameters import rows_ahead


@dataclass(frozen=True, eq=False, repr=False)
class StressResult(Tested, AnyResult):
    """What `stress` gives. All its data are synthetic. See docs/stress.md for the fields.

    Attributes:
        scenario: The `Scenario` that was tested.
        summary: The verdict, and the worst of each family of cases, by name.
        worst: The run of the worst case. It is saved in `worst/` with its data, for a replay.
    """

    _KIND = "stress"
    _FILES = (SUMMARY, SCENARIO, "path.parquet", f"worst/{SCENARIO}")

    scenario: Scenario
    summary: dict[str, Any]
    worst: Result
    _provenance: Provenance = field(default_factory=provenance_of, kw_only=True)

    def __repr__(self) -> str:
        return f"StressResult(compliant={self.compliant}, cases={self.cases})"

    @property
    def cases(self) -> int:
        """How many cases were run for the verdict. [count]"""
        return int(self.summary["cases"])

    @property
    def families(self) -> pl.DataFrame:
        """A row for each family of cases, with its worst result."""
        return pl.DataFrame(self.summary["families"])

    @property
    def path(self) -> pl.DataFrame:
        """The worst case: `deviation_mhz` and FRR `activation` from each `time` until the next."""
        piece = self._piece
        changes = (np.diff(piece.deviation) != 0) | (np.diff(piece.activation) != 0)
        steps_s = np.flatnonzero(np.r_[True, changes])
        return pl.DataFrame(to_column(piece.start_s + steps_s)).with_columns(
            deviation_mhz=piece.deviation[steps_s] / 10,
            activation=piece.activation[steps_s] / ACTIVATION_UNITS,
        )

    @cached_property
    def _findings(self) -> "StressFindings":
        return StressFindings(
            self.scenario, self.summary, self._try_robust, self.worst, self._provenance
        )

    @property
    def _piece(self) -> Piece:
        return next(findings_of(self.worst).replay().inputs.pieces(span_s(self.worst.summary)))

    def _write(self, draft: Draft) -> None:
        draft.json(SUMMARY, self.summary)
        draft.scenario(self.scenario, self._provenance)
        self._write_advice(draft, self._findings)
        self.path.write_parquet(draft.stage / "path.parquet")
        self._write_worst(draft.part("worst"))

    def _write_worst(self, draft: Draft) -> None:
        piece, worst = self._piece, self.worst
        worst._write(draft, step_s=1)
        frequency, activation = "frequency.parquet", "activation.parquet"
        write_series(draft.stage / frequency, piece.deviation, piece.start_s, "frequency")
        write_series(draft.stage / activation, piece.activation, piece.start_s, "activation")
        data = Data(frequency=draft.folder / frequency, frr_activation=draft.folder / activation)
        parts: dict[str, Any] = {"data": data}
        made = findings_of(worst).provenance
        market = findings_of(worst).replay().market
        if worst.scenario.reserves.schedule is not None or market.has_wishes:
            # The MTUs of the case, and those that its last decisions look at.
            ahead = rows_ahead(worst.scenario.rules, worst.scenario.strategy)
            first, count = piece.start_s // market.mtu_s, len(worst.periods) + ahead
            times = to_column((first + np.arange(count)) * market.mtu_s)
            sold = pl.DataFrame({"time": times, **market.columns(first, count)})
            write_csv(sold, draft.stage / "schedule.csv")
            parts["reserves"] = Reserves(schedule=draft.folder / "schedule.csv")
            prints = made.fingerprints | schedule_fingerprint(sold)
            made = made.model_copy(update={"fingerprints": prints})
        draft.scenario(worst.scenario.model_copy(update=parts), made, relative=True)
        text = (draft.stage / SCENARIO).read_text("utf-8")
        label = f"# SYNTHETIC data: {self._findings.worst_description}.\n\n"
        (draft.stage / SCENARIO).write_text(label + text, "utf-8")

    @classmethod
    def _read(cls, saved: Saved) -> Self:
        summary, (scenario, provenance) = saved.json(SUMMARY), saved.scenario()
        worst = Result._read(saved.part("worst"))
        names = ["path.parquet", "worst/frequency.parquet", "worst/activation.parquet"]
        if worst.scenario.reserves.schedule:
            names.append("worst/schedule.csv")
        for name in names:
            saved.path(name)
        worst = replace(worst, _replay=findings_of(worst).replay())
        advice = cls._read_advice(saved)
        return cls(scenario, summary, worst, _provenance=provenance, _try_robust=advice)


@dataclass(frozen=True, eq=False, repr=False)
class StressFindings(TestedFindings):
    """A stress test's findings."""

    _worst: Result
    provenance: Provenance

    @property
    def verdict(self) -> Mapping[str, Any]:
        """The summary. One that was saved without `eligible` has it from its worst case."""
        if "eligible" in self._summary:
            return self._summary
        return {**standing(self._scenario, findings_of(self._worst).market), **self._summary}

    @property
    def worst_description(self) -> str:
        """The worst case in words."""
        descriptions = {each["family"]: each["description"] for each in self._summary["families"]}
        return descriptions[self._summary["worst_family"]]
