"""`robust` against the figures of two separate programs, and its promise against random paths."""

import numpy as np
import promise
import pytest
from cases import MIDNIGHT_S, frequency_of, scenario_of, steps, write_schedule
from hypothesis import example, given, settings
from hypothesis import strategies as st
from stress_cases import battery

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.analyses.stress.envelope import Envelope
from hertzbank.datasets.series.series import series_from_array

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
engines = pytest.mark.parametrize("engine", ["blocks", "stepwise"])
FIELDS = "charged_mwh discharged_mwh intraday_bought_mwh intraday_sold_mwh soc_final_mwh"
ROBUST = {"strategy.kind": "robust", "battery.power_mw": 13}
LOSSY = {f"battery.{way}_efficiency": 0.985 for way in ("charge", "discharge")}
LOSSY |= {"battery.no_load_loss": 0.0072, "battery.full_load_loss": 0.0345}


def figures(result):
    return [result.summary[field] for field in [*FIELDS.split(), "intraday_trades"]]


def paper(energy_mwh=160, **keys):
    return battery(energy_mwh, strategy={"kind": "robust"}, **keys)


@engines
@pytest.mark.parametrize(
    ("way", "recovered", "expected"),
    [
        (1, "03:17", [71.0641, 4.4143, 0, 144.2541, 142.8643, 17]),
        (-1, "03:22", [5.2389, 64.8723, 151.2705, 0, 16.6903, 18]),
    ],
)
def test_the_papers_case_and_its_mirror_image(engine, way, recovered, expected):
    deviation = way * Envelope.of(paper().rules).paper_deviation()
    activation = series_from_array(
        np.full(21_600, -way * 10**9, np.int32), MIDNIGHT_S, "activation"
    )
    result = hertzbank.backtest(
        paper(), frequency_of(deviation), activation=activation, engine=engine
    )
    assert figures(result) == pytest.approx(expected, abs=5e-5)
    assert f"{result.events.filter(kind='recovery_end')['time'].item():%H:%M}" == recovered


@engines
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (ROBUST, [3025.7208, 2731.4025, 456.85, 646.375, 9.2742, 9345]),
        (
            ROBUST | LOSSY | {"battery.standby_loss": 0.002},
            [3417.6604, 2460.8671, 898.925, 425.975, 9.5562, 11629],
        ),
        (
            ROBUST | {"battery.power_mw": 10, "battery.energy_mwh": 10},
            [3504.0753, 3162.3820, 1571.35, 1713.5, 5.0484, 31710],
        ),
        (LOSSY, [3179.4648, 2602.2465, 614.0, 520.625, 9.4542, 9811]),
    ],
)
def test_the_measured_year(year, engine, values, expected):
    result = hertzbank.backtest(scenario_of(values), year, engine=engine)
    assert figures(result) == pytest.approx(expected, abs=5e-5)
    assert result.summary["shortfall_mwh"] == 0


@engines
def test_wanted_trades_in_the_measured_year(year, engine, tmp_path):
    wanted = {"intraday_mw": [-5, 0, 5, 0] * 365}
    schedule = write_schedule(tmp_path, 360 * np.arange(1460), year.start_s, **wanted)
    values = ROBUST | {"battery.energy_mwh": 30, "reserves.schedule": schedule}
    result = hertzbank.backtest(scenario_of(values), year, engine=engine)
    expected = [6228.9890, 5626.1457, 4142.225, 4023.225, 10.2809, 20832]
    assert figures(result) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(("power_mw", "minutes"), [(10, 143), (13, 39)])
def test_the_recovery_of_31_january_2026(real_data, power_mw, minutes):
    values = {"data.frequency": real_data / "frequency" / "ce_frequency_2026.parquet"}
    values |= ROBUST | {"battery.power_mw": power_mw, "data.end": "2026-02-02T00:00:00Z"}
    events = hertzbank.backtest(scenario_of(values)).events
    start, end = (events.filter(kind=f"recovery_{edge}")["time"][-1] for edge in ("start", "end"))
    assert (end - start).total_seconds() / 60 == pytest.approx(minutes, abs=1)


def test_only_robust_takes_wanted_trades(tmp_path):
    values = {"reserves.schedule": write_schedule(tmp_path, [0, 60], intraday_mw=[0, 2])}
    with pytest.raises(InputError, match=r'sold.csv, line 3.*strategy.kind = "robust"'):
        hertzbank.backtest(scenario_of(values), frequency_of(steps((5, 0))))


@pytest.mark.parametrize(
    ("keys", "safe_mwh"),
    [
        ({}, 130.735),
        ({"limited_reservoir": False}, 140.384),
        ({"gate_closure_minutes": 30, "mtu_minutes": 30}, 108.400),
        ({"gate_closure_minutes": 30, "mtu_minutes": 60}, 153.202),
        ({"frr_mw": 0}, 18.454),
        ({"frr_mw": 0, "preset": "germany"}, 11.875),
    ],
)
def test_safe_energies(keys, safe_mwh):
    summary = hertzbank.backtest(paper(lot_mw=0.1, **keys), frequency_of(steps((1, 0)))).summary
    assert safe_mwh - 1e-3 < summary["safe_energy_mwh"] <= safe_mwh + 1e-9


