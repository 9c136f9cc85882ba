"""What a run does to the cells, from its one-second SOC."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.ageing.naumann import calendar_rate, calendar_stress_s, cycle_stress
from hertzbank.kernels.ageing.rainflow import Rainflow
from hertzbank.scenario.money import Ageing
from hertzbank.scenario.scenario import Scenario
from hertzbank.scenario.sections import Battery

YEAR_S = 365 * 86_400

_SLICE_S = 1 << 14  # Small enough to stay in the cache from one kernel to the next.
_ROUNDING = 1e-12  # A SOC held at a limit wobbles in its last digit, which is no movement.


class Stress(NamedTuple):
    """What adds up over time, unlike the losses themselves."""

    seconds: float = 0.0
    calendar_s: float = 0.0
    full_cycles: float = 0.0
    squared_cycle_loss: float = 0.0

    def plus(self, other: "Stress", times: float = 1.0) -> "Stress":
        return Stress(*(mine + times * theirs for mine, theirs in zip(self, other, strict=True)))


def losses(ageing: Ageing, stress: Stress) -> tuple[float, float]:
    """The calendar loss and the cycle loss, as shares of the rated energy."""
    if ageing.model == "warranty":
        fade = 1 - ageing.end_of_life_capacity
        return (
            fade * stress.seconds / YEAR_S / (ageing.calendar_life_years or math.inf),
            fade * stress.full_cycles / (ageing.cycle_life or math.inf),
        )
    calendar_loss = calendar_rate(ageing.temperature_c) * math.sqrt(stress.calendar_s)
    return calendar_loss, math.sqrt(stress.squared_cycle_loss)


class Wear:
    """Follows one battery's SOC. `rated_mwh` is the energy that it had when it was new."""

    def __init__(self, battery: Battery, rated_mwh: float | None = None) -> None:
        self._capacity_mwh, self._rated_mwh = battery.energy_mwh, rated_mwh or battery.energy_mwh
        soc_mwh = battery.soc_initial * battery.energy_mwh
        self._rainflow = Rainflow(soc_mwh, _ROUNDING * self._rated_mwh)
        self._stress = Stress()

    def add(self, soc_mwh: NDArray[np.float64]) -> None:
        """Take the SOC after each of the next seconds."""
        calendar_s = full_cycles = squared_loss = 0.0
        for first in range(0, len(soc_mwh), _SLICE_S):
            part = soc_mwh[first : first + _SLICE_S]
            calendar_s += calendar_stress_s(part, self._capacity_mwh)
            more_cycles, more_loss = cycle_stress(self._rainflow.add(part), self._rated_mwh)
            full_cycles, squared_loss = full_cycles + more_cycles, squared_loss + more_loss
        added = Stress(len(soc_mwh), calendar_s, full_cycles, squared_loss)
        self._stress = self._stress.plus(added)

    def finish(self) -> Stress:
        """The stress of the whole run, with the cycles that are still open as halves."""
        cycles = cycle_stress(self._rainflow.finish(), self._rated_mwh)
        return self._stress.plus(Stress(0, 0, *cycles))


def wear_of(scenario: Scenario) -> Wear | None:
    """The counter to hand to a fleet, if its battery ages."""
    return Wear(scenario.battery) if scenario.ageing else None
