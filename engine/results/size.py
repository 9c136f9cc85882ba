"""The result of a sizing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import polars as pl

from hertzbank.results.files import SCENARIO, SUMMARY, Draft, Saved
from hertzbank.results.findings import findings_of
from hertzbank.results.folder import AnyResult
from hertzbank.results.run import Result
from hertzbank.results.stress import StressResult
from hertzbank.results.view import Judged
from hertzbank.scenario.families import FCR_NAMES
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Provenance

ENERGY, FCR, POWER = "battery.energy_mwh", "reserves.fcr_mw", "battery.power_mw"
CAPACITIES = {f"reserves.{key}_mw": name for key, name in FCR_NAMES.items()}
UNITS = {ENERGY: "MWh", POWER: "MW", **dict.fromkeys(CAPACITIES, "MW")}
WANTED_SHARE = "wanted_available_share"  # Only where the family has an available share.


@dataclass(frozen=True, eq=False, repr=False)
class SizeResult(Judged, AnyResult):
    """What `size` gives. See docs/sizing.md for the fields and columns.

    Attributes:
        scenario: The `Scenario` with the value found.
        summary: The value, what binds it, and its reservations, by name.
        tried: A row for each value tried.
        run: The chosen value's backtest, or None.
        stress: The chosen value's stress test, or None.
        binding: The failure one step past the compliant values or, if nothing complies, that of
            the safest value.
    """

    _KIND = "size"
    _FILES = (SUMMARY, SCENARIO, "tried.parquet")

    scenario: Scenario
    summary: dict[str, Any]
    tried: pl.DataFrame
    run: Result | None
    stress: StressResult | None
    binding: Result | StressResult | None
    _provenance: Provenance = field(kw_only=True)

    def __repr__(self) -> str:
        return f"SizeResult({self.key}={self.value})"

    @property
    def key(self) -> str:
        """The dotted name of what was sized."""
        return self.summary["key"]

    @property
    def value(self) -> float | None:
        """The value found, in the unit of `key`. None if nothing complies. [MWh or MW]"""
        return self.summary[self.key]

    @property
    def frontier(self) -> pl.DataFrame | None:
        """A row for each power rating, if a frontier was asked for."""
        if not (rows := self.summary.get("frontier")):
            return None
        return pl.DataFrame(rows, dict.fromkeys(rows[0], pl.Float64) | {"reason": pl.String})

    @property
    def _findings(self) -> "SizeFindings":
        return SizeFindings(self.summary, self.run or self.stress, self.binding, self._provenance)

    def _write(self, draft: Draft) -> None:
        draft.json(SUMMARY, self.summary)
        draft.scenario(self.scenario, self._provenance)
        self.tried.write_parquet(draft.stage / "tried.parquet")
        for name in ("run", "stress", "binding"):
            if (result := getattr(self, name)) is not None:
                result._write(draft.part(name))

    @classmethod
    def _read(cls, saved: Saved) -> Self:
        summary, (scenario, provenance) = saved.json(SUMMARY), saved.scenario()
        passed, binds = summary["against"] if summary["compliant"] else None, summary["binds"]
        run = Result._read(saved.part("run")) if passed in ("history", "both") else None
        stress = StressResult._read(saved.part("stress")) if passed in ("stress", "both") else None
        binding = None
        if binds["test"] if binds else summary["tried"]:
            kind = StressResult if StressResult._is_in(saved.folder / "binding") else Result
            binding = kind._read(saved.part("binding"))
        tried = saved.parquet("tried.parquet")
        return cls(scenario, summary, tried, run, stress, binding, _provenance=provenance)


@dataclass(frozen=True, eq=False, repr=False)
class SizeFindings:
    """A sizing's findings."""

    _summary: Mapping[str, Any]
    _chosen: Result | StressResult | None
    _binding: Result | StressResult | None
    provenance: Provenance

    @property
    def verdict(self) -> Mapping[str, Any]:
        """The summary. One that was saved without `eligible` has it from its value's test."""
        if "eligible" in self._summary or self._chosen is None:
            return self._summary
        names = ("eligible", "ineligible_reason", "untested", "safe_energy_mwh")
        of_the_test = findings_of(self._chosen).verdict
        return {**self._summary, **{name: of_the_test.get(name) for name in names}}

    @property
    def passes_on_robust(self) -> bool:
        """Whether no value complies, but the safest would on the robust strategy."""
        if self._summary["compliant"] or self._binding is None:
            return False
        return findings_of(self._binding).passes_on_robust
