"""Saving, going on after an interruption, and the command."""

import json
import shutil
import signal
import subprocess
import sys
import time

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank import InputError
from hertzbank.analyses.sweep import resuming
from hertzbank.analyses.sweep.batches import Runner

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

VARY = {"battery.energy_mwh": [-1, 20, 45], "reserves.fcr_mw": [20, 30, 3, 4, 5, 6, 7]}


def interrupt(scenario, out, **options):
    """Run VARY until its first batch is saved. That one holds errors alone."""

    def press_ctrl_c(done, total):
        if any(out.glob("sweep.parts/results-*")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hertzbank.sweep(scenario, VARY, out=out, threads=1, progress=press_ctrl_c, **options)
    assert not (out / "results.parquet").exists()


def test_a_second_call_runs_only_what_is_missing(scenario, tmp_path, monkeypatch):
    expected = {by: hertzbank.sweep(scenario, VARY, by=by) for by in (None, "month")}
    interrupt(scenario, tmp_path, by="month")
    ran, run = [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda *given: ran.extend(given[1].rows) or run(*given))
    monkeypatch.setattr(resuming, "_ROWS_AT_ONCE", 5)
    for by in (None, "month"):
        assert_frame_equal(hertzbank.sweep(scenario, VARY, out=tmp_path, by=by), expected[by])
        assert len(ran) == 21 - 6
    assert sorted(path.name for path in tmp_path.glob("[a-z]*")) == [
        "results.parquet",
        "results_by_month.parquet",
        "scenario.toml",
        "sweep.json",
    ]


def test_other_data_and_settings_are_refused(priced, stores, schedule, tmp_path):
    scenario, out = priced.with_values({"reserves.schedule": schedule}), tmp_path / "out"
    interrupt(scenario, out)
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    def refused(message, values=None, vary=VARY, **options):
        with pytest.raises(InputError, match=message):
            hertzbank.sweep(scenario.with_values(values or {}), vary, out=out, **options)

    refused(r"other settings \(rules.lot_mw\)", {"rules.lot_mw": 1})
    refused(r"other settings \(prices.fcr\)", {"prices.fcr": 16})
    refused("other data", {"data.frequency": stores / "other"})
    refused("other data", frequency=pl.read_parquet(stores / "other.parquet"))
    refused("other values", vary=VARY | {"battery.energy_mwh": [-1, 20, 46]})
    refused("other varied keys", vary={"battery.energy_mwh": [20]})
    refused("without results by year", by="year")
    for path, old, new in [(schedule, ",4", ",3"), (tmp_path / "prices.csv", ",63", ",64")]:
        text = path.read_text()
        path.write_text(text.replace(old, new))
        refused("another schedule or other prices")
        path.write_text(text)
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}

    moved = scenario.with_values({"data.frequency": shutil.copytree(stores / "store", out / "m")})
    assert_frame_equal(hertzbank.sweep(moved, VARY, out=out), hertzbank.sweep(scenario, VARY))
    assert len(hertzbank.sweep(scenario, {"rules.lot_mw": [1]}, out=out, overwrite=True)) == 1


def test_a_folder_of_something_else_is_left_alone(scenario, tmp_path):
    (tmp_path / "scenario.toml").write_text("# mine")
    with pytest.raises(InputError, match=r"would replace its scenario\.toml"):
        hertzbank.sweep(scenario, VARY, out=tmp_path, overwrite=True)
    assert (tmp_path / "scenario.toml").read_text() == "# mine"


def test_two_sweeps_cannot_share_a_folder(scenario, tmp_path):
    def start_another(done, total):
        hertzbank.sweep(scenario, VARY, out=tmp_path)

    with pytest.raises(InputError, match="another sweep is running"):
        hertzbank.sweep(scenario, VARY, out=tmp_path, progress=start_another)


@pytest.mark.parametrize("pattern", ["sweep.json", "sweep.parts/results-*"])
def test_damaged_files_are_named(scenario, tmp_path, pattern):
    interrupt(scenario, tmp_path)
    damaged = next(tmp_path.glob(pattern))
    damaged.write_bytes(damaged.read_bytes()[:50])
    with pytest.raises(InputError, match=f"{damaged.name}.*damaged"):
        hertzbank.sweep(scenario, VARY, out=tmp_path)


