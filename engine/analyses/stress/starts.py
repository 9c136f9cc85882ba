"""When a Continental stress case begins, and from which SOC the unit is ready for it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.analyses.stress.cases import Case, Unit
from hertzbank.analyses.stress.envelope import Envelope
from hertzbank.simulation.continental import ContinentalDriver
from hertzbank.simulation.fleet import Fleet
from hertzbank.simulation.market import Market

_PROBES = 64
_ZOOMS = 7  # An edge of the ready range is found to 63⁻⁷ of the usable energy.
_LOOK_BACK_S = 12 * 3600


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
