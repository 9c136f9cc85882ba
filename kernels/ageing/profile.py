"""All that ageing needs of an SOC path: its turns, its inner cycles, and the sums of its powers.

The path is the move since its start, so batteries at different SOCs can share a profile.
"""

from typing import NamedTuple

from hertzbank.kernels.ageing.naumann import Moments
from hertzbank.kernels.jit import inline, inner, keep_apart
from hertzbank.kernels.state import Record
from hertzbank.kernels.vectors import (
    WIDTH,
    a_second_earlier,
    bits_above,
    count_bits,
    load,
    spread,
    store,
    total,
)

_WORD_S = 56  # A bit for each second, in whole vectors, and short of an int64's sign.


class Profile(NamedTuple):
    """Directions are 1 for rising, and 0 if SOC never moves. Turns and cycles are in the scratch."""

    seconds: int
    moved_s: int
    first_direction: int
    last_direction: int
    turns: int  # Those that no cycle inside the path has used.
    cycles: int
    cycled_mwh: float
    moments: Moments


@inline
def closes(older_mwh: float, newer_mwh: float, newest_mwh: float, noise_mwh: float) -> bool:
    """The rainflow rule: does the newest level make a cycle of the range before it?"""
    return abs(newest_mwh - newer_mwh) >= abs(newer_mwh - older_mwh) - noise_mwh


@inline
def _take_out_cycles(
    scratch: Record, turns: int, end_mwh: float, noise_mwh: float
) -> tuple[int, int, float]:
    """Those that lie inside a longer range of the path are cycles whatever came before it."""
    levels_mwh, moved_s = scratch.turn_mwh, scratch.turn_moved_s
    levels_mwh[turns], top, cycles, cycled_mwh = end_mwh, 0, 0, 0.0
    for newest in range(turns + 1):
        while top >= 2:
            first_mwh, older_mwh, newer_mwh = (
                levels_mwh[top - 3] if top > 2 else 0.0,
                levels_mwh[top - 2],
                levels_mwh[top - 1],
            )
            is_inside = not closes(first_mwh, older_mwh, newer_mwh, noise_mwh)
            if not (is_inside & closes(older_mwh, newer_mwh, levels_mwh[newest], noise_mwh)):
                break
            scratch.cycle_mwh[cycles] = range_mwh = abs(newer_mwh - older_mwh)
            scratch.cycle_mw[cycles] = range_mwh * 3600 / (moved_s[top - 1] - moved_s[top - 2])
            top, cycles, cycled_mwh = top - 2, cycles + 1, cycled_mwh + range_mwh
        levels_mwh[top], moved_s[top] = levels_mwh[newest], moved_s[newest]
        top += 1
    store(scratch.cycle_mwh, cycles, 0.0)
    return top - 1, cycles, cycled_mwh


@inline
def _moments(scratch: Record, seconds: int) -> Moments:
    store(scratch.path_mwh, seconds, 0.0)
    first = second = third = fourth = fifth = sixth = spread(0.0)
    for at in range(0, seconds, WIDTH):
        path = load(scratch.path_mwh, at)
        square = path * path
        cube = square * path
        first, second, third = first + path, second + square, third + cube
        fourth, fifth, sixth = fourth + square * square, fifth + square * cube, sixth + cube * cube
    return total(first), total(second), total(third), total(fourth), total(fifth), total(sixth)


@inner
def profile_of(scratch: Record, seconds: int, noise_mwh: float) -> Profile:
    """Of `path_mwh`, whose last value fills its last vector. A move up to `noise_mwh` is none."""
    keep_apart()
    before_mwh = spread(0.0)
    moved_s = first_direction = direction = turns = 0
    for word_s in range(0, seconds, _WORD_S):
        rises = falls = 0
        for bit in range(0, min(_WORD_S, seconds - word_s), WIDTH):
            path_mwh = load(scratch.path_mwh, word_s + bit)
            moves_mwh, before_mwh = path_mwh - a_second_earlier(before_mwh, path_mwh), path_mwh
            rises |= bits_above(moves_mwh, noise_mwh) << bit
            falls |= bits_above(-noise_mwh, moves_mwh) << bit
        moves = rises | falls
        if direction == 0 and moves:
            first_direction = direction = 1 if rises & moves & -moves else -1
        against, along = (falls, rises) if direction > 0 else (rises, falls)
        while against:
            earlier = (against & -against) - 1  # The seconds before the first that goes against.
            scratch.turn_mwh[turns] = scratch.path_mwh[word_s + count_bits(earlier) - 1]
            scratch.turn_moved_s[turns] = moved_s + count_bits(moves & earlier)
            against, along = along & ~earlier, against
            turns, direction = turns + 1, -direction
        moved_s += count_bits(moves)
    turns, cycles, cycled_mwh = _take_out_cycles(
        scratch, turns, scratch.path_mwh[seconds - 1], noise_mwh
    )
    moments = _moments(scratch, seconds)
    return Profile(seconds, moved_s, first_direction, direction, turns, cycles, cycled_mwh, moments)
