"""Telling a file's format from its content, and reading those that are not CSV."""

import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables import headers, sheets
from hertzbank.datasets.tables.archives import Unpacker
from hertzbank.datasets.tables.delimited import text_sheet
from hertzbank.datasets.tables.heads import has_time, split_head
from hertzbank.datasets.tables.json_tables import json_sheet
from hertzbank.datasets.tables.sheets import Batch, Sheet
from hertzbank.datasets.tables.text import decoding, read_bytes, read_whole
from hertzbank.datasets.tables.workbooks import WORKBOOK_MARKS, read_sheets

METADATA_KEY = "hertzbank"
"""Under this key, a Parquet file of ours describes itself."""

Opener = Callable[[str, IO[bytes]], Iterator[Sheet]]


def open_sheets(name: str, file: IO[bytes]) -> Iterator[Sheet]:
    head = file.read(512)
    file.seek(0)
    start = head.translate(None, b"\0\xef\xbb\xbf\xff\xfe \t\r\n")
    if head.startswith(b"PAR1"):
        yield _parquet_sheet(name, file)
    elif head.startswith(WORKBOOK_MARKS):
        yield from _workbook_sheets(name, read_whole(file, name))
    elif re.match(rb'\{["}]|\[[\[{\]"]|\[[\d.]+[,\]]', start):
        yield json_sheet(name, read_whole(file, name))
    elif start.startswith((b"versionhttps://git-lfs", b"<!", b"<html", b"<?xml")):
        what = "a Git LFS pointer" if start.startswith(b"v") else "a web page or XML"
        raise InputError(name, f"it is {what}, not a table", "Download the data file itself.")
    elif head.startswith((b"ustar\0", b"ustar  \0"), 257):
        raise InputError(name, "it is a tar archive, which is not read", "Unpack it first.")
    else:
        yield text_sheet(name, file)


def small_sheets(path: str | Path, sheets_in: Opener = open_sheets) -> list[Sheet]:
    """The tables of a file that is read whole, such as one of prices. It may be an archive."""
    found = []

    def visit(name: str, file: IO[bytes]) -> None:
        for sheet in sheets_in(name, io.BytesIO(read_whole(file, name))):
            if sheet.sample:
                found.append(sheet.holding(sheet.read_all()))

    data = read_bytes(path)
    Unpacker(visit, len(data)).walk(str(path), io.BytesIO(data))
    if not found:
        raise headers.no_rows(path)
    return found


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
        once = list(dict.fromkeys(names))
        with decoding(name, "Parquet file"):
            for part in parquet.iter_batches(sheets.BATCH_ROWS, columns=once, use_threads=False):
                frame = pl.DataFrame(part)
                yield Batch([frame[column] for column in names], np.arange(row, row + len(part)))
                row += len(part)

    return head._replace(batches=batches, synthetic=synthetic)


def _workbook_sheets(name: str, data: bytes) -> Iterator[Sheet]:
    """Each sheet that holds times: a workbook may have a cover, or a sheet for each day."""
    found, single = False, []
    for title, cells in read_sheets(data, name):
        rows = sheets.as_text(cells.head(headers.HEAD_ROWS + 100))
        make = partial(_workbook_sheet, name, title, rows, cells)
        if (timed := len(list(islice(filter(has_time, rows), 2)))) > 1:
            found = True
            yield make()
        elif timed:
            single.append(make)
    if not (found or single):
        remedy = "Check that it is the file you meant, and format its times as dates."
        raise InputError(name, "no sheet has a column of times", remedy)
    yield from (make() for make in single if not found)


def _workbook_sheet(file: str, tab: str, rows: list[list[str]], cells: pl.DataFrame) -> Sheet:
    name = f"{file}, sheet {tab!r}"
    head = split_head(name, rows)
    batches = partial(sheets.frame_batches, cells[head.start :], line=head.start + 1)
    sheet = Sheet(name, head.header, head.sample, batches, row_word="row")
    return sheet._replace(under=head.under, titles=head.titles, tab=tab)
