"""JSON and JSON Lines: finding the table in a document, however a service has wrapped it."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables import headers
from hertzbank.datasets.tables.dates import duration_s, is_epoch, is_stamp, is_time
from hertzbank.datasets.tables.sheets import Sheet, frame_sheet
from hertzbank.datasets.tables.text import decode
from hertzbank.datasets.tables.words import END, START, direction_in, is_unit, says

MAX_NESTING = 64
ELAPSED = "elapsed_s"
"""The column of seconds since the start, for a document that gives a start and a step."""

_TRIED_ITEMS = 100
_DECLARING = ("columns", "fields", "index")
_LONGEST_LABEL = 60
_STEP = "step|interval|resolution|period|tick|dt|sampling|spacing"
_STEP_UNITS_S = {"ms|millis\\w*": 1e-3, "s|secs?|seconds?": 1, "mins?|minutes?": 60, "hours?": 3600}

Columns = dict[str, list[Any]]
Said = dict[str, Any]
"""The keys of the objects around a list, which hold for all its rows."""


class _Block(NamedTuple):
    columns: Columns
    said: Said
    key: str
    """Under which the rows stand."""

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))


def json_sheet(name: str, data: bytes) -> Sheet:
    """The longest table of times. Lists of one shape are joined, with labels to tell them by."""
    if (frame := _flat_lines(data)) is not None:
        return frame_sheet(name, frame)
    shapes = defaultdict(list)
    try:
        content = _parse(name, decode(data, name))
        for block in _blocks(content, {}, "", 0):
            shapes[frozenset(block.columns)].append(block)
    except RecursionError:
        cause = f"it is nested deeper than the limit of {MAX_NESTING} levels"
        raise InputError(name, cause, "Check that it is the file you meant.") from None
    except InputError as error:
        raise InputError(name, error.cause, error.remedy, error.place) from None
    if not shapes:
        cause = "the JSON holds no list of times and values, nor values with a start and a step"
        raise InputError(name, cause, "Check that the service sent data, or save them as CSV.")
    rows = {shape: sum(block.rows for block in blocks) for shape, blocks in shapes.items()}
    most = max(rows.values())
    blocks = [block for shape in shapes if 2 * rows[shape] >= most for block in shapes[shape]]
    frame = _frame(name, blocks)
    around = set(frame.columns).difference(*(block.columns for block in blocks))
    return frame_sheet(name, frame)._replace(around=around)


def _flat_lines(data: bytes) -> pl.DataFrame | None:
    """JSON Lines in which each line has the first one's keys and nothing nested, read quickly."""
    first = data[: data.find(b"\n", 0, headers.MAX_LINE_BYTES) + 1]
    if not first.rstrip().endswith(b"}") or b"[" in data:
        return None
    codes = np.frombuffer(data, np.uint8)
    starts = np.flatnonzero(codes == ord("{"))
    if len(starts) < 2 or (codes[starts[1:] - 1] != ord("\n")).any():
        return None
    with suppress(ValueError, pl.exceptions.PolarsError):
        keys = json.loads(first)
        if np.count_nonzero(codes == ord(",")) == len(starts) * (len(keys) - 1):
            kinds = {key: pl.Float64 if type(keys[key]) is float else pl.String for key in keys}
            frame = pl.read_ndjson(data, schema=kinds)
            return None if any(frame.null_count().row(0)) else frame  # A key may be another.
    return None


def _parse(name: str, text: str) -> Any:
    line = 0
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        items = []
        for line, item in enumerate(text.split("\n"), start=1):  # noqa: B007
            items += [json.loads(item)] if item.strip() else []
        return items
    except ValueError as error:
        cause = (
            f"the JSON is cut short or damaged ({getattr(error, 'msg', 'a number is too long')})"
        )
        place = f"line {line or getattr(error, 'lineno', 1)}"
        raise InputError(name, cause, "Fetch or save it again.", place) from None


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _only(items: list[Any], *kinds: type) -> list[Any]:
    is_all = set(map(type, items)) <= set(kinds)  # Much quicker than a look at each.
    return items if is_all else [item for item in items if type(item) in kinds]


