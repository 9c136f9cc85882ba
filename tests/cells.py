"""Ageing a battery by any SOC path, through the kernels that a run uses."""

import numpy as np

from hertzbank import Battery, Scenario
from hertzbank.economics.wear import Wear
from hertzbank.kernels.engines.ageing import age_by_recorded_soc
from hertzbank.kernels.jit import kernel
from hertzbank.kernels.state import SCRATCH


@kernel
def _age(cells, points, scratch, seconds):
    age_by_recorded_soc(cells[0], points[0], scratch[0], 0, seconds)


def stress_of(first_mwh, pieces_mwh, energy_mwh):
    share = first_mwh / energy_mwh
    battery = Battery(power_mw=1, energy_mwh=energy_mwh, soc_min=0, soc_max=1, soc_initial=share)
    wear, scratch, seconds = Wear([Scenario(battery=battery)]), np.zeros(1, SCRATCH), 0
    for piece in pieces_mwh:
        for first in range(0, len(piece), 3600):
            hour = piece[first : first + 3600]
            scratch["soc_mwh"][0, : len(hour)] = hour
            wear.make_room(len(hour))
            _age(wear.cells, wear.points, scratch, len(hour))
        seconds += len(piece)
    return wear.finish(seconds)[0]
