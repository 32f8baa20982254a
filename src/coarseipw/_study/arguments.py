"""Fetch the column behind an argument, which is a name or one value for each row."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._errors import InputError
from coarseipw._notices import about_columns
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column
from coarseipw._tables.frames import index_of
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.table import Table
from coarseipw._tables.vectors import vector_column
from coarseipw._wording import option, quoted, rows_have


@dataclass(frozen=True)
class Recount:
    """Where the table at hand is a pilot, the counts of the whole one."""

    gaps: Mapping[str, int] | None = None
    values: Mapping[tuple[str, float], int] | None = None  # complete for each column's ends

    def of_gaps(self, column: Column) -> int:
        return int(column.missing.sum()) if self.gaps is None else self.gaps[column.name]

    def of_values(self, column: Column) -> Callable[[float], int] | None:
        values = self.values
        return None if values is None else lambda value: values[column.name, value]


@dataclass
class Arguments:
    """The table, with a record of which columns have been given a role."""

    table: Table
    style: Style
    categorical: list[str]
    notices: list[Notice] = field(default_factory=list)
    recount: Recount = field(default_factory=Recount)
    roles: dict[str, str] = field(default_factory=dict)  # by the column's name
    arrays: list[tuple[str, Column]] = field(default_factory=list)  # roles given as values
    _index: Any = None

    def fetch(self, value: Any, role: str, as_labels: bool = False) -> Column:
        """The column on all input rows. Labels need not be valid numbers or dates."""
        if is_name(value):
            column = self.table.column(value)
            self.roles.setdefault(column.name, role)
        else:
            self.check_rows(value, role)
            if hasattr(value, "columns") and value.shape[1] == 1:
                value = value[value.columns[0]]
            name = getattr(value, "name", None)
            column = vector_column(
                name if name and isinstance(name, str) else role, value, self.style
            )
            self.arrays.append((role, column))
        return self.accept(column, as_labels)

    def accept(self, column: Column, as_labels: bool = False) -> Column:
        """Put a column to use: raise its problem, or pass on what was noticed in reading it."""
        declared = column.name in self.categorical
        if column.problem and not (column.levels and (as_labels or declared)):
            raise InputError(column.problem)
        is_trusted = as_labels or declared
        self.notices += [n for n in column.notices if n.severity == "note" or not is_trusted]
        return column

    def check_rows(self, value: Any, role: str) -> None:
        """Values from outside the table must match its rows in number and in order."""
        shape = getattr(value, "shape", None)
        if shape == () or isinstance(value, Mapping | set) or not hasattr(value, "__len__"):
            raise InputError(
                f"{option(role)} must be a column's name or one value for each row, "
                f"not this {type(value).__name__}."
            )
        length = shape[0] if shape else len(value)
        if length != self.table.n_rows:
            raise InputError(
                f"{option(role)} has {length:,} values, but the table has {self.table.n_rows:,} "
                "rows. Give a column's name, or one value for each row, even incomplete ones."
            )
        index = index_of(value)
        if index is None:
            return
        expected = self._index if self.table.index is None else self.table.index
        if expected is None:
            self._index = index
            if index.dtype.kind in "iu" and not index.is_monotonic_increasing:
                self.notices.append(about_columns.index_out_of_order(role))
        elif not index.equals(expected):
            other = "another argument's" if self.table.index is None else "the table's"
            raise InputError(
                f"The index of {role}= differs from {other}, so their rows may not match. Align "
                "it with .reindex(data.index), or pass .to_numpy() if it is already in order."
            )

    def numbers(self, value: Any, role: str, rows: Ints) -> Floats:
        """Finite numbers on `rows`, none missing."""
        column = self.fetch(value, role).take(rows)
        values = column.as_numbers(f"used for {option(role)}")
        self.require_known(column, role, rows)
        self.require_finite(column.name, values, rows)
        return values

    def labels(self, value: Any, role: str, rows: Ints) -> Column:
        """A column of labels on `rows`, none missing."""
        column = self.fetch(value, role, as_labels=True).take(rows)
        self.require_known(column, role, rows)
        return column

    def require_known(self, column: Column, role: str, rows: Ints) -> None:
        missing = column.missing
        if missing.any():
            raise InputError(
                f"{rows_have(int(missing.sum()))} no value in {quoted(column.name)}, first "
                f"{self.first(missing, rows)}, but {option(role)} needs one in every row. "
                "Fill them in, or remove those rows."
            )

    def require_finite(self, name: str, values: Floats, rows: Ints) -> None:
        # Squares of larger numbers overflow in the variances.
        if len(values) and max(np.fmax.reduce(values), -np.fmin.reduce(values)) > 1e100:
            huge = np.abs(values) > 1e100
            value = values[huge][0]
            what = "an infinite value" if np.isinf(value) else f"the enormous value {value:g}"
            raise InputError(
                f"{quoted(name)} has {what} in {self.first(huge, rows)}. Correct it, or list it "
                f"in {option('missing_values')}."
            )

    def first(self, where: Bools, rows: Ints) -> str:
        """The first such row, as the user would look for it."""
        return self.table.locate(int(rows[np.argmax(where)]))


def is_name(value: Any) -> bool:
    return isinstance(value, str | int | np.integer)
