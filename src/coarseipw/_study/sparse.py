"""Hold a long column that is mostly one value, such as a diagnosis code, by its exceptions."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._tables.column import Column

_LEAST_ROWS = 10_000
_MOST_EXCEPTIONS = 0.125  # of the rows


@dataclass(frozen=True)
class SparseColumn:
    """A slice of it is an array, so `column[:]` opens any stored column."""

    length: int
    usual: float
    rows: Ints  # ascending
    values: Floats

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, cut: slice) -> Floats:
        start, stop, step = cut.indices(self.length)
        inside = slice(*self.rows.searchsorted([start, stop]))
        opened = np.full(stop - start, self.usual)
        opened[self.rows[inside] - start] = self.values[inside]
        return opened[::step]


Stored = Floats | SparseColumn


def stored(values: Floats) -> Stored:
    """The array itself, unless it is long and mostly one value."""
    if len(values) < _LEAST_ROWS:
        return values
    few = np.sort(values[:: len(values) // 100])
    usual = few[len(few) // 2]
    if (few == usual).mean() < 0.5 or (differs := values != usual).mean() > _MOST_EXCEPTIONS:
        return values
    rows = np.flatnonzero(differs)
    return SparseColumn(len(values), float(usual), rows, values[rows].astype(float))


@dataclass(frozen=True)
class SparseMatrix:
    """Stored columns side by side. A slice of its rows is an array."""

    columns: Sequence[Stored]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0]), len(self.columns)

    def __getitem__(self, cut: slice) -> Floats:
        opened = np.empty((len(range(self.shape[0])[cut]), len(self.columns)), order="F")
        for own, column in zip(opened.T, self.columns, strict=True):
            own[:] = column[cut]
        return opened


def matrix_of(columns: list[Stored], n_rows: int) -> Any:
    """A `SparseMatrix` if most columns are sparse, or else an array. It uses up the list."""
    if 2 * sum(isinstance(own, SparseColumn) for own in columns) > len(columns):
        return SparseMatrix(
            [c if isinstance(c, SparseColumn) else c.astype(float) for c in columns]
        )
    matrix = np.empty((n_rows, len(columns)), order="F")
    while columns:
        matrix[:, len(columns) - 1] = columns[-1][:]
        columns.pop()
    return matrix


def columns_of(matrix: Floats | SparseMatrix) -> list[Stored]:
    return list(matrix.columns if isinstance(matrix, SparseMatrix) else matrix.T)


class StoredColumns(MutableMapping[str, Column]):
    """Typed columns by name. Each is opened anew when it is asked for."""

    def __init__(self, columns: Any = ()) -> None:
        self._blanks: dict[str, Column] = {}
        self.stored: dict[str, Stored] = {}
        self.update(columns)

    def __setitem__(self, name: str, column: Column) -> None:
        self._blanks[name] = replace(column, values=np.zeros(0))
        self.stored[name] = stored(column.values)

    def __getitem__(self, name: str) -> Column:
        return replace(self._blanks[name], values=self.stored[name][:])

    def __delitem__(self, name: str) -> None:
        del self._blanks[name], self.stored[name]

    def __contains__(self, name: object) -> bool:
        return name in self.stored

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)
