"""Rainflow counting (ASTM E1049-85, 5.4.4) of one battery's SOC, which arrives as profiles."""

from typing import Any

from numpy.typing import NDArray

from hertzbank.kernels.ageing.naumann import calendar_stress_s, squared_cycle_loss
from hertzbank.kernels.ageing.profile import Profile, closes_cycle
from hertzbank.kernels.jit import inline, kernel
from hertzbank.kernels.state import Record, record
from hertzbank.kernels.vectors import WIDTH, load, total

# `moved_s` counts the seconds so far in which SOC has moved.
POINT = record(turn=("f8", "level_mwh moved_s"))
CELLS = record(
    # Levels or ranges that differ by no more than `noise_mwh` count as equal.
    battery=("f8", "per_capacity_mwh per_rated_mwh noise_mwh"),
    # The power of ten below that. Profiles are made with it, so that other sizes can share them.
    sharing=("f8", "shared_noise_mwh"),
    now=("f8", "level_mwh moved_s"),
    counts=("i8", "direction open_points"),  # Of the latest move; the turns in no cycle yet.
    stress=("f8", "calendar_s full_cycles squared_cycle_loss"),
    up_to=("i8", "time_s"),  # In the block engine, which ages a lane as late as it can.
)


@inline
def _count_cycle(cells: Record, first: Record, second: Record, count: float) -> None:
    """Add the range between two turning points to the stress, as `count` cycles: 1 or 0.5."""
    depth = abs(second.level_mwh - first.level_mwh) * cells.per_rated_mwh
    c_rate = depth * 3600 / (second.moved_s - first.moved_s)
    cells.full_cycles += count * depth
    cells.squared_cycle_loss += count * squared_cycle_loss(depth, c_rate)


@inline
def _add_turning_point(
    cells: Record, points: NDArray[Any], level_mwh: float, moved_s: float
) -> None:
    """Take in a turning point, and count the cycles that it closes."""
    top = cells.open_points
    while top >= 2:
        older = points[top - 2]
        newer = points[top - 1]
        if not closes_cycle(older.level_mwh, newer.level_mwh, level_mwh, cells.noise_mwh):
            break
        # A range from the starting point is half a cycle, and its end becomes the start.
        _count_cycle(cells, older, newer, 0.5 if top == 2 else 1.0)
        older.level_mwh = newer.level_mwh
        older.moved_s = newer.moved_s
        top = max(1, top - 2)
    points[top].level_mwh = level_mwh
    points[top].moved_s = moved_s
    cells.open_points = top + 1


@inline
def age_by_profile(
    cells: Record, points: NDArray[Any], scratch: Record, profile: Profile, end_mwh: float
) -> None:
    """Age a battery along a profile that ends at `end_mwh`. `points` must have room for it."""
    level_mwh = cells.level_mwh
    moved_s = cells.moved_s
    per_mwh = cells.per_capacity_mwh
    if profile.first_direction * cells.direction < 0:
        _add_turning_point(cells, points, level_mwh, moved_s)
    for turn in range(profile.turns):
        turn_mwh = level_mwh + scratch.turn_mwh[turn]
        _add_turning_point(cells, points, turn_mwh, moved_s + scratch.turn_moved_s[turn])
    for first in range(0, profile.cycles, WIDTH):
        depths = load(scratch.cycle_mwh, first) * cells.per_rated_mwh
        c_rates = load(scratch.cycle_mw, first) * cells.per_rated_mwh
        cells.squared_cycle_loss += total(squared_cycle_loss(depths, c_rates))
    cells.full_cycles += profile.cycled_mwh * cells.per_rated_mwh
    soc = level_mwh * per_mwh
    cells.calendar_s += calendar_stress_s(soc, per_mwh, profile.seconds, profile.moments)
    cells.direction = profile.last_direction if profile.last_direction else cells.direction
    cells.level_mwh = end_mwh
    cells.moved_s = moved_s + profile.moved_s


@kernel
def close_open_cycles(cell_rows: NDArray[Any], point_rows: NDArray[Any]) -> None:
    """End each battery's rainflow count: the ranges that are still open are half cycles."""
    for lane in range(len(cell_rows)):
        cells = cell_rows[lane]
        points = point_rows[lane]
        if cells.direction:
            _add_turning_point(cells, points, cells.level_mwh, cells.moved_s)
        for index in range(cells.open_points - 1):
            _count_cycle(cells, points[index], points[index + 1], 0.5)
