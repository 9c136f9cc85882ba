"""What a bid delivers of the system's set-point, by its place in the merit order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import kernel
from hertzbank.kernels.state import ACTIVATION_UNITS, record

# A row an MTU, in the units of the set-point: the bid is called from there on, and in full so
# much further. A width of 0 is never called.
PLACE = record(each_way=("f8", "up_from up_width down_from down_width"))


@kernel
def call_shares(
    set_points: NDArray[np.int32],
    skipped_s: int,
    mtu_s: int,
    places: NDArray[Any],
    shares: NDArray[np.int32],
) -> None:
    """Fill `shares` with the bid's activation. The first MTU lacks its first `skipped_s`."""
    for row in range(len(places)):
        first = max(0, row * mtu_s - skipped_s)
        last = (row + 1) * mtu_s - skipped_s
        place = places[row]
        up_from = place.up_from
        down_from = place.down_from
        per_up = ACTIVATION_UNITS / place.up_width if place.up_width > 0 else 0.0
        per_down = ACTIVATION_UNITS / place.down_width if place.down_width > 0 else 0.0
        given = set_points[first:last]
        called = shares[first:last]
        for index in range(len(given)):
            up = (given[index] - up_from) * per_up
            down = (-down_from - given[index]) * per_down
            share = up if up > 0 else -down if down > 0 else 0.0
            share = ACTIVATION_UNITS if share > ACTIVATION_UNITS else share
            called[index] = np.int32(
                np.rint(-ACTIVATION_UNITS if share < -ACTIVATION_UNITS else share)
            )