def test_the_command(cli, scenario, stores, tmp_path):
    vary = ["--vary", "battery.soc_min=0.1:0.3:0.1", "--vary", "data.frequency=store,other,=none"]
    options = ["--set", "rules.lot_mw=1", "--by", "year", "--by", "month", "--csv", "--out", "o"]
    done = cli("sweep", stores / "scenario.toml", *vary, *options, "--json", cwd=tmp_path)
    results = pl.read_parquet(tmp_path / "o" / "results.parquet")
    assert json.loads(done.stdout).items() >= {"combinations": 9, "errors": 3, "resumed": 0}.items()
    assert results["battery.soc_min"].unique(maintain_order=True).to_list() == [0.1, 0.2, 0.3]
    values = {"rules.lot_mw": 1, "battery.soc_min": 0.3, "data.frequency": stores / "other"}
    expected = hertzbank.backtest(scenario.with_values(values)).summary["charged_mwh"]
    assert results["data.frequency", "charged_mwh"].row(7) == ("other", pytest.approx(expected))
    assert pl.read_csv(tmp_path / "o" / "results.csv")["data.frequency"][2] == "'=none"
    assert len(pl.read_csv(tmp_path / "o" / "results_by_year.csv")) == 12
    again = cli("sweep", stores / "scenario.toml", *vary, *options, cwd=tmp_path).stdout
    assert "9 had been saved before" in again
    assert "SYNTHETIC" in again


def test_the_file_need_not_give_a_varied_key(cli, stores, tmp_path):
    path = tmp_path / "open.toml"
    path.write_text(
        f"data.frequency = '{stores}/store'\nbattery.power_mw = 9\nreserves.fcr_mw = 30"
    )
    vary = ["--vary", "battery.energy_mwh=20", "--vary", "reserves.fcr_mw=20,5"]
    done = cli("sweep", path, *vary, "--out", tmp_path / "out", "--json")
    assert json.loads(done.stdout)["errors"] == 1


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_the_same_command_goes_on_after_a_signal(cli, scenario, stores, tmp_path, name, status):
    vary = ["--vary", "reserves.fcr_mw=0.05:8:0.05"]
    arguments = ["sweep", stores / "scenario.toml", *vary, "--out", tmp_path, "--threads", "1"]
    with subprocess.Popen([sys.executable, "-m", "hertzbank", *arguments]) as process:
        while process.poll() is None and not any(tmp_path.glob("sweep.parts/results-*")):
            time.sleep(0.005)
        process.send_signal(getattr(signal, name))
    assert process.returncode == status
    assert 0 < json.loads(cli(*arguments, "--json").stdout)["resumed"] < 160
    expected = hertzbank.sweep(scenario, {"reserves.fcr_mw": [k / 20 for k in range(1, 161)]})
    assert_frame_equal(pl.read_parquet(tmp_path / "results.parquet"), expected)


@pytest.mark.parametrize(
    ("key", "vary"),
    [
        ("reserves.schedule", {"reserves.fcr_mw": [1, 2]}),
        ("data.frequency", {"data.start": ["2025-01-01T00:00:00Z"]}),
    ],
)
def test_a_missing_file_that_no_varied_key_mends_stops_the_sweep(scenario, tmp_path, key, vary):
    with pytest.raises(InputError, match=r"absent\.csv"):
        hertzbank.sweep(scenario.with_values({key: tmp_path / "absent.csv"}), vary)


def test_a_key_that_is_both_set_and_varied_is_warned_of(cli, scenario, tmp_path):
    (tmp_path / "base.toml").write_text(scenario.to_toml(), "utf-8")
    both = ("--set", "rules.lot_mw=1", "--vary", "rules.lot_mw=0.5")
    done = cli("sweep", tmp_path / "base.toml", *both, "--out", tmp_path / "out")
    assert "rules.lot_mw is both set and varied" in done.stderr
