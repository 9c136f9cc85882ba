import json
from datetime import UTC, datetime, timedelta

import pytest
from data_files import AUTUMN, SPRING, START, clock, comma, hertz, ingested

from hertzbank import InputError, InputWarning

BERLIN = "Europe/Berlin"


def mhz(value):
    return f"{(value - 50) * 1000:.1f}"


# The name reported, the zone, the lines above the rows, and a row.
LAYOUTS = {
    "netztransparenz": (
        "Netztransparenz frequency", BERLIN, "DATE;TIME;FREQUENCY_[HZ]\r\n",
        lambda t, f: f"{t:%d.%m.%Y;%H:%M:%S};{comma(f)}\r",
    ),
    "transnetbw": ("TransnetBW", BERLIN, "", lambda t, f: f"{t:%Y-%m-%d,%H:%M:%S},Frequ,{f:.4f}"),
    "transnetbw old": ("TransnetBW", BERLIN, "", lambda t, f: f"{t:%Y/%m/%d,%H:%M:%S},Frequ,{f}"),
    "50hertz": ("50Hertz", BERLIN, "", lambda t, f: f"{t:%d.%m.%Y %H:%M:%S};{comma(f)}"),
    "50hertz commas": ("50Hertz", BERLIN, "", lambda t, f: f"{t:%d.%m.%Y,%H:%M:%S},{f}"),
    "50hertz label": ("50Hertz", BERLIN, "", lambda t, f: f"{t:%d.%m.%Y,%H:%M:%S},Frequenz,{f}"),
    "50hertz all commas": ("50Hertz", BERLIN, "", lambda t, f: f"{t:%d.%m.%Y,%H:%M:%S},{comma(f)}"),
    "neso": ("NESO", "UTC", "dtm,f\n", lambda t, f: f"{t:%d/%m/%Y %H:%M:%S},{f}"),
    "neso offset": (
        "NESO", "Europe/London", "dtm,f\n", lambda t, f: f"{t:%Y-%m-%d %H:%M:%S %z},{f}",
    ),
    "mainsfrequency": (
        "Mainsfrequency", "UTC", "frequency,time,phase,d\n",
        lambda t, f: f"{f},{t:%d.%m.%Y %H:%M:%S},118.3,7.0",
    ),
    "power-grid-frequency": (
        "power-grid-frequency.org", "UTC", "Time;f50_DE_KA;QI_DE_KA\n",
        lambda t, f: f"{t:%Y-%m-%d %H:%M:%S%z};{mhz(f)};0",
    ),
}  # fmt: skip
YEAR_BEFORE = timedelta(weeks=52)


@pytest.mark.parametrize("change", [SPRING - YEAR_BEFORE, AUTUMN - YEAR_BEFORE])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_reads_across_a_clock_change(tmp_path, layout, change):
    name, zone, top, row = LAYOUTS[layout]
    start, values = change - timedelta(seconds=3700), hertz(7400)
    text = top + "".join(
        row(t, f) + "\n" for t, f in zip(clock(7400, start, zone), values, strict=True)
    )
    first, read, report = ingested(tmp_path, text)
    assert (first, read) == (start, values)
    assert report["layout"].startswith(name)
    assert (report["step_s"], report["duplicates"], report["backward_steps"]) == (1, 0, 0)


def test_labelled_autumn_hours_need_no_order(tmp_path):
    text = "".join(
        f"2025-10-26,{time},Frequ,{value}\n"
        for time, value in [("02B:00:00", 50.03), ("02A:59:58", 50.01), ("02A:59:59", 50.02)]
    )
    assert ingested(tmp_path, text)[:2] == (AUTUMN - timedelta(seconds=2), [50.01, 50.02, 50.03])


def test_fingrid_is_averaged_without_its_dropouts(tmp_path):
    times = clock(30, SPRING - timedelta(seconds=1), "Europe/Helsinki", step_s=0.1)
    values = [50.0, 50.01] * 5 + [0, 49.9] * 5 + [0] * 10
    rows = (
        f"{t:%Y-%m-%d %H:%M:%S.%f}"[:-3] + f",{f}\n" for t, f in zip(times, values, strict=True)
    )
    first, read, report = ingested(tmp_path, "Time,Value\n" + "".join(rows))
    assert (first, read) == (SPRING - timedelta(seconds=1), [50.005, 49.9, None])
    assert (report["layout"], report["step_s"], report["dropouts"]) == ("Fingrid", 0.1, 15)


def test_time_and_value_alone_are_not_fingrid(tmp_path):
    with pytest.raises(InputError, match="--timezone"):
        ingested(tmp_path, "Time,Value\n2025-01-01 00:00:00,50.0\n2025-01-01 00:00:01,50.1\n")


