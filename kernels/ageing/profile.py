"""All that ageing needs of an SOC path: where it turns, and the sums of its powers.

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
    """Directions are 1 for rising, and 0 if SOC never moves. The turns are in the scratch."""

    seconds: int
    moved_s: int
    first_direction: int
    last_direction: int
    turns: int
    moments: Moments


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
    return Profile(seconds, moved_s, first_direction, direction, turns, _moments(scratch, seconds))
