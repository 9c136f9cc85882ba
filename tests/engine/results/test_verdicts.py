"""Who may sell, what went untested, and that no plain verdict stands above either."""

import json
import re

import numpy as np
import pytest
from cases import MIDNIGHT_S, frequency_of, scenario_of, steps, write_schedule

import hertzbank
from hertzbank import InputError
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.store.writer import write_series
from hertzbank.results.verdict import TRY_ROBUST, headline, mark

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
MILD = frequency_of(steps((10, 200), (10, -200)))
GERMANY = {"rules.preset": "germany"}
FRR = GERMANY | {"reserves.fcr_mw": 0, "reserves.frr_up_mw": 10, "reserves.frr_down_mw": 10}
FRR |= {f"battery.{way}_efficiency": 0.87**0.5 for way in ("charge", "discharge")}
FADING = {"ageing.model": "warranty", "ageing.calendar_life_years": 2, "ageing.projection_years": 7}


@pytest.mark.parametrize(
    ("values", "key", "enough", "too_little"),
    [
        ({}, "battery.power_mw", 10, 9.99),
        ({"reserves.frr_up_mw": 1, "reserves.frr_down_mw": 2}, "battery.power_mw", 12, 11.99),
        ({"rules.power_factor": 1.5}, "battery.power_mw", 12, 11.99),
        ({}, "battery.energy_mwh", 8 / 0.8, 9.99),
        ({"rules.min_activation_minutes": 15}, "battery.energy_mwh", 4 / 0.8, 4.99),
        (GERMANY, "battery.energy_mwh", 7.334 / 0.8, 7.333 / 0.8),
        (FRR, "battery.energy_mwh", 20.05 / 0.8, 20.04 / 0.8),
    ],
)
def test_eligibility_by_hand(values, key, enough, too_little):
    rows = hertzbank.sweep(scenario_of(values), {key: [enough, too_little]}, MILD)
    assert rows["eligible"].to_list() == [True, False]
    assert rows["ineligible_reason"][0] is None
    assert ("power rating" in rows["ineligible_reason"][1]) == (key == "battery.power_mw")


def test_a_unit_that_is_no_ler_needs_only_the_power():
    values = {"rules.limited_reservoir": False, "battery.power_mw": 8, "battery.energy_mwh": 1}
    assert hertzbank.backtest(scenario_of(values), MILD).summary["eligible"]


@pytest.mark.parametrize(("minute", "eligible"), [(15, False), (30, True)])
def test_only_the_mtus_of_the_run_count(tmp_path, minute, eligible):
    values = {
        "reserves.fcr_mw": 0,
        "reserves.schedule": write_schedule(tmp_path, [0, minute], fcr_mw=[8, 9]),
    }
    assert hertzbank.backtest(scenario_of(values), MILD).summary["eligible"] == eligible


@pytest.mark.parametrize("engine", ["blocks", "stepwise"])
@pytest.mark.parametrize(
    ("values", "deviation", "share", "untested"),
    [
        ({}, 101, None, None),
        ({}, 100, None, "FCR"),
        ({"reserves.fcr_mw": 0}, 0, None, None),
        ({"reserves.frr_up_mw": 1, "reserves.frr_down_mw": 1}, 101, None, "FRR up, FRR down"),
        ({"reserves.frr_up_mw": 1, "reserves.frr_down_mw": 1}, 101, 0.1, "FRR down"),
        ({"reserves.frr_up_mw": 1}, 0, -0.1, "FCR, FRR up"),
        ({"strategy.voluntary_frr": True, "battery.energy_mwh": 40}, 101, -0.1, "FRR up"),
    ],
)
def test_what_was_never_activated_is_named(engine, values, deviation, share, untested):
    frequency = frequency_of(steps((50, 0), (10, deviation)))
    activation = share and series_from_array(
        np.full(3600, share * 1e9, np.int32), MIDNIGHT_S, "activation"
    )
    result = hertzbank.backtest(
        scenario_of(values), frequency, activation=activation, engine=engine
    )
    assert result.summary["untested"] == untested


