"""The worst-case FCR energy of a window: equation 6 of Baltputnis et al. (EEM 2023).

An excursion is the worst alert that an LER plans for, with its lead-in. Its placement is the second
at which it begins, which may lie before the window. Times count from row 0 of `market`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.jit import inner, keep_small, kernel
from hertzbank.kernels.rules.mtus import overlap_s
from hertzbank.kernels.state import HOURS_PER_S, Record


@inner
def energy_at_placement_mwh(
    market: NDArray[Any], rules: Record, start_s: int, end_s: int, placement_s: int
) -> float:
    """One alternative of equation 6: the FCR energy with the excursion at one placement."""
    keep_small()
    full_from_s = placement_s + rules.lead_in_s
    energy_mws = 0.0
    row = start_s // rules.mtu_s
    while start_s < end_s:
        until_s = min(end_s, (row + 1) * rules.mtu_s)
        lead_in_s = overlap_s(start_s, until_s, placement_s, full_from_s)
        full_s = overlap_s(start_s, until_s, full_from_s, full_from_s + rules.full_s)
        normal_s = until_s - start_s - lead_in_s - full_s
        share_s = normal_s * rules.normal_share + lead_in_s * rules.lead_in_share + full_s
        energy_mws += market[row].fcr_mw * share_s
        start_s = until_s
        row += 1
    return energy_mws * HOURS_PER_S


@inner
def enumerate_placements(
    market: NDArray[Any], rules: Record, start_s: int, end_s: int
) -> tuple[float, int]:
    """Equation 6, literally: the largest energy over every placement, and that placement."""
    worst_mwh = -1.0
    worst_s = start_s
    for placement_s in range(start_s - rules.lead_in_s - rules.full_s, end_s + 1):
        energy_mwh = energy_at_placement_mwh(market, rules, start_s, end_s, placement_s)
        if energy_mwh > worst_mwh:
            worst_mwh = energy_mwh
            worst_s = placement_s
    return worst_mwh, worst_s


@inner
def search_placements(
    market: NDArray[Any], rules: Record, start_s: int, end_s: int
) -> tuple[float, int]:
    """Equation 6 from a few candidates: the largest energy, and its placement.

    The energy is piecewise linear in the placement, and bends only where one of the excursion's
    three edges meets an end of the window or a change of capacity.
    """
    keep_small()
    excursion_s = rules.lead_in_s + rules.full_s
    first_row = start_s // rules.mtu_s
    last_row = (end_s - 1) // rules.mtu_s
    worst_s = end_s - excursion_s
    worst_mwh = energy_at_placement_mwh(market, rules, start_s, end_s, worst_s)
    uniform = True
    for row in range(first_row, last_row):
        uniform &= market[row].fcr_mw == market[row + 1].fcr_mw
    if uniform:  # An excursion only rises, so it is worst when it ends with the window.
        return worst_mwh, worst_s
    for row in range(first_row, last_row + 2):
        if first_row < row <= last_row and market[row].fcr_mw == market[row - 1].fcr_mw:
            continue
        bend_s = min(end_s, max(start_s, row * rules.mtu_s))
        for placement_s in (bend_s, bend_s - rules.lead_in_s, bend_s - excursion_s):
            energy_mwh = energy_at_placement_mwh(market, rules, start_s, end_s, placement_s)
            if energy_mwh > worst_mwh:
                worst_mwh = energy_mwh
                worst_s = placement_s
    return worst_mwh, worst_s


@inner
def full_activation_mwh(market: NDArray[Any], rules: Record, start_s: int, end_s: int) -> float:
    """The FCR energy of a window at full activation throughout."""
    keep_small()
    energy_mws = 0.0
    for row in range(start_s // rules.mtu_s, (end_s - 1) // rules.mtu_s + 1):
        inside_s = overlap_s(start_s, end_s, row * rules.mtu_s, (row + 1) * rules.mtu_s)
        energy_mws += market[row].fcr_mw * inside_s
    return energy_mws * HOURS_PER_S


@kernel
def worst_cases(
    market: NDArray[Any],
    rule_rows: NDArray[Any],
    windows_s: NDArray[np.int64],
    every_placement: bool,
    energies_mwh: NDArray[np.float64],
    placements_s: NDArray[np.int64],
) -> None:
    """Fill in the worst case of each (start, end) window. The full profile has no placement."""
    rules = rule_rows[0]
    for index in range(len(windows_s)):
        start_s = windows_s[index, 0]
        end_s = windows_s[index, 1]
        if not rules.is_ler:
            energies_mwh[index] = full_activation_mwh(market, rules, start_s, end_s)
            continue
        if every_placement:
            worst = enumerate_placements(market, rules, start_s, end_s)
        else:
            worst = search_placements(market, rules, start_s, end_s)
        energies_mwh[index], placements_s[index] = worst
