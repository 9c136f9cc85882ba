"""How a schedule was made goes with its saved scenario."""

import re

import numpy as np
import pytest
from plans import calm, keys, series

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

FRR = {"frr_up": 10, "frr_energy_up": 100, "intraday": 50}
TWO_FUTURES = [{"probability": 0.5}, {"probability": 0.5, "fcr": 20}]


def saved_labels(plan, folder, name="battery"):
    plan.save(folder)
    return hertzbank.Scenario.from_toml(folder / f"{name}.scenario.toml").provenance.labels


@pytest.mark.parametrize(
    ("change", "labels"),
    [
        ({}, ("perfect foresight",)),
        ({"price_scenario": TWO_FUTURES}, ()),
        ({"plan": {"synthetic_frequency": True}}, ("perfect foresight", "synthetic")),
        ({"plan": {"evaluate": True}, "reserves": {"fcr_mw": 1}}, ()),
    ],
)
def test_prices_and_frequency(tmp_path, change, labels):
    plan = hertzbank.plan(keys(4, {"fcr": 10}) | change)
    assert saved_labels(plan, tmp_path) == labels
    assert plan.summary["labels"] == (", ".join(labels) or None)


@pytest.mark.parametrize(
    ("prices", "options", "hindsight"),
    [(FRR, {}, True), (FRR, {"frr_up_activation": 0.1}, False), ({"fcr": 10}, {}, False)],
)
def test_measured_activation_is_hindsight_where_it_steers(tmp_path, prices, options, hindsight):
    activation = series("activation", np.full(4 * 3600, 0.1))
    plan = hertzbank.plan(keys(4, prices, plan=options), calm(4), activation=activation)
    assert plan.summary["hindsight"] is hindsight
    assert ("hindsight" in saved_labels(plan, tmp_path)) is hindsight


def test_a_repair_is_hindsight_for_its_battery_and_stays_when_evaluated(tmp_path):
    frequency_hz = np.full(8 * 3600, 49.95)
    frequency_hz[2 * 3600 : 2 * 3600 + 2400] = 49.8
    batteries = [
        {"name": "tight", "power_mw": 10, "energy_mwh": 20},
        {"name": "roomy", "power_mw": 10, "energy_mwh": 200},
    ]
    plan = hertzbank.plan(keys(8, {"fcr": 10}, batteries), series("frequency_hz", frequency_hz))
    assert [each["repairs"] > 0 for each in plan.summary["batteries"]] == [True, False]
    assert saved_labels(plan, tmp_path, "roomy") == ("perfect foresight",)
    both = ("perfect foresight", "hindsight")
    assert saved_labels(plan, tmp_path, "tight") == both
    again = hertzbank.plan(tmp_path / "tight.scenario.toml", values={"plan.evaluate": True})
    assert saved_labels(again, tmp_path / "again") == both
    assert saved_labels(hertzbank.open_result(tmp_path / "again"), tmp_path / "copy") == both


def test_labels_travel_into_every_later_result_and_report(tmp_path, cli):
    file = tmp_path / "plan" / "battery.scenario.toml"
    hertzbank.plan(keys(4, {"fcr": 10}, plan={"synthetic_frequency": True})).save(file.parent)
    labels = ["perfect foresight", "hindsight", "synthetic"]
    text = re.sub(r"labels = \[.*?\]", f"labels = {labels}", file.read_text(), flags=re.DOTALL)
    file.write_text(text)
    commands = {
        "run": [],
        "sweep": ["--vary", "battery.energy_mwh=20,30"],
        "size": ["--step", "5"],
        "stress": ["--search-cases", "2"],
    }
    for command, options in commands.items():  # Each takes the scenario that the last one saved.
        printed = cli(command, file, *options, "--out", tmp_path / command, "--report").stdout
        file, result = (
            tmp_path / command / "scenario.toml",
            hertzbank.open_result(tmp_path / command),
        )
        found = result["labels"][0] if command == "sweep" else result.summary["labels"]
        assert found == ", ".join(labels)
        for text in (printed, file.with_name("report.html").read_text("utf-8")):
            assert all(words in text for words in ("UPPER BOUND", "HINDSIGHT", "SYNTHETIC: the"))
