"""When a row starts and how long it holds: time columns, zones, ends, steps and spellings."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from data_files import AUTUMN, SPRING, START, clock, held, hertz, stamp, write

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.series import conversion
from hertzbank.datasets.tables import delimited

pytestmark = pytest.mark.filterwarnings("error")

BERLIN = "Europe/Berlin"
JUNE = datetime(2025, 6, 14, 10, tzinfo=UTC)
QUARTER = timedelta(minutes=15)


def rows(form, start=JUNE, zone="UTC", count=12):
    """`form` is formatted with the time and the value."""
    return [
        form.format(t=t, f=f) for t, f in zip(clock(count, start, zone), hertz(count), strict=True)
    ]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date,Time,Frequency [Hz]", "{t:%d.%m.%Y,%H:%M:%S},{f}"),
        ("Time,Value", "{t:%Y-%m-%d %H:%M:%S}.000,{f}"),
        ("Time (CET),Frequency", "{t:%Y-%m-%d %H:%M:%S},{f}"),
        ("Time,Zone,Frequency", "{t:%Y-%m-%d %H:%M:%S},CET,{f}"),
    ],
)
def test_a_zone_that_nobody_gave_is_asked_for(series, header, form):
    lines = [header, *rows(form, zone=BERLIN)]
    with pytest.raises(InputError, match="--timezone"):
        series(lines)
    assert series(lines, timezone=BERLIN) == (JUNE, hertz(12))


def test_a_publisher_known_only_by_a_common_shape_is_named(series):
    lines = rows("{t:%d.%m.%Y %H:%M:%S};{f}", zone=BERLIN)
    with pytest.warns(InputWarning, match="by its shape alone .* Europe/Berlin.* --timezone"):
        assert series(lines)[0] == JUNE
    assert series(lines, timezone="UTC")[0] == JUNE + timedelta(hours=2)


@pytest.mark.parametrize(
    ("header", "zone"),
    [
        ('"Time (UTC+02:00) Helsinki, Kyiv, Riga"', "Europe/Helsinki"),
        ('"(UTC+00:00) Dublin, Edinburgh, Lisbon, London"', "Europe/London"),
        ("Time [Europe/Oslo]", "Europe/Oslo"),
        ("Time (UTC+1)", "Etc/GMT-1"),
        ("TimeUTC", "UTC"),
    ],
)
def test_a_zone_in_the_header_counts(series, header, zone):
    lines = [f"{header},frequency", *rows("{t:%Y-%m-%d %H:%M:%S},{f}", zone=zone)]
    assert series(lines)[0] == series(lines, timezone=zone)[0] == JUNE
    with pytest.warns(InputWarning, match="the zone Asia/Tokyo is not applied"):
        assert series(lines, timezone="Asia/Tokyo")[0] == JUNE


def test_a_zone_in_a_column_or_a_title(series):
    form = "{t:%Y-%m-%d %H:%M:%S},{t:%Z},{f}"
    assert series(["time,tz,frequency", *rows(form, zone=BERLIN)])[0] == JUNE
    assert series(["time,tz,f", *rows(form.replace("{t:%Z}", BERLIN), zone=BERLIN)])[0] == JUNE
    with pytest.warns(InputWarning, match="its title says 'All times in UTC'"):
        series(["All times in UTC", "time,f", *rows("{t:%F %T},{f}")], timezone=BERLIN)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("_start,_time", "2025-06-14T00:00:00Z,{t:%FT%TZ}"),
        ("published,measured", "{t:%FT23:%M:%SZ},{t:%FT%TZ}"),
        ("quarter,time", "{t:%FT%H}:00:00Z,{t:%FT%TZ}"),
        ("local,utc", "{t:%F} 12:{t:%M:%S},{t:%F %T}"),
        ("exported,date,time_utc", "2025-07-01 08:15:00,{t:%F,%T}"),
        ("time_utc,date", "{t:%T,%F}"),
        (
            "Year,Month,Day,Hour (UTC),Minute,Second",
            "{t.year},{t.month},{t.day},{t.hour},0,{t.second}",
        ),
    ],
)
def test_the_column_that_tells_each_rows_time_is_found(series, header, form):
    assert series([f"{header},f", *rows(form + ",{f}")], timezone="UTC") == (JUNE, hertz(12))


def test_two_columns_that_nothing_tells_apart_are_named(series):
    lines = ["sent,stored,f", *rows("{t:%FT%TZ},{t:%FT11:%M:%SZ},{f}")]
    with pytest.warns(InputWarning, match="read from 'sent', but 'stored' holds others"):
        series(lines)
    assert series(lines, time_columns="stored")[0] == JUNE + timedelta(hours=1)


@pytest.mark.parametrize(
    "spelling",
    [
        "Sa. 14.06.25 %T", "samedi 14 juin 2025 %T", "14-giu-2025 %T.000", "14 de junio de 2025 %T",
        "%Y%m%d%H%M%S", "%Y%m%d%H%M%S000", "%a %b %d %T %Y", "%T 14.06.2025", "%F %T:000",
        "14/Jun/2025:%T +0000", "%Y-%m-%d-%H.%M.%S", "Sat 06/14/2025 %T",
        "14.06.2025 - %T", "%F_%H-%M-%S", "%F %T +0000 UTC",
    ],
)  # fmt: skip
def test_spellings_work_in_files_and_in_a_scenario(series, spelling):
    assert series(["time_utc;f", *rows(f"{{t:{spelling}}};{{f}}")]) == (JUNE, hertz(12))
    assert hertzbank.Data(start=f"{JUNE:{spelling}}").start.replace(tzinfo=UTC) == JUNE


def test_a_weekday_hides_no_doubt_about_the_month(series):
    with pytest.raises(InputError, match="--date-order"):
        series(["time_utc,f", *rows("Sat 06/07/2025 {t:%T},{f}")])
    with pytest.raises(InputError, match=r"start: nothing .* day or month first"):
        hertzbank.Data(start="06/07/2025")
    assert hertzbank.Data(start="06/07/2025", date_order="mdy").start.month == 6


def test_compact_stamps_as_numbers_are_no_unix_times(series, tmp_path):
    table = pl.DataFrame({"time_utc": [202506141000, 202506141015], "activation": [0.5, -1.0]})
    table.write_parquet(tmp_path / "a.parquet")
    assert series((tmp_path / "a.parquet").read_bytes()) == (JUNE, held([0.5, -1]))


def around(change, step=QUARTER):
    starts = [change + n * step for n in range(-6, 6)]
    return starts, [time.astimezone(ZoneInfo(BERLIN)) for time in starts], [*range(1, 13)]


def end_of(start, step, old_clock):
    if old_clock:
        return start.replace(tzinfo=None) + step
    return (start.astimezone(UTC) + step).astimezone(start.tzinfo)


@pytest.mark.parametrize("change", [SPRING, AUTUMN])
@pytest.mark.parametrize("step", [QUARTER, 4 * QUARTER])
@pytest.mark.parametrize("old_clock", [True, False])
class TestEnds:
    """At a clock change, an end is written on the old clock or on the new."""

    @pytest.mark.parametrize("way", [1, -1])
    def test_stamps_that_end_their_rows(self, series, change, step, old_clock, way):
        starts, local, values = around(change, step)
        lines = [
            f"{end_of(t, step, old_clock):%F %R},{v}" for t, v in zip(local, values, strict=True)
        ]
        lines, expected = lines[::way], (starts[0], held(values, step.seconds))
        assert series(["time,afrr_mw", *lines], timezone=BERLIN, stamps="end") == expected
        assert series(["Interval ending,afrr_mw", *lines], timezone=BERLIN) == expected
        if old_clock:
            with pytest.raises(InputError, match=r"can only end its row.*--stamps"):
                series(["time,afrr_mw", *lines], timezone=BERLIN)

    @pytest.mark.parametrize(
        ("header", "form"),
        [
            ("end,start", "{b:%F %R},{a:%F %R}"),
            ("day,from,to", "{a:%F,%R},{b:%R}"),
            ("mtu", "{a:%F %R} - {b:%F %R}"),
        ],
    )
    def test_both_start_and_end(self, series, change, step, old_clock, header, form):
        starts, local, values = around(change, step)
        lines = [form.format(a=t, b=end_of(t, step, old_clock)) for t in local]
        lines = [
            f"{times},{mw * step.seconds / 3600}" for times, mw in zip(lines, values, strict=True)
        ]
        expected = starts[0], held(values, step.seconds)
        assert series([f"{header},afrr_mwh", *lines], timezone=BERLIN) == expected


def test_a_day_from_a_step_after_midnight_is_doubted(series):
    times = clock(24, datetime(2025, 1, 15, 1, tzinfo=UTC), step_s=3600)
    lines = ["time,activation", *(f"{stamp(time)},0.5" for time in times)]
    with pytest.warns(InputWarning, match="as ends of intervals do.*--stamps"):
        series(lines)
    assert [series(lines, stamps=way)[0].hour for way in ("start", "end")] == [1, 0]
    by_day = ["date,bis,activation", *(f"2025-01-15,{time:%R},0.5" for time in times)]
    assert series(by_day, timezone="UTC") == (times[0] - 4 * QUARTER, [0.5] * 86_400)


def test_a_stated_end_leaves_a_pause_missing(series):
    lines = ["start,end,activation", f"{stamp(START)},{stamp(START + QUARTER)},1"]
    lines.append(f"{stamp(START + 3 * QUARTER)},{stamp(START + 5 * QUARTER)},-1")
    assert series(lines)[1] == held([1, None, None, -1, -1])


@pytest.mark.parametrize(
    "steps_s", [[900] * 4 + [300] * 30, [60] * 40 + [900] * 3, [4] * 30 + [1] * 99 + [10] * 11]
)
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_the_step_may_change(series, steps_s, stamps):
    times_s = [sum(steps_s[: n + (stamps == "end")]) for n in range(len(steps_s))]
    lines = [f"{stamp(START + timedelta(seconds=s))},{n}" for n, s in enumerate(times_s)]
    expected = [n for n, step_s in enumerate(steps_s) for _ in range(step_s)]
    assert series(["time,afrr_mw", *lines], stamps=stamps) == (START, expected)


@pytest.mark.parametrize("block_bytes", [700, 1 << 20])
def test_a_longer_step_of_frequency_is_named_and_gaps_stay(series, monkeypatch, block_bytes):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(conversion, "STEP_ROWS", 20)
    seconds = [*range(50), 53, 56, 59, *range(60, 100), *range(100, 400, 10), 420]
    lines = ["time,f", *(f"{stamp(START + timedelta(seconds=s))},50.01" for s in seconds)]
    with pytest.warns(InputWarning, match="mostly 1 s, but 10 s from 2025-01-15T10:01:40Z"):
        values = series(lines)[1]
    missing = [n for n, value in enumerate(values) if value is None]
    assert (missing, len(values)) == ([50, 51, 52, 54, 55, 57, 58, *range(400, 420)], 430)


def test_empty_rows_in_the_skipped_hour(series):
    cells = {"01:30": 1, "02:00": "", "02:30": "n/a", "03:00": 2, "03:30": 3}
    lines = ["time,afrr_mw", *(f"2025-03-30 {time},{mw}" for time, mw in cells.items())]
    assert series(lines, timezone=BERLIN) == (SPRING - 2 * QUARTER, held([1, 2, 3], 1800))


def test_times_of_day_need_a_date(series):
    lines = ["Time,No,Frequency", *rows("{t:%T},{t.second},{f}")]
    with pytest.raises(InputError, match=r"no date. Give --date .* as 2025-06-14, or as name"):
        series(lines, "f_20250614.csv", timezone="UTC")
    for date in ("14.06.2025", JUNE.date(), "name"):
        assert series(lines, "f_20250614.csv", timezone="UTC", date=date) == (JUNE, hertz(12))
    late = JUNE.replace(hour=23, minute=59, second=55)
    with pytest.warns(InputWarning, match="line 7: .* read as the next day's"):
        read = series(["t,f", *rows("{t:%T},{f}", late)], timezone="UTC", date="2025-06-14")
    assert read == (late, hertz(12))
    elapsed = ["seconds,f", *rows("{t.second},{f}")]
    assert series(elapsed, date="2025-06-14T10:00Z") == (JUNE, hertz(12))


def test_a_column_for_each_day_or_hour(series):
    hours, options = [f"{hour:02}:00" for hour in range(24)], {"timezone": "UTC", "unit": "mw"}
    by_day = [",2025-06-14,2025-06-15", *(f"{t},{n},{n + 24}" for n, t in enumerate(hours))]
    by_hour = [",".join(map(str, row)) for row in zip(*(x.split(",") for x in by_day), strict=True)]
    for lines in (by_day, by_hour):
        assert series(lines, **options) == (JUNE.replace(hour=0), held(range(48), 3600))
    assert series(by_day, date="2025-06-15", **options)[1] == held(range(24, 48), 3600)


def test_a_time_in_six_columns_by_the_advice(series):
    lines = rows("{t.year},{t.month},{t.day},{t.hour},{t.minute},{t.second}.000,{f}")
    with pytest.raises(InputError, match=r"in parts.*--time-columns .*: 1,2,3,4,5,6\."):
        series(lines, timezone="UTC")
    assert series(lines, timezone="UTC", time_columns=[1, 2, 3, 4, 5, 6]) == (JUNE, hertz(12))


@pytest.mark.parametrize(
    ("above", "form", "below"),
    [
        ([], ";;{t:%T};{t.second};{f};{t:%d.%m.%Y};", []),
        (["Meter 7"], "PMU1,{t:%F %T},{f}", []),
        (["HDR,SYSTEM FREQUENCY"], "FREQ,{t:%Y%m%d%H%M%S},{f}", ["FTR,12"]),
        (["C,X,2025/06/15,01:00:00", "I,1,WHEN,HZ"], 'D,1,"{t:%Y/%m/%d %T}",{f}', ["C,END,15"]),
        (["#group,false,false", "#type,time,double", ",_time,_value"], ",{t:%F %T},{f}", []),
        (["# time,frequency"], "{t:%F %T},{f}", []),
        (["# a remark, with a comma"], "{t:%F %T},{f}", []),
        ([",0"], "{t:%F %T},{f}", []),
        (['"Zeit","Netzfrequenz\nGrid frequency"', "TS,Hz", ",Avg"], "{t:%F %T},{f}", []),
    ],
)
def test_heads_as_programs_write_them(series, above, form, below):
    assert series([*above, *rows(form), *below], timezone="UTC") == (JUNE, hertz(12))


def test_aemo_has_its_own_zone_and_flag(series):
    header = "I,FPP,1,INTERVAL_DATETIME,MEASUREMENT_DATETIME,FREQ_DEVIATION_HZ,HZ_QUALITY_FLAG"
    lines = [f"D,FPP,1,2025/06/14 20:05:00,2025/06/14 20:00:0{4 * n},-0.02,{n % 2}" for n in (0, 1)]
    assert series([header, *lines]) == (JUNE, held([None, 49.98], 4))


def test_a_dry_run_tells_what_was_understood_and_writes_nothing(tmp_path):
    path = write(tmp_path, "End (UTC);aFRR [kWh]\n15.01.2025 10:15;250\n15.01.2025 10:30;-500\n")
    result = hertzbank.ingest(path, tmp_path / "store", dry_run=True)
    assert list(tmp_path.iterdir()) == [path]
    (understood,) = result.understood
    chosen = {topic: choice["chosen"] for topic, choice in understood["choices"].items()}
    assert chosen == {
        "time": "'End (UTC)'", "stamps": "end each row's time", "dates": "day first",
        "zone": "UTC", "step": "900 s", "value": "'aFRR [kWh]'", "unit": "kWh",
    }  # fmt: skip
    assert understood["first_rows"][0] == {
        "line": 2,
        "start": stamp(START),
        "seconds": 900,
        "value": 1,
    }
    assert result.summary["mean_mw"] == -0.5


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "14.06.2025 12:00-12:15", "14.06.2025 12:15-12:30"),
        ("time,period", "2025-06-14 12:15,12:00 - 12:15", "2025-06-14 12:30,12:15 - 12:30"),
        ("Sluttid", "2025-06-14 12:14:59", "2025-06-14 12:29:59"),
        ("Time (synced to GPS)", "2025-06-14 12:00", "2025-06-14 12:15"),
        ("date,ISP", "2025-06-14,49", "2025-06-14,50"),
        (
            "TradeDate,DeliveryDate,Time",
            "2025-06-13,2025-06-14,12:00",
            "2025-06-13,2025-06-14,12:15",
        ),
        ("unix,local", "1749895200,2025-06-14 13:00", "1749896100,2025-06-14 13:15"),
        ("start,duration_min", "2025-06-14 12:00,15", "2025-06-14 12:15,15"),
    ],
)
def test_two_quarter_hours_however_they_are_told(series, header, first, second):
    lines = [f"{header},afrr_mwh", f"{first},1", f"{second},2"]
    assert series(lines, timezone=BERLIN) == (JUNE, held([4, 8]))


def test_ends_past_the_next_rows_invent_nothing(series):
    with pytest.warns(InputWarning, match="ends lie past the next rows"):
        assert series(["time,resolution,f", *rows("{t:%FT%TZ},PT15M,{f}")]) == (JUNE, hertz(12))
