"""A polars, pandas or Arrow table in memory: as a sheet, and as the numbers that it holds."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.headers import HEAD_ROWS
from hertzbank.datasets.tables.sheets import Batch, Sheet, frame_sheet

_TICKS_PER_S = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SMALL_CHUNK_ROWS = 8192
_FLOATS = (pl.Float32, pl.Float64)
_INTEGERS = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64)


class Numbers(NamedTuple):
    """A column where it lies. Datetimes are their ticks since 1970."""

    cells: pl.Series
    ticks_per_s: int | None = None

    def slices(self, rows: int) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        """Up to so many values at a time, and which are null if any is. Do not write to them."""
        for chunk in self._chunks(rows):
            values, is_null = _buffers(chunk)
            for first in range(0, len(values), rows):
                part = slice(first, first + rows)
                nulls = None if is_null is None else is_null[part]
                yield values[part], nulls if nulls is not None and nulls.any() else None

    def _chunks(self, rows: int) -> Iterator[pl.Series]:
        """Small ones are joined, so many rows at a time."""
        if self.cells.n_chunks() * _SMALL_CHUNK_ROWS <= len(self.cells):
            yield from self.cells.get_chunks()
            return
        # In two steps, since a cut goes through all the chunks of what it cuts.
        for first in range(0, len(self.cells), 32 * rows):
            batch = self.cells.slice(first, 32 * rows)
            yield from (batch.slice(row, rows).rechunk() for row in range(0, len(batch), rows))


def _buffers(chunk: pl.Series) -> tuple[np.ndarray, np.ndarray | None]:
    """Its values, and which are null. `to_numpy` takes five times as long if any is."""
    if not chunk.has_nulls():
        return chunk.to_numpy(), None
    array, dtype = chunk.to_arrow(), chunk.clear().to_numpy().dtype
    validity, values = array.buffers()
    own = slice(array.offset, array.offset + len(array))
    skipped, first = divmod(own.start, 8)  # Chunks may share one buffer.
    is_null = np.unpackbits(
        ~np.frombuffer(validity, np.uint8)[skipped : own.stop // 8 + 1], bitorder="little"
    )
    return np.frombuffer(values, dtype, own.stop)[own], is_null.view(bool)[
        first : first + len(array)
    ]


class Frame(NamedTuple):
    sheet: Sheet
    numbers: Callable[[int], Numbers | None]
    """A column of the sheet, if it holds numbers or datetimes."""
    zoned: frozenset[int]
    """The columns of datetimes that have a zone, and so count in UTC."""


def open_frame(name: str, table: Any) -> Frame:
    """Converting a table copies it. If it is all numbers, that waits until its rows are read."""
    is_pandas = hasattr(table, "reset_index")
    columns = _pandas_columns(table) if is_pandas else _arrow_columns(table)
    if columns is None:
        frame = _to_polars(name, table)
        sheet = frame_sheet(name, frame)
        return Frame(sheet, lambda n: _numbers(frame[sheet.header[n]]), _zoned(frame, sheet))
    head = _to_polars(name, table.head(HEAD_ROWS) if is_pandas else table.slice(0, HEAD_ROWS))
    whole = cache(lambda: frame_sheet(name, _to_polars(name, table)))

    def batches(columns: Sequence[int]) -> Iterator[Batch]:
        return whole().batches(columns)

    sheet = frame_sheet(name, head)._replace(batches=batches)
    return Frame(sheet, lambda column: columns[column](), _zoned(head, sheet))


def _zoned(frame: pl.DataFrame, sheet: Sheet) -> frozenset[int]:
    zones = (getattr(frame.schema[name], "time_zone", None) for name in sheet.header)
    return frozenset(column for column, zone in enumerate(zones) if zone)


def _to_polars(name: str, table: Any) -> pl.DataFrame:
    try:
        if isinstance(table, pl.LazyFrame):
            return table.collect()
        if hasattr(table, "reset_index"):  # pandas, where the times are often the index.
            table = table.reset_index(drop=table.index.dtype.kind == "i")
            return pl.from_pandas(table.rename(columns=str))
        return table if isinstance(table, pl.DataFrame) else pl.DataFrame(table)
    except (TypeError, ValueError, AttributeError, pl.exceptions.PolarsError) as error:
        remedy = "Give a path, or a polars, pandas or Arrow table of times and values."
        raise InputError(name, f"it cannot be read as a table ({error})", remedy) from None


def _numbers(cells: pl.Series) -> Numbers | None:
    if isinstance(cells.dtype, pl.Datetime):
        return Numbers(cells.to_physical(), _TICKS_PER_S[cells.dtype.time_unit])
    return Numbers(cells) if cells.dtype in (*_FLOATS, *_INTEGERS) else None


def _pandas_columns(table: Any) -> list[Callable[[], Numbers | None]] | None:
    """None unless numpy holds every column, as numbers or datetimes."""
    if not type(table).__module__.startswith("pandas") or table.index.nlevels > 1:
        return None
    columns = [table] if table.ndim == 1 else [column for _, column in table.items()]
    columns = columns if table.index.dtype.kind == "i" else [table.index, *columns]
    dtypes = [each.dtype.base if hasattr(each.dtype, "tz") else each.dtype for each in columns]
    if not all(isinstance(dtype, np.dtype) and dtype.kind in "Mfiu" for dtype in dtypes):
        return None

    def numbers(column: Any, dtype: np.dtype) -> Numbers | None:
        array = column.to_numpy(dtype)  # In UTC, where datetimes have a zone.
        if dtype.kind != "M":
            return _numbers(pl.Series(array))
        return Numbers(pl.Series(array.view(np.int64)), _TICKS_PER_S[np.datetime_data(dtype)[0]])

    return [partial(numbers, *each) for each in zip(columns, dtypes, strict=True)]


def _arrow_columns(table: Any) -> list[Callable[[], Numbers | None]] | None:
    """None unless it is an Arrow table of numbers and datetimes alone."""
    if not type(table).__module__.startswith("pyarrow"):
        return None
    import pyarrow as pa

    tests = pa.types.is_timestamp, pa.types.is_floating, pa.types.is_integer
    is_table = isinstance(table, pa.Table | pa.RecordBatch)
    if not (is_table and all(any(test(each) for test in tests) for each in table.schema.types)):
        return None

    def cells(column: Any) -> pl.Series:
        return pl.DataFrame(pl.from_arrow(pa.table([column], ["cells"]), rechunk=False))["cells"]

    def numbers(column: Any) -> Numbers | None:
        if pa.types.is_timestamp(column.type):
            return Numbers(cells(column.cast(pa.int64())), _TICKS_PER_S[column.type.unit])
        return _numbers(cells(column))

    return [partial(numbers, column) for column in table.columns]
