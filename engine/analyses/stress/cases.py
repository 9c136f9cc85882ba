"""One made-up run, and what comes of it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.datasets.series.series import series_from_array
from hertzbank.kernels.state import KIND, TOTAL
from hertzbank.results.run import Result
from hertzbank.results.tables import result_of
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.fleet import Recorder
from hertzbank.simulation.inputs import Inputs, Piece
from hertzbank.simulation.market import Market
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH, fold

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

    @property
    def gives_frr(self) -> bool:
        sold_mw = max(map(self.market.peak_mw, ("frr_up_mw", "frr_down_mw")))
        return sold_mw > 0 or self.scenario.strategy.voluntary_frr

    def outcome(self, case: Case) -> Outcome:
        recorder = self._run(case)
        totals = fold(recorder.totals).tolist()
        shortfall_mwh = totals[TOTAL.unexcused_shortfall_mwh]
        # Rounding errors must not decide which of two cases is worse.
        return Outcome(
            round(shortfall_mwh, 9) if shortfall_mwh > COMPLIANCE_TOLERANCE_MWH else 0.0,
            round(totals[TOTAL.recoveries_overdue]),
            round(totals[TOTAL.uncovered_need_mwh], 8),
            _longest_recovery_s(recorder) if self.scenario.rules.limited_reservoir else 0,
        )

    def result(self, case: Case) -> Result:
        return result_of(self._run(case))

    def _run(self, case: Case) -> Recorder:
        battery = self.scenario.battery.model_copy(update={"soc_initial": case.soc_initial})
        scenario = self.scenario.model_copy(update={"battery": battery})
        recorder = Recorder(scenario, case.inputs, self.market)
        recorder.record(case.piece)
        return recorder


def _longest_recovery_s(recorder: Recorder) -> int:
    """The longest wait from an alert's end: until recovery, the next alert's end, or the run's."""
    events = recorder.events[["start_s", "kind"]].tolist()
    ends = [event for event in events if event[1] in (KIND.alert_end, KIND.recovery_end)]
    waits = pairwise([*ends, (recorder.inputs.end_s, KIND.recovery_end)])
    return max((b[0] - a[0] for a, b in waits if a[1] == KIND.alert_end), default=0)
