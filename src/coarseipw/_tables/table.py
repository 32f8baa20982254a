"""Named columns that are typed only when they are asked for."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from coarseipw._errors import InputError
from coarseipw._limits import MAX_CELLS, MAX_COLUMNS
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column
from coarseipw._tables.labels import folded
from coarseipw._wording import listed, quoted


def position_in_frame(row: int) -> str:
    return f"row {row} (counting from 0)"


def position_in_file(row: int) -> str:
    return f"row {row + 1} (counting from 1)"


def numbered(name: object, count: int) -> str:
    """What one of several columns with the same name is called."""
    return f"{name} [{count}]"


def nearest_name(wanted: object, names: Iterable[str]) -> str | None:
    """The name that a mistyped one most likely stands for."""
    spellings = {folded(name)[:200]: name for name in names}
    near = difflib.get_close_matches(folded(str(wanted))[:200], spellings, n=1)
    return spellings[near[0]] if near else None


@dataclass
class Table:
    """A file or a frame. A column that is never asked for can raise no error."""

    names: Sequence[str]
    n_rows: int
    load: Callable[[int], Column]
    locate: Callable[[int], str] = position_in_frame  # a row as the user would look for it
    index: Any = None  # a pandas index, to check other Series against
    facts: dict[str, Any] = field(default_factory=dict)  # how the file was read
    notices: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_size(self.n_rows, len(self.names))

    def __getstate__(self) -> dict[str, Any]:
        """For another process, with every column typed or refused."""
        columns: list[Column | InputError] = []
        for position in range(len(self.names)):
            try:
                columns.append(self.load(position))
            except InputError as error:
                columns.append(error)
        return vars(self) | {"load": partial(_typed, columns)}

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(folded(name), []).append(position)
        return positions

    def _matches(self, name: object) -> list[int]:
        similar = self._positions.get(folded(str(name)), [])
        return [i for i in similar if self.names[i] == str(name)] or similar

    def has(self, name: object) -> bool:
        return bool(self._matches(name))

    def resolve(self, name: object) -> str:
        """The table's own spelling of a name; spaces and letter case may differ."""
        matches = self._matches(name)
        if len(matches) > 1:
            raise InputError(
                f"{len(matches)} columns are named {quoted(name)}. Give each its own name."
            )
        if not matches and self.has(numbered(name, 2)):
            raise InputError(
                f"Several columns are named {quoted(name)}. Choose one, as in "
                f"{quoted(numbered(name, 1))} or {quoted(numbered(name, 2))}."
            )
        if not matches:
            near = nearest_name(name, self.names)
            hint = (
                f"Did you mean {quoted(near)}?"
                if near
                else f"The columns are {listed(self.names, 20)}."
            )
            if self.facts:
                hint += " `coarseipw inspect FILE` shows how the file was read."
            raise InputError(f"There is no column {quoted(name)}. {hint}")
        return self.names[matches[0]]

    def resolve_all(self, names: Iterable[object] | str | None) -> list[str]:
        """A list of names, or one string of them with commas between, without repeats."""
        if isinstance(names, str):
            names = [names] if self.has(names) else [n for n in names.split(",") if n.strip()]
        if names is not None and not isinstance(names, Iterable):
            names = [names]
        return list(dict.fromkeys(self.resolve(name) for name in (() if names is None else names)))

    def column(self, name: object) -> Column:
        return self.load(self._matches(self.resolve(name))[0])

    def parsed(self, names: Sequence[str]) -> Table:
        """Just these columns, each typed now and for good."""
        columns = [self.column(name) for name in names]
        return replace(self, names=names, load=partial(_typed, columns))


def _typed(columns: Sequence[Column | InputError], position: int) -> Column:
    if isinstance(column := columns[position], InputError):
        raise column
    return column


def check_size(n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"The table has {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Keep only the columns that the study needs, with one row for each unit."
        )
    if n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"The table has {n_rows:,} rows of {n_columns:,} columns, and the limit is "
            f"{MAX_CELLS:,} cells. Keep only the columns that the study needs."
        )
