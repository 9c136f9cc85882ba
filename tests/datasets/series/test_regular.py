"""The quick way through a table in memory gives all that the general way does."""

from datetime import datetime
from unittest.mock import patch

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hertzbank.datasets.errors import InputError, filtered_warnings
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.series import regular
from hertzbank.datasets.series.series import FilledSeries
from hertzbank.datasets.store.opening import open_series
from hertzbank.datasets.tables import frames
from hertzbank.datasets.time.utc import to_column

ROWS = regular.LEAST_ROWS + 5000
STARTS = {
    "month end": "2025-01-31T13:00:07Z",
    "spring": "2025-03-29T15:00:00Z",
    "autumn": "2025-10-25T15:00:00Z",
}
# The kind, the header, the options, the usual value, and the spread around it.
VALUES = {
    "Hz": ("frequency", "frequency_hz", {}, 50, 0.05),
    "60 Hz": ("frequency", "frequency_hz", {"nominal_hz": 60.0}, 60, 0.05),
    "odd nominal": ("frequency", "f", {"nominal_hz": 50.00005}, 50, 0.05),
    "mHz": ("frequency", "frequency (mHz)", {}, 50_000, 50),
    "deviation": ("frequency", "deviation (mHz)", {}, 0, 50),
    "faint deviation": ("frequency", "deviation (mHz)", {}, 0, 0.05),
    "share": ("activation", "activation", {}, 0, 0.1),
    "MW": ("activation", "activation (MW)", {}, 0, 300),
    "MW as a share": ("activation", "activation (MW)", {"full_mw": 1200.0}, 0, 300),
    "kWh": ("activation", "activation (kWh)", {}, 0, 20),
}
ODD_VALUES = [None, np.nan, np.inf, 0, 53.2767, 53.27676, 46.7232, 54, 1.0005, -1.5, -9999, 1e305]
FORMS = {
    "polars": lambda table: table,
    "chunks": lambda table: pl.concat(table.iter_slices(9001), rechunk=False),
    "small chunks": lambda table: pl.concat(table.iter_slices(1003), rechunk=False),
    "lazy": lambda table: table.lazy(),
    "pandas": lambda table: table.to_pandas(),
    "pandas, indexed": lambda table: table.to_pandas().set_index("time"),
    "pandas series": lambda table: table.to_pandas().set_index("time").iloc[:, 0],
    "arrow": lambda table: pa.Table.from_batches(table.to_arrow().to_batches(20_003)),
}


def outcome(table, kind, options):
    """All that can be seen of reading it, and whether that went the quick way."""
    heard = []
    try:
        with filtered_warnings(heard.append):
            series = open_series(table, kind, ReadOptions(**options))
    except InputError as error:
        return (heard, str(error)), False
    whole, part = (series.start_s, series.end_s), (series.start_s + 40_001, series.end_s - 3)
    seen = [heard, whole, series.name, series.content, series.columns_found]
    for period in (whole, part):
        seen += [series.fingerprint(*period), series.gaps(*period).tolist()]
        seen += [hash(series.read(*period).tobytes())]
    return seen, isinstance(series, FilledSeries)


def is_read_quickly(table, kind="frequency", **options):
    """It fails if the general way gives anything else."""
    quick, is_quick = outcome(table, kind, options)
    with (
        patch.object(regular, "LEAST_ROWS", np.inf),
        patch.object(frames, "_pandas_columns", lambda table: None),
        patch.object(frames, "_arrow_columns", lambda table: None),
    ):
        assert (quick, False) == outcome(table, kind, options)
    return is_quick


def table_of(steps_s=(), start="month end", values="Hz", rows=ROWS, seed=0):
    """`steps_s` are pairs of a row and the distances from there on."""
    apart_s = np.ones(rows, np.int64)
    for row, distances_s in steps_s:
        apart_s[row:][: len(distances_s)] = distances_s[: rows - row]
    times_s = int(datetime.fromisoformat(STARTS[start]).timestamp()) + np.cumsum(apart_s) - 1
    _, header, _, usual, spread = VALUES[values]
    # Five decimals put many on a tie between two counts.
    numbers = np.random.default_rng(seed).normal(usual, spread, rows).round(5)
    return pl.DataFrame({"time": to_column(times_s), header: numbers})


def on_the_clock(table, zone="Europe/Berlin"):
    return table.with_columns(pl.col("time").dt.convert_time_zone(zone).dt.replace_time_zone(None))


