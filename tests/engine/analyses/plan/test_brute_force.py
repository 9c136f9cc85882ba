"""Plans of four hours against every schedule that there is.

The battery has no losses and a decision looks one hour ahead, so that every limit on energy is a
whole number. The best day-ahead position is then whole too, and can be enumerated.
"""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import LOSSLESS, keys, price_file

import hertzbank

POWER_MW, ENERGY_MWH, START_MWH = 3, 6, 3
RULES = {
    "mtu_minutes": 60,
    "gate_closure_minutes": 60,
    "preparation_minutes": 0,
    "limited_reservoir": False,
}
BIDS = [bid for bid in product(range(4), repeat=3) if 1.25 * bid[0] + bid[1] + bid[2] <= POWER_MW]


def is_allowed(hours):
    """`hours` has the FCR, FRR up, FRR down and sale of each hour."""
    socs = [START_MWH]
    for hour, (fcr, up, down, sale) in enumerate(hours):
        if fcr + up + sale > POWER_MW or fcr + down - sale > POWER_MW:
            return False
        window, then = hours[max(hour - 1, 0) : hour + 1], socs[max(hour - 1, 0)]
        if sum(c + u + s for c, u, _, s in window) > then:
            return False
        if sum(c + d - s for c, _, d, s in window) > ENERGY_MWH - then:
            return False
        socs.append(socs[-1] - sale)
    return socs[-1] >= START_MWH


@pytest.fixture(scope="module")
def schedules():
    """By schedule, hour and product."""
    candidates = (
        [(*bids[hour // 2], sale) for hour, sale in enumerate(sales)]
        for bids in product(BIDS, repeat=2)
        for sales in product(range(-POWER_MW, POWER_MW + 1), repeat=4)
        if -START_MWH <= sum(sales) <= 0
    )
    return np.array([hours for hours in candidates if is_allowed(hours)])


def profits(schedules, scenarios, cycling=0.0, deep=0.0):
    fcr, up, down, sale = np.moveaxis(schedules, 2, 0)
    depth = np.maximum(0, 2 - (START_MWH - np.cumsum(sale, axis=1)))
    sinking = np.maximum(0, np.diff(depth, prepend=0))
    total = -cycling * abs(sale).sum(axis=1) - deep * sinking.sum(axis=1)
    for each in scenarios:
        income = fcr * each["fcr"] + up * each["frr_up"] + down * each["frr_down"]
        total = total + each["probability"] * (income + sale * each["day_ahead"]).sum(axis=1)
    return total


def solve(folder, scenarios, cycling=0.0, deep=0.0):
    written = [
        {
            **each,
            "name": str(index),
            "day_ahead": price_file(folder / f"{index}.csv", each["day_ahead"]),
        }
        for index, each in enumerate(scenarios)
    ]
    battery = {
        **LOSSLESS,
        "power_mw": POWER_MW,
        "energy_mwh": ENERGY_MWH,
        "cycling_cost_per_mwh": cycling,
        "depth_of_discharge": 2 / 3,
        "deep_degradation_cost_per_mwh": deep,
    }
    options = {"block_minutes": 120}
    return hertzbank.plan(keys(4, {}, battery, options, rules=RULES, price_scenario=written))


def scenario(day_ahead=(50, 50, 50, 50), fcr=1, frr_up=1, frr_down=1, probability=1):
    return locals()


def sold(plan):
    return plan.periods.select("fcr_mw", "frr_up_mw", "frr_down_mw", "day_ahead_mw").to_numpy()


@pytest.mark.parametrize(
    ("prices", "winner"),
    [
        (scenario(day_ahead=(20, 150, 10, 140)), "day_ahead_revenue"),
        (scenario(fcr=40), "fcr_revenue"),
        (scenario(frr_up=40), "frr_capacity_revenue"),
        (scenario(frr_down=40), "frr_capacity_revenue"),
    ],
)
def test_each_market_wins_where_it_pays_most(schedules, tmp_path, prices, winner):
    summary = solve(tmp_path, [prices], cycling=1).summary
    assert summary["planned_profit"] == pytest.approx(profits(schedules, [prices], 1).max())
    assert summary[f"planned_{winner}"] > 0.9 * summary["planned_net_revenue"]


@pytest.mark.parametrize(("chance", "holds_fcr"), [(0.1, True), (0.9, False)])
def test_probabilities_change_the_choice(schedules, tmp_path, chance, holds_fcr):
    scenarios = [
        scenario(day_ahead=(20, 100, 20, 100), fcr=30, probability=chance),
        scenario(fcr=30, probability=1 - chance),
    ]
    plan = solve(tmp_path, scenarios, cycling=1)
    assert plan.summary["planned_profit"] == pytest.approx(profits(schedules, scenarios, 1).max())
    assert sold(plan)[:, 0].any() == holds_fcr
    assert not plan.summary["perfect_foresight"]
    for own, prices in zip(plan.summary["price_scenarios"], scenarios, strict=True):
        [expected] = profits(sold(plan)[None], [{**prices, "probability": 1}], 1)
        assert own["planned_profit"] == pytest.approx(expected)


capacity_prices = st.integers(0, 40)
energy_prices = st.tuples(*[st.integers(-60, 150)] * 4)


@pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
@settings(max_examples=30)
@given(
    st.builds(scenario, energy_prices, capacity_prices, capacity_prices, capacity_prices),
    st.integers(0, 10),
    st.sampled_from([0, 15, 80]),
)
def test_any_prices(schedules, tmp_path, prices, cycling, deep):
    plan = solve(tmp_path, [prices], cycling, deep)
    best = profits(schedules, [prices], cycling, deep).max()
    assert plan.summary["planned_profit"] == pytest.approx(best, abs=1e-4)
    assert is_allowed(sold(plan).round(6).tolist())