def _blocks(node: Any, said: Said, key: str, depth: int) -> Iterator[_Block]:
    if depth > MAX_NESTING:
        raise RecursionError
    node = _as_lists(node) if isinstance(node, dict) and node else node
    if isinstance(node, dict) and node:
        said = said | _flat({name: value for name, value in node.items() if not _is_long(value)})
        said |= {name: node[name] for name in _DECLARING if name in node}
        lists = {name: value for name, value in node.items() if isinstance(value, list) and value}
        plain = {name: value for name, value in lists.items() if not _is_nested(value[0])}
        rows = max(map(len, plain.values()), default=0)
        columns = {name: value for name, value in plain.items() if len(value) == rows}
        is_row = len(columns) == 1 and _declared(said, rows) and rows > 1
        if columns.keys() - set(_DECLARING) and not is_row:
            yield from _if_timed(columns, said, key)
        for name, value in node.items():
            if _is_nested(value) and name not in plain:
                yield from _blocks(value, said, name, depth + 1)
    elif isinstance(node, list) and (items := _only(node, dict, list)):
        first = items[:_TRIED_ITEMS]
        if any(_holds_lists(item) and any(_blocks(item, said, key, depth + 1)) for item in first):
            for item in items:
                yield from _blocks(item, said, key, depth + 1)
        else:
            yield from _if_timed(_columns(items, said, depth), said, key)


def _as_lists(node: dict[str, Any]) -> Any:
    """An object whose keys are times or row numbers, as pandas writes them, as rows or columns."""

    def is_index(value: Any) -> bool:
        keys = list(islice(value, 2)) if isinstance(value, dict) else []
        return bool(keys) and (all(map(is_time, keys)) or keys == ["0", "1"])

    if is_index(node) and not any(isinstance(value, list) for value in islice(node.values(), 2)):
        rows = (value if isinstance(value, dict) else {"value": value} for value in node.values())
        rows_and_keys = list(zip(rows, node, strict=True))
        if any(_holds_rows(row) for row, _ in rows_and_keys[:2]):
            return node
        return [row if "0" in node else {"time": key, **row} for row, key in rows_and_keys]
    columns = {name: value for name, value in node.items() if is_index(value)}
    if not columns or any(_is_nested(next(iter(value.values()))) for value in columns.values()):
        return node
    keys = list(dict.fromkeys(chain.from_iterable(columns.values())))
    lists = {name: list(map(value.get, keys)) for name, value in columns.items()}
    return node | lists | ({} if keys[0] == "0" else {"time": keys})


def _holds_rows(keys: dict[str, Any]) -> bool:
    return any(isinstance(value, list) for value in keys.values())


def _is_long(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, dict) and len(value) > _TRIED_ITEMS)


def _holds_lists(item: Any) -> bool:
    return any(map(_is_nested, item.values() if isinstance(item, dict) else item))


def _flat(keys: dict[str, Any]) -> Said:
    """An object's plain values, and those of the objects directly in it."""
    inner = (value.items() for value in keys.values() if isinstance(value, dict))
    pairs = chain(*inner, keys.items())
    return {name: value for name, value in pairs if not (_is_nested(value) or is_time(name))}


def _columns(items: list[Any], said: Said, depth: int) -> Columns:
    """Rows as columns. What is nested in a row becomes further columns."""
    if depth > MAX_NESTING:
        raise RecursionError
    if all(isinstance(item, list) and item[2:] for item in items) and all(
        map(_is_instant, items[0][:_TRIED_ITEMS])
    ):
        items = list(map(list, zip(*items, strict=False)))
    if isinstance(next(filter(_is_nested, items)), list):
        rows = [item if isinstance(item, list) else [] for item in items]
        headers.check_width("", width := max(map(len, rows)))
        names = list(enumerate(_declared(said, width) or [str(n + 1) for n in range(width)]))
        found = {name: [row[n] if n < len(row) else None for row in rows] for n, name in names}
        if isinstance(index := said.get("index"), list) and len(index) == len(rows):
            found = {"index": index, **found}
    else:
        is_plain = set(map(type, items)) == {dict}
        objects = items if is_plain else [item if isinstance(item, dict) else {} for item in items]
        keys = dict.fromkeys(chain.from_iterable(objects))
        headers.check_width("", len(keys))
        found = {name: list(map(dict.get, objects, repeat(name))) for name in keys}
    columns: Columns = {}
    for name, values in found.items():
        if not _is_nested(next((value for value in values if value is not None), None)):
            columns[name] = values
            continue
        for inner, cells in _columns(values, said, depth + 1).items():
            is_taken = inner in found or inner in columns or inner.isdecimal()
            is_taken |= bool(direction_in(name)) or says(name, "m?hz|[kmg]wh?")  # It has a meaning.
            columns[f"{name}.{inner}" if is_taken or inner == "value" else inner] = cells
        headers.check_width("", len(columns))
    return columns


def _declared(said: Said, width: int) -> list[str] | None:
    """The names that the document gives to the places in a list of this length."""
    columns = said.get("columns", said.get("fields"))
    if not (isinstance(columns, list) and len(columns) == width):
        return None
    parts = (sorted(each.items()) if isinstance(each, dict) else [("", each)] for each in columns)
    names = [
        " ".join(text for _, text in part if isinstance(text, str) and not duration_s(text))
        for part in parts
    ]
    return names if len(set(names) - {""}) == width else None


