import random
import tarfile
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from data_files import AUTUMN, SPRING, START, clock, comma, hertz, ingested, plain, stored, write
from hypothesis import given, settings
from hypothesis import strategies as st

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.series import conversion
from hertzbank.datasets.store.opening import open_series
from hertzbank.datasets.tables import delimited
from hertzbank.datasets.time.stamps import join_columns, parse_columns, parse_stamps

BERLIN = "Europe/Berlin"


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 4001)
    monkeypatch.setattr(conversion, "STEP_ROWS", 100)


def table(times, values=None, spelling="%Y-%m-%d %H:%M:%S", header="time,frequency_hz"):
    rows = zip(times, values or hertz(len(times)), strict=True)
    return f"{header}\n" + "".join(f"{t:{spelling}},{value}\n" for t, value in rows)


CLEAN = plain(30)
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Netzfrequenz München €\n" + CLEAN).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "headers": CLEAN.replace("time,frequency_hz", " TIME , Frequency (Hz) "),
    "title and footer": f"Report\nExported,2025-02-01\n\n{CLEAN}\nMean,50.001\nSource: a meter",
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "quotes": '"' + CLEAN.replace(",", '", "').replace("\n", '"\n"')[:-1],
    "line break in a remark": CLEAN.replace("_hz", "_hz,note").replace("50.012", '50.012,"a\nb"'),
    "no last line end": CLEAN.rstrip(),
    "two files in one": plain(10)
    + plain(start=START + timedelta(seconds=10), values=hertz(20, 10)),
    "newest first": "\n".join(["time,frequency_hz", *CLEAN.split()[:0:-1], ""]),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(tmp_path, way):
    assert ingested(tmp_path, SAVED[way])[:2] == (START, hertz(30))


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M:%S", "%Y%m%dT%H%M%S",
        "%d-%b-%Y %H:%M:%S", '"%B %d, %Y %I:%M:%S %p"', "%Y/%m/%d %H:%M:%S.000",
        "%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M:%S %Z", '"%a, %d %b %Y %H:%M:%S %z"',
    ],
)  # fmt: skip
def test_date_spellings(tmp_path, spelling):
    start = START + timedelta(hours=1, seconds=-2)  # Noon in Berlin falls inside.
    text = table(clock(5, start, BERLIN), spelling=spelling)
    assert ingested(tmp_path, text, timezone=BERLIN)[:2] == (start, hertz(5))


def test_a_workbook_with_dates_and_times_in_their_own_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "mesure été.xlsx") as book:
        book.add_worksheet("About").write(0, 0, "A meter")
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["Date", "Time", "Frequency"])
        day, hour = (book.add_format({"num_format": form}) for form in ("d.m.yyyy", "hh:mm:ss"))
        for row, (time, value) in enumerate(zip(clock(90), hertz(90), strict=True), start=3):
            sheet.write_datetime(row, 1, time.date(), day)
            sheet.write_datetime(row, 2, time.time(), hour)
            sheet.write(row, 3, value)
    hertzbank.ingest(tmp_path / "*.xlsx", tmp_path / "store", timezone="UTC")
    assert stored(tmp_path / "store") == (START, hertz(90))


def test_options_name_the_columns_and_the_unit(tmp_path):
    text = "day;a;at;b\n15.01.2025;1;10:00:00;-0,02\n15.01.2025;2;10:00:01;0,0125\n"
    with pytest.raises(InputError, match="--value-column"):
        ingested(tmp_path, text, timezone="UTC")
    with pytest.raises(InputError, match="--unit"):
        ingested(tmp_path, text, timezone="UTC", value_column="b")
    options = {"time_columns": ["Day", "3"], "value_column": "B", "unit": "deviation_hz"}
    assert ingested(tmp_path, text, timezone="UTC", **options)[:2] == (START, [49.98, 50.0125])


