from collections import Counter

import numpy as np
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from hertzbank.kernels.ageing.rainflow import Rainflow


def count(series, cuts=()):
    counter = Rainflow(series[0])
    pieces = np.split(np.array(series[1:], float), sorted(cuts))
    return [c for piece in pieces for c in counter.add(piece).tolist()] + counter.finish().tolist()


def reference(series):
    moved = np.concatenate([[0], np.cumsum(np.diff(series) != 0)])
    return [
        (size, times, moved[last] - moved[first])
        for size, _, times, first, last in rainflow.extract_cycles(series)
        if size
    ]


def test_the_example_of_the_standard():
    totals = Counter()
    for size, times, _ in count([-2, 1, -3, 5, -1, 3, -4, 4, -2]):
        totals[size] += times
    assert totals == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


# Few levels, so that ties and plateaus are common.
@given(st.lists(st.integers(-4, 4), min_size=3, max_size=80), st.lists(st.integers(0, 80)))
def test_equals_the_rainflow_package_whatever_the_pieces(series, cuts):
    assert count(series, cuts) == reference(series)


def test_equals_the_rainflow_package_on_a_long_walk():
    series = np.random.default_rng(0).normal(size=50_000).cumsum()
    assert count(series, range(0, 50_000, 777)) == reference(series)


def test_a_dying_oscillation_keeps_every_point_until_one_swing_closes_them():
    series = [(-1) ** step * (20_000 - step) for step in range(20_000)] + [30_000, -30_000]
    assert count(series, range(0, 20_002, 7)) == reference(series)


def test_rests_do_not_count_as_movement():
    assert count([0, 0, 1, 1, 1, 2, 2, 0]) == [(2, 0.5, 2), (2, 0.5, 1)]
    assert count([5, 5, 5]) == count([5]) == []
