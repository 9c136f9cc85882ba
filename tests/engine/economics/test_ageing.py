import math
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
import rainflow
from cases import MIDNIGHT_S, frequency_of, random_case, random_deviation, scenario_of, steps
from cells import stress_of
from hypothesis import given, settings
from hypothesis import strategies as st

from hertzbank import Ageing, InputWarning, Scenario, backtest, load, sweep
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.series.synthetic import synthetic_deviation
from hertzbank.datasets.time.utc import to_column
from hertzbank.economics.wear import losses

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

DAY_S = 86_400
FIELDS = ("calendar_loss", "cycle_loss", "rainflow_full_cycles")


def losses_of(first_soc, pieces, **keys):
    """The two losses of a 7 MWh battery whose SOC, as a share, goes through the pieces."""
    return losses(Ageing(**keys), stress_of(first_soc * 7, (piece * 7 for piece in pieces), 7))


def cycles_of(soc):
    """Depth, C-rate and full equivalent cycles, by the rainflow package."""
    moved_s = np.concatenate([[0], np.cumsum(np.diff(soc) != 0)])
    return [
        (depth, depth * 3600 / (moved_s[last] - moved_s[first]), count * depth)
        for depth, _, count, first, last in rainflow.extract_cycles(soc)
        if depth
    ]


def slow_losses(soc, rated_share=1.0, before=(0.0, 0.0), times=1.0):
    """At 25 °C, each step going on from the time or count that gives the present loss."""
    calendar, cycle = before
    for level in soc[1:].tolist():
        rate = 1.2571e-5 * (2.8575 * (level - 0.5) ** 3 + 0.60225)
        calendar = rate * math.sqrt((calendar / rate) ** 2 + times)
    for depth, c_rate, full_cycles in cycles_of(soc * rated_share):
        rate = (0.0630 * c_rate + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923) / 100
        cycle = rate * math.sqrt((cycle / rate) ** 2 + full_cycles * times)
    return calendar, cycle


def soc_path(result):
    battery = result.scenario.battery
    soc = np.append(battery.soc_initial, result.trace()["soc_mwh"] / battery.energy_mwh)
    return soc.round(12)  # Or the last digit would decide what is a tie, and what a movement.


@pytest.mark.parametrize(
    ("temperature_c", "soc", "days", "percent"),
    [
        (25, 0.5, 365, 4.251576),
        (25, 0.5, 3650, 13.444664),
        (25, 1.0, 365, 6.773136),
        (40, 0.5, 365, 5.919263),
    ],
)
def test_calendar_loss_at_rest(temperature_c, soc, days, percent):
    found = losses_of(soc, [np.full(DAY_S, soc)] * days, temperature_c=temperature_c)
    assert found == pytest.approx((percent / 100, 0), abs=1e-8)


def triangles(depth, c_rate, full_cycles):
    rise = np.linspace(0, depth, round(depth / c_rate * 3600) + 1)
    return [np.concatenate([rise[1:], rise[-2::-1]])] * round(full_cycles / depth)


@pytest.mark.parametrize(
    ("depth", "c_rate", "percent"), [(0.8, 1, 5.693138), (1, 0.5, 5.489702), (0.1, 0.5, 2.395839)]
)
def test_cycle_loss_after_a_thousand_full_cycles(depth, c_rate, percent):
    _, cycle_loss = losses_of(0, triangles(depth, c_rate, 1000))
    assert cycle_loss == pytest.approx(percent / 100, abs=1e-8)


def test_the_warranty_model_is_linear():
    terms = {"cycle_life": 4000, "calendar_life_years": 20, "end_of_life_capacity": 0.7}
    found = losses_of(0, triangles(0.5, 1, 120), model="warranty", **terms)
    assert found == pytest.approx((0.3 * 10 / 365 / 20, 0.3 * 120 / 4000))
    assert losses_of(0, triangles(0.5, 1, 120), model="warranty", cycle_life=4000)[0] == 0


