"""A far cell is refused in each format and spelling, and near ones are read."""

import io
import struct
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter
from data_files import zipped

from hertzbank import InputError
from hertzbank.datasets.tables import workbooks
from hertzbank.datasets.tables.workbooks import read_sheets


def xlsx_with(rows, head="", more=()):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        book.add_worksheet()
    with zipfile.ZipFile(buffer) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    first = '<row r="1"><c r="A1"><v>1</v></c></row>'
    sheet = f'<worksheet xmlns:x="x">{head}<sheetData>{first}{rows}</sheetData></worksheet>'
    return zipped(parts | {"xl/worksheets/sheet1.xml": sheet} | dict(more))


def address(row, column):
    return xlsxwriter.utility.xl_rowcol_to_cell(row, column)


def xlsx(row, column, head="", cell='<c r="{}"><v>2</v></c>'):
    """Like the other makers: 1 in the first cell, and 2 in this one, counted from 0."""
    return xlsx_with(f'<row r="{row + 1}">{cell.format(address(row, column))}</row>', head)


def xlsx_without_addresses(row, column):
    return xlsx_with(f'<row r="{row + 1}">{"<c/>" * column}<c><v>2</v></c></row>')


def ods(row, column):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    gap = f'<table:table-cell table:number-columns-repeated="{column}"/>'
    rows = (
        f"<table:table-row>{cell(1)}</table:table-row>"
        f'<table:table-row table:number-rows-repeated="{row - 1}">{gap}</table:table-row>'
        f"<table:table-row>{gap}{cell(2)}</table:table-row>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<table:table table:name="a">{rows}</table:table>',
        }
    )


def xlsb(row, column):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + sized(body)

    def sized(body):
        return bytes([len(body)]) + body

    def text(letters):
        return struct.pack("<I", len(letters)) + letters.encode("utf-16-le")

    def cell(row, column, value):
        header = record(0, struct.pack("<I13x", row))
        return header + record(5, struct.pack("<I4xd", column, value))

    cells = record(145) + cell(0, 0, 1) + cell(row, column, 2) + record(146)
    sheets = record(156, bytes(8) + text("r") + text("a")) + record(144)
    link = '<Relationships><Relationship Id="r" Type="{}" Target="{}"/></Relationships>'.format
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return zipped(
        {
            "_rels/.rels": link(kind + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": sheets + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": link(kind + "worksheet", "worksheets/a.bin"),
            "xl/worksheets/a.bin": record(129) + record(148, bytes(16)) + cells,
        }
    )


def xls(row, column):
    def record(kind, layout="", *values):
        return struct.pack(f"<HH{layout}", kind, struct.calcsize(f"<{layout}"), *values)

    def entry(name, kind, child, sector, size):
        name = f"{name}\0".encode("utf-16-le")
        fields = (name, len(name), kind, -1, -1, child, sector, size)
        return struct.pack("<64sHBx3i36xiQ", *fields)

    book = record(0x809, "HH12x", 0x600, 5) + record(0x85, "I2xBxc", 37, 1, b"a") + record(10)
    book += record(0x809, "HH12x", 0x600, 16) + record(0x203, "HH2xd", 0, 0, 1)
    book += record(0x203, "HH2xd", row, column, 2) + record(10)
    # A compound file: its header, the table of sectors, the directory, and the book in 8 sectors.
    fields = (62, 3, 0xFFFE, 9, 6, 1, 1, 4096, -2, 0, -2, 0, 0)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x2i4x6i", *fields)
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = header.ljust(512, b"\xff") + chains.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    return sectors + book.ljust(4096, b"\0")


MAKERS = {
    "no dimension": xlsx,
    "a small dimension": lambda *at: xlsx(*at, head='<dimension ref="A1:B2"/>'),
    "other quotes": lambda *at: xlsx(*at, cell="<c t='n' r='{}'><v>2</v></c>"),
    "a prefix": lambda *at: xlsx(*at, cell='<x:c r="{}"><x:v>2</x:v></x:c>'),
    "no addresses": xlsx_without_addresses,
    "ods": ods,
    "xlsb": xlsb,
    "xls": xls,
}
CAPPED = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
from hertzbank.datasets.errors import InputError
from hertzbank.datasets.tables.workbooks import read_sheets
for path in sys.argv[1:]:
    try:
        print(len(list(read_sheets(pathlib.Path(path).read_bytes(), "book"))))
    except InputError as error:
        print(error)
"""


def cells_of(data):
    [(_, cells)] = read_sheets(data, "book")
    return cells


@pytest.mark.parametrize("kind", MAKERS)
def test_near_cells_are_read(kind):
    assert cells_of(MAKERS[kind](2, 1)).rows() == [("1", None), (None, None), (None, "2")]


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
def test_a_far_cell_is_refused_under_a_memory_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("POLARS_MAX_THREADS", "2")  # Each thread has a stack.
    for kind, make in MAKERS.items():
        (tmp_path / kind).write_bytes(make(59_999, 999))
    texts = {"xl/sharedStrings.xml": '<sst uniqueCount="4000000000"></sst>'}
    (tmp_path / "many texts").write_bytes(xlsx_with("", more=texts))
    command = [sys.executable, "-c", CAPPED, *MAKERS, "many texts"]
    said = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    causes = ["a sheet reaches to cell ALL60000,"] * 2 + ["it is damaged, or a sheet reaches"] * 7
    rest = "past the limit of 20,000,000 cells. Copy the table alone to a new workbook."
    assert said == [f"book: {cause} {rest}" for cause in causes]


def test_a_sheet_that_fits_in_memory_is_held_to_the_limit_too(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_SHEET_CELLS", 1_000_000)
    with pytest.raises(InputError, match="past the limit"):
        cells_of(xlsb(10_000, 99))


def test_a_wrong_dimension_and_a_far_cell_with_only_a_format_do_no_harm():
    rows = '<row r="1048576"><c r="XFD1048576" s="0"/></row>'
    assert cells_of(xlsx_with(rows, '<dimension ref="A1:XFD1048576"/>')).rows() == [("1",)]


@pytest.mark.parametrize("piece_bytes", [1, 7, 50])
def test_wherever_a_piece_ends_the_scan_decides_without_a_trial(monkeypatch, piece_bytes):
    monkeypatch.setattr(workbooks, "_PIECE_BYTES", piece_bytes)
    monkeypatch.setattr(workbooks, "_passes_trial", lambda *_: pytest.fail("a trial was needed"))
    assert cells_of(xlsx(2, 701)).shape == (3, 702)
    assert cells_of(xlsx(99_999, 1)).shape == (100_000, 2)
    with pytest.raises(InputError, match="ZZ30000"):
        cells_of(xlsx(29_999, 701))
