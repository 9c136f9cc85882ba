"""ingesting CSV in the layout of Netztransparenz, and reading a series back."""

import gzip
import shutil

import numpy as np
import polars as pl
import pytest
from workloads import YEAR_START_S, least_s, with_peak_gb

import hertzbank

TENTH_S = 365 * 8_640

MEASURED = """
import sys, time, hertzbank
ingest, start_s = hertzbank.ingest, time.perf_counter()
print(ingest(sys.argv[1], sys.argv[2]).summary["seconds"], time.perf_counter() - start_s)
"""


def write_csv(path, deviation):
    with path.open("wb") as file:
        file.write(b"DATE;TIME;FREQUENCY_[HZ]\n")
        for first in range(0, len(deviation), TENTH_S):
            part = deviation[first : first + TENTH_S]
            utc = pl.from_epoch(pl.Series(YEAR_START_S + first + np.arange(len(part))))
            local = utc.dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Berlin")
            clock = local.dt.replace_time_zone(None)
            rows = pl.DataFrame({"d": clock.dt.date(), "t": clock.dt.time(), "f": 50 + part / 1e4})
            formats = {"date_format": "%d.%m.%Y", "time_format": "%H:%M:%S", "float_precision": 3}
            rows.write_csv(file, include_header=False, separator=";", decimal_comma=True, **formats)


@pytest.mark.parametrize("form", ["gz", "csv"])
def test_a_month_against_polars(benchmark, figure, real_data, tmp_path, form):
    path, store = real_data / "frequency" / "Frequenz_20260301_20260331.csv.gz", tmp_path / "store"
    if form == "csv":
        (tmp_path / "march.csv").write_bytes(gzip.decompress(path.read_bytes()))
        path = tmp_path / "march.csv"
    stamps = pl.concat_str("DATE", "TIME", separator=" ").str.to_datetime("%d.%m.%Y %H:%M:%S")
    polars_s = least_s(
        lambda: pl.read_csv(path, separator=";", decimal_comma=True).with_columns(stamps)
    )
    result = benchmark.pedantic(
        hertzbank.ingest,
        (path, store),
        setup=lambda: shutil.rmtree(store, ignore_errors=True),
        rounds=5,
    )
    assert result.summary["added_seconds"] == 2_674_800
    ratio = benchmark.stats["min"] / polars_s
    figure(f"ingest of March 2026 ({form})", ratio, "× polars.read_csv and its stamps", "≤ 3")


ISO = "%Y-%m-%dT%H:%M:%SZ"
# The spelling of the stamps, the step in ms, what is changed in the table, and the options.
SHAPES = {
    "compact stamps": ("%Y%m%d%H%M%S", 1000, lambda rows: rows, {}),
    "weekdays": ("%a %d.%m.%y %H:%M:%S", 1000, lambda rows: rows, {}),
    "50 Hz with named months": ("%d-%b-%Y %H:%M:%S%.3f", 20, lambda rows: rows, {}),
    "units in the cells": (
        ISO,
        1000,
        lambda rows: rows.with_columns(f=pl.format("{} Hz", "f")),
        {},
    ),
    "starts and ends": (
        ISO,
        1000,
        lambda rows: rows.with_columns(end_utc=pl.col("time_utc").shift(-1)).drop_nulls(),
        {},
    ),
    "one of two sites": (
        ISO,
        1000,
        lambda rows: rows.join(pl.DataFrame({"site": ["A", "B"]}), how="cross"),
        {"where": {"site": "A"}},
    ),
    "JSON": (ISO, 1000, lambda rows: rows, {}),
    "JSON Lines": (ISO, 1000, lambda rows: rows, {}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_other_shapes_against_polars(benchmark, figure, year, tmp_path, shape):
    spelling, step_ms, change, options = SHAPES[shape]
    count, path, store = 1_000_000, tmp_path / "data", tmp_path / "store"
    times = pl.from_epoch(pl.Series(1000 * YEAR_START_S + step_ms * np.arange(count)), "ms")
    rows = pl.DataFrame(
        {"time_utc": times.dt.strftime(spelling), "f": (50 + year[:count] / 1e4).round(4)}
    )
    form = {"JSON": "json", "JSON Lines": "ndjson"}.get(shape, "csv")
    getattr(change(rows), f"write_{form}")(path)
    stamps = pl.col("^.*_utc$").cast(pl.String).str.to_datetime(spelling)
    polars_s = least_s(lambda: getattr(pl, f"read_{form}")(path).with_columns(stamps))
    result = benchmark.pedantic(
        lambda: hertzbank.ingest(path, store, **options),
        setup=lambda: shutil.rmtree(store, ignore_errors=True),
        rounds=3,
    )
    assert result.summary["added_seconds"] >= count * step_ms // 1000 - 1
    ratio = benchmark.stats["min"] / polars_s
    figure(f"ingest of a million rows: {shape}", ratio, "× polars' reader and its stamps", "≤ 3")


def test_a_year_of_csv(benchmark, figure, year, tmp_path):
    def ingest(name):
        shutil.rmtree(tmp_path / "store", ignore_errors=True)
        printed, peak_gb = with_peak_gb(MEASURED, tmp_path / name, tmp_path / "store")
        return *map(float, printed.split()), peak_gb

    write_csv(tmp_path / "tenth.csv", year[:TENTH_S])
    write_csv(tmp_path / "year.csv", year)
    _, tenth_s, _ = ingest("tenth.csv")
    seconds, year_s, peak_gb = benchmark.pedantic(ingest, ("year.csv",), rounds=1)
    (tmp_path / "year.csv").unlink()
    assert seconds == len(year)
    figure("ingest of a year of CSV", year_s, "s")
    figure("ingest of a year of CSV, peak memory", peak_gb, "GB", "< 1")
    figure("ingest of ten times the rows", year_s / tenth_s, "× the time", "≤ 11")


@pytest.mark.parametrize("source", ["a store", "one Parquet file"])
def test_loading_a_year(benchmark, figure, year_table, baseline_s, data, tmp_path, source):
    path = data()["frequency"] if source == "a store" else tmp_path / "year.parquet"
    if source != "a store":
        year_table.write_parquet(path)
    loaded = benchmark.pedantic(hertzbank.load, [path], rounds=5)
    assert hertzbank.inspect(loaded).summary["seconds"] == len(year_table)
    figure(f"loading a year from {source}", benchmark.stats["median"] / baseline_s, "baselines")
