"""Workbooks to rows of text."""

import io
import zipfile
from collections.abc import Iterator

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.headers import check_width
from hertzbank.datasets.text import decoding

MAX_WORKBOOK_BYTES = 1 << 30
"""Unpacked."""

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(head: bytes, names: list[str]) -> bool:
    """From a file's first bytes and, if it is a zip archive, the names in it."""
    parts = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
    return head.startswith(_OLD_EXCEL) or not parts.isdisjoint(names)


def read_sheets(data: bytes, source: object) -> Iterator[tuple[str, pl.DataFrame]]:
    """The name of each visible sheet, and its cells as text, with row 1 first."""
    import fastexcel

    with decoding(source, "workbook"):
        if data.startswith(b"PK"):
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
                cause = f"it unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 30} GB"
                raise InputError(source, cause, "Save the table as CSV.")
        book = fastexcel.read_excel(data)
    for name in book.sheet_names:
        with decoding(source, "workbook"):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            check_width(source, sheet.width)
            cells = sheet.to_polars()
        if sheet.visible == "visible" and cells.height:
            yield name, cells
