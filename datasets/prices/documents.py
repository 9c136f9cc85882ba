"""ENTSO-E's XML documents of prices, as a sheet with a row for each point."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.cells import shown
from hertzbank.datasets.tables.dates import duration_s
from hertzbank.datasets.tables.formats import open_sheets
from hertzbank.datasets.tables.sheets import Sheet, frame_sheet
from hertzbank.datasets.tables.text import decode
from hertzbank.datasets.time.utc import to_column

_AGAIN = "Download it again, or save the prices as a table."
_MALFORMED = (ValueError, LookupError, TypeError, OverflowError, RecursionError, SyntaxError)
_VARIABLE_BLOCKS = "A03"  # The curve type that leaves out a price equal to the one before.
_MOST_REPEATS = 100  # A day's quarter-hours. A longer block stays one row.

_RESERVES = {"A95": "FCR", "A96": "aFRR", "A97": "mFRR", "A98": "RR"}
_RESERVES |= {"A52": "FCR", "A51": "aFRR", "A47": "mFRR", "A46": "RR"}
_DIRECTIONS = {"A01": "up", "A02": "down", "A03": "both"}
_AUCTIONS = {"A01": "day-ahead", "A07": "intraday"}
_CATEGORIES = {"A04": "surplus", "A05": "deficit"}
_PAID_FOR = {"activation": "energy", "procurement": "capacity", "imbalance": "imbalance"}
_DOMAINS = ("in_Domain", "area_Domain", "controlArea_Domain", "acquiring_Domain")

Row = dict[str, object]


def is_xml(head: bytes) -> bool:
    """By its first character, whatever the encoding and its mark."""
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def price_sheets(name: str, file: IO[bytes]) -> Iterator[Sheet]:
    """As `open_sheets`, and XML too."""
    head = file.read(400)
    file.seek(0)
    yield from (
        [_entsoe_sheet(name, decode(file.read(), name))]
        if is_xml(head)
        else open_sheets(name, file)
    )


def _entsoe_sheet(source: str, text: str) -> Sheet:
    if "<!DOCTYPE" in text:  # Entities can only be declared there, so none is ever expanded.
        raise InputError(source, "it declares a DOCTYPE, which price documents never do", _AGAIN)
    try:
        root = ElementTree.fromstring(text.strip())
        all_series = root.findall("{*}TimeSeries")
        rows = [row for series in all_series for row in _rows(root, series)]
        reason = root.findtext("{*}Reason/{*}text")
        if not (rows or reason):
            raise KeyError("TimeSeries")
    except _MALFORMED as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:120]
        raise InputError(source, f"it is not an ENTSO-E price document ({fault})", _AGAIN) from None
    if not rows:
        raise InputError(source, f"ENTSO-E sent no prices, but {shown(reason)}", _AGAIN)
    frame = pl.DataFrame(rows, infer_schema_length=None)
    frame = frame.with_columns(to_column(frame[name], name) for name in ("start", "end"))
    filled = [name for name in frame.columns if frame[name].count()]
    return frame_sheet(source, frame.select(filled))._replace(row_word="point")


def _fields(element: Element) -> dict[str, str]:
    """The texts of an element's children, by their names up to the first dot."""
    named = ((child.tag.rpartition("}")[2], child.text or "") for child in element)
    return {name.partition(".")[0]: text.strip() for name, text in named}


def _rows(root: Element, series: Element) -> Iterator[Row]:
    said = _fields(root) | _fields(series)
    is_auction = "Publication" in root.tag
    market = _AUCTIONS.get(said.get("contract_MarketAgreement", "")) if is_auction else None
    market = market or _RESERVES.get(
        said.get("businessType", ""), _RESERVES.get(said.get("process", ""))
    )
    labels = {
        "area": next((said[name] for name in _DOMAINS if name in said), None),
        "sequence": said.get("classificationSequence_AttributeInstanceComponent"),
        "direction": _DIRECTIONS.get(said.get("flowDirection", "")),
        "market": market,
        "product code": said.get("standard_MarketProduct") or said.get("original_MarketProduct"),
        "unit": "/".join(
            filter(None, (said["currency_Unit"], said.get("price_Measure_Unit")))
        ).replace("MAW", "MW"),
    }
    for period in series.iterfind("{*}Period"):
        for row in _points(period, holds=said.get("curveType") == _VARIABLE_BLOCKS):
            yield row | labels


def _points(period: Element, holds: bool) -> Iterator[Row]:
    times = _fields(period.findall("{*}timeInterval")[0])
    first_s, last_s = _time_s(times["start"]), _time_s(times["end"])
    resolution = _fields(period)["resolution"]
    is_daily = resolution == "P1D" and not (last_s - first_s) % 86_400
    if not (step_s := 86_400 if is_daily else int(duration_s(resolution) or 0)):
        # A day or a week may vary in length.
        if len(period.findall("{*}Point")) > 1 or last_s <= first_s:
            raise ValueError("it has several points, at a resolution of more than hours")
        step_s = last_s - first_s
    points = [
        (first_s + (int(_fields(p)["position"]) - 1) * step_s, p)
        for p in period.iterfind("{*}Point")
    ]
    starts_s = sorted({start_s for start_s, _ in points})
    if not points or starts_s[0] < first_s or starts_s[-1] >= last_s:
        raise ValueError("a Period has no points, or points outside its time")
    following_s = dict(zip(starts_s, [*starts_s[1:], last_s], strict=True))
    for start_s, point in points:
        end_s, price = following_s[start_s] if holds else start_s + step_s, _price(point)
        each_s = step_s if end_s - start_s <= _MOST_REPEATS * step_s else end_s - start_s
        for time_s in range(start_s, end_s, each_s):
            yield {
                "start": time_s,
                "end": min(time_s + each_s, end_s),
                **price,
                "resolution": resolution,
            }


def _price(point: Element) -> Row:
    row: Row = {}
    for child in point:
        found = re.search(r"(?:(\w+)_P|p)rice\.(amount|category)$", child.tag)
        if found and found[2] == "category":
            row["category"] = _CATEGORIES.get((child.text or "").strip(), child.text)
        elif found:
            if math.isinf(price := float(child.text or "")):
                raise ValueError("a price is infinite")
            row[f"{_PAID_FOR.get(found[1], '')} price".strip()] = price
    return row


def _time_s(text: str) -> int:
    time = datetime.fromisoformat(text)
    if time.tzinfo is None:
        raise ValueError(f"{shown(text)} has no offset")
    return int(time.timestamp())
