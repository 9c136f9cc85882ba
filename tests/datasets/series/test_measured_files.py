"""The publishers' own files, against what the standard library finds in them."""

import csv
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import polars as pl
import pytest

import hertzbank

BERLIN = ZoneInfo("Europe/Berlin")


def at(text, spelling, zone):
    return datetime.strptime(text, spelling).replace(tzinfo=zone)


def iso(text, zone=None):
    time = datetime.fromisoformat(text)
    return time.replace(tzinfo=zone) if zone else time


# The separator, the step, and a row's time and value.
FILES = {
    "frequency/gb-2019-08-09-frequency.csv": (",", 1, lambda r: (iso(r[0], UTC), r[1])),
    "frequency/mainsfrequency_2024-08-28.csv": (
        ",", 1, lambda r: (at(r[1], "%d.%m.%Y %H:%M:%S", UTC), r[0]),
    ),
    "frequency/nordic_asset_sensor_2025-09-30.csv": (",", 1, lambda r: (iso(r[0]), r[1])),
    "frequency/RTE_Frequence_2024_02.last_lines.txt": (
        ";", 10, lambda r: (at(r[0], "%d/%m/%Y %H:%M:%S", ZoneInfo("Europe/Paris")), r[1]),
    ),
    "frequency/RTE_Frequence_2024_03.first_lines.txt": (";", 10, lambda r: (iso(r[0]), r[1])),
    "activation/SRL_Soll_20250501.csv": (
        ",", 1, lambda r: (at(r[0], "%d.%m.%Y;%H:%M:%S", BERLIN), r[1]),
    ),
    "activation/Aktivierte_aFRR_20250501.csv": (
        ";", 900, lambda r: (iso(f"{r[0]} {r[1]}", BERLIN), float(r[4]) - float(r[5])),
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_every_second_of_each_file(real_data, tmp_path, name):
    separator, step_s, read_row = FILES[name]
    readings = {}
    for row in csv.reader((real_data / name).read_text("utf-8").splitlines(), delimiter=separator):
        if row and row[0][0].isdigit() and "leer" not in row:
            time, value = read_row(row)
            for held_s in range(step_s):
                readings.setdefault(int(time.timestamp()) + held_s, []).append(float(value))
    hertzbank.ingest(real_data / name, tmp_path)
    table = pl.read_parquet(tmp_path).with_columns(pl.col("time").dt.epoch("s"))
    assert table["time"].to_list() == list(range(min(readings), max(readings) + 1))
    measured = dict(table.drop("counts").drop_nulls().rows())
    assert measured.keys() == readings.keys()
    assert max(abs(measured[s] - sum(v) / len(v)) for s, v in readings.items()) <= 0.50001e-4


def test_march_2026_equals_the_parquet_file(real_data, tmp_path):
    summary = hertzbank.ingest(
        real_data / "frequency/Frequenz_20260301_20260331.csv.gz", tmp_path
    ).summary
    assert (summary["seconds"], summary["missing_seconds"]) == (2_674_800, 0)
    in_march = pl.col("time_utc").dt.convert_time_zone("Europe/Berlin").dt.month() == 3
    march = (
        pl.scan_parquet(real_data / "frequency/ce_frequency_2026.parquet")
        .filter(in_march)
        .collect()
    )
    assert pl.read_parquet(tmp_path).drop("counts").equals(march.rename({"time_utc": "time"}))
