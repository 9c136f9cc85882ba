"""Telling a file's format from its content, and reading those that are not CSV."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables import headers, sheets
from hertzbank.datasets.tables.delimited import text_sheet
from hertzbank.datasets.tables.sheets import Batch, Sheet
from hertzbank.datasets.tables.text import decode, decoding, read_whole
from hertzbank.datasets.tables.workbooks import WORKBOOK_MARKS, read_sheets

METADATA_KEY = "hertzbank"
"""Under this key, a Parquet file of ours describes itself."""


def open_sheets(name: str, file: IO[bytes]) -> Iterator[Sheet]:
    head = file.read(512)
    file.seek(0)
    start = head.translate(None, b"\0\xef\xbb\xbf\xff\xfe \t\r\n")
    if head.startswith(b"PAR1"):
        yield _parquet_sheet(name, file)
    elif head.startswith(WORKBOOK_MARKS):
        yield from _workbook_sheets(name, read_whole(file, name))
    elif start.startswith((b'{"', b"[{", b"{}", b"[]")):
        yield _json_sheet(name, decode(read_whole(file, name), name))
    elif start.startswith((b"versionhttps://git-lfs", b"<!", b"<html", b"<?xml")):
        what = "a Git LFS pointer" if start.startswith(b"v") else "a web page or XML"
        raise InputError(name, f"it is {what}, not a table", "Download the data file itself.")
    elif head.startswith((b"ustar\0", b"ustar  \0"), 257):
        raise InputError(name, "it is a tar archive, which is not read", "Unpack it first.")
    else:
        yield text_sheet(name, file)


def table_sheet(name: str, table: Any) -> Sheet:
    """A polars, pandas or Arrow table."""
    try:
        if isinstance(table, pl.LazyFrame):
            table = table.collect()
        elif hasattr(table, "reset_index"):  # pandas, where the times are often the index.
            table = table.reset_index(drop=table.index.dtype.kind == "i")
            table = pl.from_pandas(table.rename(columns=str))
        elif not isinstance(table, pl.DataFrame):
            table = pl.DataFrame(table)
    except (TypeError, ValueError, AttributeError, pl.exceptions.PolarsError) as error:
        remedy = "Give a path, or a polars, pandas or Arrow table of times and values."
        raise InputError(name, f"it cannot be read as a table ({error})", remedy) from None
    return sheets.frame_sheet(name, table)


def _parquet_sheet(name: str, file: IO[bytes]) -> Sheet:
    import pyarrow.parquet as pq

    with decoding(name, "Parquet file"):
        parquet = pq.ParquetFile(
            file, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True
        )
        headers.check_width(name, parquet.metadata.num_columns)
        first = next(parquet.iter_batches(headers.HEAD_ROWS), None)
        head = sheets.frame_sheet(name, pl.DataFrame(first))
        label = json.loads((parquet.metadata.metadata or {}).get(METADATA_KEY.encode(), "{}"))
        synthetic = bool(label.get("synthetic"))

    def batches(columns: Sequence[int]) -> Iterator[Batch]:
        names, row = [head.header[column] for column in columns], 1
        with decoding(name, "Parquet file"):
            for part in parquet.iter_batches(sheets.BATCH_ROWS, columns=names, use_threads=False):
                frame = pl.DataFrame(part)
                yield Batch([frame[column] for column in names], np.arange(row, row + len(part)))
                row += len(part)

    return head._replace(batches=batches, synthetic=synthetic)


def _workbook_sheets(name: str, data: bytes) -> Iterator[Sheet]:
    """Each sheet that holds times: a workbook may have a cover, or a sheet for each day."""
    found = False
    for title, cells in read_sheets(data, name):
        rows = sheets.as_text(cells.head(2 * headers.HEAD_ROWS))
        if sum(map(sheets.has_time, rows)) > 1:
            found, label = True, f"{name}, sheet {title!r}"
            header, start, sample = sheets.split_head(label, rows)
            batches = partial(sheets.frame_batches, cells[start:], line=start + 1)
            yield Sheet(label, header, sample, batches, None, "row")
    if not found:
        remedy = "Check that it is the file you meant."
        raise InputError(name, "no sheet has a column of times", remedy)


def _json_sheet(name: str, text: str) -> Sheet:
    """An object of lists, or a list of objects."""
    with decoding(name, "JSON file"):
        content = json.loads(text)
        if isinstance(content, dict):
            content = {key: value for key, value in content.items() if isinstance(value, list)}
        frame = pl.DataFrame(content, strict=False, infer_schema_length=None)
        sheet = sheets.frame_sheet(name, frame)
    if not sheet.header:
        remedy = "Give an object with a list of times and a list of values."
        raise InputError(name, "the JSON holds no table", remedy)
    return sheet