def test_equals_simses_under_changing_stress():
    pytest.importorskip("simses")
    from simses.model.degradation.sony_lfp_calendar import SonyLFPCalendarDegradation
    from simses.model.degradation.sony_lfp_cyclic import SonyLFPCyclicDegradation

    seconds = np.arange(60_000)
    soc = 0.5 + 0.35 * np.sin(seconds / 2500) + 0.1 * np.sin(seconds / 170)
    calendar = cycle = 0.0
    for level in soc[1:]:
        state = SimpleNamespace(T=33.0, soc=level)
        calendar += SonyLFPCalendarDegradation().update_capacity(state, 1.0, calendar)
    for depth, c_rate, count in cycles_of(soc):
        half = SimpleNamespace(
            depth_of_discharge=depth, c_rate=c_rate, full_equivalent_cycles=count
        )
        cycle += SonyLFPCyclicDegradation().update_capacity(state, half, cycle)
    assert losses_of(0.5, [soc[1:]], temperature_c=33) == pytest.approx((calendar, cycle), rel=1e-9)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([None, 1]))
def test_a_run_ages_as_its_trace_says_whatever_the_engine_and_chunks(seed, stepwise, every_h):
    case = random_case(seed, extensions=True, values={"ageing.temperature_c": 25})
    result = case.run(stepwise, every_h)
    soc = soc_path(result)
    expected = (*slow_losses(soc), abs(np.diff(soc)).sum() / 2)
    assert [result.summary[name] for name in FIELDS] == pytest.approx(expected, rel=1e-5)
    other = case.run(not stepwise, every_h=2).summary
    assert [other[name] for name in FIELDS] == pytest.approx(
        [result.summary[name] for name in FIELDS], rel=1e-9
    )


def run(values, deviation, **options):
    base = {"battery": {"power_mw": 10, "energy_mwh": 20}, "reserves": {"fcr_mw": 8}}
    frequency = series_from_array(deviation, MIDNIGHT_S, "frequency")
    return backtest(Scenario.from_dict(base).with_values(values), frequency, **options)


