"""Naumann's ageing laws for LFP cells, with the parameters of simses 2.1.1.

Both losses are a stress factor times a square root. Going on from the time (or cycle count) that
would have given the present loss is therefore the same as adding up squared losses.
"""

import math

from hertzbank.kernels.jit import inline

Moments = tuple[float, float, float, float, float, float]


def calendar_rate(temperature_c: float) -> float:
    """Calendar loss per square root of a second, before the factor for SOC."""
    return 1.2571e-5 * math.exp(-17126 / 8.3144598 * (1 / (temperature_c + 273.15) - 1 / 298.15))


@inline
def calendar_stress_s(soc: float, per_mwh: float, seconds: int, moments: Moments) -> float:
    """Return the seconds of a path, weighted so that the loss is `calendar_rate` × their root.

    The weight is the square of a cubic in SOC. So its sum follows from the starting `soc`, a share,
    and the `moments`: the sums of the first six powers of the move since then, in MWh.
    """
    off_middle = soc - 0.5
    steepness = 2.8575
    # The factor for SOC is a + b × move + c × move² + d × move³.
    a = steepness * off_middle**3 + 0.60225
    b = 3 * steepness * off_middle**2 * per_mwh
    c = 3 * steepness * off_middle * per_mwh**2
    d = steepness * per_mwh**3
    odd = a * b * moments[0] + (a * d + b * c) * moments[2] + c * d * moments[4]
    even = (b * b + 2 * a * c) * moments[1] + (c * c + 2 * b * d) * moments[3] + d * d * moments[5]
    return a * a * seconds + 2 * odd + even


@inline
def _cycle_rate(depth: float, c_rate: float) -> float:
    """Cycle loss per square root of a full equivalent cycle."""
    off_middle = depth - 0.6
    return (
        (0.0630 * c_rate + 0.0971) * (4.0253 * off_middle * off_middle * off_middle + 1.0923) * 0.01
    )


@inline
def squared_cycle_loss(depth: float, c_rate: float) -> float:
    """The squared capacity loss that one cycle of this depth and C-rate adds."""
    rate = _cycle_rate(depth, c_rate)
    return rate * rate * depth
