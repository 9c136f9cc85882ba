"""Rounding power to the lots in which it is traded. A lot of 0 turns rounding off."""

import numpy as np

from hertzbank.kernels.jit import inline

LOT_TOLERANCE = 1e-9  # Of a lot.


@inline
def whole_lots_mw(size_mw: float, lot_mw: float) -> float:
    """Round a power down to whole lots."""
    return np.floor(size_mw * (1 / lot_mw) + LOT_TOLERANCE) * lot_mw if lot_mw > 0 else size_mw


@inline
def toward_zero_mw(power_mw: float, lot_mw: float) -> float:
    """Round a power toward zero to whole lots. Adding zero turns −0 into 0."""
    return np.copysign(whole_lots_mw(abs(power_mw), lot_mw), power_mw) + 0.0
