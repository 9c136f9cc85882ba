"""Rows of cells, and writing them to a sheet so that text stays text."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

MONEY, RATE, RATIO = "#,##0", "0.00%", "0.00"
FIRST_ROW = 3  # Of a table, below its title and its headers, as a formula counts.
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 13},
    "header": {"bold": True, "bottom": 1, "text_wrap": True},
    "heading": {"bold": True},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9E5"},
    "left": {"align": "left"},
}


class Cell(NamedTuple):
    """`value` is what shows until a spreadsheet has worked out the `formula`."""

    value: Any
    number_format: str = "General"
    formula: str = ""
    look: str = ""


Rows = list[Sequence[Cell]]


def header_row(texts: Iterable[str]) -> list[Cell]:
    return [Cell(text, look="header") for text in texts]


def write_sheet(
    book: Any, name: str, rows: Rows, widths: Sequence[int], is_table: bool = False
) -> None:
    sheet = book.add_worksheet(name)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    if is_table:
        sheet.set_row(1, 46)
        sheet.freeze_panes(2, 1)
    for row, cells in enumerate(rows):
        for column, (value, number_format, formula, look) in enumerate(cells):
            in_table = {"align": "right"} if is_table and row else {}
            style = book.add_format({"num_format": number_format, **in_table, **_LOOKS[look]})
            if formula:
                sheet.write_formula(row, column, f"={formula}", style, value)
            elif isinstance(value, str):
                _write_text(sheet, row, column, value.encode(errors="replace").decode(), style)
            elif value is not None:
                sheet.write_number(row, column, value, style)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>"):  # An older XlsxWriter would take it for the markup of a rich text.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
