"""Reading one product's prices from a file, or from all that a pattern names."""

import glob
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.options import NO_OPTIONS, ReadOptions
from hertzbank.datasets.prices import units
from hertzbank.datasets.prices.columns import Column, choose_column
from hertzbank.datasets.prices.documents import baltic_columns, entsoe_columns
from hertzbank.datasets.prices.spans import PriceSeries
from hertzbank.datasets.prices.tables import table_columns
from hertzbank.datasets.tables.text import decode, read_bytes


@dataclass(frozen=True)
class PriceRequest:
    """Which prices to read. `product` is a key of `[prices]`, such as `fcr`."""

    file: str
    product: str
    currency: str = "EUR"
    area: str | None = None
    column: str | None = None
    unit: str | None = None
    clock: ReadOptions = NO_OPTIONS


def read_prices(request: PriceRequest) -> PriceSeries:
    """Prices per MWh, or for capacity per MW and hour."""
    parts = [_read_file(path, request) for path in price_paths(request.file)]
    series = PriceSeries.join(request.file, parts)
    units.warn_if_far_off(request.file, request.product, request.currency, series.spans["price"])
    return series


def price_paths(pattern: str) -> list[str]:
    """The path itself, or the files that a `*` in its last part stands for."""
    path = Path(pattern)
    if "*" not in path.name:
        return [pattern]
    if not (paths := sorted(path.parent.glob(glob.escape(path.name).replace("[*]", "*")))):
        raise InputError(pattern, "no file fits this pattern", "Check the path.")
    return list(map(str, paths))


def _read_file(source: str, request: PriceRequest) -> np.ndarray:
    columns = _columns(source, request)
    column = choose_column(source, columns, request.product, request.area, request.column)
    given = units.parse_unit(request.unit) if request.unit else None
    unit = units.settle_unit(source, request.product, request.currency, column.unit, given)
    spans = column.read()
    if np.isnan(spans["price"]).all():
        cause = f"the column {column.name!r} holds no price"
        raise InputError(source, cause, "Choose another with `column` beside `file`.")
    return units.per_mw_and_hour(source, spans, unit)


def _columns(source: str, request: PriceRequest) -> list[Column]:
    data = read_bytes(source)
    # The first character, whatever the encoding and its mark.
    first = data[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    if first in (b"<", b"{"):
        read = entsoe_columns if first == b"<" else baltic_columns
        return read(source, decode(data, source).strip())
    return table_columns(source, request.product, request.clock)
