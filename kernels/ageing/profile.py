"""All that ageing needs of an SOC path: its turns, its inner cycles, and the sums of its powers.

The path is the move since its start, so batteries at different SOCs can share a profile.
"""

from typing import Any, NamedTuple

import numpy as np

from hertzbank.kernels import vectors
from hertzbank.kernels.ageing.naumann import Moments
from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.state import NO_INDEX, Record
from hertzbank.kernels.vectors import WIDTH, load, running_sum, spread, store, total, where

_WORD_S = 56  # A bit for each second, in whole vectors, and short of an int64's sign.
_TIE_MARGIN = 1000


class Profile(NamedTuple):
    """What ageing needs of an SOC path. Its turning points and cycles are in the scratch."""

    seconds: int
    moved_s: int  # The seconds in which SOC moves.
    first_direction: int  # 1 for rising, −1 for falling, and 0 if nothing moves.
    last_direction: int
    turns: int  # Those that no cycle inside the path has used.
    cycles: int
    cycled_mwh: float
    least_move_mwh: float  # With any noise from the given one up to this, all would be the same.
    moments: Moments


@inline
def closes_cycle(older_mwh: float, newer_mwh: float, newest_mwh: float, noise_mwh: float) -> bool:
    """The rainflow rule: does the newest level make a cycle of the range before it?"""
    return abs(newest_mwh - newer_mwh) >= abs(newer_mwh - older_mwh) - noise_mwh


@inline
def _take_out_cycles(
    scratch: Record, turns: int, end_mwh: float, noise_mwh: float
) -> tuple[int, int, float]:
    """Move a path's inner cycles from the scratch's turning points to its list of cycles.

    A range inside a longer one is a cycle whatever came before the path. Anything near a tie is
    left to each battery's own count. Returns the turns left, the cycles and their summed range.
    """
    levels_mwh = scratch.turn_mwh
    moved_s = scratch.turn_moved_s
    levels_mwh[turns] = end_mwh
    top = 0
    cycles = 0
    cycled_mwh = 0.0
    for newest in range(turns + 1):
        while top >= 2:
            first_mwh = levels_mwh[top - 3] if top > 2 else 0.0
            older_mwh = levels_mwh[top - 2]
            newer_mwh = levels_mwh[top - 1]
            is_inside = not closes_cycle(first_mwh, older_mwh, newer_mwh, _TIE_MARGIN * noise_mwh)
            if not (is_inside & closes_cycle(older_mwh, newer_mwh, levels_mwh[newest], 0.0)):
                break
            scratch.cycle_mwh[cycles] = range_mwh = abs(newer_mwh - older_mwh)
            scratch.cycle_mw[cycles] = range_mwh * 3600 / (moved_s[top - 1] - moved_s[top - 2])
            top -= 2
            cycles += 1
            cycled_mwh += range_mwh
        levels_mwh[top] = levels_mwh[newest]
        moved_s[top] = moved_s[newest]
        top += 1
    store(scratch.cycle_mwh, cycles, 0.0)
    return top - 1, cycles, cycled_mwh


@inline
def _powers(move: Any) -> Any:
    square = move * move
    cube = square * move
    return move, square, cube, square * square, square * cube, cube * cube


@inner
def _compute_path_and_masks(
    scratch: Record, seconds: int, noise_mwh: float
) -> tuple[Moments, float]:
    """Compute the SOC path and its direction masks. Return its moments and least real move."""
    keep_apart()
    store(scratch.moves_mwh, seconds, 0.0)
    path_mwh = first = second = third = fourth = fifth = sixth = spread(0.0)
    vector_count = (seconds + WIDTH - 1) // WIDTH
    least_mwh = spread(np.inf)
    for index in range(vector_count):
        moves_mwh = load(scratch.moves_mwh, index * WIDTH)
        sizes_mwh = abs(moves_mwh)
        scratch.moving[index] = vectors.bits_above(sizes_mwh, noise_mwh)
        scratch.rising[index] = vectors.bits_above(moves_mwh, 0.0)
        least_mwh = where(sizes_mwh > noise_mwh, min(sizes_mwh, least_mwh), least_mwh)
        path_mwh = running_sum(path_mwh, moves_mwh)
        store(scratch.path_mwh, index * WIDTH, path_mwh)
        more = _powers(path_mwh)
        first += more[0]
        second += more[1]
        third += more[2]
        fourth += more[3]
        fifth += more[4]
        sixth += more[5]
    # The last vector repeats the path's end.
    end = _powers(scratch.path_mwh[seconds - 1])
    repeats = vector_count * WIDTH - seconds
    moments = (
        total(first) - repeats * end[0],
        total(second) - repeats * end[1],
        total(third) - repeats * end[2],
        total(fourth) - repeats * end[3],
        total(fifth) - repeats * end[4],
        total(sixth) - repeats * end[5],
    )
    return moments, vectors.lowest(least_mwh)


@inner
def compute_profile(scratch: Record, seconds: int, noise_mwh: float) -> Profile:
    """The profile of `scratch.moves_mwh`. A move of up to `noise_mwh` counts as none."""
    keep_apart()
    moments, least_mwh = _compute_path_and_masks(scratch, seconds, noise_mwh)
    scratch.path_lane = NO_INDEX
    moved_s = first_direction = direction = turns = 0
    for word_s in range(0, seconds, _WORD_S):
        inside = (1 << min(_WORD_S, seconds - word_s)) - 1
        moves = vectors.word_at(scratch.moving, word_s >> 3) & inside
        rises = vectors.word_at(scratch.rising, word_s >> 3) & moves
        falls = moves ^ rises
        if direction == 0 and moves:
            first_direction = direction = 1 if rises >> vectors.lowest_bit(moves) & 1 else -1
        against, along = (falls, rises) if direction > 0 else (rises, falls)
        while against:  # The first second against the direction is a turn. Go on from there.
            at = vectors.lowest_bit(against)
            scratch.turn_mwh[turns] = scratch.path_mwh[word_s + at - 1]
            scratch.turn_moved_s[turns] = moved_s + vectors.count_bits(moves & ((1 << at) - 1))
            against, along = along, against
            against = against >> at << at
            turns += 1
            direction = -direction
        moved_s += vectors.count_bits(moves)
    end_mwh = scratch.path_mwh[seconds - 1]
    turns, cycles, cycled_mwh = _take_out_cycles(scratch, turns, end_mwh, noise_mwh)
    return Profile(
        seconds, moved_s, first_direction, direction, turns, cycles, cycled_mwh, least_mwh, moments
    )
