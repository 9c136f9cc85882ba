import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hertzbank
from hertzbank.datasets.series.synthetic import synthetic_deviation

YEAR_START_S = 1_735_686_000  # 2025-01-01 00:00 in Berlin
DAY_S = 86_400


@settings(max_examples=20)
@given(st.integers(0, 2 * DAY_S), st.integers(0, DAY_S))
def test_a_second_does_not_depend_on_the_period_asked_for(offset_s, seconds):
    whole = synthetic_deviation(-DAY_S, 3 * DAY_S)
    part = synthetic_deviation(offset_s - DAY_S, seconds)
    assert part.dtype == np.int16
    assert np.array_equal(part, whole[offset_s : offset_s + seconds])


def test_seeds_and_days_differ():
    first, second = synthetic_deviation(0, 2 * DAY_S).reshape(2, -1)
    assert np.mean(first == second) < 0.01
    assert np.mean(first == synthetic_deviation(0, DAY_S, seed=1)) < 0.01


def test_days_join_without_a_jump():
    steps = np.diff(synthetic_deviation(0, 60 * DAY_S))
    assert steps[DAY_S - 1 :: DAY_S].std() < 1.5 * steps.std()


def statistics(deviation):
    sample_mhz = deviation[::7] / 10
    found = {"deviation": sample_mhz.std(), "outside dead band": np.mean(abs(sample_mhz) > 10)}
    for span_s in (30, 300, 900, 3600, 4 * 3600, DAY_S):
        found[f"means of {span_s} s"] = deviation.reshape(-1, span_s).mean(axis=1).std() / 10
    return found


def winter_day(deviation):
    return deviation[: 85 * DAY_S].reshape(85, -1, 60).mean(axis=(0, 2))


def test_resembles_the_measured_year(real_data):
    hertz = pl.read_parquet(real_data / "frequency" / "ce_frequency_2025.parquet")["frequency_hz"]
    measured = ((hertz - 50) * 1e4).round().cast(pl.Int16).to_numpy()
    synthetic = synthetic_deviation(YEAR_START_S, len(measured))
    assert statistics(synthetic) == pytest.approx(statistics(measured), rel=0.1)
    assert np.corrcoef(winter_day(synthetic), winter_day(measured))[0, 1] > 0.6


def test_the_public_function_gives_labelled_data_that_follow_the_seed():
    first, again, other = (
        hertzbank.inspect(hertzbank.synthetic_frequency(2, seed=seed)).summary for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first["synthetic"]
    assert (first["start"], first["seconds"]) == ("2025-01-01T00:00:00Z", 2 * DAY_S)


@pytest.mark.parametrize(
    ("name", "value"), [("days", 0), ("days", 1.5), ("days", True), ("days", 10**6), ("seed", -1)]
)
def test_the_public_function_refuses(name, value):
    with pytest.raises(hertzbank.InputError, match=f"{name}: .* whole number"):
        hertzbank.synthetic_frequency(**{name: value})
