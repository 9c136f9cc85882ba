"""Sizing against a backtest of every value, and against hand calculations."""

import json
from datetime import UTC, datetime
from itertools import product

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, random_deviation, scenario_of

import hertzbank
from hertzbank import InputError, Scenario
from hertzbank.analyses.size import trials
from hertzbank.datasets.series.series import series_from_array
from hertzbank.datasets.store.writer import write_series
from hertzbank.reporting import size_wording as wording

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

ENERGY, FCR = "battery.energy_mwh", "reserves.fcr_mw"
# Any size is eligible here, so that compliance alone decides.
UNIT = scenario_of(
    {"battery.power_mw": 12, ENERGY: 24, "rules.power_factor": 1, "rules.fcr_energy_hours": 0}
)
MONEY = {"prices.fcr": 15, "prices.intraday": 90, "prices.intraday_fee": 200, "prices.imbalance": 0}


def steady(deviation_mhz, seconds):
    values = np.full(seconds, deviation_mhz * 10, np.int16)
    return series_from_array(values, MIDNIGHT_S, "frequency")


def rough(seed, hours=12):
    values = random_deviation(np.random.default_rng(seed), hours * 3600)
    return series_from_array(values, MIDNIGHT_S, "frequency")


def summaries(scenario, frequency, key, values):
    return [hertzbank.backtest(scenario.with_values({key: v}), frequency).summary for v in values]


def test_by_hand():
    # An hour at −40 mHz is over before any trade is delivered. 8 MW give 1.6 MWh, which take
    # 1.6 / 0.95 from the 40 % below the initial SOC: 4.21 MWh. 2 MWh serve 3.8 MW.
    hour = steady(-40, 3600)
    result = hertzbank.size(UNIT, hour)
    assert result.value == result.summary[ENERGY] == result.scenario.battery.energy_mwh == 4.3
    binds = result.summary["binds"]
    # 4.2 MWh are empty after 4.2 × 0.4 × 0.95 / 1.6 h = 3591 s.
    assert (binds["value"], binds["kind"]) == (4.2, "shortfall")
    assert binds["time"] == "2025-01-01T00:59:51Z"
    assert result.run.summary["compliant"]
    assert result.binding.summary["shortfall_mwh"] == pytest.approx(0.004)
    assert hertzbank.size(UNIT, hour, step=0.0001).value == 4.2106
    assert hertzbank.size(UNIT, hour, step=50).summary["binds"]["kind"] == "step"
    small = UNIT.with_values({ENERGY: 2})
    assert hertzbank.size(small, hour, key=FCR, step=0.25).value == 3.75


def test_the_power_rating_can_bind_the_fcr():
    scenario = UNIT.with_values({"reserves.frr_down_mw": 1.7, ENERGY: 99})
    result = hertzbank.size(scenario, steady(0, 600), key=FCR)
    assert (result.value, result.summary["binds"]["kind"]) == (10.3, "eligibility")


def test_static_bounds():
    # Both worst cases are (8 + 32) MW × 80 min; with sales at their limit both lose 5 %.
    keys = {"battery": {"power_mw": 80, "energy_mwh": 140.35088}}
    keys["reserves"] = {"fcr_mw": 8, "frr_up_mw": 32, "frr_down_mw": 32}
    scenario = Scenario.from_dict(keys | {"rules": {"limited_reservoir": False}})
    for key, bound in [(ENERGY, 106.6667 / 0.95 / 0.8), (FCR, 8)]:
        result = hertzbank.size(scenario, steady(0, 600), key=key, step=4)
        assert result.summary["static_bound"] == pytest.approx(bound, abs=1e-3)


def test_the_value_and_the_islands_equal_a_backtest_of_every_value(monkeypatch):
    monkeypatch.setattr(trials, "_SHORTEST_SCREEN_S", 1000)
    islands = screened = 0
    for key, seed in product([ENERGY, FCR], [0, 1, 2, 3, 56]):
        result = hertzbank.size(UNIT, rough(seed), key=key, step=0.5)
        values = result.tried[key].to_list()
        passes = [each["compliant"] for each in summaries(UNIT, rough(seed), key, values)]
        assert values == [0.5 * index for index in range(1, len(values) + 1)]
        assert result.tried["compliant"].to_list() == passes
        ordered = list(zip(values, passes, strict=True))[:: -1 if key == ENERGY else 1]
        safe = [*(ok for _, ok in ordered), False].index(False)
        assert result.value == (ordered[safe - 1][0] if safe else None)
        stranded = {value for value, ok in ordered[safe:] if ok}
        spans = result.summary["islands"]
        assert stranded == {v for v in values if any(low <= v <= high for low, high in spans)}
        islands += len(spans)
        screened += result.tried["charged_mwh"].null_count()
    assert islands
    assert screened


def test_too_little_power_is_named_as_the_cause():
    # 49 mHz for ten days drain 1.96 MW, and nothing is left to buy it back with.
    result = hertzbank.size(UNIT.with_values({"battery.power_mw": 8}), steady(-49, 864_000), step=5)
    assert (result.value, result.run, result.summary["compliant"]) == (None, None, False)
    assert "leave 0 MW" in result.summary["reason"]
    assert "The power rating is the cause: with 10 MW it complies" in result.summary["reason"]
    assert wording.headline(result.summary).startswith("NO energy complies")


def test_no_room_for_any_fcr():
    scenario = UNIT.with_values({FCR: 0, "reserves.frr_up_mw": 12})
    result = hertzbank.size(scenario, steady(0, 600), key=FCR)
    assert (result.value, result.summary["tried"]) == (None, 0)
    assert "leaves no room for 0.1 MW" in dict(wording.remark_rows(result))["Why"]


