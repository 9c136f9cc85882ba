"""What is saved for a report, how large it gets, and folders that give none."""

import json
import shutil

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, frequency_of, random_case, scenario_of, steps
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank.datasets.time.utc import to_column
from hertzbank.reporting.timelines import MOST_STEPS, merged, timeline
from hertzbank.results.closeups import LONGEST_S, MOST_WINDOWS
from hertzbank.results.findings import findings_of

LIMIT_BYTES = 15_000_000


@pytest.mark.parametrize("seed", range(4))
def test_saved_seconds_and_ranges_are_those_of_the_whole_trace(seed, tmp_path):
    case = random_case(seed, hours=30)
    result = case.run(every_h=7)
    result.save(tmp_path)
    trace, closeups = result.trace(), pl.read_parquet(tmp_path / "closeups.parquet")
    assert len(closeups)
    assert_frame_equal(
        closeups.drop("window"), closeups[["time"]].join(trace, on="time", maintain_order="left")
    )
    mtus = trace.group_by(pl.col("time").dt.truncate(f"{case.market.mtu_s}s"), maintain_order=True)
    deviation = pl.col("deviation_mhz")
    expected = mtus.agg(deviation_lowest_mhz=deviation.min(), deviation_highest_mhz=deviation.max())
    assert_frame_equal(pl.read_parquet(tmp_path / "deviation.parquet"), expected)


def test_of_many_alerts_the_longest_get_close_ups_with_their_lead_in(quietly, tmp_path):
    minutes = np.random.default_rng(0).permutation(np.arange(20, 40))
    deviation = steps(
        *(part for long in minutes for part in ((300 - long, 0), (long, 600))), (60, 0)
    )
    quietly(hertzbank.backtest, scenario_of(), frequency_of(deviation)).save(tmp_path)
    closeups = pl.read_parquet(tmp_path / "closeups.parquet")
    windows = closeups.group_by("window", maintain_order=True).agg(
        pl.col("deviation_mhz").gt(50).sum()
    )
    assert windows["deviation_mhz"].to_list() == [60 * long for long in range(39, 27, -1)]
    assert "12 of 20 alerts" in hertzbank.report(tmp_path).read_text("utf-8")


def test_a_calm_second_has_a_report(quietly, tmp_path):
    quietly(hertzbank.backtest, scenario_of(), frequency_of(np.zeros(1))).save(tmp_path)
    assert "no alert and no failure" in hertzbank.report(tmp_path).read_text("utf-8")


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_merged_events_cover_every_event(seed):
    rng = np.random.default_rng(seed)
    starts_s = np.sort(rng.integers(0, 10**7, 3 * MOST_STEPS))
    spans = np.column_stack([starts_s, starts_s + rng.integers(0, 20_000, len(starts_s))])
    kept = np.array(merged(spans.tolist(), 10**4))
    assert len(kept) <= 1000
    assert ((kept[:, :1] <= spans[:, 0]) & (kept[:, 1:] >= spans[:, 1])).any(axis=0).all()


