"""The twin checks the stepwise engine, and the stepwise engine checks the default one."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from cases import frequency_of, random_battery, random_case, scenario_of
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from hertzbank import InputWarning, backtest
from hertzbank.results.summary import summary_columns
from hertzbank.simulation.fleet import Fleet

seeds = st.integers(0, 2**32)
CLOSE = {"abs": 1e-6}
CYCLING = {"strategy.min_cycles_per_day": 2.0, "battery.energy_mwh": 45, "battery.power_mw": 20}


def assert_like_twin(case):
    twin, result = case.twin(), case.run(stepwise=True)
    assert {name: result.summary[name] for name in twin.total} == pytest.approx(twin.total, **CLOSE)
    instants = result.events.filter(pl.col("end").is_null())
    assert list(zip(instants["time"].dt.epoch("s"), instants["kind"], strict=True)) == twin.events
    np.testing.assert_allclose(result.trace()["soc_mwh"], twin.socs[1:], atol=1e-6, rtol=0)
    assert all(after for before, after in twin.readiness if before)
    return twin


def assert_same(one, other):
    assert one.summary == pytest.approx(other.summary, **CLOSE)
    assert_frame_equal(one.events, other.events, abs_tol=1e-6, rel_tol=0)
    assert_frame_equal(one.periods, other.periods, abs_tol=1e-6, rel_tol=0)


@settings(max_examples=25)
@given(seeds, st.booleans())
def test_stepwise_equals_the_twin(seed, extensions):
    assert_like_twin(random_case(seed, hours=4, extensions=extensions))


@pytest.mark.parametrize(("seed", "kind"), [(0, "conservative"), (1, "robust"), (2, "active")])
def test_cycling_equals_the_twin_and_leaves_the_unit_ready(seed, kind):
    values = CYCLING | {"strategy.kind": kind}
    twin = assert_like_twin(random_case(seed, hours=28, values=values, calm=True))
    assert any(before for before, _ in twin.readiness)


@pytest.mark.parametrize("kind", ["conservative", "robust"])
@settings(max_examples=4)
@given(seed=seeds)
def test_voluntary_bids_equal_the_twin_and_leave_the_unit_ready(kind, seed):
    roomy = {"battery.energy_mwh": 80, "battery.power_mw": 40, "strategy.voluntary_frr": True}
    roomy["strategy.kind"] = kind
    twin = assert_like_twin(random_case(seed, hours=3, values=roomy, calm=True))
    assert twin.readiness


@settings(max_examples=400)
@given(seeds, st.booleans(), st.sampled_from([None, 1, 3]), st.sampled_from([1, 8, 30]))
def test_blocks_equal_stepwise_wherever_the_chunks_end(seed, extensions, every_h, hours):
    case = random_case(seed, hours, extensions)
    soc_range = seed % 2 == 1
    blocks = case.run(every_h=every_h, soc_range=soc_range)
    assert_same(blocks, case.run(stepwise=True, soc_range=soc_range))


@pytest.mark.parametrize("full_mhz", [50.0, 200.0, 204.7, 1500.0])
@pytest.mark.parametrize("share", [-1.5, -0.999, 0.999, 1.5])
def test_sums_in_small_integers_stay_exact_over_an_hour_at_the_extremes(full_mhz, share):
    thresholds = ("full_activation_mhz", "fast_alert_mhz", "slow_alert_mhz")
    values = {f"rules.{key}": full_mhz for key in thresholds} | {
        "rules.slow_alert_minutes": 240,
        "rules.fast_alert_minutes": 240,
        "rules.mtu_minutes": 60,
        "rules.preparation_minutes": 0,
        "battery.energy_mwh": 1000,
        "battery.full_load_loss": 0.05,
    }
    deviation = round(share * full_mhz * 10)
    with pytest.warns(InputWarning):
        result = backtest(scenario_of(values), frequency_of(np.full(3600, deviation)))
    net_mwh = result.summary["charged_mwh"] - result.summary["discharged_mwh"]
    assert net_mwh == pytest.approx(8 * np.clip(deviation / full_mhz / 10, -1, 1), abs=1e-9)
    converted_mwh = abs(net_mwh) * (0.05 if net_mwh > 0 else 1 / 0.95 - 1)
    lost_mwh = converted_mwh + 0.05 * 10 * (net_mwh / 10) ** 2
    assert result.summary["losses_mwh"] == pytest.approx(lost_mwh, abs=1e-9)


@settings(max_examples=30)
@given(seeds)
def test_blocks_equal_stepwise_with_cycling(seed):
    case = random_case(seed, hours=60, values=CYCLING, calm=True)
    assert_same(case.run(every_h=5), case.run(stepwise=True))


@settings(max_examples=40)
@given(seeds, st.booleans(), st.sampled_from([2, 9, 37]))
def test_each_lane_of_a_fleet_equals_its_own_run(seed, extensions, lanes):
    case, rng = random_case(seed, 28, extensions), np.random.default_rng(seed)
    batteries = [random_battery(rng, 12.0) for _ in range(lanes)]
    scenarios = [
        case.scenario.with_values({f"battery.{key}": value for key, value in battery.items()})
        for battery in batteries
    ]
    inputs = case.inputs
    fleet = Fleet(scenarios, inputs, case.market)
    totals = np.stack([fleet.advance(piece) for piece in inputs.pieces(case.edges_s(7))], axis=-1)
    rows = pl.DataFrame(summary_columns(fleet, fleet.family.totals.fold(totals))).to_dicts()
    for scenario, row in zip(scenarios, rows, strict=True):
        assert row == pytest.approx(case.run(scenario=scenario).summary, **CLOSE)


def test_the_random_cases_reach_every_rule():
    reached = Counter()
    for seed in range(100):
        case = random_case(seed, hours=8, extensions=seed % 2 == 1)
        result, battery = case.run(), case.scenario.battery
        summary = result.summary
        reached.update(set(result.events["kind"]))
        cut = result.trace().filter(pl.col("shortfall_mw").abs() > 1e-3)
        for name, hit in {
            "empty": (cut["soc_mwh"] <= battery.soc_min * battery.energy_mwh + 1e-9).any(),
            "full": (cut["soc_mwh"] >= battery.soc_max * battery.energy_mwh - 1e-9).any(),
            "power": (cut["power_mw"].abs() == battery.power_mw).any(),
            "excused": summary["shortfall_mwh"] > summary["unexcused_shortfall_mwh"] + 1e-3,
            "voluntary": summary["voluntary_up_mwh"] > 0,
            "compliant": summary["compliant"],
        }.items():
            reached[name] += hit
    assert len(reached) == 16
    assert min(reached.values()) >= 3, reached
