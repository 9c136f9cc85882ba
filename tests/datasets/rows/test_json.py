"""JSON as services send it."""

import json

import pytest
from data_files import START, clock, hertz, stamp

from hertzbank import InputError
from hertzbank.datasets.tables import text

pytestmark = pytest.mark.filterwarnings("error")

TIMES, VALUES = list(map(stamp, clock(6))), hertz(6)
FIRST_MS = int(START.timestamp() * 1000)
PAIRS = list(zip(TIMES, VALUES, strict=True))
ROWS = [{"time": time, "frequency": value} for time, value in PAIRS]
POINTS = [{"position": n + 1, "frequency": value} for n, value in enumerate(VALUES)]
DOCUMENTS = {
    "wrapped": {"meta": {"created": "2025-02-01T00:00:00Z", "count": 6}, "data": ROWS[::-1]},
    "pages": {"a": {"b": [{"rows": ROWS[:2]}, {"rows": []}, {"rows": ROWS[2:]}]}},
    "nested values": [{"t": time, "fields": {"hz": value, "v": 230}} for time, value in PAIRS],
    "pairs": [{"target": "f", "datapoints": [[value, time] for time, value in PAIRS]}],
    "declared": {"columns": ["time", "n", "hz"], "values": [[t, 50, value] for t, value in PAIRS]},
    "pandas": {"frequency_hz": {FIRST_MS + 1000 * n: value for n, value in enumerate(VALUES)}},
    "pandas split": {"columns": ["frequency"], "index": TIMES, "data": [[f] for f in VALUES]},
    "step in ms": {"StartUTC": FIRST_MS, "TickMs": 1000, "Measurements": VALUES},
    "step by end": {"start": FIRST_MS, "end": FIRST_MS + 5000, "step": 1000, "values": VALUES},
    "positions": {"period": {"start": TIMES[0]}, "resolution": "PT1S", "points": POINTS[::-1]},
    "texts": [{"time": time, "f": str(value) if value > 50 else value} for time, value in PAIRS],
}


@pytest.mark.parametrize("shape", DOCUMENTS)
def test_the_table_is_found(series, shape):
    assert series(json.dumps(DOCUMENTS[shape], indent=1)) == (START, VALUES)


@pytest.mark.parametrize("rows", [ROWS, PAIRS])
def test_json_lines(series, rows):
    lines = [*map(json.dumps, rows), ""]
    assert series(lines) == (START, VALUES)
    with pytest.raises(InputError, match="line 8: the JSON is cut short"):
        series([*lines, lines[0][:-4]])


def test_several_series_are_told_apart(series):
    other = [row | {"frequency": 49.5} for row in ROWS]
    document = json.dumps({"data": {"north": ROWS, "south": other}})
    with pytest.raises(InputError, match="'series' holds 'north', 'south'"):
        series(document)
    assert series(document, where={"series": "north"})[1] == VALUES


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ('{"a":' * 70 + json.dumps(ROWS) + "}" * 70, "deeper than the limit of 64"),
        ("[" * 200_000, "deeper than the limit of 64"),
        ('{"error": "no data", "data": []}', "holds no list of times"),
        (json.dumps({"start": FIRST_MS, "step": 4, "values": VALUES}), "nothing tells the unit"),
        (json.dumps(DOCUMENTS["step in ms"] | {"End": FIRST_MS + 60_000}), "6 values, but .* 60"),
        (json.dumps([*ROWS, {"time": TIMES[0], "frequency": [1]}]), "row 7: .* not a number"),
    ],
    ids=range(6),
)
def test_refusals(series, document, cause):
    with pytest.raises(InputError, match=cause):
        series(document)


def test_the_limit_of_size(series, monkeypatch):
    monkeypatch.setattr(text, "MAX_WHOLE_FILE_MB", 1)
    with pytest.raises(InputError, match="larger than 1 MB"):
        series([json.dumps(ROWS[0])] * 30_000)
