from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twin import worst_fcr_mwh

from hertzbank import InputError, Rules, worst_case

CHANGING_MW = [4, 10, 2, 8, 0, 6]


@pytest.mark.parametrize("every_placement", [False, True])
@pytest.mark.parametrize(
    ("fcr_mw", "keys", "energy_mwh"),
    [
        (8, {}, 7.0),
        (CHANGING_MW, {}, 5.125),
        (CHANGING_MW, {"min_activation_minutes": 15}, 3.958333),
        (CHANGING_MW, {"limited_reservoir": False}, 6.833333),
    ],
)
def test_check_values(fcr_mw, keys, energy_mwh, every_placement):
    found = worst_case(fcr_mw, Rules(**keys), start_s=600, every_placement=every_placement)
    assert found.energy_mwh == pytest.approx(energy_mwh, abs=1e-6)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([0.0, 1.0, 2.5, 8.0, 8.0, 30.0]), min_size=1, max_size=9),
    st.builds(
        Rules,
        preset=st.sampled_from([None, "nordic", "great_britain"]),
        mtu_minutes=st.sampled_from([15, 30, 60]),
        min_activation_minutes=st.integers(0, 45),
        transition_seconds=st.integers(1, 400),
    ),
    st.integers(0, 4000),
    st.integers(1, 8000),
)
def test_the_search_equals_the_enumeration_and_the_twin(fcr_mw, rules, start_s, seconds):
    window = {"start_s": start_s, "end_s": start_s + seconds}
    found = worst_case(fcr_mw, rules, **window)
    literal = worst_case(fcr_mw, rules, **window, every_placement=True)
    mtus = np.arange(start_s, start_s + seconds) // (rules.mtu_minutes * 60)
    each_second_mw = np.array(fcr_mw)[np.minimum(mtus, len(fcr_mw) - 1)]
    twin_mwh = worst_fcr_mwh(each_second_mw, SimpleNamespace(**rules.model_dump()), ler=True)
    assert found.energy_mwh == pytest.approx(literal.energy_mwh, abs=1e-10)
    assert found.energy_mwh == pytest.approx(twin_mwh, abs=1e-10)


def test_the_placement_gives_the_energy():
    energy_mwh, placement_s = worst_case(CHANGING_MW, start_s=600)
    into_block_s = np.arange(4800) - placement_s
    shares = np.select([into_block_s < s for s in (0, 600, 3000)], [0.25, 0.5, 1], 0.25)
    assert np.repeat(CHANGING_MW, 900)[600:] @ shares / 3600 == pytest.approx(energy_mwh)
    assert worst_case(8, Rules(limited_reservoir=False)).placement_s is None


@pytest.mark.parametrize(
    ("fcr_mw", "window"), [([], {}), (-1, {}), ([float("nan")], {}), (8, {"end_s": 0})]
)
def test_bad_arguments_are_refused(fcr_mw, window):
    with pytest.raises(InputError):
        worst_case(fcr_mw, **window)
