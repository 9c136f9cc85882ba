import json
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from itertools import count, permutations

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from data_files import START, hertz, plain, snapshot, stored, write

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.store.opening import open_series
from hertzbank.datasets.store.writer import write_series

EDGE = datetime(2025, 2, 1, tzinfo=UTC)


def part(folder, first, last, start=EDGE, shift=0):
    text = plain(start=start + timedelta(seconds=first), values=hertz(last - first, first + shift))
    return write(folder, text, f"{first}_{last}_{shift}.csv")


@pytest.fixture
def store(tmp_path):
    """Ten seconds on each side of a month's end."""
    hertzbank.ingest(part(tmp_path, -10, 10), tmp_path / "store")
    return tmp_path / "store"


def test_other_programs_read_the_folder(tmp_path, store):
    hertzbank.ingest(part(tmp_path, 12, 15), store)
    values = [*hertz(20, -10), None, None, *hertz(3, 12)]
    assert stored(store) == (EDGE - timedelta(seconds=10), values)
    assert sorted(path.name for path in store.glob("2*")) == ["2025-01.parquet", "2025-02.parquet"]
    table = pd.read_parquet(store)
    assert (list(table), table["time"][10]) == (["time", "frequency_hz", "counts"], EDGE)
    query = "select count(*), count(frequency_hz), max(frequency_hz) from read_parquet(?)"
    assert duckdb.execute(query, [f"{store}/*.parquet"]).fetchall() == [
        (25, 23, table["frequency_hz"].max())
    ]


def test_ingesting_twice_changes_nothing(tmp_path, store):
    times = [path.stat().st_mtime_ns for path in store.glob("2*")]
    assert hertzbank.ingest(part(tmp_path, -10, 10), store).summary["added_seconds"] == 0
    assert [path.stat().st_mtime_ns for path in store.glob("2*")] == times


def test_agreeing_files_merge_the_same_in_any_order(tmp_path):
    files = [part(tmp_path, -20, -5), part(tmp_path, -8, 4), part(tmp_path, 9, 12)]
    hertzbank.ingest(files, tmp_path / "together")
    for number, order in enumerate(permutations(files)):
        for file in order:
            hertzbank.ingest(file, tmp_path / str(number))
        assert snapshot(tmp_path / str(number)) == snapshot(tmp_path / "together")


def test_the_store_wins_unless_told_otherwise(tmp_path, store):
    other = part(tmp_path, 8, 12, shift=50)
    with pytest.warns(InputWarning, match="8_12_50.csv disagrees.*00:00:08Z.* 2 values.*--replace"):
        hertzbank.ingest(other, store)
    assert stored(store)[1] == hertz(20, -10) + hertz(2, 60)
    with pytest.warns(InputWarning, match="replaced"):
        hertzbank.ingest(other, store, replace=True)
    assert stored(store)[1] == hertz(18, -10) + hertz(4, 58)


def test_refusals_leave_the_store_whole(tmp_path, store):
    before, good = snapshot(store), part(tmp_path, 20, 30)
    refused = {
        r"25_35_1.csv: it disagrees with .*20_30_0.csv, first at .*00:00:25Z": part(
            tmp_path, 25, 35, shift=1
        ),
        r"bad.csv, line 5": write(tmp_path, plain(9).replace("50.012", "?"), "bad.csv"),
        "limit is 30 years": part(tmp_path, 0, 9, start=datetime(1970, 1, 1, tzinfo=UTC)),
        "holds activation as a share, but": write(
            tmp_path, plain(values=[0.5]).replace("frequency_hz", "activation")
        ),
    }
    for message, file in refused.items():
        with pytest.raises(InputError, match=message):
            hertzbank.ingest([good, file], store)
        assert snapshot(store) == before


def test_synthetic_data_stay_labelled_and_apart(tmp_path, store):
    write_series(tmp_path / "made.parquet", np.int16([5]), int(START.timestamp()), "frequency")
    with pytest.raises(InputError, match="synthetic frequency"):
        hertzbank.ingest(tmp_path / "made.parquet", store)
    hertzbank.ingest(tmp_path / "made.parquet", tmp_path / "made")
    assert open_series(tmp_path / "made", "frequency").synthetic


