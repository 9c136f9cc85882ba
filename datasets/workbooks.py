"""Workbooks to rows of text."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from hertzbank.datasets.errors import InputError
from hertzbank.datasets.headers import check_width

MAX_WORKBOOK_BYTES = 1 << 30
"""Unpacked."""

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@contextmanager
def decoding(source: object, what: str) -> Iterator[None]:
    """Blame the file for whatever a library raises on it: each has many errors, and may panic."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError, Warning):
        raise
    except BaseException as error:
        detail = (str(error).strip() or type(error).__name__).splitlines()[0][:120]
        cause = f"the {what} is cut short or damaged ({detail!a})"
        raise InputError(source, cause, "Fetch or save the file again.") from None


def is_workbook(head: bytes, names: list[str]) -> bool:
    """From a file's first bytes and, if it is a zip archive, the names in it."""
    parts = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
    return head.startswith(_OLD_EXCEL) or not parts.isdisjoint(names)


def read_sheets(data: bytes, source: object) -> Iterator[pl.DataFrame]:
    """Each visible sheet as text, with row 1 first."""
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
            yield cells
