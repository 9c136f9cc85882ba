"""Small files in each publisher's layout, and a way to see what a store holds."""

import io
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import py7zr

import hertzbank

START = datetime(2025, 1, 15, 10, tzinfo=UTC)
SPRING = datetime(2025, 3, 30, 1, tzinfo=UTC)
AUTUMN = datetime(2025, 10, 26, 1, tzinfo=UTC)


def hertz(count, first=0):
    """Values that differ from second to second, and from hour to hour."""
    return [round(50 + (n * 37 % 199 - 99) / 1000, 3) for n in range(first, first + count)]


def clock(count, start=START, zone="UTC", step_s=1):
    return [
        (start + timedelta(seconds=n * step_s)).astimezone(ZoneInfo(zone)) for n in range(count)
    ]


def plain(count=100, start=START, values=None):
    values = hertz(count) if values is None else values
    rows = zip(clock(len(values), start), values, strict=True)
    return "time,frequency_hz\n" + "".join(f"{t:%Y-%m-%dT%H:%M:%SZ},{v}\n" for t, v in rows)


def comma(value):
    return f"{value:.3f}".replace(".", ",")


def write(folder, content, name="data.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def seven_zipped(members):
    buffer = io.BytesIO()
    with py7zr.SevenZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(content, name)
    return buffer.getvalue()


def stored(store):
    """The first time and the values, as another program sees them."""
    table = pl.read_parquet(store)
    assert (table["time"].diff().drop_nulls() == timedelta(seconds=1)).all()
    return table["time"][0], table.to_series(1).to_list()


def ingested(folder, content, **options):
    """The first time, the values and the file's report."""
    report = hertzbank.ingest(write(folder, content), folder / "store", **options)
    return *stored(folder / "store"), report.files.row(0, named=True)


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edges(start, count, minutes=60):
    first_s = int(datetime.fromisoformat(start).replace(tzinfo=UTC).timestamp())
    return first_s + np.arange(count + 1) * minutes * 60


def held(values, step_s=900):
    """A value for each second."""
    return [value for value in values for _ in range(step_s)]


def stamp(time):
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"
