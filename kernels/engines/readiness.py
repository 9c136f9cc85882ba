"""Whether batteries that are just starting are ready, for use from Python."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.engines.decisions import decide
from hertzbank.kernels.jit import kernel
from hertzbank.kernels.rules.needs import horizon_s, spare_mw
from hertzbank.kernels.state import Chunk, Log


@kernel
def cover_at_start(
    fleets: NDArray[Any], rule_rows: NDArray[Any], chunk: Chunk, log: Log, covers: NDArray[np.bool_]
) -> None:
    """Take the first second's decisions, then mark the lanes with no need upward, and downward.

    A lane with both marks is `ready`; on the full profile if it is no LER, and with no tolerance.
    """
    fleet, rules, time_s = fleets[0], rule_rows[0], chunk.start_s
    decide(fleet, rules, chunk, log, time_s, np.int64(0), np.bool_(False))  # type: ignore[arg-type]
    window = (time_s, horizon_s(rules, time_s), rules.limited)
    for lane in range(fleet.lanes):
        for side in range(2):
            nothing = (side == 0, time_s, 0.0, 0.0)
            covers[side, lane] = spare_mw(fleet, lane, rules, chunk, window, nothing, 1e-9) >= 0
