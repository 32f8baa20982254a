"""Excel workbooks, xlsx and xls."""

from __future__ import annotations

import zipfile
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
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.parsing.text import without_missing_marks
from coarseipw._tables.table import Table
from coarseipw._wording import damaged_file, listed, option, quoted

_LIKE_THOUSANDS = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"


@dataclass(frozen=True)
class _Sheet:
    book: Any
    name: str
    is_visible: bool
    text: Grid  # its filled rows
    notices: list[Notice]

    def cells_as(self, kind: str, numbers: Any) -> pl.DataFrame:
        """The rows with these numbers, null where a cell is not of that kind."""
        return _load(self.book, self.name, kind).to_polars()[numbers - 1]


def read_workbook(content: bytes, reading: ReadOptions) -> Table:
    import fastexcel

    try:
        archive = open_workbook_archive(content) if content.startswith(ZIP_MARK) else None
        book = fastexcel.read_excel(content)
        notices: list[Notice] = []
        return _sheet_table(_choose_sheet(book, archive, reading.sheet, notices), reading, notices)
    except (fastexcel.FastExcelError, KeyError, ParseError, *ARCHIVE_ERRORS) as error:
        raise damaged_file("Excel", error) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # from Rust; it cannot be imported
            raise
        raise damaged_file("Excel", error) from None


def _load(book: Any, name: str, kind: str) -> Any:
    return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)


def _open_sheet(book: Any, archive: zipfile.ZipFile | None, name: str) -> _Sheet:
    notices = scan_sheet(archive, name) if archive else []
    sheet = _load(book, name, "string")
    cells = sheet.to_polars() if sheet.width else pl.DataFrame({"": []}, schema={"": pl.String})
    text = Grid(cells, np.arange(1, len(cells) + 1)).without_blank_rows()
    return _Sheet(book, name, sheet.visible == "visible", text, notices)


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
    grid = grid.slice(start, len(grid)).without_footer(reading.footer_rows, notices)
    table = grid_table(_with_numbers(sheet, grid), header, style_from(reading), notices)
    return replace(table, facts={"sheet": sheet.name, **table.facts})


def _with_numbers(sheet: _Sheet, grid: Grid) -> Grid:
    """As text, the reader rounds numbers to nine decimals. Put the stored ones in their place."""
    as_dates, columns = None, []
    plain = style_from(ReadOptions())
    for text, stored in zip(grid.cells, sheet.cells_as("float", grid.numbers), strict=True):
        cells = without_missing_marks(text, plain)
        shown = cells.cast(pl.Float64, strict=False)
        is_numeric = shown.count() == stored.drop_nans().count() == cells.count()
        is_numeric &= not (shown.abs() >= 2**53).any()
        marked = cells.filter(cells.str.contains(".", literal=True))
        if is_numeric and len(marked) and marked.str.contains(_LIKE_THOUSANDS).all():
            # 1.234 may be text that means 1234. Only a stored number also converts to a date.
            as_dates = sheet.cells_as("datetime", grid.numbers) if as_dates is None else as_dates
            is_numeric = as_dates[text.name].count() > 0
        was_rounded = (shown != stored).fill_null(False)
        columns.append(stored if is_numeric else stored.cast(pl.String).zip_with(was_rounded, text))
    return Grid(pl.DataFrame(columns), grid.numbers)
