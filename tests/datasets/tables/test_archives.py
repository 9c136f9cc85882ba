import bz2
import gzip
import io
import lzma
import subprocess
import sys
import warnings
from datetime import timedelta

import polars as pl
import pytest
import xlsxwriter
from data_files import START, hertz, plain, seven_zipped, stored, write, zipped
from hypothesis import given, settings
from hypothesis import strategies as st

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.series.schedules import read_schedule
from hertzbank.datasets.store.opening import open_series

WHOLE = plain(60).encode()
HALVES = {
    "b.csv": plain(start=START + timedelta(seconds=30), values=hertz(30, 30)),
    "days/a.csv": plain(30),
    "README.txt": "About these files",
    "__MACOSX/._a.csv": "\0\5\26",
}


def saved(method):
    buffer = io.BytesIO()
    getattr(pl.read_csv(WHOLE, try_parse_dates=True), method)(buffer)
    return buffer.getvalue()


PACKED = {
    "gz": gzip.compress(WHOLE, mtime=0),
    "bz2": bz2.compress(WHOLE),
    "xz": lzma.compress(WHOLE),
    "zip": zipped(HALVES),
    "7z": seven_zipped(HALVES),
    "nested": zipped({"year/month.zip": zipped({"day.gz": gzip.compress(WHOLE)})}),
    "7z in zip": zipped({"month.7z": seven_zipped(HALVES)}),
    "parquet in zip": zipped({"a.parquet": saved("write_parquet")}),
    "climbing name": zipped({"../../a.csv": WHOLE}),
}


@pytest.mark.parametrize("way", PACKED)
def test_archives_are_told_by_content_and_leave_no_files(tmp_path, way):
    folder = tmp_path / "a" / "données [1]"
    folder.mkdir(parents=True)
    hertzbank.ingest(write(folder, PACKED[way], "download"), folder / "store")
    assert stored(folder / "store") == (START, hertz(60))
    names = {path.name for path in tmp_path.rglob("*") if path.is_file()}
    assert names <= {"download", "2025-01.parquet", ".lock"}


def test_folders_globs_and_empty_files(tmp_path):
    folder = tmp_path / "in [2025]"
    (folder / "days").mkdir(parents=True)
    for name in ("b.csv", "days/a.csv", "README.txt"):
        write(folder, HALVES[name], name)
    write(folder, "", "c.csv")
    for number, source in enumerate([folder, folder / "**" / "*.csv"]):
        with pytest.warns(InputWarning, match=r"Skipped as empty: .*c\.csv"):
            hertzbank.ingest(source, tmp_path / str(number))
        assert stored(tmp_path / str(number)) == (START, hertz(60))
    with pytest.raises(InputError, match="matches no data files"):
        hertzbank.ingest(folder / "*.zip", tmp_path / "store")


@pytest.mark.parametrize("pack", [zipped, seven_zipped])
def test_a_bad_member_is_named_with_its_line(tmp_path, pack):
    path = write(tmp_path, pack(HALVES | {"c.csv": plain(5).replace("50.012", "x")}), "all")
    with pytest.raises(InputError, match=r"all > c\.csv, line 5"):
        hertzbank.ingest(path, tmp_path / "store")


@pytest.mark.parametrize("way", ["gz", "zip", "7z"])
def test_a_truncated_archive_is_refused(tmp_path, way):
    with pytest.raises(InputError, match="cut short or damaged"):
        hertzbank.ingest(write(tmp_path, PACKED[way][:-30]), tmp_path / "store")


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)}) if depth else WHOLE


def far_cell():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1000000", 1)
    return buffer.getvalue()


PAST_A_LIMIT = {
    "reaches to cell": far_cell,
    "nested deeper": lambda: nested(5),
    "unpacks to more": lambda: zipped({"a.zip": zipped({"a.csv": WHOLE + b"\n" * (200 << 20)})}),
    "line is longer": lambda: gzip.compress(b"1" * (1 << 20)) * 2000,
    "far from the others": lambda: WHOLE + b"1970-01-01T00:00:00Z,50.0\n",
    "columns": lambda: b"a," * 30_000 + b"\n" + WHOLE,
}
# Not RLIMIT_AS: allocators reserve far more address space than they use.
CAPPED = (
    "import resource; resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30));"
    "from hertzbank.cli import main; main()"
)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
@pytest.mark.parametrize("cause", PAST_A_LIMIT)
def test_limits_refuse_under_a_memory_cap(tmp_path, monkeypatch, cause):
    for library in ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"):  # Each thread has a stack.
        monkeypatch.setenv(library, "2")
    path = write(tmp_path, PAST_A_LIMIT[cause]())
    command = [sys.executable, "-c", CAPPED, "ingest", path, "--to", tmp_path / "store"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


SCHEDULE = b"time,fcr_mw\n2025-01-01T00:00Z,8\n2025-01-01T04:00Z,7.5\n2025-01-01T08:00Z,6\n"
UNDAMAGED = [
    *PACKED.values(), plain(4).encode(), WHOLE, SCHEDULE, saved("write_parquet"),
    saved("write_json"), plain(9).encode("utf-16"),
    b"DATE;TIME;FREQUENCY_[HZ]\n26.10.2025;02:59:59;50,005\n26.10.2025;02:00:00;49,9\n",
    b"2021-10-31,02A:00:00,Frequ,50.0060\n2021-10-31,02B:00:00,Frequ,50.0060\n",
    b'{"unix_seconds": [1736935200, 1736935201], "data": [50.0, null]}',
]  # fmt: skip
JUNK = st.binary(max_size=4) | st.sampled_from([b'"', b",", b";", b"\n", b"-", b"9999", b"1e999"])


@settings(max_examples=400)
@given(
    st.sampled_from(UNDAMAGED),
    st.lists(
        st.tuples(st.integers(0, 2000), st.sampled_from([0, 1, 2, 9, 5000]), JUNK),
        min_size=1,
        max_size=3,
    ),
)
def test_damaged_files_give_data_or_our_own_error(tmp_path_factory, content, damages):
    for place, length, junk in damages:
        place %= len(content) + 1
        content = content[:place] + junk + content[place + length :]
    path = write(tmp_path_factory.getbasetemp(), content, "damaged")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", InputWarning)
        try:
            series = open_series(path, "frequency")
            assert series.read(series.start_s, series.start_s + 1)[0] > -32768
        except InputError as error:
            assert "damaged" in error.source
        try:
            assert read_schedule(path).null_count().sum_horizontal().item() == 0
        except InputError as error:
            assert "damaged" in error.source
