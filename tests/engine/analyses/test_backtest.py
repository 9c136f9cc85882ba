"""`backtest` and `hertzbank run` on users' files and tables."""

import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, frequency_of, random_deviation, scenario_of, steps
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.time.utc import to_column

START_S = MIDNIGHT_S + 31 * 86_400 - 4 * 3600 + 17  # It crosses into February.
DEVIATION = random_deviation(np.random.default_rng(5), 8 * 3600)
TABLE = pl.DataFrame(
    {"time": to_column(START_S + np.arange(len(DEVIATION))), "frequency_hz": 50 + DEVIATION / 1e4}
)


@pytest.fixture
def file(tmp_path):
    TABLE.write_parquet(tmp_path / "frequency.parquet")
    scenario = scenario_of({"data.frequency": tmp_path / "frequency.parquet"})
    (tmp_path / "scenario.toml").write_text(scenario.to_toml(tmp_path), "utf-8")
    return tmp_path / "scenario.toml"


@pytest.fixture(scope="module")
def expected():
    return hertzbank.backtest(scenario_of(), frequency_of(DEVIATION, START_S), soc_range=True)


@pytest.mark.parametrize("table", [TABLE, TABLE.to_pandas(), TABLE.to_arrow()], ids=type)
def test_every_kind_of_table_gives_the_same(table, expected):
    assert hertzbank.backtest(scenario_of(), table).summary == pytest.approx(expected.summary)


def test_run_writes_a_folder_that_replays(cli, file, expected, tmp_path):
    out = tmp_path / "out"
    printed = json.loads(cli("run", file, "--json", "--out", out, "--trace", "1s").stdout)
    assert printed == json.loads((out / "summary.json").read_text())
    assert printed == pytest.approx(expected.summary)
    assert_frame_equal(pl.read_parquet(out / "events.parquet"), expected.events)
    assert_frame_equal(pl.read_parquet(out / "periods.parquet"), expected.periods)
    assert_frame_equal(pl.read_parquet(out / "trace.parquet"), expected.trace())
    again = cli("run", out / "scenario.toml", "--json", "--engine", "stepwise")
    assert json.loads(again.stdout) == pytest.approx(printed, abs=1e-6)
    assert "differ" not in again.stderr
    TABLE.with_columns(frequency_hz=50.0).write_parquet(tmp_path / "frequency.parquet")
    assert "The data differ" in cli("run", out / "scenario.toml").stderr


def test_saving_adds_the_soc_range_of_each_mtu(expected, tmp_path):
    hertzbank.backtest(scenario_of(), TABLE).save(tmp_path)
    periods = pl.read_parquet(tmp_path / "periods.parquet")
    assert_frame_equal(periods, expected.periods)
    soc_mwh = np.r_[10.0, expected.trace()["soc_mwh"]]
    edges = np.r_[0, np.cumsum(periods["seconds"].to_numpy())]
    by_mtu = [soc_mwh[first : last + 1] for first, last in pairwise(edges)]
    np.testing.assert_allclose(periods["soc_lowest_mwh"], list(map(min, by_mtu)), atol=1e-9)
    np.testing.assert_allclose(periods["soc_highest_mwh"], list(map(max, by_mtu)), atol=1e-9)


def test_a_window_of_the_trace_equals_that_part_of_the_whole(expected):
    whole = expected.trace()
    for start in (
        datetime(2025, 1, 31, 23, 50, tzinfo=UTC),
        datetime(2025, 2, 1, 1, 7, tzinfo=UTC),
    ):
        end = start + timedelta(minutes=95)
        part = whole.filter(pl.col("time").is_between(start, end, closed="left"))
        assert_frame_equal(expected.trace(start=start, end=end), part, abs_tol=1e-9)
    net_mwh = expected.periods["discharged_mwh"] - expected.periods["charged_mwh"]
    mean_mw = expected.trace("15min")["power_mw"]
    np.testing.assert_allclose(mean_mw * expected.periods["seconds"] / 3600, net_mwh, atol=1e-9)


