"""Workbooks to rows of text."""

import io
import re
import subprocess
import sys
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

_NOT_XLSX = ("workbook.bin", "content.xml")
_PIECE_BYTES = 1 << 18
# A wide box and a tall one, both within the limit. The 20 bytes skip a cell that a piece cuts off.
_OUTSIDE_A_BOX = [
    re.compile(rb'(?s)<c(?! r="%b")[\s>].{20}' % box)
    for box in (rb"[A-Z]{1,2}+\d{1,4}+", rb"[A-S]\d{1,6}+")
]
# A cell under a namespace's prefix, and a count of texts so large that reserving them may abort.
_UNUSUAL = [re.compile(rb":c[\s>]"), re.compile(rb"uniqueCount\W+\d{8}")]
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,10})"[^<>/]*>')

_TRIAL_BYTES_A_CELL = 80  # The reader takes 32, and copies a sheet of some formats.
_TRIAL = """
import contextlib, sys, fastexcel
memory_bytes, most_cells = map(int, sys.argv[1:])
with contextlib.suppress(ImportError, OSError, ValueError):  # Windows, or a lower limit is set.
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))
book = fastexcel.read_excel(sys.stdin.buffer.read())
for name in book.sheet_names:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if sheet.width * sheet.total_height > most_cells:
        sys.exit(2)
    del sheet
"""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def _check_size(data: bytes, source: object) -> None:
    """The reader fills the whole rectangle up to a stray cell, and aborts if memory runs out.

    A sheet's own `dimension` may be missing or wrong, so only its cells count.
    """
    unpacked_bytes = len(data)
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
        if unpacked_bytes > MAX_WORKBOOK_BYTES:
            cause = f"it unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 30} GB"
            raise InputError(source, cause, "Save the table as CSV.")
        if not any(name.lower().endswith(_NOT_XLSX) for name in archive.namelist()):
            doubtful = [part for part in archive.infolist() if not _is_small(archive, part)]
            if not doubtful:
                return
            for part in doubtful:
                _check_corner(archive, part, source)
    if not _passes_trial(data, unpacked_bytes):
        raise _too_far(source, "it is damaged, or a sheet reaches")


def _too_far(source: object, what: str) -> InputError:
    cause = f"{what} past the limit of {MAX_SHEET_CELLS:,} cells"
    return InputError(source, cause, "Copy the table alone to a new workbook.")


def _pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """They overlap, so that each cell's address is whole in one of them."""
    with archive.open(part) as file:
        tail = b""
        while piece := file.read(_PIECE_BYTES):
            yield tail + piece
            tail = (tail + piece[-64:])[-64:]


def _is_small(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bool:
    """A quick proof for common sheets: each cell states an address, and all lie in one box."""
    return any(
        not any(sign.search(xml) for xml in _pieces(archive, part) for sign in (outside, *_UNUSUAL))
        for outside in _OUTSIDE_A_BOX
    )


def _check_corner(archive: zipfile.ZipFile, part: zipfile.ZipInfo, source: object) -> None:
    columns, rows = {b"A"}, 0
    for xml in _pieces(archive, part):
        cells = _FILLED_CELL.findall(xml)
        columns.update(column for column, _ in cells)
        rows = max(rows, max((int(row) for _, row in cells), default=0))
        last = max(columns, key=lambda letters: (len(letters), letters))
        if rows * sum((code - 64) * 26**n for n, code in enumerate(last[::-1])) > MAX_SHEET_CELLS:
            raise _too_far(source, f"a sheet reaches to cell {last.decode()}{rows},")


def _passes_trial(data: bytes, unpacked_bytes: int) -> bool:
    """Read it first in a process that may die. An exception there, status 1, will recur here."""
    memory_bytes = _TRIAL_BYTES_A_CELL * MAX_SHEET_CELLS + 20 * unpacked_bytes
    command = [sys.executable, "-Pc", _TRIAL, str(memory_bytes), str(MAX_SHEET_CELLS)]
    return subprocess.run(command, input=data, capture_output=True).returncode in (0, 1)


def read_sheets(
    data: bytes, source: object, keep_errors: bool = False
) -> Iterator[tuple[str, pl.DataFrame]]:
    """The name of each visible sheet, and its cells as text, with row 1 first.

    A formula's error, such as #REF!, is an empty cell unless `keep_errors`, which is slower.
    """
    import fastexcel

    with decoding(source, "workbook"):
        _check_size(data, source)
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
