"""Excel workbooks, xlsx and xls."""

from __future__ import annotations

import datetime
import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._limits import MIN_ROWS
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.files.grid import Grid, grid_table
from coarseipw._tables.files.layout import SAMPLE_ROWS, split_head
from coarseipw._tables.files.sheet_scan import open_workbook_archive, scan_sheet
from coarseipw._tables.files.source import ARCHIVE_ERRORS, ZIP_MARK
from coarseipw._tables.labels import folded
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.durations import duration_text
from coarseipw._tables.parsing.numbers import proven_decimal
from coarseipw._tables.parsing.style import Style, style_from
from coarseipw._tables.parsing.text import without_missing_marks
from coarseipw._tables.table import Table
from coarseipw._wording import damaged_file, listed, option, quoted

# A length of time in a format without [h] comes as one of the first days of Excel's calendar.
_DAY_ZERO, _FIRST_REAL_DAY = datetime.datetime(1899, 12, 31), datetime.datetime(1900, 2, 28)


@dataclass(frozen=True)
class _Sheet:
    name: str
    is_visible: bool
    text: Grid  # its filled rows
    stored: list[pl.Series]  # the numbers in each column of `text`; null in other cells
    notices: list[Notice]


def read_workbook(content: bytes, reading: ReadOptions) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        archive = open_workbook_archive(content) if content.startswith(ZIP_MARK) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        notices: list[Notice] = []
        return _sheet_table(_choose_sheet(book, archive, reading.sheet, notices), reading, notices)
    except (CalamineError, KeyError, ParseError, *ARCHIVE_ERRORS) as error:
        raise damaged_file("Excel", error) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # from Rust; it cannot be imported
            raise
        raise damaged_file("Excel", error) from None


def _open_sheet(book: Any, archive: zipfile.ZipFile | None, name: str) -> _Sheet:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    about = book.sheets_metadata[book.sheet_names.index(name)]
    notices = scan_sheet(archive, name) if archive else []
    sheet = book.get_sheet_by_name(name) if about.typ == SheetTypeEnum.WorkSheet else None
    rows = sheet.to_python() if sheet else []
    first_row = sheet.start[0] + 1 if sheet and rows else 1
    numbers, texts = zip(*map(_split, zip(*rows or [[""]], strict=True)), strict=True)
    cells = pl.DataFrame({str(j): text for j, text in enumerate(texts)})
    text = Grid(cells, first_row + np.arange(len(cells))).without_blank_rows()
    stored = [column.gather(text.numbers - first_row) for column in numbers]
    return _Sheet(name, about.visible == SheetVisibleEnum.Visible, text, stored, notices)


def _split(cells: Sequence[Any]) -> tuple[pl.Series, pl.Series]:
    """A column's stored numbers, and all of its cells as text."""
    numbers = pl.Series([c if type(c) in (float, int) else None for c in cells], dtype=pl.Float64)
    moments = [_moment(cell) for cell in cells if isinstance(cell, datetime.date)]
    if moments and max(moments) <= _FIRST_REAL_DAY:
        cells = [_moment(c) - _DAY_ZERO if isinstance(c, datetime.date) else c for c in cells]
    others = [
        None
        if type(c) in (float, int)
        else duration_text(c)
        if type(c) is datetime.timedelta
        else str(c)
        for c in cells
    ]
    spelled = numbers.cast(pl.String).str.strip_suffix(".0")
    return numbers, spelled.fill_null(pl.Series(others, dtype=pl.String))


def _moment(day: datetime.date) -> datetime.datetime:
    return datetime.datetime.fromisoformat(day.isoformat())


def _choose_sheet(
    book: Any, archive: zipfile.ZipFile | None, wanted: str | int | None, notices: list[Notice]
) -> _Sheet:
    names = book.sheet_names
    if not names:
        raise damaged_file("Excel", "it has no sheets")
    if wanted is not None:
        known = {str(i): name for i, name in enumerate(names, start=1)}
        if isinstance(wanted, str):
            known |= {folded(name): name for name in names}
        if folded(str(wanted)) not in known:
            raise InputError(
                f"The workbook has no sheet {quoted(wanted)}. Give {option('sheet')} a number "
                f"from 1 to {len(names)}, or one of {listed(names, 20)}."
            )
        return _open_sheet(book, archive, known[folded(str(wanted))])
    sheets = [_open_sheet(book, archive, name) for name in names]
    sheets = [sheet for sheet in sheets if sheet.is_visible] or sheets
    tables = [s for s in sheets if len(s.text) > MIN_ROWS and s.text.cells.width > 1]
    if len(tables) > 1:
        raise InputError(
            f"The workbook has tables on the sheets {listed((s.name for s in tables), 20)}. "
            f"Choose one with {option('sheet')}."
        )
    chosen = tables[0] if tables else max(sheets, key=lambda sheet: len(sheet.text))
    if len(names) > 1:
        notices.append(about_files.sheet_chosen(chosen.name))
    return chosen


def _sheet_table(sheet: _Sheet, reading: ReadOptions, notices: list[Notice]) -> Table:
    notices.extend(sheet.notices)
    grid = sheet.text
    top = int(np.searchsorted(grid.numbers, reading.header_row or 0))
    header, sample = split_head(grid.rows(top, SAMPLE_ROWS), reading.header_row, notices)
    start = int(np.searchsorted(grid.numbers, sample[0].number)) if sample else len(grid)
    style = style_from(reading)
    grid = grid.slice(start, len(grid)).without_footer(reading.footer_rows, style, notices)
    columns = [
        _exact(text, stored.slice(start, len(grid)), style).rename(text.name)
        for text, stored in zip(grid.cells, sheet.stored, strict=True)
    ]
    table = grid_table(Grid(pl.DataFrame(columns), grid.numbers), header, style, notices)
    return replace(table, facts={"sheet": sheet.name, **table.facts})


def _exact(text: pl.Series, stored: pl.Series, style: Style) -> pl.Series:
    """The stored numbers; or, among text, those numbers spelled so that none passes for 1.234."""
    typed = without_missing_marks(text.filter(stored.is_null()), style)
    if not typed.count() and stored.count():
        return stored
    spelled = text.str.replace(r"^(-?[1-9][0-9]{0,2}\.[0-9]{3})$", "${1}0")
    if (style.decimal or proven_decimal(typed)) == ",":
        spelled = spelled.str.replace(".", ",", literal=True)
    return spelled.zip_with(stored.is_not_null(), text)
