"""One made-up run: when it begins and from which SOC, and what comes of it."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.stress.envelope import Envelope
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.time.utc import iso
from hertzbank.kernels.state import KIND
from hertzbank.kernels.totals import TOTAL
from hertzbank.results.run import Result
from hertzbank.results.tables import result_of
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.continental import ContinentalDriver
from hertzbank.simulation.fleet import Fleet, Recorder
from hertzbank.simulation.inputs import Inputs, Piece, period_s
from hertzbank.simulation.market import Market
from hertzbank.simulation.parameters import rows_ahead
from hertzbank.simulation.sharing import uses_activation
from hertzbank.simulation.totals import COMPLIANCE_TOLERANCE_MWH

START_S = 1_735_689_600  # 2025-01-01T00:00:00Z, for a scenario with no schedule.
_PROBES, _ZOOMS = 64, 7  # An edge of the ready range is found to 63⁻⁷ of the usable energy.
_LOOK_BACK_S = 12 * 3600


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


class Start(NamedTuple):
    """A run begins at `time_s`, and is calm for `calm_s` before its path."""

    time_s: int
    calm_s: int
    lowest: float
    highest: float
    ready: bool

    def case(
        self, text: str, soc: float, deviation: NDArray[np.int16], activation: NDArray[np.int32]
    ) -> Case:
        if self.calm_s:
            deviation = np.pad(deviation, (self.calm_s, 0))
            activation = np.pad(activation, (self.calm_s, 0))
        soc = min(self.highest, max(self.lowest, soc))
        return Case(text, self.time_s, soc, deviation, activation)


def _ready_at(unit: Unit, time_s: int, socs: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether a unit is ready at each SOC, before its first second: up, and in row 1 down."""
    case = Case("", time_s, 0.0, np.zeros(1, np.int16), np.zeros(1, np.int32))
    fleet = Fleet([unit.scenario] * len(socs), case.inputs, unit.market)
    fleet.state["soc_mwh"][0, : len(socs)] = socs * unit.scenario.battery.energy_mwh
    assert isinstance(fleet.driver, ContinentalDriver)
    return fleet.driver.ready_at_start(fleet.kernel_call(case.piece))


def _edge(unit: Unit, time_s: int, side: int, near: float, far: float) -> float:
    """The SOC closest to `near` with no need on one side; `far` if there is none."""
    for _ in range(_ZOOMS):
        socs = np.linspace(near, far, _PROBES)
        covered = np.flatnonzero(_ready_at(unit, time_s, socs)[side])
        if not covered.size or covered[0] == 0:
            return near if covered.size else far
        near, far = socs[covered[0] - 1 : covered[0] + 1].tolist()
    return far


def ready_range(unit: Unit, time_s: int) -> Start:
    """The SOCs at which a unit with no earlier trades is ready.

    If there is none, it gets the SOC halfway between what the two directions ask for.
    """
    battery = unit.scenario.battery
    lowest = _edge(unit, time_s, 0, battery.soc_min, battery.soc_max)
    highest = _edge(unit, time_s, 1, battery.soc_max, battery.soc_min)
    if _ready_at(unit, time_s, np.array([lowest, highest])).all():
        return Start(time_s, 0, lowest, highest, True)
    middle = (lowest + highest) / 2
    return Start(time_s, 0, middle, middle, False)


class Starts:
    """The moments at which a unit is tested, and how a case gets there."""

    def __init__(self, unit: Unit, envelope: Envelope, moments_s: list[int]) -> None:
        self._unit, self._mtu_s, self.moments_s = unit, envelope.mtu_s, moments_s
        self._ranges: dict[int, Start] = {}

    def when_ready(self, time_s: int) -> Start:
        """Start at `time_s`. A schedule may call for trades ahead of it: then start earlier."""
        earliest_s = max(self.moments_s[0], time_s - _LOOK_BACK_S)
        earlier_s = range((time_s - 1) // self._mtu_s * self._mtu_s, earliest_s - 1, -self._mtu_s)
        for start_s in (time_s, *earlier_s) if len(self.moments_s) > 1 else (time_s,):
            if start_s not in self._ranges:
                self._ranges[start_s] = ready_range(self._unit, start_s)
            if self._ranges[start_s].ready:
                return self._ranges[start_s]._replace(calm_s=time_s - start_s)
        return self._ranges[time_s]

    def ahead_of(self, moment_s: int, ahead_s: int) -> Start:
        """Start from `soc_initial`; inside a schedule, from the ready SOC that is nearest to it."""
        time_s = (moment_s - ahead_s) // self._mtu_s * self._mtu_s
        if time_s > self.moments_s[0]:
            return self.when_ready(time_s)
        soc = self._unit.scenario.battery.soc_initial
        return Start(self.moments_s[0], 0, soc, soc, True)


def hardest_moments_s(
    market: Market, envelope: Envelope, start_s: int | None, end_s: int | None
) -> list[int]:
    """A schedule's start, and the starts of the decision windows that ask most of the unit.

    That is most energy upward, downward and both ways, and the steepest rise of the first two.
    """
    mtu_s = market.mtu_s
    first = -(-int(market.starts_s[0] if start_s is None else start_s) // mtu_s)
    last = int(market.starts_s[-1]) // mtu_s
    last = max(first, last if end_s is None else min(last, (end_s - 1) // mtu_s))
    width = -(-envelope.window_s // mtu_s)
    sold = market.by_mtu(first, last - first + width)
    beside_mw = sold["frr_up_mw"] + sold["day_ahead_mw"], sold["frr_down_mw"] - sold["day_ahead_mw"]
    up, down = (np.convolve(sold["fcr_mw"] + mw, np.ones(width), "valid") for mw in beside_mw)
    before = np.maximum(0, np.arange(len(up)) - width)
    demands = (up, down, up + down, up - up[before], down - down[before])
    rows = {0, *(int(demand.round(6).argmax()) for demand in demands)}
    return [(first + row) * mtu_s for row in sorted(rows)]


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
