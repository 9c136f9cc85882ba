"""Prices that come as documents: ENTSO-E's XML and the Baltic Transparency Dashboard's JSON."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from xml.etree import ElementTree

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.prices.columns import Column
from hertzbank.datasets.prices.spans import make_spans
from hertzbank.datasets.prices.units import Unit, parse_unit
from hertzbank.datasets.tables.cells import shown

_AGAIN = "Download it again, or save the prices as a table."
_MALFORMED = (ValueError, LookupError, TypeError, OverflowError, RecursionError, SyntaxError)
_VARIABLE_BLOCKS = "A03"  # The curve type that leaves out a price equal to the one before.


@contextmanager
def _expecting(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(source, error.cause, error.remedy, error.place) from None
    except _MALFORMED as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:120]
        raise InputError(source, f"it is not {kind} ({fault})", _AGAIN) from None


def _time_s(text: str) -> int:
    time = datetime.fromisoformat(text)
    if time.tzinfo is None:
        raise ValueError(f"{shown(text)} has no offset")
    return int(time.timestamp())


def _checked_spans(rows: list[tuple[int, int, float | None]]) -> np.ndarray:
    for start_s, end_s, price in rows:
        if end_s <= start_s:
            raise ValueError("a price does not end after it starts")
        if price is not None and math.isinf(price):
            raise ValueError("a price is infinite")
    return make_spans(*zip(*rows, strict=True))


def entsoe_columns(source: str, text: str) -> list[Column]:
    """A column for each bidding zone and auction of a day-ahead price document (A44)."""
    if "<!DOCTYPE" in text:  # Entities can only be declared there, so none is ever expanded.
        raise InputError(source, "it declares a DOCTYPE, which price documents never do", _AGAIN)
    with _expecting(source, "an ENTSO-E price document"):
        root = ElementTree.fromstring(text)
        if reason := root.findtext("{*}Reason/{*}text"):
            raise InputError("", f"ENTSO-E sent no prices, but {shown(reason)}", _AGAIN)
        found: dict[tuple[str, Unit], list[tuple[int, int, float | None]]] = defaultdict(list)
        for series in root.iterfind("{*}TimeSeries"):
            money, amount = _text(series, "currency_Unit"), _text(series, "price_Measure_Unit")
            holds = series.findtext("{*}curveType", "").strip() == _VARIABLE_BLOCKS
            for period in series.iterfind("{*}Period"):
                found[_name(series), parse_unit(f"{money}/{amount}")] += _points(period, holds)
        if not found:
            raise KeyError("TimeSeries")
        return [Column(*named, _checked_spans(rows).copy) for named, rows in found.items()]


def _text(element: ElementTree.Element, name: str) -> str:
    """The text of the first element inside that has this name, with or without a dotted ending."""
    for child in element.iter():
        if f"{child.tag.rpartition('}')[2]}.".startswith(f"{name}.") and child.text:
            return child.text.strip()
    raise KeyError(name)


def _name(series: ElementTree.Element) -> str:
    zone = _text(series, "in_Domain")
    country = re.match(r"10Y([A-Z]{2})\b", zone)
    sequence = series.findtext("{*}classificationSequence_AttributeInstanceComponent.position")
    parts = (country and country[1], zone, sequence and f"sequence {sequence.strip()}")
    return " ".join(part for part in parts if part)


def _points(period: ElementTree.Element, holds: bool) -> list[tuple[int, int, float]]:
    first_s, last_s = _time_s(_text(period, "start")), _time_s(_text(period, "end"))
    if (step := re.fullmatch(r"PT(\d+)([MH])", _text(period, "resolution"))) is None:
        raise ValueError("its resolution is not in minutes or hours")
    step_s = int(step[1]) * (60 if step[2] == "M" else 3600)
    points = sorted(
        (first_s + (int(_text(point, "position")) - 1) * step_s, float(_text(point, "price")))
        for point in period.iterfind("{*}Point")
    )
    if not points or points[0][0] < first_s or points[-1][0] >= last_s:
        raise ValueError("a Period has no points, or points outside its time")
    next_starts_s = [start_s for start_s, _ in points[1:]] + [last_s]
    return [
        (start_s, next_s if holds else start_s + step_s, price)
        for (start_s, price), next_s in zip(points, next_starts_s, strict=True)
    ]


def baltic_columns(source: str, text: str) -> list[Column]:
    """A column for each country and product."""
    with _expecting(source, "an export of the Baltic Transparency Dashboard"):
        data = json.loads(text)["data"]
        unit, rows = parse_unit(str(data["measurement_unit"])), data["timeseries"]
        times_s = [(_time_s(row["from"]), _time_s(row["to"])) for row in rows]
        if not rows:
            raise KeyError("timeseries")
        columns = []
        for column in data["columns"]:
            levels = [column[level] for level in sorted(column) if level.startswith("group_level")]
            name = " ".join([*levels, column["label"]])
            prices = (row["values"][column["index"]] for row in rows)
            spans = _checked_spans([(*at, each) for at, each in zip(times_s, prices, strict=True)])
            columns.append(Column(name, unit, spans.copy, usual="mFRR" not in name))
        return columns
