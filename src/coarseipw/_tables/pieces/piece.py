"""A part of the table that one worker can hold, and how to read each kind."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from coarseipw._errors import InputError
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column
from coarseipw._tables.files.columnar import parquet_cells, plain_parquet_cells
from coarseipw._tables.files.formats import read_file
from coarseipw._tables.frames import frame_table
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table, position_in_file, position_in_frame
from coarseipw._tables.vectors import vector_column

# pandas and Dask save a frame's index under these names. It is no column of the table.
_SAVED_INDEX = re.compile(r"__null_dask_index__|__index_level_\d+__")


@dataclass(frozen=True, kw_only=True)
class Piece:
    name: str  # of its file or partition, as shown to the user
    reading: ReadOptions
    rows_before: int = 0  # in the same file
    is_whole: bool = True
    from_folders: Mapping[str, str | None] = field(default_factory=dict)  # as in year=2024/
    wanted: frozenset[str] = frozenset()  # the columns that will be asked for
    parsed: Table | None = None  # if it is held, and so need not be read again

    def __sizeof__(self) -> int:
        """Dask asks, to know when to move data to disk."""
        return 8 * self.parsed.n_rows * len(self.parsed.names) if self.parsed else 0

    def table(self) -> Table:
        if self.parsed:
            return self.parsed
        table, style = self._read(), style_from(self.reading)
        own = [i for i, name in enumerate(table.names) if not _SAVED_INDEX.fullmatch(name)]
        extra = [name for name in self.from_folders if name not in table.names]

        def load(position: int) -> Column:
            if position < len(own):
                return table.load(own[position])
            name = extra[position - len(own)]
            cell = pl.Series([self.from_folders[name]], dtype=pl.String)
            return vector_column(name, cell.gather(np.zeros(table.n_rows, np.uint32)), style)

        return replace(table, names=[*(table.names[i] for i in own), *extra], load=load)

    def placed(self, message: str) -> str:
        """A message about this piece's rows, with their numbers as they are in the file."""
        return f"In {self._place}: {self._renumbered(message)}"

    def own(self, notice: Notice) -> Notice:
        """A notice about this piece, with its place and its rows' numbers in the file."""
        facts = dict(notice.facts)
        if "row" in facts:
            facts["row"] += self.rows_before
        if "where" in facts:
            facts["where"] = self._renumbered(facts["where"])
        return replace(notice, facts=facts, place=self._place)

    @property
    def _place(self) -> str:
        return self.name if self.is_whole else f"a part of {self.name}"

    def _renumbered(self, text: str) -> str:
        return re.sub(r"\brow (\d+)", lambda row: f"row {int(row[1]) + self.rows_before}", text)

    def locate(self, row: int) -> str:
        return f"{position_in_file(self.rows_before + row)} of {self.name}"

    def _read(self) -> Table:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Partition(Piece):
    frame: Any = None  # None on the process that only names it

    def locate(self, row: int) -> str:
        return f"{position_in_frame(row)} of {self.name}"

    def _read(self) -> Table:
        return frame_table(self.frame, style_from(self.reading))


@dataclass(frozen=True, kw_only=True)
class WholeFile(Piece):
    path: str

    def _read(self) -> Table:
        return read_file(self.path, self.reading)


@dataclass(frozen=True, kw_only=True)
class TextBlock(Piece):
    """Some lines of a text file, read as if they came right after its header."""

    path: str
    header: bytes
    start: int
    size: int

    def locate(self, row: int) -> str:
        return f"data {super().locate(row)}"

    def _read(self) -> Table:
        try:
            with open(self.path, "rb") as file:
                file.seek(self.start)
                content = self.header + file.read(self.size)
        except OSError as error:
            raise InputError(f"The file cannot be read: {error}. Check the path.") from None
        return read_file(io.BytesIO(content), self.reading)


@dataclass(frozen=True, kw_only=True)
class ParquetRows(Piece):
    path: str
    names: tuple[str, ...]
    n_rows: int

    def _read(self) -> Table:
        style = replace(style_from(self.reading), locate=position_in_file)
        cut = self.rows_before, self.n_rows
        ready = plain_parquet_cells(self.path, self.wanted, *cut) if self.wanted else {}

        def load(position: int) -> Column:
            name = self.names[position]
            series = ready.pop(name) if name in ready else parquet_cells(self.path, name, *cut)
            if len(series) != self.n_rows:
                raise changed_meanwhile()
            return vector_column(name, series, style)

        return Table(self.names, self.n_rows, load, position_in_file)


def changed_meanwhile() -> InputError:
    return InputError(
        "The rows changed between two passes over the table. Let the files be written to the end "
        "first; if a Dask frame has a random step, seed it or call .persist()."
    )
