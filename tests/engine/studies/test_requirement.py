from datetime import UTC, datetime
from types import SimpleNamespace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from hertzbank import InputError, InputWarning, Scenario, backtest, stress
from hertzbank.studies import requirement


@pytest.fixture(scope="module")
def folder(run_example):
    return run_example("requirement_baltic")[1]


@pytest.fixture(scope="module")
def baltic(folder):
    return SimpleNamespace(tables={path.stem: pl.read_csv(path) for path in folder.glob("*.csv")})


def by_area(result, scheme, key):
    return dict(result.tables["areas"].filter(scheme=scheme).select("area", key).rows())


def scheme(rule, **keys):
    return {"schemes": [{"name": "x", "rule": rule, **keys}]}


def test_table_2(baltic):
    areas = ["FI", "SE", "NO", "DK", "EE", "LV", "LT"]
    shares = dict(zip(areas, [0.2273, 0.2448, 0.2098, 0.1049, 0.0472, 0.0787, 0.0874], strict=True))
    required_mw = dict(zip(areas, [318, 343, 294, 147, 66, 110, 122], strict=True))
    assert by_area(baltic, "Nordic", "share") == approx(shares, abs=5e-5)
    assert by_area(baltic, "Nordic", "required_mw") == approx(required_mw, abs=0.5)


def test_table_5(baltic):
    table = baltic.tables["areas"].drop_nulls("available_mw")
    required_mw = [9, 8, 15, 66, 110, 122, 253, 175, 272]
    assert table["required_mw"].to_list() == approx(required_mw, abs=0.5)
    assert table["deficit_mw"].to_list() == approx([0, 0, 0, 0, 0, 0, 165, 54, 0], abs=0.5)


def test_the_ler_battery(baltic):
    # The worst case is 0.875 h of FCR each way, and sales can move 1/3 h of it to the lossy side.
    rows = baltic.tables["batteries"].select("area", "fcr_mw", "ler_power_mw", "ler_energy_mwh")
    hours = ((0.875 + 1 / 3) / 0.95 + (0.875 - 1 / 3) * 0.95) / 0.8
    assert rows.rows() == [
        ("EE", 164.8, 206, approx(164.8 * hours, abs=0.15)),
        ("LV", 54, 67.5, approx(54 * hours, abs=0.15)),
    ]


def test_the_written_scenario_passes_stress_and_runs(baltic, folder):
    row = baltic.tables["batteries"].row(1, named=True)
    scenario = Scenario.from_toml(folder / row["scenario"])
    assert row["passes_stress"]
    assert (scenario.reserves.fcr_mw, scenario.battery.power_mw) == (54, row["power_mw"])
    assert stress(scenario, seed=1, search_cases=200).compliant
    start = datetime(2030, 1, 1, tzinfo=UTC)
    times = pl.datetime_range(start, start.replace(hour=1), "1s", closed="left", eager=True)
    summary = backtest(scenario, pl.DataFrame({"time": times, "frequency_hz": 49.96})).summary
    assert summary["discharged_mwh"] == approx(54 * 40 / 200)


def test_a_battery_that_cannot_pass_says_so():
    study = scheme("given", required_mw={"A": 8}, rules={"recovery_minutes": 0})
    with pytest.warns(InputWarning, match="No battery tried for A"):
        result = requirement(
            study | {"available_mw": {"A": 0}, "strategy": {"kind": "conservative"}}
        )
    assert result.tables["batteries"].select("power_mw", "passes_stress").rows() == [(10, False)]


def test_the_continental_rule_shares_by_generation():
    result = requirement(scheme("continental", generation_gwh={"A": 10, "B": 30, "C": 560}))
    assert by_area(result, "x", "required_mw") == approx({"A": 50, "B": 150, "C": 2800})
    assert set(by_area(result, "x", "deficit_mw").values()) == {None}


def test_load_relief_lowers_the_nordic_reserve():
    result = requirement(scheme("nordic", fault_mw={"A": 1400, "B": 700}, load_relief_mw=200))
    assert by_area(result, "x", "required_mw") == approx({"A": 800, "B": 400})


@settings(max_examples=20)
@given(st.lists(st.floats(1, 2000), min_size=1, max_size=6))
def test_an_island_covers_its_largest_fault(faults_mw):
    result = requirement(scheme("island", fault_mw=dict(enumerate(faults_mw))))
    assert result.tables["areas"]["required_mw"].sum() == approx(max(faults_mw))


@pytest.mark.parametrize(("rules", "steam_mw"), [({}, 80), ({"preset": "nordic"}, 200)])
def test_reserve_by_droop(rules, steam_mw):
    # 200 mHz are 0.4 % of 50 Hz: 8 % of a unit at 5 % droop, and 20 % at 2 %, if it has the room.
    plants = pl.DataFrame(
        [
            {"name": "steam", "area": "A", "max_mw": 1000, "droop": 0.05},
            {"name": "hydro", "area": "A", "max_mw": 100, "min_mw": 85, "droop": 0.02},
            {"name": "pumped", "area": "A", "max_mw": 225, "reserve_mw": 170},
        ]
    )
    study = scheme("given", required_mw={"A": 100}, rules=rules)
    result = requirement(study | {"plants": plants, "available_mw": {"A": 1}})
    assert by_area(result, "x", "available_mw") == approx({"A": steam_mw + 15 + 170 + 1})


def test_an_area_that_a_scheme_forgets_is_warned_of():
    schemes = [{"name": area, "rule": "given", "required_mw": {area: 1}} for area in ("EE", "EST")]
    with pytest.warns(InputWarning, match="'EST' asks nothing of EE"):
        requirement({"schemes": schemes, "available_mw": {"EE": 5}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (scheme("continental"), r"schemes\[1\].generation_gwh: the continental rule needs it"),
        (scheme("nordic", fault_mw={"A": 1}, total_mw=5), "total_mw: .* does not use it"),
        ({"available_mw": {"a": 1}}, "no area 'a'. Did you mean A"),
        ({"plants": [{"name": "p", "area": "A", "max_mw": 9, "droop": 5}]}, "0.05 for 5 %"),
        ({"battery": {"power_mw": 5}}, "the study finds this"),
        ({"rules": {"lot": 1}}, "Did you mean lot_mw"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        requirement(scheme("given", required_mw={"A": 1}) | keys)
