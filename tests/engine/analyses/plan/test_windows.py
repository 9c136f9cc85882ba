from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hertzbank import Rules, Strategy, worst_case
from hertzbank.analyses.plan.problem import Periods
from hertzbank.analyses.plan.windows import Window, worst_placements

rule_sets = st.builds(
    Rules,
    preset=st.sampled_from([None, "nordic", "great_britain"]),
    limited_reservoir=st.booleans(),
    mtu_minutes=st.sampled_from([15, 30, 60]),
    gate_closure_minutes=st.sampled_from([0, 5, 30, 60]),
    preparation_minutes=st.sampled_from([0, 5]),
    min_activation_minutes=st.sampled_from([15, 30]),
)


def linear_mwh(window, fcr_mw):
    return (worst_placements(window, tuple(np.diff(fcr_mw) != 0)) @ fcr_mw).max()


def test_a_hand_value():
    window = Window.of(Rules(), Strategy())
    assert linear_mwh(window, np.array([4, 10, 2, 8, 0, 6])) == pytest.approx(5.125)


@given(rule_sets, st.lists(st.sampled_from([0, 3, 8]), min_size=6, max_size=6))
def test_the_weights_give_the_worst_of_every_placement(rules, capacities_mw):
    window = Window.of(rules, Strategy())
    fcr_mw = np.array(capacities_mw[: len(window.hours)])
    start_s = -(rules.gate_closure_minutes + rules.preparation_minutes) % rules.mtu_minutes * 60
    expected = worst_case(fcr_mw, rules, start_s=start_s, every_placement=True).energy_mwh
    assert linear_mwh(window, fcr_mw) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("start", "first_hours"), [("2026-03-29T00:00+01:00", 3), ("2025-10-26T00:00+02:00", 5)]
)
def test_blocks_and_days_follow_the_clock_change(start, first_hours):
    start_s, day_hours = int(datetime.fromisoformat(start).timestamp()), first_hours + 20
    periods = Periods.between(start_s, start_s + (day_hours + 4) * 3600, 900, "Europe/Berlin")
    assert (np.bincount(periods.blocks(240)) / 4).tolist() == [first_hours, 4, 4, 4, 4, 4, 4]
    assert set(np.bincount(periods.blocks(60))) == {4}
    assert list(periods.days()) == [(0, day_hours * 4), (day_hours * 4, day_hours * 4 + 16)]