def test_neso_writes_midnight_as_a_bare_date(tmp_path):
    text = "dtm,f\n2020-06-01 23:59:59,50.01\n2020-06-02,50.02\n2020-06-02 00:00:01,50.03\n"
    start = datetime(2020, 6, 1, 23, 59, 59, tzinfo=UTC)
    assert ingested(tmp_path, text)[:2] == (start, [50.01, 50.02, 50.03])


def test_neso_in_summer_2025_is_an_hour_ahead_unless_overruled(tmp_path):
    text = "dtm,f\n2025-06-01 12:00:00,50.01\n2025-06-01 12:00:01,50.02\n"
    with pytest.warns(InputWarning, match=r"UTC\+1"):
        assert ingested(tmp_path, text)[0].hour == 11
    (tmp_path / "other").mkdir()
    assert ingested(tmp_path / "other", text, timezone="UTC")[0].hour == 12


def test_older_rte(tmp_path):
    text = (
        "Fréquence du réseau\nDATE;FREQUENCE_RETENUE(EN Hz);\n01/02/2015 00:00:00;50,01;\n"
        "01/02/2015 00:00:10;INVA;\n01/02/2015 00:00:20;49,99;\n"
        "\"RTE ne pourra être tenu responsable; ni de l'usage\n"
    )
    first, read, report = ingested(tmp_path, text.encode("latin-1"))
    assert first == datetime(2015, 1, 31, 23, tzinfo=UTC)
    assert read == [50.01] * 10 + [None] * 10 + [49.99] * 10
    assert (report["empty_values"], report["held_seconds"], report["skipped_rows"]) == (1, 18, 1)


def test_power_grid_frequency_flags_and_bare_files(tmp_path):
    rows = ["2025-01-15 10:00:00;50.0;0", "2025-01-15 10:00:01;-7;1", "2025-01-15 10:00:02;-12.5;0"]
    first, read, report = ingested(
        tmp_path, "\n".join(["Time;f50_IS;QI_IS", *rows, ""]), timezone="UTC"
    )
    assert (first, read, report["flagged"]) == (START, [50.05, None, 49.9875], 1)
    bare = "".join(row[:-2].replace(";", ",") + "\n" for row in rows)
    (tmp_path / "bare").mkdir()
    assert ingested(tmp_path / "bare", bare, timezone="UTC")[1] == [50.05, 49.993, 49.9875]


def test_a_60_hz_file_is_not_taken_for_50_hz(tmp_path):
    text = "Time;f60_US;QI_US\n2025-01-15 10:00:00;3;0\n"
    with pytest.raises(InputError, match="--nominal-hz 60"):
        ingested(tmp_path, text, timezone="UTC")
    assert ingested(tmp_path, text, timezone="UTC", nominal_hz=60)[1] == [60.003]


def test_energy_charts(tmp_path):
    first_s = int(START.timestamp())
    content = {"unix_seconds": [first_s, first_s + 1, first_s + 2], "data": [50, None, 49.9876]}
    text = json.dumps(content | {"deprecated": False})
    assert ingested(tmp_path, text)[:2] == (START, [50, None, 49.9876])


@pytest.mark.parametrize(
    "text",
    [
        "DATE;TIME;GERMANY_aFRR_SETPOINT_[MW]\n15.01.2025;11:00:00;17,5\n15.01.2025;11:00:01;-800\n",
        "Time,GERMANY_aFRR_SETPOINT_(MW),OFFERED_(MW)\n"
        "15.01.2025;11:00:00,17.5,4855\n15.01.2025;11:00:01,-800,4855\n",
    ],
)
def test_afrr_set_points_stay_in_mw(tmp_path, text):
    assert ingested(tmp_path, text)[:2] == (START, [17.5, -800])


def test_activated_afrr_is_netted_and_held(tmp_path):
    text = (
        "\ufeffDatum;von;bis;Einheit;Deutschland pos;Deutschland neg;50Hertz pos\n"
        "2025-01-15;23:30;23:45;MW;12.000;2.000;0.500\n2025-01-15;23:45;00:00;MW;1.000;21.000;0.5\n"
    )
    first, read, _ = ingested(tmp_path, text, full_mw=100)
    assert (first, read) == (START + timedelta(hours=12.5), [0.1] * 900 + [-0.2] * 900)


def test_statistics_and_the_wrong_kind_are_refused(tmp_path):
    with pytest.raises(InputError, match="quarter-hour statistics"):
        ingested(tmp_path, "DATETIME,FREQ_MEAN_HZ,FREQ_MIN_HZ\n2025-01-01 00:00:00+00:00,50,49.9\n")
    with pytest.raises(InputError, match="holds frequency, not activation"):
        ingested(tmp_path, "dtm,f\n2020-06-01 23:59:59,50.01\n", kind="activation")
