from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hertzbank import InputError
from hertzbank.analyses.sweep.grid import make_grid
from hertzbank.analyses.sweep.values import parse_vary


def values(text):
    return list(parse_vary([f"battery.energy_mwh={text}"])["battery.energy_mwh"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("15:60:15", [15, 30, 45, 60]),
        ("1:2:0.4", [1.0, 1.4, 1.8]),
        (" 3 : 1 : -1 ", [3, 2, 1]),
        ("5:5:1", [5]),
        ("1e1:2e1:1e1", [10, 20]),
        ("1, 2.5,3,", [1, 2.5, 3]),
        ("[1, 2]", [1, 2]),
        ("true,false", [True, False]),
        ("active, band", ["active", "band"]),
        ('"a,b","c"', ["a,b", "c"]),
        ("7,big", [7, "big"]),
        ("2025-01-01T00:00:00Z", [datetime(2025, 1, 1, tzinfo=UTC)]),
        ('{file="a", unit="b"},3', [{"file": "a", "unit": "b"}, 3]),
    ],
)
def test_forms(text, expected):
    assert [(value, type(value)) for value in values(text)] == [(e, type(e)) for e in expected]


@given(st.integers(0, 5000), st.integers(1, 300), st.integers(0, 50))
def test_a_range_gives_the_numbers_as_one_would_type_them(start, step, steps):
    typed = [f"{(start + index * step) / 1000:.3f}" for index in range(steps + 1)]
    assert values(f"{typed[0]}:{typed[-1]}:{step / 1000}") == list(map(float, typed))


@pytest.mark.parametrize("text", ["", "1,,2", "1:5", "1:5:0", "5:1:1", "0,1:0,3:0,1", "1:2:3:4"])
def test_malformed_values_are_refused(text):
    with pytest.raises(InputError, match=r"--vary, battery\.energy_mwh"):
        values(text)


def test_a_vast_range_is_counted_and_not_listed():
    with pytest.raises(InputError, match="100,000,000,000,000,000,001 combinations"):
        make_grid(parse_vary(["battery.energy_mwh=0:1e10:1e-10"]))


def test_numbers_and_truth_values_that_are_no_toml_keep_their_type():
    assert [(v, type(v)) for v in values(".5,1.,05")] == [(0.5, float), (1.0, float), (5, int)]
    assert values("True,FALSE") == [True, False]


def test_a_path_that_looks_like_a_number_stays_a_path():
    assert parse_vary(["data.frequency=2024, 2025.10"]) == {"data.frequency": ["2024", "2025.10"]}


def test_an_empty_cell_of_a_pandas_table_sets_its_key_to_nothing():
    columns = {"rules.preset": [None, "germany"], "strategy.band_low": [0.3, None]}
    assert make_grid(pd.DataFrame(columns)).values == columns
