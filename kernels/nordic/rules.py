"""The rules of one second. Equation numbers are those of the Nordic operators' "Technical
Requirements for Frequency Containment Reserve Provision", version 1.1.

NEM and AEM are normal-state and alert-state energy management.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inline, inner
from hertzbank.kernels.nordic.records import COUNT
from hertzbank.kernels.state import Chunk, Record

_TIE = 1e-11  # Of the rated energy: SOC this near a threshold is on it, and so not past it.
_NEVER_S = np.iinfo(np.int64).max


class SocLevels(NamedTuple):
    low_mwh: float
    high_mwh: float


@inline
def capacities_mw(chunk: Chunk, row: int) -> tuple[float, float, float]:
    own_mw = chunk.market[row].own_mw
    return own_mw[0], own_mw[1], own_mw[2]


@inline
def is_in_band(terms: Record, deviation: Any) -> bool:
    return abs(deviation) < terms.band


@inline
def input_for(terms: Record, deviation: Any) -> Any:
    """A product's input x: the part of the deviation that it answers."""
    return min(max(deviation - terms.origin, terms.least_input), terms.most_input)


@inline
def nem_share(terms: Record, nem_sum: Any) -> Any:
    """Equation 15, times NEM's rate: the share of the capacity by which NEM shifts the output."""
    return nem_sum * (terms.per_window_s * terms.nem_rate)


@inline
def activation_share(terms: Record, product_input: Any, input_sum: Any, nem_sum: Any) -> Any:
    """Equations 16, 17 and 23 to 26: the share of its capacity that a product requests.

    `input_sum` is of a window that includes this second, and `nem_sum` of one that does not.
    """
    response = (input_sum * terms.per_window_s - product_input) * terms.per_span
    response = min(max(response, -terms.most_response), terms.most_response)
    return min(max(response + nem_share(terms, nem_sum), terms.least_share), terms.most_share)


@inline
def _energy_limits(
    fleet: Record, lane: int, terms: Record, sold_mw: tuple[float, float, float]
) -> SocLevels:
    """The SOCs from which a product's minutes left count; infinite on a side that it lacks."""
    tie_mwh = _TIE * fleet.energy_mwh[lane]
    low_mwh = fleet.lo_mwh[lane] + terms.fcr_d_h * sold_mw[1] - tie_mwh
    high_mwh = fleet.hi_mwh[lane] - terms.fcr_d_h * sold_mw[2] + tie_mwh
    return SocLevels(low_mwh if terms.goes_up else -np.inf, high_mwh if terms.goes_down else np.inf)


@inline
def _thresholds(limits: SocLevels, state: int, on_mwh: float, off_mwh: float) -> SocLevels:
    """The SOCs past which NEM or AEM goes on or, if its `state` is on, stays so."""
    low_mwh = limits.low_mwh + (off_mwh if state < 0 else on_mwh)
    return SocLevels(low_mwh, limits.high_mwh - (off_mwh if state > 0 else on_mwh))


@inline
def _state_at(soc_mwh: float, levels: SocLevels) -> int:
    """Equation 14: the state of NEM or AEM. −1 when energy is short, 1 when room is, else 0."""
    return -1 if soc_mwh < levels.low_mwh else 1 if soc_mwh > levels.high_mwh else 0


@inline
def _narrow_steady_range(unit: Record, soc_mwh: float, levels: SocLevels) -> None:
    """Narrow the unit's floor and ceiling to the nearest of these levels around SOC."""
    for level_mwh in levels:
        unit.floor_mwh = max(unit.floor_mwh, level_mwh if level_mwh <= soc_mwh else -np.inf)
        unit.ceiling_mwh = min(unit.ceiling_mwh, level_mwh if level_mwh >= soc_mwh else np.inf)


@inner
def update_nem_and_aem(
    fleet: Record,
    lane: int,
    all_terms: NDArray[Any],
    unit: Record,
    chunk: Chunk,
    row: int,
    time_s: int,
) -> None:
    """Steps 1 and 2: set each product's NEM and AEM, and the SOC range in which they hold."""
    soc_mwh = fleet.soc_mwh[lane]
    sold_mw = capacities_mw(chunk, row)
    in_band = is_in_band(all_terms[0], chunk.deviation[time_s - chunk.start_s])
    unit.floor_mwh = -np.inf
    unit.ceiling_mwh = np.inf
    unit.depends_on_band = 0
    unit.in_band = in_band
    for product in range(COUNT):
        terms = all_terms[product]
        capacity_mw = sold_mw[product]
        nem = 0
        aem = 0
        if capacity_mw > 0:
            limits = _energy_limits(fleet, lane, terms, sold_mw)
            nem_mwh = terms.nem_on_h * capacity_mw, terms.nem_off_h * capacity_mw
            aem_mwh = terms.aem_on_h * capacity_mw, terms.aem_off_h * capacity_mw
            wanted = _state_at(soc_mwh, _thresholds(limits, unit.nem[product], *nem_mwh))
            nem = wanted if in_band else 0
            aem = _state_at(soc_mwh, _thresholds(limits, unit.aem[product], *aem_mwh))
            unit.depends_on_band |= wanted != 0
            _narrow_steady_range(unit, soc_mwh, _thresholds(limits, nem, *nem_mwh))
            _narrow_steady_range(unit, soc_mwh, _thresholds(limits, aem, *aem_mwh))
        if nem != unit.nem[product]:
            unit.nem_settled_s[product] = time_s + terms.window_s
        if aem != unit.aem[product]:
            unit.input_settled_s[product] = _NEVER_S if aem else time_s + terms.window_s
        unit.nem[product] = nem
        unit.aem[product] = aem


@inline
def push_input(unit: Record, product: int, place: int, product_input: float) -> None:
    """Step 3, equations 18 to 22: push the input into the reference's window in AEM, else 0."""
    pushed = np.int16(product_input if unit.aem[product] else 0.0)
    unit.input_sum[product] += pushed - unit.inputs[product, place]
    unit.inputs[product, place] = pushed


@inline
def push_nems(unit: Record, product: int, place: int, seconds: int) -> int:
    """Step 4: push the NEM state for some seconds. Return the total of the sums before each."""
    nem = unit.nem[product]
    window = unit.nems[product, place : place + seconds]
    dropped = weighted = np.int32(0)
    for second in range(seconds):
        old = np.int32(window[second])
        dropped = np.add(dropped, old)
        weighted = np.add(weighted, np.multiply(old, np.int32(seconds - 1 - second)))
        window[second] = nem
    total = seconds * unit.nem_sum[product] + nem * (seconds * (seconds - 1) // 2) - weighted
    unit.nem_sum[product] += nem * seconds - dropped
    return total