def test_the_safe_energy_with_losses_by_hand():
    # 14.025 MWh at the grid, and for 80 min 2 % of 13 MW and a tenth of the upper limit a day.
    values = ROBUST | {"battery.standby_loss": 0.02, "battery.self_discharge_per_day": 0.1}
    calm = frequency_of(steps((1, 0)))
    safe_mwh = hertzbank.backtest(scenario_of(values), calm).summary["safe_energy_mwh"]
    assert 0.8 * safe_mwh == pytest.approx(14.025 / 0.95 + (0.26 + 0.09 * safe_mwh / 24) * 4 / 3)
    leaky = {"battery.self_discharge_per_day": 1, "battery.soc_min": 0.49, "battery.soc_max": 0.5}
    assert hertzbank.backtest(scenario_of(leaky), calm).summary["safe_energy_mwh"] is None


@settings(max_examples=100)
@given(st.integers(0, 2**32))
@example(4808)  # A voluntary bid before a day-ahead trade, which once kept a recovery from ending.
def test_at_the_safe_energy_no_covered_path_falls_short_or_recovers_late(seed):
    assert not promise.failures(promise.trial(seed))


def test_the_same_paths_break_a_battery_with_three_per_cent_less():
    tallies = [promise.trial(seed, energy_factor=0.97) for seed in range(40)]
    for failure in ("short", "late", "empty_range"):
        assert any(tally[failure] for tally in tallies), failure


@pytest.mark.parametrize(("power_mw", "passes"), [(11, False), (12, True)])
def test_the_german_rules_need_more_power_than_they_ask_for(power_mw, passes):
    scenario = paper(11.875, power_mw=power_mw, frr_mw=0, preset="germany", lot_mw=0.1)
    assert hertzbank.stress(scenario, search_cases=200, stop_at_failure=True).compliant == passes


def test_an_alert_that_spans_mtus_with_no_fcr_lies_outside_the_promise(tmp_path):
    sold = {"fcr_mw": [8, 0] * 24, "intraday_mw": 99}
    values = {
        "reserves.fcr_mw": 0,
        "reserves.schedule": write_schedule(tmp_path, 15 * np.arange(48), **sold),
    }
    scenario = scenario_of(ROBUST | values | {"battery.power_mw": 30, "battery.energy_mwh": 18.46})
    with pytest.warns(InputWarning, match="does not cover an alert that spans MTUs with no FCR"):
        runs = [
            hertzbank.backtest(
                scenario, frequency_of(steps((240 + at, -500), (75, -2000), (60, 0)))
            )
            for at in range(0, 30, 5)
        ]
    assert max(run.summary["shortfall_mwh"] for run in runs) > 0.5


def test_a_recovery_can_outlast_the_window_of_a_decision():
    # That window is 90 min. The alert ends 10 min after a decision, and takes 105 to recover from.
    rules = {"mtu_minutes": 60, "gate_closure_minutes": 25, "recovery_minutes": 90}
    scenario = paper(100, frr_mw=0, min_activation_minutes=15, **rules)
    low = scenario.with_values({"battery.soc_initial": 0.2})
    frequency = frequency_of(steps((485, -500), (10, -1000), (25, -2000), (240, -500)))
    with pytest.warns(InputWarning, match="one can take 120 min, and the rules allow 90"):
        assert hertzbank.backtest(low, frequency).summary["recoveries_overdue"] == 1
    assert hertzbank.backtest(low.with_values({"rules.recovery_minutes": 120}), frequency).compliant


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"rules.preset": "netherlands"}, "skipped in an alert"),
        ({"rules.mtu_minutes": 60}, "one can take 140 min"),
        ({"strategy.voluntary_frr": True, "rules.gate_closure_minutes": 5}, "voluntary bids"),
    ],
)
def test_cases_outside_the_promise_are_named(values, words):
    with pytest.warns(InputWarning, match=f"The safe energy does not cover .*{words}"):
        hertzbank.backtest(scenario_of(ROBUST | values), frequency_of(steps((1, 0))))


@pytest.mark.parametrize(("energy_mwh", "bid_mw"), [(18.5, 0), (20, 4)])
def test_voluntary_bids_come_out_of_the_energy_above_the_safe_one(energy_mwh, bid_mw):
    # 20 MWh are 1.546 above it, which is 1.175 MWh at the grid: 4.7 MW for one MTU.
    values = ROBUST | {"strategy.voluntary_frr": True, "battery.power_mw": 40}
    # From this SOC, the upward worst case alone would leave 5 MW and more.
    scenario = scenario_of(values | {"battery.energy_mwh": energy_mwh, "battery.soc_initial": 0.6})
    periods = hertzbank.backtest(scenario, frequency_of(steps((45, 0)))).periods
    assert (periods["voluntary_up_mwh"] + periods["voluntary_down_mwh"]).sum() * 4 == bid_mw
