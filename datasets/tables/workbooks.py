"""Workbooks to rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.headers import check_width
from hertzbank.datasets.tables.text import decoding

MAX_WORKBOOK_BYTES = 1 << 30
"""Unpacked."""

MAX_SHEET_CELLS = 20_000_000

WORKBOOK_MARKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
"""How a workbook begins: as a zip archive, or as old Excel."""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def _check_size(archive: zipfile.ZipFile, source: object) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
        cause = f"it unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 30} GB"
        raise InputError(source, cause, "Save the table as CSV.")
    for name in archive.namelist():
        with archive.open(name) as part:
            corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d+)"', part.read(4096))
        if corner:  # One stray cell far away makes the whole rectangle count.
            columns = sum((letter - 64) * 26**n for n, letter in enumerate(corner[1][::-1]))
            if columns * int(corner[2]) > MAX_SHEET_CELLS:
                cell, limit = (corner[1] + corner[2]).decode(), f"{MAX_SHEET_CELLS:,} cells"
                cause = f"a sheet reaches to cell {cell}, past the limit of {limit}"
                raise InputError(source, cause, "Copy the table alone to a new workbook.")


def read_sheets(
    data: bytes, source: object, keep_errors: bool = False
) -> Iterator[tuple[str, pl.DataFrame]]:
    """The name of each visible sheet, and its cells as text, with row 1 first.

    A formula's error, such as #REF!, is an empty cell unless `keep_errors`, which is slower.
    """
    import fastexcel

    with decoding(source, "workbook"):
        if data.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(data)), source)
        book = fastexcel.read_excel(data)
    for name in book.sheet_names:
        with decoding(source, "workbook"):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            check_width(source, sheet.width)
            cells = sheet.to_polars()
            if keep_errors and (failed := sheet.to_arrow_with_errors()[1]):
                for error in failed.errors:
                    cells[error.offset_position] = "#ERROR"
        if sheet.visible == "visible" and cells.height:
            yield name, cells
