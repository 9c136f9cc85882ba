import re
from pathlib import Path

import pytest
from cases import scenario_of

from hertzbank import Battery, InputError, Rules, Scenario, write_template
from hertzbank.families.markets import open_market
from hertzbank.scenario.scenario import parse_settings
from hertzbank.scenario.validation import models_in
from hertzbank.simulation.checks import battery_warnings

TEXT = """[data]
frequency = "données/2025.parquet"
[battery]
power_mw = 10
energy_mwh = 20
[reserves]
fcr_mw = 8
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "my scenario.toml").write_text(TEXT, "utf-8")
    return tmp_path / "my scenario.toml"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"battery.enrgy_mwh": 1}, "battery.enrgy_mwh: unknown key. Did you mean energy_mwh?"),
        ({"batery.energy_mwh": 1}, "Did you mean battery?"),
        ({"battery": 1}, "a section, not a key"),
        ({"battery.fcr_mw": 1}, "It belongs in [reserves]"),
        ({"battery.energy_mwh": float("nan")}, "finite"),
        ({"battery.energy_mwh": -5}, "battery.energy_mwh as overridden: -5 is not valid here"),
        ({"battery.energy_mwh": "20 MWh"}, "with no unit"),
        ({"data.end": "9999-12-31T23:59:59-05:00"}, "no data reach the year 9999"),
        ({"battery.energy_mwh": True}, "true is not a number"),
        ({"battery.energy_mwh": "20,5"}, "decimal point"),
        ({"battery.charge_efficiency": 95}, "Give a share: 0.95"),
        ({"battery.charge_efficiency": 0}, "greater than 0"),
        ({"reserves.frr_down_mw": 3}, "exceed the power rating of 10 MW"),
        ({"battery.soc_min": 0.95}, "out of order"),
        ({"battery.soc_initial": 0.05}, "soc_min ≤ soc_initial ≤ soc_max"),
        ({"rules.mtu_minutes": 20}, "15, 30 or 60"),
        ({"rules.gate_closure_minutes": 7.5}, "rules.gate_closure_minutes"),
        ({"rules.deadband_mhz": 10.05}, "0.1 mHz"),
        ({"rules.slow_alert_mhz": 150}, "out of order"),
        ({"prices.intraday.unit": "EUR/kWh"}, "Give the whole table"),
        ({"strategy.kind": "band", "strategy.band_low": 0.05}, "outside the SOC limits"),
        ({"data.start": 2025}, "'2025' is not a time"),
        ({"provenance.format": 2}, "Upgrade hertzbank"),
    ],
)
def test_bad_values_name_file_key_cause_and_remedy(file, values, words):
    with pytest.raises(InputError, match=f"my scenario.toml.*{re.escape(words)}"):
        Scenario.from_toml(file, values)


def test_a_misspelling_is_named_before_the_key_that_it_leaves_missing(file):
    file.write_text(TEXT.replace("power_mw", "powr_mw"), "utf-8")
    with pytest.raises(InputError, match="Did you mean power_mw"):
        Scenario.from_toml(file)


def test_typed_parts_raise_the_same_error():
    with pytest.raises(InputError, match=r"discharge_efficiency: 95 is above 1"):
        Battery(power_mw=1, energy_mwh=1, discharge_efficiency=95)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_as_people_save_it(file, encoding):
    clean = Scenario.from_toml(file)
    typed = TEXT.replace("\n", "\r\n").replace("[battery]", "[ Battery ]").replace("_mw ", "_MW ")
    file.write_bytes(typed.encode(encoding))
    assert Scenario.from_toml(file) == clean
    assert Path(clean.data.frequency) == file.parent / "données" / "2025.parquet"


def test_a_written_scenario_reads_back_from_anywhere(file, tmp_path):
    scenario = Scenario.from_toml(file, {"rules.preset": "nordic", "data.end": "2026-01-01T00:00Z"})
    copy = tmp_path / "elsewhere" / "copy.toml"
    copy.parent.mkdir()
    copy.write_text(scenario.to_toml(), "utf-8")
    assert Scenario.from_toml(copy).model_dump() == scenario.model_dump()


def test_a_key_overrides_its_preset_and_a_new_preset_replaces_the_old():
    german = scenario_of({"rules.preset": "germany", "rules.gate_closure_minutes": 5})
    assert (german.rules.min_activation_minutes, german.rules.gate_closure_minutes) == (15, 5)
    nordic = german.with_values({"rules.preset": "nordic"}).rules
    assert (nordic.min_activation_minutes, nordic.gate_closure_minutes) == (30, 5)
    assert nordic.full_activation_mhz == 500
    assert Rules(preset="great_britain").deadband_mhz == 15


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, []),
        ({"battery.power_mw": 9}, ["needs a power rating of 10 MW"]),
        ({"battery.energy_mwh": 50}, ["lasts 2.50 h"]),  # 40 MWh / (8 / 0.95 + 8 × 0.95)
        ({"rules.limited_reservoir": False}, ["lasts 1.00 h"]),
        ({"rules.limited_reservoir": False, "battery.energy_mwh": 50}, []),
    ],
)
def test_power_or_duration_against_ler_status(values, words):
    scenario = scenario_of(values)
    messages = battery_warnings(scenario, open_market(scenario))
    assert all(word in message for word, message in zip(words, messages, strict=True))


def test_the_template_is_valid_and_never_overwrites(tmp_path):
    write_template(tmp_path / "new.toml")
    assert Scenario.from_toml(tmp_path / "new.toml").reserves.fcr_mw == 8
    with pytest.raises(InputError, match="exists already"):
        write_template(tmp_path / "new.toml")


def test_the_manual_names_every_key():
    pages = (Path(__file__).parents[3] / "docs").glob("*.md")
    manual = "".join(page.read_text("utf-8") for page in pages)
    sections = [models_in(field.annotation)[0] for field in Scenario.model_fields.values()]
    assert not [key for each in sections for key in each.model_fields if f"`{key}`" not in manual]


def test_settings_take_the_type_of_their_key(file):
    typed = ["data.frequency=2025", "data.time_columns=Zeit", "Battery.soc_min=.2", "prices.fcr=.5"]
    scenario = Scenario.from_toml(file, parse_settings(typed))
    assert Path(scenario.data.frequency) == file.parent / "2025"
    assert scenario.data.time_columns == ("Zeit",)
    assert (scenario.battery.soc_min, scenario.prices.fcr) == (0.2, 0.5)