def test_ten_restless_years_stay_small_and_keep_their_extremes(run_folder, tmp_path):
    folder, rng, count = (
        shutil.copytree(run_folder, tmp_path / "run"),
        np.random.default_rng(0),
        350_640,
    )
    saved = hertzbank.open_result(folder)
    start_s = int(saved.periods["time"][0].timestamp())
    periods = (
        findings_of(saved)
        .ranges[rng.integers(0, len(saved.periods), count)]
        .with_columns(
            time=to_column(start_s + 900 * np.arange(count)),
            soc_lowest_mwh=rng.uniform(1, 4, count),
            deviation_highest_mhz=rng.exponential(50, count),
        )
    )
    periods.drop("^deviation.*$").write_parquet(folder / "periods.parquet")
    periods.select("time", "^deviation.*$").write_parquet(folder / "deviation.parquet")
    summary = {**saved.summary, "seconds": 900 * count}
    (folder / "summary.json").write_text(json.dumps(summary))
    failures = saved.events.filter(pl.col("unexcused_mwh") > 0)[[0] * count]
    failures = failures.with_columns(time=periods["time"], end=periods["time"].dt.offset_by("9s"))
    pl.concat([saved.events, failures]).write_parquet(folder / "events.parquet")
    seconds = np.arange(MOST_WINDOWS * LONGEST_S)
    noise = {
        name: rng.normal(size=len(seconds)) for name in findings_of(saved).closeups.columns[2:-3]
    }
    closeups = (
        findings_of(saved)
        .closeups[[0] * len(seconds)]
        .with_columns(
            window=seconds // LONGEST_S + 1, time=to_column(MIDNIGHT_S + seconds), **noise
        )
    )
    closeups.write_parquet(folder / "closeups.parquet")
    assert hertzbank.report(folder).stat().st_size < LIMIT_BYTES
    traces = {
        trace["name"]: trace["y"] for trace in timeline(hertzbank.open_result(folder))["data"]
    }
    assert len(traces["SOC"]) <= MOST_STEPS + 2
    assert min(traces["SOC, lowest"]) == pytest.approx(
        periods["soc_lowest_mwh"].min() / 9 * 100, 1e-12
    )
    assert max(traces["Deviation"]) == periods["deviation_highest_mhz"].max()


def test_100_000_rows_of_noise_stay_small(sweep, sweep_folder, tmp_path):
    folder, rng = shutil.copytree(sweep_folder, tmp_path / "sweep"), np.random.default_rng(0)
    rows = sweep[rng.integers(0, len(sweep), 100_000)]
    floats = [name for name in rows.columns[3:] if rows[name].dtype.is_numeric()]
    rows = rows.with_columns(**{name: rng.uniform(0, 1e9, len(rows)) for name in floats})
    rows.write_parquet(folder / "results.parquet")
    page = hertzbank.report(folder)
    assert page.stat().st_size < LIMIT_BYTES
    assert "only results.parquet has" in page.read_text("utf-8")


def _replacing(old, new):
    return lambda path: path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("", shutil.rmtree, "no such folder"),
        ("summary.json", lambda path: path.unlink(), "holds no results"),
        ("summary.json", lambda path: path.write_text('{"compliant": tr'), "json: .* damaged"),
        ("summary.json", lambda path: path.write_text("[1]"), "json: .* damaged"),
        ("summary.json", _replacing('"alerts"', '"other"'), "damaged .*alerts"),
        ("summary.json", _replacing("172800", "900"), "different runs"),
        ("summary.json", _replacing("{", '{"format": 2,'), "format 2.*Upgrade"),
        ("summary.json", _replacing("{", '{"kind": "other",'), "holds no results"),
        ("scenario.toml", _replacing("format = 1", "format = 2"), "format 2.*Upgrade"),
        ("closeups.parquet", lambda path: path.unlink(), "closeups.parquet: .* missing"),
        ("years.parquet", lambda path: path.unlink(), "years.parquet: .* missing"),
        ("periods.parquet", lambda path: path.write_bytes(b"PAR1"), "periods.parquet: .* damaged"),
    ],
)
def test_a_bad_folder_gets_one_error(run_folder, tmp_path, name, damage, message):
    folder = shutil.copytree(run_folder, tmp_path / "run")
    damage(folder / name)
    with pytest.raises(hertzbank.InputError, match=message):
        hertzbank.report(folder)


def test_an_unfinished_sweep_says_how_to_go_on(sweep, sweep_folder, tmp_path):
    folder = shutil.copytree(sweep_folder, tmp_path / "sweep")
    (folder / "results.parquet").unlink()
    with pytest.raises(hertzbank.InputError, match="not finished"):
        hertzbank.report(folder)


def test_saving_again_removes_the_earlier_report(run, stress, sizing, tmp_path):
    for name, result in {"run": run, "stress": stress, "size": sizing}.items():
        result.save(tmp_path / name)
        page = hertzbank.report(tmp_path / name)
        result.save(tmp_path / name)
        assert not page.exists()
