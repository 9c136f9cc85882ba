"""Naumann's ageing laws for LFP cells, with the parameters of simses 2.1.1.

Both losses are a stress factor times a square root. Going on from the time (or cycle count) that
would have given the present loss is therefore the same as adding up squared losses.
"""

import math

import numpy as np

from hertzbank.kernels.jit import inline, kernel, summing


def calendar_rate(temperature_c: float) -> float:
    """Calendar loss per square root of a second, before the factor for SOC."""
    return 1.2571e-5 * math.exp(-17126 / 8.3144598 * (1 / (temperature_c + 273.15) - 1 / 298.15))


@inline
def _soc_factor(soc: float) -> float:
    return 2.8575 * (soc - 0.5) ** 3 + 0.60225


@inline
def _cycle_rate(depth: float, c_rate: float) -> float:
    """Cycle loss per square root of a full equivalent cycle."""
    return (0.0630 * c_rate + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923) / 100


@summing
def _sum_squared_soc_factors(soc_mwh: np.ndarray, per_mwh: float) -> float:
    total = 0.0
    for second in range(len(soc_mwh)):
        total += _soc_factor(soc_mwh[second] * per_mwh) ** 2
    return total


@kernel
def calendar_stress_s(soc_mwh: np.ndarray, capacity_mwh: float) -> float:
    """Seconds, each weighted so that the calendar loss is `calendar_rate` times their root."""
    return _sum_squared_soc_factors(soc_mwh, 1 / capacity_mwh)


@kernel
def cycle_stress(cycles: np.ndarray, rated_mwh: float) -> tuple[float, float]:
    """The full equivalent cycles in a rainflow count of SOC, and their squared cycle loss."""
    full_cycles = squared_loss = 0.0
    for cycle in cycles:
        depth = cycle["range"] / rated_mwh
        added = cycle["count"] * depth
        full_cycles += added
        squared_loss += _cycle_rate(depth, depth * 3600 / cycle["moved_s"]) ** 2 * added
    return full_cycles, squared_loss