def _if_timed(columns: Columns, said: Said, key: str) -> Iterator[_Block]:
    """The columns, if they hold times or the keys around them give their times."""
    firsts = [str(value) for values in columns.values() for value in values[:3]]
    times = {name: value for name, value in said.items() if _is_instant(value)}
    start = next((name for name in times if says(name, f"{START}|t0|first")), None)
    if any(map(_is_instant, firsts)):
        yield _Block(columns, said, key)
    elif columns and start and (step := next((n for n in said if _is_step(n, said[n])), None)):
        end = next((times[name] for name in times if says(name, END)), None)
        place = next((name for name in columns if says(name, "position")), None)
        rows = len(next(iter(columns.values())))
        counts = _series(columns.pop(place)).cast(pl.Float64, strict=False) - 1 if place else None
        span_s = None if end is None else _time_s(end) - _time_s(times[start])
        step_s = _step_s(step, said[step], span_s, rows)
        if counts is None and span_s is not None and abs(span_s / step_s - rows + 0.5) > 1.5:
            cause = (
                f"it has {rows:,} values, but its start, end and step give {span_s / step_s:,.0f}"
            )
            raise InputError(
                "", cause, "Fetch it again. If only the last are missing, remove the end."
            )
        elapsed_s = (np.arange(rows) if counts is None else counts.to_numpy()) * step_s
        clock = {start: [times[start]] * rows, ELAPSED: elapsed_s.tolist()}
        yield _Block(clock | columns, said, key)
    elif times and any(map(is_time, firsts)):  # Times of day, under their date.
        rows = len(next(iter(columns.values())))
        yield _Block({"date": [list(times.values())[-1]] * rows, **columns}, said, key)


def _is_instant(value: Any) -> bool:
    return not _is_nested(value) and (is_stamp(str(value)) or is_epoch(str(value)))


def _is_step(name: str, value: Any) -> bool:
    if isinstance(value, str):
        return says(name, _STEP) and bool(duration_s(value))
    return says(name, _STEP) and type(value) in (int, float) and 0 < value < 1e8


def _time_s(value: Any) -> float:
    """Roughly, to check a step against it. NaN for a spelling that services do not use."""
    with suppress(ValueError):
        if is_epoch(str(value)):
            return float(value) / 1000 ** round(math.log10(float(value) / 1e9) / 3)
        time = datetime.fromisoformat(str(value))
        return time.timestamp() if time.tzinfo else math.nan
    return math.nan


def _step_s(name: str, step: Any, span_s: float | None, rows: int) -> float:
    if isinstance(step, str):
        return duration_s(step) or 0
    if says(name, "rate|hz|frequency|per"):
        return float(1 / step)
    named = [unit_s for unit, unit_s in _STEP_UNITS_S.items() if says(name, unit)]
    # A step with no unit is in the one that leads from the start to the end.
    fitting = [u for u in _STEP_UNITS_S.values() if abs((span_s or 0) / step / u - rows + 0.5) < 1]
    if units_s := named or (span_s and fitting):
        return float(step * units_s[0])
    cause = f"nothing tells the unit of its step, {name!r} = {step}"
    raise InputError("", cause, f"Rename that key to {name}_s or {name}_ms.")


def _frame(name: str, blocks: list[_Block]) -> pl.DataFrame:
    labelled = []
    for block in blocks:
        labels = {key: value for key, value in block.said.items() if _is_label(key, value)}
        labels = {
            f"{key} unit" if key in block.columns and is_unit(str(value)) else key: value
            for key, value in labels.items()
        }
        labels = ({"series": block.key} if block.key else {}) | labels
        around = {key: [value] * block.rows for key, value in labels.items()}
        labelled.append(block.columns | around | block.columns)
    keys = dict.fromkeys(chain.from_iterable(labelled))
    headers.check_width(name, len(keys))
    parts = list(zip(labelled, blocks, strict=True))
    return pl.DataFrame(
        _series([*chain(*(part.get(key) or [None] * block.rows for part, block in parts))]).alias(
            key
        )
        for key in keys
    )


def _is_label(key: str, value: Any) -> bool:
    if isinstance(value, str):
        is_time_or_step = _is_instant(value) or duration_s(value)
        return len(value) <= _LONGEST_LABEL and not (is_time_or_step or headers.is_number(value))
    return type(value) is int and says(key, "id|sequence") and not _is_instant(value)


def _series(values: list[Any]) -> pl.Series:
    """Numbers if all are, and else text: no value is dropped for being of another type."""
    kinds = set(map(type, values)) - {type(None)}
    with suppress(OverflowError, TypeError):
        if kinds <= {str} or kinds <= {int, float}:
            dtype = pl.String if kinds <= {str} else pl.Int64 if kinds == {int} else pl.Float64
            return pl.Series(values, dtype=dtype)
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)
