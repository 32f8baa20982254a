"""The report's tables as an Excel workbook, one to a sheet, after a sheet of contents."""

from __future__ import annotations

import re
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from coarseipw._views.escape import one_line
from coarseipw._views.pages.destination import SIGNATURE
from coarseipw._views.pages.document import Box, Document, Exhibit, Text
from coarseipw._views.sheet import Sheet

_NUMBER = re.compile(r"(-?\d[\d,]*(?:\.(\d+))?)(%?)")
_WIDEST = 100  # characters
_LINE = 15  # points


def write(document: Document, path: Path) -> None:
    with Workbook(path, {"in_memory": True}) as book:
        style = cache(lambda **properties: book.add_format({"valign": "top"} | properties))
        _contents(_Page(book.add_worksheet("Contents"), style), document)
        for table in document.every(Exhibit):
            label = document.label(table)
            _table(_Page(book.add_worksheet(label), style), label, table.sheet)
    with zipfile.ZipFile(path, "a") as archive:
        archive.comment = SIGNATURE


class _Page:
    def __init__(self, cells: Worksheet, style: Any) -> None:
        self.cells, self.style = cells, style
        cells.hide_gridlines(2)
        cells.set_landscape()
        cells.fit_to_pages(1, 0)

    def text(self, row: int, column: int, text: str, **look: Any) -> None:
        """Stored as a string, so that nothing is read as a formula, a link or a date."""
        # The library takes a string between <r> and </r> for its own markup.
        text = re.sub(r"^<r>.*</r>$", r"\g<0> ", one_line(text))
        self.cells.write_string(row, column, text, self.style(**look))

    def number(self, row: int, column: int, text: str, **look: Any) -> None:
        """A number that stands alone is stored as one, and shown with the same digits."""
        if match := _NUMBER.fullmatch(text):
            digits, decimals, percent = match.groups("")
            shown = "#,##0" + "." * bool(decimals) + "0" * len(decimals) + percent
            value = float(digits.replace(",", "")) / (100 if percent else 1)
            self.cells.write_number(row, column, value, self.style(num_format=shown, **look))
        else:
            self.text(row, column, text, **look)

    def across(self, row: int, first: int, count: int, text: str, **look: Any) -> None:
        if count > 1:
            self.cells.merge_range(row, first, row, first + count - 1, "", self.style(**look))
        self.text(row, first, text, **look)


def _contents(page: _Page, document: Document) -> None:
    lines = [(document.title, True), (document.subtitle, False)]
    for block in document.opening:
        if isinstance(block, Text):
            lines.append((block.text, False))
        elif isinstance(block, Box):
            lines += [("", False), (f"{block.label}. {block.headline}", True)]
            lines += [(line, False) for line in block.lines]
    page.cells.set_column(0, 0, _WIDEST)
    for row, (text, bold) in enumerate(lines):
        page.text(row, 0, text, bold=bold, text_wrap=True)
    for row, table in enumerate(document.every(Exhibit), len(lines) + 1):
        label = document.label(table)
        page.cells.write_url(row, 0, f"internal:'{label}'!A1")
        page.text(row, 0, f"{label}. {table.sheet.title}", font_color="#0072B2", underline=1)


def _table(page: _Page, label: str, sheet: Sheet) -> None:
    page.text(0, 0, f"{label}. {sheet.title}" + ": none" * (not sheet.body), bold=True)
    if not sheet.body:
        return
    for name, first, count in sheet.groups:
        page.across(1, first, count, name, bold=True, align="center")
    rows = sheet.rows if sheet.header else sheet.body
    widths = [min(max(map(len, column)), _WIDEST) + 3 for column in zip(*rows, strict=True)]
    for column, width in enumerate(widths):
        page.cells.set_column(column, column, width)
        words = column < sheet.left
        for place, cells in enumerate(rows):
            heading = bool(sheet.header) and place == 0
            look: dict[str, Any] = {"align": "left" if words else "right", "text_wrap": words}
            look |= {"top": int(place == 0), "bottom": int(heading or place == len(rows) - 1)}
            look["bold"] = heading
            put = page.text if words or heading else page.number
            put(2 + place, column, cells[column], **look)
    if sheet.header:
        page.cells.freeze_panes(3, 0)
    if sheet.note:
        page.across(len(rows) + 3, 0, len(widths), sheet.note, italic=True, text_wrap=True)
        page.cells.set_row(len(rows) + 3, _LINE * (1 + len(sheet.note) // sum(widths)))
