"""What a run does to the cells, from its one-second SOC."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hertzbank.kernels.ageing.naumann import calendar_rate
from hertzbank.kernels.ageing.rainflow import CELLS, POINT, close_open_cycles
from hertzbank.scenario.money import Ageing
from hertzbank.scenario.scenario import Scenario

YEAR_S = 365 * 86_400

_SPARE_POINTS = 99  # So that the room seldom has to grow.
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
    """Follows the SOC of a fleet's batteries. `rated_mwh` is what their cells held when new."""

    def __init__(self, scenarios: Sequence[Scenario], rated_mwh: Sequence[float] = ()) -> None:
        batteries = [scenario.battery for scenario in scenarios]
        capacity_mwh = np.array([battery.energy_mwh for battery in batteries])
        new_mwh = np.array(rated_mwh) if len(rated_mwh) else capacity_mwh
        cells = self.cells = np.zeros(len(batteries), CELLS)
        cells["per_capacity_mwh"], cells["per_rated_mwh"] = 1 / capacity_mwh, 1 / new_mwh
        cells["noise_mwh"] = _ROUNDING * new_mwh
        cells["shared_noise_mwh"] = _ROUNDING * np.minimum(
            new_mwh, 10 ** np.floor(np.log10(new_mwh))
        )
        cells["level_mwh"] = capacity_mwh * [battery.soc_initial for battery in batteries]
        self.points = np.zeros((len(cells), 1), POINT)
        self.points["level_mwh"][:, 0] = cells["level_mwh"]
        cells["open_points"] = 1
        cells["time_s"] = np.iinfo(np.int64).min

    def make_room(self, seconds: int) -> None:
        """For a turning point in each of so many more seconds."""
        most = int(self.cells["open_points"].max())
        if most + seconds >= self.points.shape[1]:
            points = np.empty((len(self.cells), 2 * most + seconds + _SPARE_POINTS), POINT)
            points[:, :most] = self.points[:, :most]
            self.points = points

    def finish(self, seconds: int) -> list[Stress]:
        """The stress of a whole run for each battery. The cycles still open count as halves."""
        self.make_room(1)
        close_open_cycles(self.cells, self.points)
        return [Stress(seconds, *each) for each in self.cells[list(Stress._fields[1:])].tolist()]


def wear_of(scenarios: Sequence[Scenario]) -> Wear | None:
    """The counter to hand to a fleet, if its batteries age."""
    return Wear(scenarios) if scenarios[0].ageing else None