def test_the_verdict_comes_first_and_a_failure_is_a_result(cli, file):
    lines = cli("run", file, "--set", "battery.energy_mwh=2").stdout.splitlines()
    assert lines[0] == "NOT COMPLIANT over 8 h, and NOT ELIGIBLE"
    assert lines[1].startswith("It failed to deliver")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "battery.charge_efficiency=95"], "0.95"),
        (["--set", "battery.energy=1"], "energy_mwh"),
        (["--set", "data.start=2024-01-01T00:00:00Z"], "does not cover"),
        (["--set", "data.start=2030-01-01T00:00:00Z"], "does not cover"),
        (["--set", "data.frequency=absent.csv"], "absent.csv"),
        (["--trace", "7s"], "divides a day"),
    ],
)
def test_bad_input_leaves_earlier_results_whole(cli, file, tmp_path, expected, arguments, words):
    expected.save(tmp_path / "out")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    done = cli("run", file, "--json", "--out", tmp_path / "out", *arguments, status=2)
    assert words in done.stderr
    assert not done.stdout
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize("engine", ["blocks", "stepwise"])
def test_gaps_are_filled_counted_and_warned_of(engine):
    filled = DEVIATION.copy()
    filled[1000:1060], filled[14_000:14_900] = filled[999], 0
    holed = pl.concat([TABLE[:1000], TABLE[1060:14_000], TABLE[14_900:]])
    with pytest.raises(InputError, match="max_missing_share"):
        hertzbank.backtest(scenario_of(), holed)
    with pytest.warns(InputWarning, match="2 gaps"):
        result = hertzbank.backtest(
            scenario_of({"data.max_missing_share": 1}), holed, engine=engine
        )
    whole = hertzbank.backtest(scenario_of(), frequency_of(filled, START_S)).summary
    missing = {"missing_seconds": 960, "missing_share": 960 / len(filled)}
    assert result.summary == pytest.approx(whole | missing, abs=1e-6)
    assert result.periods["missing_seconds"].sum() == 960
    assert len(result.events.filter(kind="gap")) == 2


def with_schedule(tmp_path, rows, **values):
    (tmp_path / "sold.csv").write_text("time,fcr_mw\n" + "".join(f"2025-01-01T{r}\n" for r in rows))
    values = {"reserves.fcr_mw": 0, "reserves.schedule": tmp_path / "sold.csv", **values}
    return hertzbank.backtest(scenario_of(values), frequency_of(steps((60, 400))))


def test_a_schedule_row_holds_until_the_next(tmp_path):
    result = with_schedule(tmp_path, ["00:00Z,8", "00:15Z,4", "00:45Z,6"])
    assert result.periods["fcr_mw"].to_list() == [8, 4, 4, 6]
    assert result.summary["charged_mwh"] == pytest.approx(22 / 4 * 0.2)


def test_rows_after_the_end_count_in_worst_cases(tmp_path):
    roomy = {"battery.power_mw": 100, "rules.gate_closure_minutes": 0}
    assert with_schedule(tmp_path, ["00:00Z,1"], **roomy).summary["undersized_bids"] == 0
    assert (
        with_schedule(tmp_path, ["00:00Z,1", "01:00Z,80"], **roomy).summary["undersized_bids"] == 1
    )


@pytest.mark.parametrize(
    ("rows", "values", "words"),
    [
        (["00:15Z,8"], {}, "line 2.*after the run's start"),
        (["00:00Z,8", "00:20Z,4"], {}, "line 3.*not the start of a 15 min MTU"),
        (["00:00Z,8", "00:15Z,11"], {}, "line 3.*exceed the power rating"),
        (["00:00Z,8"], {"reserves.fcr_mw": 5}, "gives fcr_mw too"),
    ],
)
def test_bad_schedules(tmp_path, rows, values, words):
    with pytest.raises(InputError, match=words):
        with_schedule(tmp_path, rows, **values)


def test_the_demo_is_labelled_synthetic(cli, tmp_path):
    text = cli("demo", cwd=tmp_path, fresh=True).stdout
    assert "COMPLIANT over 365 days of SYNTHETIC data" in text
    assert "03:17:00   recovered" in text


def test_a_saved_scenario_names_no_data_that_were_not_used(file, tmp_path):
    scenario, other = hertzbank.Scenario.from_toml(file), tmp_path / "other.parquet"
    TABLE.head(100).write_parquet(other)
    for given, named in ((TABLE.head(100), None), (other, other.as_posix())):
        hertzbank.backtest(scenario, given).save(tmp_path / "out")
        saved = hertzbank.Scenario.from_toml(tmp_path / "out" / "scenario.toml").data.frequency
        assert (saved and Path(saved).as_posix()) == named


def test_arguments_of_the_wrong_type_get_a_clear_error(expected):
    for command in (hertzbank.backtest, hertzbank.size, hertzbank.stress):
        with pytest.raises(InputError, match=r"a dict, not a Scenario"):
            command({"battery": {}})
    with pytest.raises(InputError, match="no datetime with a time zone"):
        expected.trace(start="2025-02-01T00:00:00Z")