def test_stamps_with_no_offset_need_a_zone_unless_the_header_gives_it(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*--timezone .*data.timezone"):
        ingested(tmp_path, table(clock(3)))
    assert ingested(tmp_path, table(clock(3), header="Time (UTC),frequency_hz"))[0] == START


def test_the_date_order_comes_from_the_whole_file(tmp_path, small_blocks):
    start = datetime(2025, 2, 12, 23, 30, tzinfo=UTC)
    with pytest.raises(InputError, match="--date-order"):
        ingested(tmp_path, table(clock(1800, start), spelling="%m/%d/%Y %H:%M:%S"), timezone="UTC")
    text = table(clock(1801, start), spelling="%m/%d/%Y %H:%M:%S")
    assert ingested(tmp_path, text, timezone="UTC")[:2] == (start, hertz(1801))


@pytest.mark.parametrize(
    ("before_s", "after_s"), [(3700, 3700), (100, 100), (3700, -5), (-5, 3700)]
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_across_blocks(tmp_path, small_blocks, before_s, after_s, order):
    start, count = AUTUMN - timedelta(seconds=before_s), before_s + after_s
    text = table(clock(count, start, BERLIN)[::order], hertz(count)[::order])
    assert ingested(tmp_path, text, timezone=BERLIN)[:2] == (start, hertz(count))


def test_clock_changes_that_contradict_the_zone(tmp_path):
    def around(change, zone):
        return table(clock(1500, change - timedelta(hours=2), zone, step_s=10))

    with pytest.raises(InputError, match=r"line 1082: .*skips .* contradict"):
        ingested(tmp_path, around(SPRING, "UTC"), timezone=BERLIN)
    with pytest.raises(InputError, match=r"line 722: .*repeat an hour.*contradicts the zone UTC"):
        ingested(tmp_path, around(AUTUMN, BERLIN), timezone="UTC")
    with pytest.warns(InputWarning, match="skip an hour.*contradicts the zone UTC"):
        ingested(tmp_path, around(SPRING, BERLIN), timezone="UTC")
    text = table(clock(1500, AUTUMN - timedelta(hours=1), step_s=10))
    with pytest.warns(InputWarning, match="twice on 2025-10-26, but the file only once"):
        ingested(tmp_path, text, timezone=BERLIN)


def test_duplicates_backward_steps_dropouts_and_clipping_are_counted(tmp_path):
    seconds = [0, 1, 1, 3, 2, 2, 4, 5, 6, 8]
    values = [50.01, 50.02, 50.02, 50.04, 50.03, 50.09, 0, 54, "n/a", 45]
    text = table([START + timedelta(seconds=s) for s in seconds], values)
    with pytest.warns(InputWarning) as caught:
        _, read, report = ingested(tmp_path, text, timezone="UTC")
    assert read == [50.01, 50.02, 50.03, 50.04, None, 53.2767, None, None, 46.7233]
    expected = {"duplicates": 2, "conflicting_duplicates": 1, "backward_steps": 1, "dropouts": 1}
    assert report.items() >= (expected | {"clipped": 2, "empty_values": 1, "rows": 10}).items()
    assert len(caught) == 2


@pytest.mark.parametrize(("early_s", "late_s"), [(-0.2, 0.2), (0.01, 0.95), (-0.01, -0.001)])
def test_jittered_stamps_keep_their_second(tmp_path, small_blocks, early_s, late_s):
    draw = random.Random(1)
    times = [time + timedelta(seconds=draw.uniform(early_s, late_s)) for time in clock(500)]
    first, read, report = ingested(tmp_path, table(times, spelling="%Y-%m-%dT%H:%M:%S.%fZ"))
    assert (first, read, report["jittered"]) == (START, hertz(500), 500)


@settings(max_examples=25)
@given(st.sampled_from([0.1, 0.5, 1, 4, 10]), st.integers(300, 5000), st.integers(0, 999))
def test_any_step_and_block_size_agree_with_a_plain_loop(tmp_path_factory, step_s, block, seed):
    draw, edge = random.Random(seed), datetime(2025, 2, 1, tzinfo=UTC)
    times = clock(600, edge - timedelta(seconds=53), step_s=step_s)
    rows = [(t, draw.choice([0, *hertz(9)])) for t in times if draw.random() < 0.9]
    readings = {}
    for time, value in rows:
        for held_s in range(max(int(step_s), 1)):
            readings.setdefault(int(time.timestamp()) + held_s, []).extend([value] if value else [])
    path = tmp_path_factory.mktemp("steps") / "data.csv"
    path.write_text(table(*zip(*rows, strict=True), spelling="%Y-%m-%dT%H:%M:%S.%fZ"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_BYTES", block)
        patch.setattr(conversion, "STEP_ROWS", 100)
        series = open_series(path, "frequency")
    assert (series.start_s, series.end_s) == (min(readings), max(readings) + 1)
    for second, count in enumerate(series.measured(series.start_s, series.end_s), series.start_s):
        values = readings.get(second)
        expected = (sum(values) / len(values) - 50) * 1e4 if values else -32768
        assert count == pytest.approx(expected, abs=0.5001)


@pytest.mark.parametrize("parts", [[(0, 13), (13, 30)], [(0, 17), (4, 30)], [(4, 30), (0, 17)]])
def test_fine_files_may_part_within_a_second(tmp_path, parts):
    times, values = clock(30, step_s=0.1), [50.0] * 10 + [50.01] * 3 + [50.02] * 17
    for first, last in parts:
        text = table(times[first:last], values[first:last], "%Y-%m-%dT%H:%M:%S.%fZ")
        write(tmp_path, text, f"{first}.csv")
    hertzbank.ingest([tmp_path / f"{first}.csv" for first, _ in parts], tmp_path / "store")
    assert stored(tmp_path / "store") == (START, [50.0, 50.017, 50.02])


FIXED = "DATE;TIME;FREQUENCY_[HZ]\n" + "".join(
    f"{t:%d.%m.%Y;%H:%M:%S};{comma(49.987)}\n" for t in clock(30)
)
BAD = {
    "empty": ("", "it is empty"),
    "header only": ("time,frequency_hz\n", "it is empty"),
    "cut in a stamp": (CLEAN[:-20], "line 31: the file is cut short"),
    "cut in a value": (FIXED[:-3], "line 31: the file is cut short"),
    "cut at the point": (CLEAN.rpartition(".")[0], "line 31: the file is cut short"),
    "respelt by a spreadsheet": ("dtm,f\n8/9/2019 15:50:00,50.0\n", "--date-order"),
    "word for a value": (CLEAN.replace("50.012", "fifty"), "line 5: 'fifty' is not a number"),
    "impossible date": (CLEAN.replace("01-15T10:00:03", "02-30T10:00:03"), "line 5: .* not a date"),
    "text among rows": (
        CLEAN.replace("50.012\n", "50.012\noops\n"),
        "line 6: 'oops' is not a date",
    ),
    "no stamp": (CLEAN.replace("2025-01-15T10:00:03Z", ""), "line 5: the time is missing"),
    "comma in a value": (CLEAN.replace("50.012", "50,012"), "line 5: the row has more cells"),
    "open quote": (CLEAN.replace("50.012", '"50.012'), "line 5: a quote is opened"),
    "stray 1970": (
        CLEAN.replace("2025-01-15T10:00:03", "1970-01-01T00:00:00"),
        "line 5: .* far from",
    ),
    "dropped seconds": (
        table(clock(200), spelling="%d.%m.%Y %H:%M"),
        "a spreadsheet drops the seconds",
    ),
    "two series": (CLEAN + plain(values=hertz(30, 5)), "several series"),
    "all dropouts": (plain(values=[0, 0, 0]), "no row has a valid reading"),
    "megawatts": (
        plain(values=[17, 20]).replace("frequency_hz", "activation"),
        "line 2: .*--full-mw",
    ),
    "prose": ("Sorry, no data\nTry again, later\n", "line 2: no times and values"),
    "a web page": ("<!DOCTYPE html><html>Not found</html>", "web page"),
    "a tar archive": (tarfile.TarInfo("a.csv").tobuf(), "it is a tar archive"),
    "zero bytes": (CLEAN + "\0" * 9, "line 32: it is damaged"),
    "long line": (CLEAN + "9" * 70_000 + "\n", "line 32: the line is longer"),
    "wide": (CLEAN.replace("\n", ",1" * 1000 + "\n", 3), "1,002 columns"),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_files_are_refused_with_their_cause(tmp_path, fault):
    text, message = BAD[fault]
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        ingested(tmp_path, text)
    assert not (tmp_path / "store").exists()


@given(
    st.sampled_from(
        ["%d.%m.%Y|%H:%M:%S", "%Y-%m-%dT%H:%M:%S%z", "%m/%d/%Y %I:%M:%S %p", "%F %T.%f"]
    ),
    st.integers(-4000, 4000),
    st.tuples(st.integers(0, 299), st.integers(0, 30), st.sampled_from("0679: xé")),
)
def test_stamps_read_by_runs_equal_those_read_one_by_one(spelling, from_s, damage):
    times = clock(300, AUTUMN + timedelta(seconds=from_s), BERLIN, step_s=13.007)
    texts, (row, place, character) = [f"{time:{spelling}}" for time in times], damage
    if place < len(texts[row]) and texts[row][place] != "|":
        texts[row] = texts[row][:place] + character + texts[row][place + 1 :]
    columns = [pl.Series(cells) for cells in zip(*(t.split("|") for t in texts), strict=True)]
    order = "mdy" if "/" in spelling else "dmy"
    quick, slow = parse_columns(columns, order), parse_stamps(join_columns(columns), order)
    assert np.array_equal(quick, slow)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("DateUTC", "%Y-%m-%d %H:%M:%S"),
        ("date,time,timezone", "%d.%m.%Y,%H:%M:%S,UTC"),
        ("time,Time zone", "%Y-%m-%d %H:%M:%S,+00:00"),
        ("time,timezone", "%Y-%m-%dT%H:%M:%SZ,UTC"),
    ],
)
def test_a_file_that_says_utc_is_not_shifted(tmp_path, header, spelling):
    text = table(clock(30), spelling=spelling, header=f"{header},frequency_hz")
    assert ingested(tmp_path, text, timezone=BERLIN)[:2] == (START, hertz(30))


@pytest.mark.parametrize(("less_hz", "unit"), [(0, "hz"), (50, "deviation_hz")])
def test_hertz_that_are_read_as_millihertz_are_warned_of(tmp_path, less_hz, unit):
    values = [round(value - less_hz, 3) for value in hertz(100)]
    text = table(clock(100), values, header="time_utc,frequency_mhz")
    with pytest.warns(InputWarning, match=f"If they are Hz, give --unit .* as {unit}"):
        ingested(tmp_path, text)


def test_a_short_year_that_may_come_first_is_warned_of(tmp_path):
    with pytest.warns(InputWarning, match="'25-01-15 10:00:00' the year is taken to come last"):
        ingested(tmp_path, table(clock(9), spelling="%y-%m-%d %H:%M:%S"), timezone="UTC")
