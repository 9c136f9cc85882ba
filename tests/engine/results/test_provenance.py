"""A saved scenario says which of its inputs have changed, and nothing if none has."""

import re
import shutil
import warnings
from pathlib import Path

import pytest
from made_inputs import write_all, write_data, write_prices, write_sold

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

SOLD, FCR = Path("sold.csv"), Path("fcr.csv")


@pytest.fixture
def base(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_all(tmp_path)


def alarms(file, values=None, analysis=hertzbank.backtest):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        analysis(hertzbank.Scenario.from_toml(file, values))
    found = (re.match("The data differ .* saved with(.*)", str(each.message)) for each in heard)
    return [match[1] for match in found if match]


def sweep(scenario, **options):
    return hertzbank.sweep(scenario, {"rules.lot_mw": [0.1]}, **options)


def size(scenario):
    return hertzbank.size(scenario, step=1)


@pytest.mark.parametrize("analysis", [hertzbank.backtest, sweep, size])
def test_each_changed_input_is_named(base, analysis):
    analysis(base).save("out")
    assert alarms("out/scenario.toml") == alarms("out/scenario.toml", None, analysis) == []
    write_prices(FCR, 11)
    assert alarms("out/scenario.toml") == [": prices.fcr has changed."]
    write_sold(SOLD, 2)
    write_data(Path(), at_s=9)
    named = ": data.frequency, prices.fcr, reserves.schedule have changed."
    assert alarms("out/scenario.toml", None, analysis) == [named]


def test_the_same_content_and_other_settings_raise_no_alarm(base):
    hertzbank.backtest(base).save("out")
    Path("moved.csv").write_bytes(b"fcr_mw;time;note\r\n1,0;2025-01-06T01:00:00+01:00;x\r\n")
    write_prices(FCR, 10.0, hours=9)
    values = {"reserves.schedule": "../moved.csv", "data.frequency": "../data.parquet"}
    values |= {"rules.mtu_minutes": 60, "reserves.frr_up_mw": 1}
    assert alarms("out/scenario.toml", values) == []


def test_another_period_is_not_blamed_on_the_files(base):
    hertzbank.backtest(base).save("out")
    [alarm] = alarms("out/scenario.toml", {"data.end": "2025-01-06T02:00:00Z"})
    assert alarm == ": its period was 2025-01-06T00:00:00Z to 2025-01-06T04:00:00Z."


def test_a_plan_knows_its_own_schedule(base):
    base.write_text(base.read_text().replace('reserves.schedule = "sold.csv"', ""))
    hertzbank.plan(base).save("out")
    assert alarms("out/battery.scenario.toml") == []
    shutil.copy(SOLD, "out/battery.schedule.csv")
    assert alarms("out/battery.scenario.toml") == [": reserves.schedule has changed."]


def test_a_stress_test_and_its_worst_case_each_know_their_schedule(base):
    def stress(scenario):
        return hertzbank.stress(scenario, search_cases=1, stop_at_failure=True)

    stress(hertzbank.Scenario.from_toml(base, {"battery.energy_mwh": 0.2})).save("out")
    write_sold(SOLD, 2)
    assert alarms("out/worst/scenario.toml") == []
    assert alarms("out/scenario.toml", None, stress) == [": reserves.schedule has changed."]


def test_a_scenario_with_only_the_datas_fingerprint(base):
    hertzbank.backtest(base).save("out")
    saved = Path("out/scenario.toml")
    saved.write_text(saved.read_text().partition("[provenance.fingerprints]")[0])
    assert alarms(saved) == []
    write_data(Path(), at_s=9)
    assert alarms(saved) == ["."]