def test_each_projected_year_is_a_run_with_the_capacity_that_is_left():
    deviation = synthetic_deviation(MIDNIGHT_S, DAY_S // 2)
    prices = {"prices.fcr": 12, "prices.intraday": 90, "prices.grid_fee": 20}
    costs = {"costs.capex_per_mwh": 1e5, "costs.opex_per_mw_year": 1e3, "costs.lifetime_years": 3}
    result = run({**prices, **costs, "ageing.model": "naumann_lfp"}, deviation)
    lost, npv = (0.0, 0.0), -2e6
    for year in result.years.rows(named=True)[1:]:
        left = 1 - sum(lost)
        alone = run({**prices, "battery.energy_mwh": 20 * left}, deviation)
        lost = slow_losses(soc_path(alone), left, lost, times=730)
        cash = alone.summary["net_revenue"] * 730 - 10_000
        npv += cash / 1.08 ** year["year"]
        found = [year[name] for name in ("energy_mwh", "calendar_loss", "cycle_loss", "cash_flow")]
        assert found == pytest.approx([20 * left, *lost, cash], rel=1e-6)
    assert result.years["cash_flow"].n_unique() == 4
    assert result.summary["npv"] == pytest.approx(npv, rel=1e-6)
    assert result.summary["final_capacity_share"] == pytest.approx(1 - sum(lost))
    assert result.summary["first_noncompliant_year"] is None


@pytest.mark.parametrize("engine", ["blocks", "stepwise"])
def test_a_run_may_leave_more_turns_open_than_there_was_room_for(engine):
    # A swing every 4 s, each a little smaller than the last: 1,800 points, and no cycle closes.
    deviation = np.repeat((2000 - np.arange(1800)) * (-1) ** np.arange(1800), 4).astype(np.int16)
    lossless = {f"battery.{way}_efficiency": 1 for way in ("charge", "discharge")}
    result = run({**lossless, "ageing.temperature_c": 25}, deviation, engine=engine)
    soc = soc_path(result)
    assert all(count == 0.5 for _, _, count, _, _ in rainflow.extract_cycles(soc))
    expected = (*slow_losses(soc), abs(np.diff(soc)).sum() / 2)
    assert [result.summary[name] for name in FIELDS] == pytest.approx(expected, rel=1e-7)


def test_loaded_data_keep_no_profile_that_belongs_to_another_battery():
    deviation = synthetic_deviation(MIDNIGHT_S, DAY_S // 2)
    deviation[:7200:2] = -deviation[:7200:2]  # So many turns that some MTUs are not kept.
    times = to_column(MIDNIGHT_S + np.arange(len(deviation)))
    table = pl.DataFrame({"time": times, "frequency_hz": 50 + deviation / 1e4})
    loaded, base = load(table), scenario_of({"ageing.temperature_c": 25, "battery.energy_mwh": 60})
    changes = {
        "battery.energy_mwh": 19,
        "battery.charge_efficiency": 0.9,
        "battery.standby_loss": 0.002,
        "battery.no_load_loss": 0.007,
        "battery.full_load_loss": 0.03,
        "battery.self_discharge_per_day": 0.01,
        "reserves.fcr_mw": 5,
        "rules.deadband_response": "ramp",
        "rules.mtu_minutes": 60,
    }
    for values in [{}, *({key: value} for key, value in changes.items())]:
        scenario = base.with_values(values)
        assert backtest(scenario, loaded).summary == backtest(scenario, table).summary


def test_each_size_has_its_own_least_movement_beside_others():
    # At rest, standby takes 5e-11 MWh a second: movement to 30 MWh, and rounding to 80 MWh.
    frequency = frequency_of(steps((10, -400), (40, 0)))
    scenario = scenario_of({"battery.standby_loss": 1.8e-8, "ageing.temperature_c": 25})
    rows = sweep(scenario, {"battery.energy_mwh": [30, 80, 40, 90]}, frequency, threads=1)
    for energy_mwh, cycle_loss in rows.select("battery.energy_mwh", "cycle_loss").rows():
        depth, moved_h = 1.6 / 6 / 0.95 / energy_mwh, (50 if energy_mwh < 50 else 10) / 60
        rate = (0.0630 * depth / moved_h + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923) / 100
        assert cycle_loss == pytest.approx(rate * math.sqrt(depth / 2), rel=1e-6)


def test_a_tiny_battery_settles_on_its_limit_alike_in_both_engines():
    tiny = {"energy_mwh": 0.05, "self_discharge_per_day": 0.3, "full_load_loss": 0.03}
    values = {f"battery.{key}": value for key, value in tiny.items()} | {"ageing.temperature_c": 25}
    deviation = random_deviation(np.random.default_rng(55), 3 * 3600)
    blocks, stepwise = (run(values, deviation, engine=each) for each in ("blocks", "stepwise"))
    assert blocks.summary["cycle_loss"] == pytest.approx(stepwise.summary["cycle_loss"], rel=1e-9)


def test_a_trader_may_run_a_backtest_of_its_own():
    deviation, values = synthetic_deviation(MIDNIGHT_S, 3600), {"ageing.temperature_c": 25}

    def curious(situation):
        return 0 * run(values, -deviation, engine="stepwise").summary["cycle_loss"]

    values_outside = values | {"strategy.kind": "robust"}
    found, expected = (
        run(values_outside, deviation, engine="stepwise", trader=trader).summary
        for trader in (curious, lambda situation: 0)
    )
    assert found == expected


def test_the_first_year_that_fails():
    # Full activation for 25 min takes 3.33 MWh, before any trade can start. Half of the window
    # gives 0.4 × 0.95 of the capacity, so 8.77 MWh are needed: years start at 20, 16, 12, 8, 4, 0.
    deviation = np.full(1500, -2000, np.int16)
    ageing = {"ageing.model": "warranty", "ageing.calendar_life_years": 1}
    result = run({**ageing, "ageing.projection_years": 7}, deviation)
    assert result.years["energy_mwh"].to_list() == pytest.approx([20, 16, 12, 8, 4, 0, 0], abs=1e-9)
    assert result.years["compliant"].to_list() == [True] * 3 + [False] * 4
    assert result.summary["compliant"] and result.summary["first_noncompliant_year"] == 4
    with pytest.warns(InputWarning, match="stops complying"):
        priced = run({**ageing, "prices.fcr": 9, "costs.lifetime_years": 4}, deviation)
    assert priced.summary["unpriced"] == "imbalance"


def test_without_a_lifetime_nothing_is_projected():
    result = run({"ageing.temperature_c": 25}, np.zeros(3600, np.int16))
    assert result.years is None and "first_noncompliant_year" not in result.summary
    assert result.summary["calendar_loss"] == pytest.approx(1.2571e-5 * 0.60225 * 60)