def test_a_newer_or_damaged_store_is_refused(tmp_path, store):
    file = store / "2025-02.parquet"
    table, label = pl.read_parquet(file), json.loads(pl.read_parquet_metadata(file)["hertzbank"])
    table.write_parquet(file, metadata={"hertzbank": json.dumps(label | {"format_version": 2})})
    with pytest.raises(InputError, match="newer format 2"):
        hertzbank.ingest(part(tmp_path, 20, 30), store)
    edited = table.with_columns(pl.col("counts") + 1)
    edited.write_parquet(file, metadata={"hertzbank": json.dumps(label)})
    with pytest.raises(InputError, match=r"2025-02\.parquet: its values are not those"):
        hertzbank.inspect(store)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"2025-02\.parquet: the month file is cut short"):
        open_series(store, "frequency")


KILLED = """
import os, sys, hertzbank
left = int(sys.argv[3])
def hook(event, arguments):
    global left
    if event == "os.rename" and "probe" not in str(arguments) and (left := left - 1) < 0:
        os._exit(9)
sys.addaudithook(hook)
hertzbank.ingest(sys.argv[1], sys.argv[2])
"""


def test_a_kill_at_any_rename_leaves_the_store_before_or_after(tmp_path, store):
    wider, periods = part(tmp_path, -20, 20), []
    for renames in count():
        copy = shutil.copytree(store, tmp_path / str(renames))
        status = subprocess.run(
            [sys.executable, "-c", KILLED, wider, copy, str(renames)]
        ).returncode
        series = open_series(copy, "frequency")
        periods.append(len(series.read(series.start_s, series.end_s)))
        hertzbank.ingest(wider, copy)
        assert stored(copy)[1] == hertz(40, -20)
        assert not list(tmp_path.glob(".*"))
        if status != 9:
            break
    assert periods == [20, 40, 40, 40]


@pytest.mark.skipif(sys.platform == "win32", reason="limits file size with setrlimit")
@pytest.mark.parametrize("limit_bytes", [1_000, 9_000])  # The scratch file, or the second month.
def test_a_full_disk_loses_nothing(tmp_path, store, cli, limit_bytes):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))

    before = snapshot(store)
    files = [part(tmp_path, -20, 2000), part(tmp_path, 2_000_000, 2_000_002)]
    done = cli("ingest", *files, "--to", store, status=2, preexec_fn=limit)
    assert "cannot be written" in done.stderr
    assert snapshot(store) == before


def test_ingests_at_once_lose_nothing(tmp_path):
    command = [sys.executable, "-m", "hertzbank", "ingest", "--json", "--to", tmp_path / "store"]
    files = [part(tmp_path, first, first + 10, START) for first in (0, 20, 40)]
    processes = [subprocess.Popen([*command, file], stdout=subprocess.DEVNULL) for file in files]
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert pl.read_parquet(tmp_path / "store")["frequency_hz"].count() == 30


def test_inspect_across_a_months_end(tmp_path, cli):
    # A fast alert is more than 100 mHz for 5 min; this stretch is frozen as well.
    values = hertz(100) + [49.85] * 400 + hertz(100) + [""] * 90 + [50.2, 50.0]
    hertzbank.ingest(
        write(tmp_path, plain(start=EDGE - timedelta(seconds=130), values=values)), tmp_path / "s"
    )
    found = json.loads(cli("inspect", tmp_path / "s", "--json").stdout)
    measured = [value for value in values if value]
    assert (found["start"], found["end"]) == ("2025-01-31T23:57:50Z", "2025-02-01T00:09:22Z")
    assert (found["seconds"], found["missing_seconds"]) == (692, 90)
    assert (found["min_hz"], found["max_hz"], found["max_time"]) == (
        49.85,
        50.2,
        "2025-02-01T00:09:20Z",
    )
    assert found["mean_hz"] == pytest.approx(sum(measured) / len(measured), abs=1e-9)
    assert [(gap["start"][11:], gap["seconds"]) for gap in found["gaps"]] == [("00:07:50Z", 90)]
    assert [(run["start"][11:], run["seconds"]) for run in found["frozen"]] == [("23:59:30Z", 400)]
    assert [alert["peak_mhz"] for alert in found["alerts"]] == [-150]


def test_an_empty_month_does_not_look_calm(tmp_path, cli):
    files = [part(tmp_path, -5, 0), part(tmp_path, 0, 5, start=datetime(2025, 3, 1, tzinfo=UTC))]
    assert "plain table" in cli("ingest", *files, "--to", tmp_path / "s").stdout
    shown = cli("inspect", tmp_path / "s").stdout
    february = next(line for line in shown.splitlines() if line.strip().startswith("2025-02 "))
    assert "0.00 %" in february and "no data" in february
    assert "Frozen for a minute or more: none" in shown and "may hide alerts" in shown
