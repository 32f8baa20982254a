"""The rows below the header of a text file or a sheet, and their way to a `Table`."""

from __future__ import annotations

import itertools
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import polars as pl

from coarseipw._arrays import Ints
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column
from coarseipw._tables.files.footer import MAX_FOOTER_ROWS, count_footer
from coarseipw._tables.files.layout import Row
from coarseipw._tables.labels import tidy
from coarseipw._tables.parsing.numbers import proven_decimal
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.table import Table, numbered
from coarseipw._tables.vectors import vector_column


@dataclass(frozen=True)
class Grid:
    """Cells as text."""

    cells: pl.DataFrame
    numbers: Ints  # each row's number in the file

    def __len__(self) -> int:
        return len(self.numbers)

    def rows(self, start: int, count: int) -> list[Row]:
        part = self.cells.slice(start, count).iter_rows()
        return [
            Row(int(number), [cell or "" for cell in cells])
            for number, cells in zip(self.numbers[start : start + count], part, strict=True)
        ]

    def slice(self, start: int, stop: int) -> Grid:
        return Grid(self.cells[start:stop], self.numbers[start:stop])

    def without_blank_rows(self) -> Grid:
        blank: Any = None  # narrowed column by column; the first usually leaves none
        for column in self.cells:
            found = _is_blank(column if blank is None else column.gather(blank))
            blank = found.arg_true().to_numpy() if blank is None else blank[found.to_numpy()]
            if not len(blank):
                return self
        kept = np.delete(np.arange(len(self)), blank)
        return Grid(self.cells[kept], self.numbers[kept])

    def without_footer(self, footer_rows: int | None, style: Style, notices: list[Notice]) -> Grid:
        if footer_rows is not None:
            return self.slice(0, max(len(self) - footer_rows, 0))
        start = max(len(self) - MAX_FOOTER_ROWS - 1, 0)
        tail = self.rows(start, MAX_FOOTER_ROWS + 1)
        count = count_footer(self.cells, tail, style)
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
    width = grid.cells.width
    given, below = (
        [*map(tidy, cells), *[""] * width][:width]
        for cells in ((header.cells, header.below) if header else ((), ()))
    )
    question = ""
    for j in range(width):  # a survey names only the first column of a question's choices
        question = given[j] or question
        if question and below[j] and not given[j]:
            given[j] = f"{question} - {below[j]}"
    kept = [j for j in range(width) if given[j] or not grid.is_empty(j)]
    names = [given[j] or (f"Unnamed: {i}" if header else f"x{i}") for i, j in enumerate(kept)]
    names = _told_apart(names, notices)
    columns = [grid.cells.to_series(j) for j in kept]

    @cache
    def decimals_seen() -> set[str]:
        texts = (column.head(5_000) for column in columns if column.dtype == pl.String)
        marked = (text for text in texts if text.str.contains("[.,]").any())
        return {mark for mark in map(proven_decimal, marked) if mark}

    locate = partial(_row_of_file, grid.numbers)
    located = replace(style, decimals_seen=decimals_seen, locate=locate)

    def load(i: int) -> Column:
        return replace(vector_column(names[i], columns[i], located), label=below[kept[i]] or None)

    facts = {"header_row": header.number if header else 0}
    return Table(names, len(grid), load, locate, facts=facts, notices=notices)


def _row_of_file(numbers: Ints, row: int) -> str:
    return f"row {numbers[row]} of the file"


def _told_apart(names: list[str], notices: list[Notice]) -> list[str]:
    repeated = {name: itertools.count(1) for name, n in Counter(names).items() if n > 1}
    if repeated:
        notices.append(about_files.names_repeated(list(repeated)))
    return [numbered(name, next(repeated[name])) if name in repeated else name for name in names]
