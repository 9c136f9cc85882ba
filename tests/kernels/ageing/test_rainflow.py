"""The count is seen through its sums. The loss depends on each cycle's range and on its time."""

import numpy as np
import pytest
import rainflow
from cells import stress_of
from hypothesis import given, settings
from hypothesis import strategies as st

ENERGY_MWH = 2.0**17  # Levels are shifted to its middle, and stay exact.


def count(series, cuts=()):
    levels = np.array(series, float) + ENERGY_MWH / 2
    stress = stress_of(levels[0], np.split(levels[1:], sorted(cuts)), ENERGY_MWH)
    return stress.full_cycles, stress.squared_cycle_loss


def sums(cycles):
    """Of cycles given as range, count and seconds of movement."""
    full_cycles = squared_loss = 0
    for size, times, moved_s in cycles:
        depth = size / ENERGY_MWH
        rate = (0.0630 * depth * 3600 / moved_s + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923)
        full_cycles += times * depth
        squared_loss += times * depth * (rate / 100) ** 2
    return pytest.approx((full_cycles, squared_loss), rel=1e-11, abs=0)


def reference(series):
    moved = np.concatenate([[0], np.cumsum(np.diff(series) != 0)])
    return sums(
        (size, times, moved[last] - moved[first])
        for size, _, times, first, last in rainflow.extract_cycles(series)
        if size
    )


def test_the_example_of_the_standard():
    halves = [(3, 0.5, 1), (4, 0.5, 1), (8, 0.5, 1), (9, 0.5, 3), (8, 0.5, 1), (6, 0.5, 1)]
    assert count([-2, 1, -3, 5, -1, 3, -4, 4, -2]) == sums([*halves, (4, 1, 1)])


# Few levels, so that ties and plateaus are common.
@settings(max_examples=500)
@given(
    st.lists(st.integers(-4, 4), min_size=3, max_size=150),
    st.lists(st.integers(0, 150), max_size=6),
)
def test_equals_the_rainflow_package_whatever_the_pieces(series, cuts):
    assert count(series, cuts) == reference(series)


@pytest.mark.parametrize("in_whole_steps", [False, True])
def test_equals_the_rainflow_package_on_a_long_walk(in_whole_steps):
    steps = np.random.default_rng(0).normal(size=50_000) * 2
    series = (steps.round() if in_whole_steps else (steps * 1024).round() / 1024).cumsum()
    assert count(series, range(0, 50_000, 777)) == reference(series)


def test_a_dying_oscillation_keeps_every_point_until_one_swing_closes_them():
    series = [(-1) ** step * (20_000 - step) for step in range(20_000)] + [30_000, -30_000]
    assert count(series, range(0, 20_002, 7)) == reference(series)


def test_rests_do_not_count_as_movement():
    assert count([0, 0, 1, 1, 1, 2, 2, 0]) == sums([(2, 0.5, 2), (2, 0.5, 1)])
    assert count([5, 5, 5]) == count([5]) == (0, 0)
