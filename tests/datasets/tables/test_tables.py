import gzip
from datetime import timedelta

import polars as pl
import pytest
import xlsxwriter
from data_files import AUTUMN, clock, snapshot, write, zipped

from hertzbank import InputError, InputWarning
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.output import atomic_write, write_csv
from hertzbank.datasets.series.schedules import read_schedule
from hertzbank.datasets.tables.table import read_table
from hertzbank.datasets.tables.text import read_toml

IN_BERLIN = ReadOptions(timezone="europe/berlin")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "2.000", "-"], [1234.5, 2000, None]),
        (["1,234.5", "2,000", "−3"], [1234.5, 2000, -3]),
        (["1 234,5", "1'000", "1,5e3"], [1234.5, 1000, 1500]),
        (["12.036", "0.067"], [12.036, 0.067]),
    ],
)
def test_numbers(tmp_path, cells, expected):
    text = "name;value\n" + "".join(f"x;{cell}\n" for cell in cells)
    assert read_table(write(tmp_path, text)).numbers("Value").to_list() == expected


@pytest.mark.parametrize(
    "text", ['a,b\nx,"1,200"\n', "a;b\nx;1.200\ny;850\n", "a;b;c\nx;1.200;0,5\n"]
)
def test_a_mark_that_may_be_either_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"line 2, column 'b': .* decimals or thousands"):
        read_table(write(tmp_path, text)).numbers("b")


@pytest.mark.parametrize("step_s", [900, 3600])
def test_a_schedule_in_local_time_from_csv_or_a_workbook(tmp_path, step_s):
    times = clock(12, AUTUMN - timedelta(seconds=6 * step_s), "Europe/Berlin", step_s)
    rows = "".join(f"{t:%d.%m.%Y;%H:%M};{n},5;\r\n" for n, t in enumerate(times))
    text = f"Gebote für Oktober\r\n\r\n Date ;Time;FCR (MW);\r\n{rows}\r\nTotal;;72;\r\n"
    with xlsxwriter.Workbook(
        tmp_path / "sold.xlsx", {"default_date_format": "d.m.yy h:mm"}
    ) as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Notes", "None"])
        sheet = book.add_worksheet()
        sheet.write_row(2, 0, ["time", "fcr_mw"])
        for n, time in enumerate(times):
            sheet.write_row(3 + n, 0, [time.replace(tzinfo=None), n + 0.5])
    for path in (write(tmp_path, text, encoding="cp1252"), tmp_path / "sold.xlsx"):
        schedule = read_schedule(path, IN_BERLIN)
        assert schedule["time"].dt.epoch("s").to_list() == [time.timestamp() for time in times]
        assert schedule.drop("time").rows() == [(4 + n, n + 0.5) for n in range(12)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,fcr_mv\n2025-01-01T00:00Z,1\n", "Did you mean fcr_mw"),
        ("time,fcr_mw\n2025-01-01T00:00Z,-1\n", "line 2, column 'fcr_mw': -1 MW is negative"),
        ("time,fcr_mw\n2025-01-01T00:00Z,nan\n", "line 2.*no value"),
        ("time,fcr_mw\n2025-01-01T00:00Z,1,5\n", "line 2: the row has more cells"),
        ("time,fcr_mw\n2025-01-01T00:00Z,1\n2025-01-01T01:00+01:00,2\n", "line 3: line 2 has"),
        ("time,fcr_mw\n2025-01-01T00:00Z,1\ntomorrow,2\n", "line 3: 'tomorrow' is not a date"),
        ("time,fcr_mw\n2025-01-01T00:00Z,1\n2025-01-0", "line 3"),
        ("time,fcr_mw\n2025-01-01 00:00,1\n", "data.timezone"),
        ("time,fcr_mw\n01/02/2025 00:00Z,1\n", "data.date_order"),
        ("time,fcr_mw\n,MW\n", "no rows"),
        ("time,fcr_mw\n,kW\n2025-01-01T00:00Z,1\n", "fcr_mw is stated in 'kW'"),
    ],
)
def test_bad_schedules(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(write(tmp_path, text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_in_any_encoding(tmp_path, encoding):
    assert read_toml(write(tmp_path, 'a = "été €"\r\n', encoding=encoding)) == {"a": "été €"}
    with pytest.raises(InputError, match=r"line 2.*decimal point"):
        read_toml(write(tmp_path, "a = 1\nb = 0,95\n", encoding=encoding))


def test_a_file_is_written_whole_or_not_at_all(tmp_path):
    write(tmp_path, "old", "a")
    with pytest.raises(ZeroDivisionError), atomic_write(tmp_path / "a") as draft:
        draft.write_text("half")
        draft.write_text("more" * (1 // 0))
    assert snapshot(tmp_path) == {"a": b"old"}


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_csv(pl.DataFrame({"=a": ["=1+1", "@x", "a-b"], "n": [-1, 2, 3]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().split() == ["'=a,n", "'=1+1,-1", "'@x,2", "a-b,3"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Дніпро", "cp1251"), ("三峡", "gbk"), ("カワサキ", "cp932")]
)
def test_another_code_page_is_warned_of(tmp_path, name, encoding):
    with pytest.warns(InputWarning, match=r"line 2: it is not UTF-8.* save the file as UTF-8"):
        read_table(write(tmp_path, f"name,max_mw\n{name},5\n", encoding=encoding))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "encoding"), [("Größe à 5 €", "cp1252"), ("Дніпро", "utf-8")])
def test_known_encodings_are_not_warned_of(tmp_path, name, encoding):
    table = read_table(write(tmp_path, f"name,max_mw\n{name},5\n", encoding=encoding))
    assert table.texts("name")[0] == name


@pytest.mark.parametrize(
    "data", [gzip.compress(b"a,b\n1,2\n"), zipped({"a.csv": "a,b\n1,2\n"})], ids=["gz", "zip"]
)
def test_an_archive_is_not_called_damaged(tmp_path, data):
    with pytest.raises(InputError, match=r"it is an archive.* Unpack it"):
        read_table(write(tmp_path, data))
