import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hertzbank.economics import finance


def of_one(measure):
    def call(flows, *rate):
        (value,) = measure(np.array(flows, float)[:, None], *np.array(rate)[:, None])
        return None if np.isnan(value) else value

    return call


npv, irr = of_one(finance.npv), of_one(finance.irr)


def test_npv_of_an_annuity():
    assert npv([-1000] + [200] * 10, 0.08) == pytest.approx(-1000 + 200 * (1 - 1.08**-10) / 0.08)


@pytest.mark.parametrize(
    ("flows", "rate"),
    [
        ([-100, 110], 0.1),
        ([-100, 0, 25], -0.5),
        ([-100, 50, 50], 0.0),
        ([-100, -100, 600], 1.0),
        ([-100, 230, -132], 0.2),  # 0.1 is a root too
        ([-100, 150, -100], None),
        ([-100, -5, 0], None),
        ([0, 5, 5], None),
        ([0, -100, 110], 0.1),
        ([0, -100, 230, -132], 0.2),
        ([100, -110], None),
    ],
)
def test_irr_by_hand(flows, rate):
    assert irr(flows) == (None if rate is None else pytest.approx(rate, abs=1e-12))


@given(st.floats(1, 1e9), st.lists(st.floats(1e-2, 1e8), min_size=1, max_size=100))
def test_income_discounted_at_the_irr_repays_the_outlay(outlay, income):
    factor = 1 / (1 + irr([-outlay, *income]))
    assert np.polyval([*income[::-1], 0], factor) == pytest.approx(outlay, rel=1e-4)


@pytest.mark.parametrize(
    ("flows", "years"),
    [
        ([-100, 40, 40, 40], 2.5),
        ([-100, 50, 50], 2.0),
        ([-100, 40, 40], None),
        ([-100, 200, -150], None),
        ([-100, 200, -150, 100], 2.5),
        ([0, 10], 0.0),
        ([0, -10], None),
    ],
)
def test_payback_by_hand(flows, years):
    assert of_one(finance.payback_years)(flows) == years


@given(st.lists(st.lists(st.integers(-50, 90), min_size=5, max_size=5), min_size=1, max_size=8))
def test_investments_side_by_side_do_not_disturb_each_other(investments):
    together = finance.irr(np.array(investments, float).T).tolist()
    assert [None if np.isnan(rate) else rate for rate in together] == list(map(irr, investments))