@pytest.mark.parametrize(
    ("values", "ending"),
    [
        ({}, ""),
        ({"battery.power_mw": 9}, ", but NOT ELIGIBLE"),
        ({"reserves.frr_up_mw": 1}, ", but NOT ELIGIBLE; UNTESTED for FRR up"),
        # A tenth of the capacity goes each year, and the rules ask for 10 MWh.
        (FADING, ", but NOT ELIGIBLE from year 7"),
        # Ten minutes at 20 mHz store 0.127 MWh, in 40 % of the capacity.
        (
            FADING | {"battery.energy_mwh": 0.5, "rules.fcr_energy_hours": 0},
            ", but FAILS in year 5",
        ),
    ],
)
def test_the_verdicts_own_line(values, ending):
    summary = hertzbank.backtest(scenario_of(values), MILD).summary
    assert headline(summary) == f"COMPLIANT over 20 min{ending}"
    assert mark(summary) == ("qualified" if ending else "passed")


def test_a_run_saved_without_these_fields_gets_them_in_its_report(tmp_path):
    hertzbank.backtest(scenario_of({"reserves.frr_up_mw": 1}), MILD).save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    for field in ("eligible", "ineligible_reason", "untested", "safe_energy_mwh", "losses_mwh"):
        del summary[field]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert "but NOT ELIGIBLE; UNTESTED for FRR up" in hertzbank.report(tmp_path).read_text("utf-8")


def test_a_sweep_counts_its_reservations(cli, tmp_path):
    write_series(tmp_path / "f.parquet", np.full(600, 200, np.int16), MIDNIGHT_S, "frequency")
    (tmp_path / "s.toml").write_text(
        scenario_of({"data.frequency": tmp_path / "f.parquet"}).to_toml()
    )
    shown = cli(
        "sweep", "s.toml", "--vary", "reserves.fcr_mw=8,9", "--out", "o", "--report", cwd=tmp_path
    ).stdout
    assert shown.startswith("2 combinations: 2 compliant (of these 1 NOT ELIGIBLE), 0 not")
    assert "yes, but NOT ELIGIBLE" in shown
    again = cli(
        "sweep", "s.toml", "--vary", "reserves.fcr_mw=8,9", "--out", "o", "--json", cwd=tmp_path
    )
    assert json.loads(again.stdout)["with_reservation"] == 1
    page = (tmp_path / "o" / "report.html").read_text("utf-8")
    assert "2 of 2 COMPLIANT (of these 1 NOT ELIGIBLE)" in page
    # The best row is the eligible one.
    assert re.search("<dt>reserves.fcr_mw</dt><dd[^>]*>8</dd>", page)


@pytest.mark.parametrize(("energy_mwh", "is_told"), [(20, True), (10, False)])
def test_a_failure_that_robust_would_avoid_says_so(cli, tmp_path, energy_mwh, is_told):
    # A steady 50 mHz after an alert, where the paper's strategy never quite catches up.
    deviation = steps((240, -500), (45, -2000), (240, -500)).astype(np.int16)
    write_series(tmp_path / "f.parquet", deviation, MIDNIGHT_S, "frequency")
    values = {"data.frequency": tmp_path / "f.parquet", "battery.power_mw": 14}
    (tmp_path / "s.toml").write_text(
        scenario_of(values | {"battery.energy_mwh": energy_mwh}).to_toml()
    )
    shown = cli("run", "s.toml", "--out", "o", cwd=tmp_path).stdout
    assert shown.startswith("NOT COMPLIANT")
    assert (TRY_ROBUST in shown) == is_told
    (tmp_path / "f.parquet").unlink()
    assert (
        "would pass on the robust" in hertzbank.report(tmp_path / "o").read_text("utf-8")
    ) == is_told


def test_a_stress_test_says_so_too():
    result = hertzbank.stress(scenario_of({"battery.power_mw": 14}), search_cases=20)
    assert "would pass on the robust" in result._repr_html_()
    barred = hertzbank.stress(scenario_of({"battery.power_mw": 9}), search_cases=1)._repr_html_()
    assert "and NOT ELIGIBLE" in barred
    assert "would pass" not in barred


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"battery.no_load_loss": 2}, r"battery.no_load_loss: 2 is above 1. Give a share: 0.02"),
        ({"battery.auxiliary_load": -0.01}, r"battery.auxiliary_load: -0.01 is not a share"),
        (
            {"battery.standby_loss": 0.5, "battery.full_load_loss": 0.45},
            r"battery.standby_loss: .* = 0.95 is not below charge_efficiency",
        ),
        ({"rules.power_factor": 0.8}, "rules.power_factor"),
        ({"rules.fcr_energy_hours": 30}, "rules.fcr_energy_hours"),
    ],
)
def test_bad_losses_and_rules(values, message):
    with pytest.raises(InputError, match=message):
        scenario_of(values)
