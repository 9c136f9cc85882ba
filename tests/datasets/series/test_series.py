from concurrent.futures import ThreadPoolExecutor
from itertools import groupby, pairwise

import numpy as np
import polars as pl
import pytest
from data_files import START, clock, hertz, plain, write
from hypothesis import given
from hypothesis import strategies as st

import hertzbank
from hertzbank import InputError, InputWarning
from hertzbank.datasets.options import ReadOptions
from hertzbank.datasets.series.series import check_gaps, require_covered, series_from_array
from hertzbank.datasets.store.opening import open_series
from hertzbank.datasets.store.writer import write_series

MISSING = -32768
FEBRUARY_S = 1_738_368_000


def filled(values):
    result = []
    for is_gap, run in groupby(values, lambda value: value == MISSING):
        run = list(run)
        result += [result[-1] if result and len(run) <= 60 else 0] * len(run) if is_gap else run
    return result


@given(
    st.lists(
        st.tuples(st.sampled_from([MISSING, -7, 9]), st.sampled_from([1, 30, 60, 61])),
        min_size=1,
        max_size=8,
    ),
    st.lists(st.integers(0, 400), max_size=5),
)
def test_gaps_are_filled_alike_however_the_period_is_cut(runs, cuts):
    values = [value for value, length in runs for _ in range(length)]
    series = series_from_array(np.int16(values), FEBRUARY_S - 70, "frequency")
    edges = series.start_s + np.unique(np.clip([0, *cuts, len(values)], 0, len(values)))
    assert np.concatenate([series.read(*part) for part in pairwise(edges)]).tolist() == filled(
        values
    )


def test_every_kind_of_source_gives_the_same_series(tmp_path):
    values = np.int16([MISSING, 3, 32767, *[MISSING] * 40, -32767, *[MISSING] * 61, 5])
    file, start_s = tmp_path / "a.parquet", FEBRUARY_S - 20
    write_series(file, values, start_s, "frequency")
    hertzbank.ingest(file, tmp_path / "store")
    table = pl.read_parquet(file)
    in_berlin = table.to_pandas().set_index("time").tz_convert("Europe/Berlin")
    sources = [file, tmp_path / "store", (tmp_path / "store").as_uri(), f"{tmp_path}/*.parquet"]
    reference = series_from_array(values, start_s, "frequency")
    period = start_s, start_s + len(values)
    for source in [*sources, table, table.lazy(), table.to_arrow(), table.to_pandas(), in_berlin]:
        series = open_series(source, "frequency")
        assert (series.start_s, series.end_s) == period
        assert (series.gaps(start_s + 30, start_s + 50) - start_s).tolist() == [[3, 43], [44, 105]]
        with ThreadPoolExecutor(4) as pool:
            seconds = pool.map(series.read, range(*period), range(period[0] + 1, period[1] + 1))
        assert np.concatenate(list(seconds)).tolist() == filled(values.tolist())
        assert series.fingerprint(*period) == reference.fingerprint(*period)
    other = series_from_array(np.int16([*values[:-1], 6]), start_s, "frequency")
    assert other.fingerprint(*period) != reference.fingerprint(*period)


def test_activation_is_written_and_read_exactly(tmp_path):
    shares = np.random.default_rng(0).integers(-(10**9), 10**9 + 1, 5000, dtype=np.int32)
    write_series(tmp_path / "a.parquet", shares, FEBRUARY_S, "activation")
    hertzbank.ingest(tmp_path / "a.parquet", tmp_path / "store")
    for source in ("a.parquet", "store"):
        series = open_series(tmp_path / source, "activation")
        assert (series.read(series.start_s, series.end_s) == shares).all()


def test_megawatts_need_their_scale(tmp_path):
    file = write(tmp_path, plain(values=[50, "", -300]).replace("frequency_hz", "activation_mw"))
    hertzbank.ingest(file, tmp_path / "store")
    for source in (file, tmp_path / "store"):
        assert open_series(source, "activation").quantity.unit == "MW"
        with pytest.raises(InputError, match="holds activation, not frequency"):
            open_series(source, "frequency")
        with pytest.warns(InputWarning, match="clipped"):
            series = open_series(source, "activation", ReadOptions(full_mw=200))
        assert (series.read(series.start_s, series.end_s) / 1e9).tolist() == [0.25, 0.25, -1]


def test_a_scenarios_zone_is_for_files_that_do_not_tell(tmp_path):
    file = write(tmp_path, "dtm,f\n2025-01-15 10:00:00,50.0\n")
    options = ReadOptions(timezone="Europe/Berlin")
    with pytest.warns(InputWarning, match="NESO files use UTC"):
        assert open_series(file, "frequency", options).start_s == START.timestamp()
    table = pl.DataFrame(
        {"time": [t.replace(tzinfo=None) for t in clock(3)], "frequency_hz": hertz(3)}
    )
    assert open_series(table, "frequency", options).start_s == START.timestamp() - 3600


def test_the_checks_before_a_run():
    values = np.zeros(10_000, np.int16)
    values[100:160] = values[1000:1101] = MISSING
    series = series_from_array(values, 0, "frequency")
    with pytest.raises(InputError, match=r"1\.01%.*longest is 101 s, from 1970-01-01T00:16:40Z"):
        check_gaps(series, 0, 10_000, 0.01)
    with pytest.warns(InputWarning, match="60 s with the last value and 101 s with nominal"):
        assert check_gaps(series, 0, 10_000, 0.02) == 161
    assert check_gaps(series, 160, 1000, 0) == 0
    with pytest.raises(InputError, match="does not cover"):
        require_covered(series, 0, 10_001)
