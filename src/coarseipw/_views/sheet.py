"""A table of words and rounded numbers, which every format lays out in its own way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

Rows = Sequence[Sequence[str]]
BLANK = "–"
INDENT = "\N{EM SPACE}"
LONGEST_UNBROKEN = 28  # characters in a cell


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: Rows  # the header first; it is empty in a list of labels and values
    left: int = 1  # how many columns hold words
    note: str = ""
    over: Sequence[str] = ()  # for each column, the heading of its group

    @property
    def header(self) -> Sequence[str]:
        return self.rows[0] if self.rows and any(self.rows[0]) else ()

    @property
    def body(self) -> Rows:
        return self.rows[1:]

    @property
    def groups(self) -> list[tuple[str, int, int]]:
        """Each heading over the header, with its first column and its number of columns."""
        runs = groupby(range(len(self.over)), self.over.__getitem__)
        return [(name, (own := list(run))[0], len(own)) for name, run in runs]

    @property
    def widths(self) -> list[int]:
        """The characters that each column needs, if headers and long cells may wrap."""
        return [
            min(max(map(len, [*head.split(" "), *cells])), LONGEST_UNBROKEN)
            for head, *cells in zip(*self.rows, strict=True)
        ]
