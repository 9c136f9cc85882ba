"""The profile of each MTU for a battery that holds no position, kept for further runs.

Most MTUs have no trade, and their path does not depend on the capacity that is left. So the years
of a lifetime can share it. An MTU's entry is its `Profile`, then its turns, then its cycles.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hertzbank.kernels.ageing.profile import Profile, compute_profile
from hertzbank.kernels.engines.soc_paths import compute_soc_moves, load_samples
from hertzbank.kernels.engines.summaries import fetch_ahead
from hertzbank.kernels.jit import inline, kernel
from hertzbank.kernels.references import by_reference
from hertzbank.kernels.rules.battery import sold_in_schedule, with_lane_fcr
from hertzbank.kernels.rules.mtus import span_in_chunk
from hertzbank.kernels.state import NO_INDEX, Chunk, IdleProfiles, Record, Sold, Span
from hertzbank.kernels.vectors import store

_HEAD = 14
_ROOM_AN_MTU = 64  # On average. An MTU that finds no room is worked out in each run.


@kernel
def _fill(
    fleets: NDArray[Any],
    rule_rows: NDArray[Any],
    chunk: Chunk,
    noise_mwh: float,
    profiles: IdleProfiles,
) -> int:
    """Store lane 0's idle profile of each MTU that fits. Return the number of values used."""
    fleet = fleets[0]
    rules = rule_rows[0]
    chunk = by_reference(chunk)
    used = 0
    for row in range(len(profiles.firsts)):
        start_s, end_s = span_in_chunk(rules, chunk, row)
        fetch_ahead(chunk, end_s - chunk.start_s, rules.mtu_s)
        chunk.scratch[0].seconds = 0
        scratch = load_samples(rules, chunk, Span(start_s, end_s, row))
        fcr_mw, up_mw, down_mw, _ = with_lane_fcr(fleet, 0, sold_in_schedule(chunk, row))
        compute_soc_moves(fleet, 0, scratch, Sold(fcr_mw, up_mw, down_mw, 0.0))
        profile = compute_profile(scratch, end_s - start_s, noise_mwh)
        entry = profiles.values[used : used + _HEAD + 2 * (profile.turns + profile.cycles)]
        profiles.firsts[row] = NO_INDEX
        if len(entry) == _HEAD + 2 * (profile.turns + profile.cycles):
            profiles.firsts[row] = used
            used += len(entry)
            _write_profile(entry, scratch, profile)
    return used


@inline
def _write_profile(entry: NDArray[np.float64], scratch: Record, profile: Profile) -> None:
    """Pack a profile, with its turning points and cycles from the scratch, into an entry."""
    entry[0], entry[1], entry[2], entry[3], entry[4], entry[5] = profile.moments
    entry[6], entry[7], entry[8], entry[9], entry[10], entry[11], entry[12], entry[13] = profile[:8]
    at = _HEAD
    for turn in range(profile.turns):
        entry[at] = scratch.turn_mwh[turn]
        entry[at + 1] = scratch.turn_moved_s[turn]
        at += 2
    for cycle in range(profile.cycles):
        entry[at] = scratch.cycle_mwh[cycle]
        entry[at + 1] = scratch.cycle_mw[cycle]
        at += 2


@inline
def read_profile(profiles: IdleProfiles, row: int, scratch: Record) -> Profile:
    """Unpack an MTU's stored profile. Its turning points and cycles go to the scratch."""
    entry = profiles.values[profiles.firsts[row] :]
    at = _HEAD
    turns = int(entry[10])
    cycles = int(entry[11])
    for turn in range(turns):
        scratch.turn_mwh[turn] = entry[at]
        scratch.turn_moved_s[turn] = entry[at + 1]
        at += 2
    for cycle in range(cycles):
        scratch.cycle_mwh[cycle] = entry[at]
        scratch.cycle_mw[cycle] = entry[at + 1]
        at += 2
    store(scratch.cycle_mwh, cycles, 0.0)
    moments = entry[0], entry[1], entry[2], entry[3], entry[4], entry[5]
    seconds = int(entry[6])
    moved_s = int(entry[7])
    first = int(entry[8])
    last = int(entry[9])
    return Profile(seconds, moved_s, first, last, turns, cycles, entry[12], entry[13], moments)


def make_idle_profiles(
    fleets: NDArray[Any], rule_rows: NDArray[Any], chunk: Chunk, mtus: int, noise_mwh: float
) -> IdleProfiles:
    """Compute a chunk's idle profiles for lane 0, which must have no self-discharge."""
    profiles = IdleProfiles(np.empty(mtus, np.int64), np.empty(mtus * _ROOM_AN_MTU))
    used = _fill(fleets, rule_rows, chunk, noise_mwh, profiles)
    return profiles._replace(values=profiles.values[:used].copy())
