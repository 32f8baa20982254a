"""The rows below the header of a text file or a sheet, and their way to a `Table`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from coarseipw._arrays import Ints
from coarseipw._errors import InputError
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.files.layout import MAX_FOOTER_ROWS, Row, count_footer
from coarseipw._tables.labels import tidy
from coarseipw._tables.parsing.numbers import proven_decimal
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.table import Table
from coarseipw._tables.vectors import vector_column
from coarseipw._wording import option, quoted


@dataclass(frozen=True)
class Grid:
    """Cells as text, or as numbers in the columns where nothing else can be meant."""

    cells: pl.DataFrame
    numbers: Ints  # each row's number in the file
    decimal: str | None = None  # the mark in the columns of numbers; a sheet's have none

    def __len__(self) -> int:
        return len(self.numbers)

    def rows(self, start: int, count: int) -> list[Row]:
        part = self.cells.slice(start, count).iter_rows()
        return [
            Row(int(number), ["" if cell is None else str(cell) for cell in cells])
            for number, cells in zip(self.numbers[start : start + count], part, strict=True)
        ]

    def slice(self, start: int, stop: int) -> Grid:
        return Grid(self.cells[start:stop], self.numbers[start:stop], self.decimal)

    def without_blank_rows(self) -> Grid:
        blank: Any = None  # narrowed column by column; the first usually leaves none
        for column in self.cells:
            found = _is_blank(column if blank is None else column.gather(blank))
            blank = found.arg_true().to_numpy() if blank is None else blank[found.to_numpy()]
            if not len(blank):
                return self
        kept = np.delete(np.arange(len(self)), blank)
        return Grid(self.cells[kept], self.numbers[kept], self.decimal)

    def without_footer(self, footer_rows: int | None, notices: list[Notice]) -> Grid:
        if footer_rows is not None:
            return self.slice(0, max(len(self) - footer_rows, 0))
        start = max(len(self) - MAX_FOOTER_ROWS - 1, 0)
        tail = self.rows(start, MAX_FOOTER_ROWS + 1)

        def occurs_above(row: int, position: int, text: str) -> bool:
            above = self.cells.to_series(position).head(start + row)
            return above.dtype == pl.String and bool((above.str.strip_chars() == text).any())

        count = count_footer(tail, occurs_above)
        if count:
            notices.append(
                about_files.footer_skipped(count, tail[-count].number, tail[-count].text)
            )
        return self.slice(0, len(self) - count)

    def is_empty(self, position: int) -> bool:
        return bool(_is_blank(self.cells.to_series(position)).all())


def _is_blank(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column.is_null()
    return (column.str.strip_chars() == "").fill_null(True)


def grid_table(grid: Grid, header: Row | None, style: Style, notices: list[Notice]) -> Table:
    """Name the columns, and leave out those that have neither a name nor a value."""
    given = [tidy(cell) for cell in header.cells] if header else []
    given += [""] * (grid.cells.width - len(given))
    kept = [j for j in range(grid.cells.width) if given[j] or not grid.is_empty(j)]
    names = [given[j] or (f"Unnamed: {i}" if header else f"x{i}") for i, j in enumerate(kept)]
    if header:
        _refuse_repeats(names, header)
    columns = [grid.cells.to_series(j) for j in kept]

    @cache
    def decimals_seen() -> set[str]:
        marks = (_decimal_shown(column.head(5_000), grid.decimal) for column in columns)
        return {mark for mark in marks if mark}

    def locate(row: int) -> str:
        return f"row {grid.numbers[row]} of the file"

    located = replace(style, decimals_seen=decimals_seen, locate=locate)
    return Table(
        names,
        len(grid),
        lambda i: vector_column(names[i], columns[i], located),
        locate,
        facts={"header_row": header.number if header else 0},
        notices=notices,
    )


def _decimal_shown(column: pl.Series, decimal: str | None) -> str | None:
    if column.dtype == pl.String:
        return proven_decimal(column)
    return decimal if (column.drop_nans() % 1 != 0).any() else None


def _refuse_repeats(names: Sequence[str], header: Row) -> None:
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(
                f"{count} columns are named {quoted(name)} in row {header.number} of the file. "
                "Give each duplicate its own name; if the names are in another row, set "
                f"{option('header_row')}."
            )
