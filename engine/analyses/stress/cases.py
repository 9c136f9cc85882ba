"""A stress case of any family: one made-up run, the unit that meets it, and what comes of it."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.time.utc import iso
from hertzbank.kernels.state import KIND
from hertzbank.kernels.totals import TOTAL
from hertzbank.results.run import Result
from hertzbank.results.tables import result_of
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.fleet import Recorder
from hertzbank.simulation.inputs import Inputs, Piece, period_s
from hertzbank.simulation.market import Market
from hertzbank.simulation.parameters import rows_ahead
from hertzbank.simulation.sharing import uses_activation
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

START_S = 1_735_689_600  # 2025-01-01T00:00:00Z, for a scenario with no schedule.


class Outcome(NamedTuple):
    """How badly a case went; a larger one is worse. A negative need is energy to spare."""

    unexcused_shortfall_mwh: float
    recoveries_overdue: int
    uncovered_need_mwh: float
    longest_recovery_s: int

    @property
    def compliant(self) -> bool:
        return not (self.unexcused_shortfall_mwh or self.recoveries_overdue)


@dataclass(frozen=True)
class Case:
    """A path, and the SOC from which the battery meets it with no trades."""

    description: str
    start_s: int
    soc_initial: float
    deviation: NDArray[np.int16]
    activation: NDArray[np.int32]

    @property
    def inputs(self) -> Inputs:
        frequency = series_from_array(self.deviation, self.start_s, "frequency", synthetic=True)
        activation = series_from_array(self.activation, self.start_s, "activation", synthetic=True)
        return Inputs(frequency, activation, self.start_s, frequency.end_s)

    @property
    def piece(self) -> Piece:
        end_s = self.start_s + len(self.deviation)
        return Piece(self.start_s, end_s, self.deviation, self.activation, self.deviation[:0])


@dataclass(frozen=True)
class Unit:
    """The battery under test, with what it has sold."""

    scenario: Scenario
    market: Market
    wishes_wildly: bool = False  # In place of the arbitrage trader, which has no prices here.

    @property
    def gives_frr(self) -> bool:
        return uses_activation(self.scenario, self.market)

    def outcome(self, case: Case) -> Outcome:
        recorder = self.run(case)
        totals = recorder.family.totals.fold(recorder.totals).tolist()
        shortfall_mwh = totals[TOTAL.unexcused_shortfall_mwh]
        need_mwh, battery = totals[TOTAL.uncovered_need_mwh], self.scenario.battery
        if not recorder.family.plans_for_worst_case:  # Then the nearer to a limit, the worse.
            below_mwh = battery.limits.min_soc_mwh - totals[TOTAL.soc_lowest_mwh]
            above_mwh = totals[TOTAL.soc_highest_mwh] - battery.limits.max_soc_mwh
            need_mwh = min(0.0, max(below_mwh, above_mwh))
        # Rounding errors must not decide which of two cases is worse.
        return Outcome(
            round(shortfall_mwh, 9) if shortfall_mwh > COMPLIANCE_TOLERANCE_MWH else 0.0,
            round(totals[TOTAL.recoveries_overdue]),
            round(need_mwh, 8),
            _longest_recovery_s(recorder) if self.scenario.rules.limited_reservoir else 0,
        )

    def result(self, case: Case) -> Result:
        return result_of(self.run(case))

    def run(self, case: Case) -> Recorder:
        battery = self.scenario.battery.model_copy(update={"soc_initial": case.soc_initial})
        scenario = self.scenario.model_copy(update={"battery": battery})
        recorder = Recorder(scenario, case.inputs, self._market_for(case))
        recorder.record(case.piece)
        return recorder

    def _market_for(self, case: Case) -> Market:
        """Wishes of full power that the path fixes: one way throughout, or changing at random."""
        if not self.wishes_wildly:
            return self.market
        scenario, mtu_s = self.scenario, self.market.mtu_s
        count = len(case.deviation) // mtu_s + 2 + rows_ahead(scenario.rules, scenario.strategy)
        random = np.random.default_rng([zlib.crc32(case.deviation.data), abs(case.start_s)])
        ways = random.choice([-1.0, 1.0], count)[np.arange(count) // random.choice([1, 4, count])]
        return self.market.with_wishes(case.start_s // mtu_s, ways * scenario.battery.power_mw)


def _longest_recovery_s(recorder: Recorder) -> int:
    """The longest wait from an alert's end: until recovery, the next alert's end, or the run's."""
    events = recorder.events[["start_s", "kind"]].tolist()
    longest_s, since_s, recovering = 0, 0, False
    for time_s, kind in [*events, (recorder.inputs.end_s, KIND.recovery_end)]:
        if kind in (KIND.alert_end, KIND.recovery_end):
            longest_s, since_s = max(longest_s, (time_s - since_s) * recovering), time_s
        if kind in (KIND.recovery_start, KIND.recovery_end):
            recovering = kind == KIND.recovery_start
    return longest_s


@dataclass
class Tally:
    """The tally of one family of cases."""

    name: str
    unit: Unit
    worst: Case
    outcome: Outcome
    cases: int = 0
    failed: int = 0
    longest_recovery_s: int = 0

    def add(self, unit: Unit, case: Case, outcome: Outcome) -> None:
        self.cases, self.failed = self.cases + 1, self.failed + (not outcome.compliant)
        self.longest_recovery_s = max(self.longest_recovery_s, outcome.longest_recovery_s)
        if outcome > self.outcome:
            self.unit, self.worst, self.outcome = unit, case, outcome

    @property
    def row(self) -> dict[str, Any]:
        return {
            "family": self.name,
            "cases": self.cases,
            "failed": self.failed,
            "compliant": not self.failed,
            "longest_recovery_minutes": round(self.longest_recovery_s / 60, 1),
            "unexcused_shortfall_mwh": self.outcome.unexcused_shortfall_mwh,
            "recoveries_overdue": self.outcome.recoveries_overdue,
            "uncovered_need_mwh": max(0.0, self.outcome.uncovered_need_mwh),
            "description": self.worst.description,
            "start": iso(self.worst.start_s),
            "soc_initial": self.worst.soc_initial,
        }


class Trial(NamedTuple):
    """The stress cases of a product family, which its file in this folder gives as `trial`."""

    runs: Iterator[tuple[str, Unit, Case, Outcome]]  # Each with the name of its family of cases.
    total: int
    findings: Callable[[Mapping[str, Tally]], dict[str, Any]]  # The fields beside the verdict.


def schedule_period_s(scenario: Scenario) -> tuple[int | None, int | None]:
    """The part of a schedule that is tested. Without a schedule, the period plays no part."""
    return period_s(scenario) if scenario.reserves.schedule else (None, None)