def with_cells(table, column, rows, value):
    return table.with_columns(table.to_series(column).clone().scatter(rows, value))


# At the ends, the edges of a slice, and the clock changes of STARTS.
A_ROW = st.sampled_from([0, 1, 32_767, 32_768, 35_999, 36_000, ROWS - 1]) | st.integers(0, ROWS - 1)
LEAPS_S = st.sampled_from([2, 2, 2, 61, 62, 900, 3601, 50_000, 0, -1, -3599])


@settings(max_examples=300)
@given(data=st.data())
def test_any_table(data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    leaps = st.builds(lambda leap_s, count: [leap_s] * count, LEAPS_S, st.sampled_from([1, 9, 10]))
    steps_s, values = data.draw(st.lists(st.tuples(A_ROW, leaps), max_size=2)), pick(*VALUES)
    table = table_of(steps_s, pick(*STARTS), values, pick(ROWS, ROWS, 270_000), pick(0, 1, 2))
    kind, header, options, *_ = VALUES[values]
    for row in data.draw(st.lists(A_ROW, max_size=3)):
        rows = np.arange(row, min(ROWS, row + pick(1, 60, 61, 40_000)))
        table = with_cells(table, 1, rows, pick(*ODD_VALUES))
    dtype = pick(pl.Float64, pl.Float64, pl.Float32, pl.Int32)
    unit = pl.col("time").dt.cast_time_unit(pick("us", "ms", "ns"))
    table = table.with_columns(pl.col(header).cast(dtype, strict=False), unit)
    zone = pick("UTC", "Europe/Berlin", "America/New_York")
    if pick(False, True):
        table, options = on_the_clock(table, zone), options | {"timezone": zone}
    else:
        table = table.with_columns(pl.col("time").dt.convert_time_zone(zone))
    is_read_quickly(FORMS[pick(*FORMS)](table), kind, **options)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("values", VALUES)
def test_gaps_and_nulls_go_the_quick_way(form, values):
    table = table_of([(500, [2] * 9), (32_768, [5000]), (40_000, [61])], values=values)
    table = with_cells(table, 1, [0, 32_767, 39_999, 40_000, 50_000, ROWS - 1], None)
    kind, _, options, *_ = VALUES[values]
    assert is_read_quickly(FORMS[form](table), kind, **options)


@pytest.mark.parametrize("start", STARTS)
def test_a_local_clock_goes_the_quick_way(start):
    table = on_the_clock(table_of([(35_000, [30]), (37_000, [30])], start))
    assert is_read_quickly(table, timezone="Europe/Berlin")


def test_stamps_in_whole_seconds_go_the_quick_way():
    schema = pa.schema({"time": pa.timestamp("s", "UTC"), "frequency_hz": pa.float32()})
    table = table_of().to_arrow().cast(schema)
    assert is_read_quickly(table)
    assert is_read_quickly(table.to_pandas())


LATE = pl.col("time") + pl.duration(milliseconds=400)
IRREGULAR = {
    "another step": (lambda: table_of([(30_000, [2] * 10)]), {}),
    "a coarse start": (lambda: table_of([(1, [2, 3] * 5001)]), {}),
    "a stray stamp": (lambda: table_of([(ROWS - 1, [400 * 86_400])]), {}),
    "no stamp": (lambda: with_cells(table_of(), 0, 50_000, None), {}),
    "off the second": (lambda: table_of().with_columns(LATE), {}),
    "no zone": (lambda: on_the_clock(table_of()), {}),
    "a wrong zone": (lambda: on_the_clock(table_of(start="spring")), {"timezone": "UTC"}),
    "a skipped hour": (
        lambda: on_the_clock(table_of(start="spring"), "UTC"),
        {"timezone": "Europe/Berlin"},
    ),
    "ends": (table_of, {"stamps": "end"}),
    "labels": (lambda: table_of().with_columns(site=pl.Series(["A", "B"] * (ROWS // 2))), {}),
    "chosen rows": (lambda: table_of().with_columns(site=1), {"where": {"site": 1}}),
}


@pytest.mark.parametrize("form", ["polars", "pandas", "arrow"])
@pytest.mark.parametrize("name", IRREGULAR)
def test_anything_else_is_left_to_the_general_way(name, form):
    make, options = IRREGULAR[name]
    assert not is_read_quickly(FORMS[form](make()), **options)


def test_a_measured_year(real_data):
    assert is_read_quickly(pl.read_parquet(real_data / "frequency" / "ce_frequency_2024.parquet"))