@pytest.mark.parametrize(
    ("key", "more"), [(ENERGY, {}), (FCR, {}), (ENERGY, {"ageing.temperature_c": 25})]
)
def test_the_best_npv_equals_a_backtest_of_every_value(key, more):
    costs = {"costs.capex_per_mwh": 150_000, "costs.lifetime_years": 2}
    scenario, frequency = UNIT.with_values(MONEY | costs | more), rough(3)
    result = hertzbank.size(scenario, frequency, key=key, step=1, objective="npv")
    values = result.tried[key].to_list()
    runs = zip(summaries(scenario, frequency, key, values), values, strict=True)
    npv, value = max((run["npv"], value) for run, value in runs if run["compliant"])
    assert (result.value, result.summary["npv"]) == (value, pytest.approx(npv))
    assert value != result.summary["complies_from"]


def test_against_the_stress_test_and_both(monkeypatch, tmp_path):
    def quick(scenario, **options):
        return hertzbank.stress(scenario, search_cases=20, **options)

    monkeypatch.setattr(trials, "stress", quick)
    scenario = UNIT.with_values({"rules.limited_reservoir": False, "battery.power_mw": 16})
    result = hertzbank.size(scenario, against="stress", step=2)
    assert quick(result.scenario).compliant
    assert not quick(scenario.with_values({ENERGY: result.value - 2})).compliant
    assert (result.summary["binds"]["test"], result.run) == ("stress", None)
    assert "proves nothing" in wording.caveat(result.summary)
    # Energy only costs here, so the best NPV is the smallest battery that passes both.
    priced = scenario.with_values(MONEY | {"costs.capex_per_mwh": 1e5})
    both = hertzbank.size(priced, steady(-40, 3600), against="both", step=2, objective="npv")
    assert both.value == both.summary["complies_from"] == result.value > 6
    both.save(tmp_path)
    assert json.loads((tmp_path / "binding" / "summary.json").read_text())["kind"] == "stress"
    assert {"run", "stress"} < {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": "battery.soc_min"}, "battery.energy_mwh, battery.power_mw, reserves.fcr_mw"),
        ({"lifetime": True}, r"--lifetime needs an \[ageing\] section"),
        ({"frontier": True, "key": FCR}, "a frontier sizes the energy"),
        ({"frontier": []}, "Give 1 to 100 ratings"),
        ({"frontier": [12, -1]}, "each above 0"),
        ({"frontier": [5, 6]}, "exceed the power rating of 6 MW"),
        ({"step": 0}, "step cannot be 0"),
        ({"step": float("nan")}, "step cannot be nan"),
        ({"against": "luck"}, "history, stress, both"),
        ({"objective": "npv"}, r"needs a \[prices\] section"),
        ({"objective": "npv", "against": "stress"}, "against both"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        hertzbank.size(UNIT, steady(0, 600), **options)


def test_fcr_from_a_schedule_cannot_be_sized(tmp_path):
    (tmp_path / "sold.csv").write_text("time,fcr_mw\n2025-01-01T00:00:00Z,8\n")
    scenario = UNIT.with_values({FCR: 0, "reserves.schedule": tmp_path / "sold.csv"})
    assert hertzbank.size(scenario, steady(-40, 3600)).value == 4.3
    with pytest.raises(InputError, match="gives fcr_mw too"):
        hertzbank.size(scenario, steady(-40, 3600), key=FCR)


def test_the_command(cli, tmp_path):
    write_series(tmp_path / "f.parquet", np.full(3600, -400, np.int16), MIDNIGHT_S, "frequency")
    text = 'data.frequency = "f.parquet"\nbattery.power_mw = 12\nreserves.fcr_mw = 8\n'
    text += "rules = { power_factor = 1, fcr_energy_hours = 0 }"
    (tmp_path / "unit.toml").write_text(text)
    summary = json.loads(cli("size", "unit.toml", "--json", "--out", "o", cwd=tmp_path).stdout)
    assert summary == json.loads((tmp_path / "o" / "summary.json").read_text())
    assert summary[ENERGY] == Scenario.from_toml(tmp_path / "o/scenario.toml").battery.energy_mwh
    assert pl.read_parquet(tmp_path / "o/tried.parquet").filter("compliant")[ENERGY].min() == 4.3
    shown = cli("size", "unit.toml", "--set", f"{ENERGY}=2", "--for", FCR, cwd=tmp_path).stdout
    assert shown.startswith("3.8 MW is the largest FCR that complies over 60 min of SYNTHETIC")
    assert "--against both" in shown


def test_the_measured_year(real_data):
    year = real_data / "frequency" / "ce_frequency_2025.parquet"
    march = {"data.start": datetime(2025, 3, 1, tzinfo=UTC), "data.end": "2025-04-01T00:00:00Z"}
    scenario = UNIT.with_values({"data.frequency": year, "battery.power_mw": 10, **march})
    result = hertzbank.size(scenario)
    assert result.value <= 17 < result.summary["static_bound"]
    assert result.run.summary["compliant"]
    assert not result.binding.summary["compliant"]


def test_a_start_on_an_soc_limit_is_named_as_the_cause():
    empty = UNIT.with_values({"battery.soc_initial": 0.1})
    result = hertzbank.size(empty, steady(-40, 3 * 3600), step=5)
    assert result.value is None
    assert result.summary["reason"].endswith("look to battery.soc_initial.")
