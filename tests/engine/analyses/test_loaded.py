"""`load`: runs on loaded data give what runs on their source do, whatever ran before."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, random_deviation, scenario_of, write_schedule
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.series import kept
from hertzbank.datasets.series.memo import Memo
from hertzbank.datasets.time.utc import to_column
from hertzbank.results.findings import findings_of
from hertzbank.simulation import summary_cache

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

START_S, SECONDS = MIDNIGHT_S - 4 * 3600, 8 * 3600  # In two months.
TIMES = to_column(START_S + np.arange(SECONDS))
FRR = {"battery.power_mw": 20, "reserves.frr_up_mw": 4, "reserves.frr_down_mw": 3}
VARIANTS = [
    {},
    {"reserves.fcr_mw": 5},
    {"data.start": datetime(2024, 12, 31, 21, 7, 5, tzinfo=UTC)},
    {"data.end": datetime(2025, 1, 1, 2, 3, tzinfo=UTC)},
    {"rules.deadband_response": "ramp"},
    {"rules.mtu_minutes": 60},
    {"rules.alert_end": "no_trigger"},
    {"battery.full_load_loss": 0.03},
    FRR,
    FRR | {"reserves.frr_up_mw": 2},
    FRR | {"strategy.voluntary_frr": True},
]


@pytest.fixture
def frequency():
    hertz = 50 + random_deviation(np.random.default_rng(1), SECONDS) / 1e4
    hertz[[0, 900, *range(14_390, 14_420), *range(20_000, 20_100)]] = np.nan
    return pl.DataFrame({"time": TIMES, "frequency_hz": hertz})


def activation_of(seed, column="activation", most=1):
    values = np.random.default_rng(seed).uniform(-most, most, SECONDS // 60).round(3)
    return pl.DataFrame({"time": TIMES, column: values.repeat(60)})


def assert_same(ours, theirs):
    assert ours.summary == theirs.summary
    assert_frame_equal(ours.periods, theirs.periods, check_exact=True)
    assert_frame_equal(ours.events, theirs.events, check_exact=True)
    assert findings_of(ours).provenance == findings_of(theirs).provenance


@pytest.mark.parametrize("memo_bytes", [10_000, 1 << 20])
def test_runs_that_differ_share_loaded_data_in_threads(frequency, monkeypatch, memo_bytes):
    monkeypatch.setattr(kept, "_MEMO_BYTES", memo_bytes)
    tables, loaded = [None, activation_of(0), activation_of(1)], hertzbank.load(frequency)
    given = [None, *map(hertzbank.load, tables[1:])]
    # The last two have loaded frequency beside a table.
    pairs = [*zip(tables, given, strict=True), *((table, table) for table in tables[1:])]
    cases = [(scenario_of(values), *pair) for values in VARIANTS for pair in pairs]

    def check(case):
        scenario, table, activation = case
        ours = hertzbank.backtest(scenario, loaded, activation=activation)
        assert_same(ours, hertzbank.backtest(scenario, frequency, activation=table))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(check, cases * 2))


def test_a_further_run_summarises_nothing(frequency):
    loaded = hertzbank.load(frequency)
    with patch.object(summary_cache, "summarise", wraps=summary_cache.summarise) as summarise:
        hertzbank.backtest(scenario_of(), loaded)
        first_calls = summarise.call_count
        hertzbank.backtest(scenario_of({"battery.energy_mwh": 30}), loaded)
        hertzbank.sweep(scenario_of(), {"battery.energy_mwh": [15, 25]}, loaded)
    assert summarise.call_count == first_calls > 0


def test_a_schedule_that_is_edited_between_runs(frequency, tmp_path):
    activation = activation_of(0, "activation_mw", 900)
    loaded = hertzbank.load(frequency), hertzbank.load(activation)
    for up_mw, ahead_mw in [(4, 100), (2, 100), (2, 500)]:
        columns = {"frr_up_mw": [up_mw, 1], "frr_up_ahead_mw": [ahead_mw, 0]}
        path = write_schedule(tmp_path, [0, 300], START_S, **columns)
        scenario = scenario_of({"battery.power_mw": 20, "reserves.schedule": path})
        ours = hertzbank.backtest(scenario, loaded[0], activation=loaded[1])
        assert_same(ours, hertzbank.backtest(scenario, frequency, activation=activation))


def test_activation_in_mw_takes_each_scenarios_full_mw(frequency, tmp_path):
    activation_of(0, "activation_mw", 900).write_parquet(tmp_path / "mw.parquet")
    hertzbank.ingest(tmp_path / "mw.parquet", store := tmp_path / "store")
    loaded = hertzbank.load(frequency), hertzbank.load(tmp_path / "mw.parquet")
    for full_mw in (1000, 2000, 2000, 1000):
        scenario = scenario_of(FRR | {"data.frr_activation_full_mw": full_mw})
        ours = hertzbank.backtest(scenario, loaded[0], activation=loaded[1])
        assert_same(ours, hertzbank.backtest(scenario, frequency, activation=store))
    scenario = scenario_of(FRR | {"data.frr_activation_full_mw": 500})
    with pytest.warns(InputWarning, match=r"beyond data.frr_activation_full_mw \(500\) is clipped"):
        hertzbank.backtest(scenario, loaded[0], activation=loaded[1])


def test_a_later_change_to_the_table_does_not_reach_it(frequency):
    table = frequency.to_pandas()
    loaded = hertzbank.load(table)
    table.loc[:, "frequency_hz"] = 49.8
    expected = hertzbank.backtest(scenario_of(), frequency)
    assert_same(hertzbank.backtest(scenario_of(), loaded), expected)
    assert_same(hertzbank.backtest(scenario_of(), pickle.loads(pickle.dumps(loaded))), expected)


def test_sweep_size_plan_and_inspect_take_it(frequency):
    loaded, scenario = hertzbank.load(frequency), scenario_of()
    vary = {"battery.energy_mwh": [10, 30], "data.start": [None, VARIANTS[2]["data.start"]]}
    rows = [hertzbank.sweep(scenario, vary, each) for each in (loaded, frequency)]
    assert rows[0].rows() == rows[1].rows()
    sizes = [hertzbank.size(scenario, each, step=5) for each in (loaded, frequency)]
    assert sizes[0].summary == sizes[1].summary
    keys = {"battery": {"power_mw": 10, "energy_mwh": 20}, "prices": {"fcr": 10}}
    plans = [hertzbank.plan(keys, frequency=each) for each in (loaded, frequency)]
    assert plans[0].compliant is plans[1].compliant is not None
    assert hertzbank.inspect(loaded).to_dict() == hertzbank.inspect(frequency).to_dict()


def test_a_saved_run_names_the_path_and_notices_a_change(frequency, tmp_path, monkeypatch):
    frequency.write_parquet(tmp_path / "f.parquet")
    monkeypatch.chdir(tmp_path)
    loaded = hertzbank.load("f.parquet")
    monkeypatch.chdir(tmp_path.parent)
    result = hertzbank.backtest(scenario_of({"data.frequency": "other"}), loaded)
    result.save(tmp_path / "run")
    assert hertzbank.report(tmp_path / "run").exists()
    assert_frame_equal(hertzbank.open_result(tmp_path / "run").trace("1min"), result.trace("1min"))
    frequency.with_columns(pl.col("frequency_hz") + 0.01).write_parquet(tmp_path / "f.parquet")
    assert_same(hertzbank.backtest(scenario_of(), loaded), result)
    with pytest.raises(InputError, match="the data have changed since the run"):
        hertzbank.open_result(tmp_path / "run").trace()


def test_a_path_that_needs_options_is_not_named(frequency, tmp_path):
    naive = frequency.with_columns(pl.col("time").dt.replace_time_zone(None))
    naive.write_parquet(path := tmp_path / "f.parquet")
    with pytest.raises(InputError, match=r"Give `timezone` \(of `load`\), for example"):
        hertzbank.load(path)
    result = hertzbank.backtest(scenario_of(), hertzbank.load(path, timezone="UTC"))
    assert result.scenario.data.frequency is None
    assert_same(result, hertzbank.backtest(scenario_of(), frequency))


def test_what_it_cannot_do_is_said(frequency, tmp_path):
    loaded, vary = hertzbank.load(frequency), {"battery.energy_mwh": [10]}
    assert repr(loaded) == "<loaded frequency, 2024-12-31T20:00:00Z to 2025-01-01T04:00:00Z>"
    with pytest.raises(InputError, match="it holds frequency, not activation"):
        hertzbank.backtest(scenario_of(), loaded, activation=loaded)
    with pytest.raises(InputError, match="it holds frequency, not activation"):
        hertzbank.load(loaded, kind="activation")
    with pytest.raises(InputError, match="options for reading cannot be applied"):
        hertzbank.load(loaded, timezone="UTC")
    with pytest.warns(InputWarning, match=r"data.stamps is not applied: .* read by `load`"):
        hertzbank.backtest(scenario_of({"data.stamps": "end"}), loaded)
    with pytest.raises(InputError, match=r"workers cannot read .* in this process"):
        hertzbank.sweep(scenario_of(), vary, loaded, scheduler="never reached")


def test_a_memo_forgets_what_was_used_longest_ago():
    memo, made = Memo(250_000), []
    for key in "abacab":
        memo.recall(key, lambda key=key: made.append(key) or np.zeros(100_000, np.int8))
    assert made == list("abcb")
