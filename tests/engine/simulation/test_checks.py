"""A setting either takes effect or is warned of."""

from pathlib import Path

import numpy as np
import pytest
from cases import frequency_of, scenario_of

import hertzbank
from hertzbank import InputError, InputWarning, Rules, Scenario

CALM = frequency_of(np.zeros(600))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"rules.preset": "germany", "rules.gate_closure_minutes": 60}, "rules.gate_closure_min"),
        ({"strategy.band_low": 0.3}, "conservative strategy ignores strategy.band_low"),
        ({"reserves.frr_up_mw": 1}, "never activated"),
        ({"strategy.voluntary_frr": True}, "never activated"),
    ],
)
def test_run_size_and_sweep_warn_alike(values, words):
    scenario = scenario_of(values)
    for command in (hertzbank.backtest, lambda *given: hertzbank.size(*given, step=5)):
        with pytest.warns(InputWarning, match=words) as heard:
            command(scenario, CALM)
        assert len(heard) == 1
    with pytest.warns(InputWarning, match=words):
        rows = hertzbank.sweep(scenario, {"battery.energy_mwh": [20]}, CALM)
    assert words in rows["warning"][0]


def test_a_deliberate_override_is_not_warned_of(recwarn):
    values = {"rules.preset": "germany", "rules.gate_closure_minutes": 5}
    hertzbank.backtest(scenario_of(values), CALM)
    assert not recwarn.list


@pytest.mark.parametrize("saved", [None, "germany", "nordic"])
def test_a_saved_scenario_takes_another_preset(tmp_path, saved):
    scenario = scenario_of({"rules.preset": saved, "rules.gate_closure_minutes": 5})
    hertzbank.backtest(scenario, CALM).save(tmp_path)
    again = Scenario.from_toml(tmp_path / "scenario.toml")
    assert again.rules.model_dump() == scenario.rules.model_dump()
    expected = Rules(preset="netherlands", gate_closure_minutes=5).model_dump()
    assert again.with_values({"rules.preset": "netherlands"}).rules.model_dump() == expected


def test_a_sweep_of_presets_is_not_resumed_once_a_key_stops_overriding_them(tmp_path):
    vary = {"rules.preset": ["baltic", "germany"]}
    with pytest.warns(InputWarning, match="overridden"):
        hertzbank.sweep(scenario_of({"rules.gate_closure_minutes": 60}), vary, CALM, out=tmp_path)
    with pytest.raises(InputError, match=r"other settings \(rules.gate_closure_minutes\)"):
        hertzbank.sweep(scenario_of(), vary, CALM, out=tmp_path)


def test_a_command_with_several_backtests_warns_once(cli):
    plan = Path(__file__).parents[3] / "examples" / "plan_germany.toml"
    assert cli("plan", plan, "--json").stderr.count("never activated") == 1
