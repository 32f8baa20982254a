"""One type for each column over the whole table, though each piece is read on its own."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import polars as pl

from coarseipw._hashing import label_numbers
from coarseipw._tables.column import Column, look_up
from coarseipw._tables.labels import number_label, plain_number
from coarseipw._tables.parsing.categories import category_column
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.parsing.text import text_column
from coarseipw._tables.pieces.piece import changed_meanwhile
from coarseipw._tables.pieces.survey import Sighting
from coarseipw._wording import option, quoted

_MINIATURE_ROWS = 50_000


@dataclass(frozen=True)
class ColumnType:
    blank: Column  # without rows: the levels, the problem and the notices
    positions: dict[str, float] | None = None  # of each spelling, in a category
    is_hashed: bool = False  # labels too many to list, each of which becomes a number
    is_mixed: bool = False  # some pieces read it as numbers, others as text

    def conformed(self, column: Column) -> Column:
        """A piece's column, with values that mean the same in every piece."""
        if self.positions is None and not self.is_hashed:
            return replace(self.blank, values=column.values, exact=column.exact)
        column = column.as_category()
        labels = [_spelling(level) if self.is_mixed else level for level in column.levels]
        if self.positions is None:
            numbers = label_numbers(labels)
        elif self.positions.keys() >= set(labels):
            numbers = np.array([self.positions[label] for label in labels])
        else:
            raise changed_meanwhile()
        return replace(self.blank, values=look_up(numbers, column.values))


def column_type(name: str, seen: Sighting, wants_labels: bool, style: Style) -> ColumnType:
    blank = replace(seen.traits, name=name, notices=tuple(seen.notices.values()))
    kinds = set(seen.examples)
    if "text" not in kinds and len(kinds) < 2 and not (wants_labels and seen.is_long):
        return ColumnType(replace(blank, is_date="dates" in kinds, problem=seen.problem))
    is_mixed = len(kinds) > 1
    problem = seen.problem or (_mixture(name, seen) if is_mixed else None)
    if seen.labels is None:
        return ColumnType(replace(blank, problem=problem), is_hashed=True, is_mixed=is_mixed)

    spellings = sorted(seen.labels)
    counts = np.array([seen.labels[spelling] for spelling in spellings])
    text = pl.Series([_spelling(s) if is_mixed else s for s in spellings], dtype=pl.String)
    if problem and _is_category(name, text, counts, style):
        problem = None
    category = category_column(name, text, counts)
    if seen.order:
        category = _in_order(category, seen.order)
    blank = replace(blank.noting(*category.notices), ordered=category.ordered)
    return ColumnType(
        replace(blank, levels=category.levels, codes=category.codes, problem=problem),
        dict(zip(text, category.values.tolist(), strict=True)),
        is_mixed=is_mixed,
    )


def _in_order(category: Column, pairs: frozenset[tuple[str, str]]) -> Column:
    """In the one order that all the pieces share, if there is one."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for earlier, later in sorted(pairs):
        sorter.add(later, earlier)
    try:
        order = list(sorter.static_order())
    except CycleError:
        return category
    is_settled = len(order) >= len(category.levels) and set(itertools.pairwise(order)) <= pairs
    return category.in_order(order) if is_settled else category


def _spelling(label: str) -> str:
    """A piece of numbers alone has forgotten how they were written."""
    number = None if label.isdecimal() and len(label) > 15 else plain_number(label)
    return label if number is None else number_label(number)


def _is_category(name: str, text: pl.Series, counts: np.ndarray, style: Style) -> bool:
    """Whether the whole table would be read as labels, judged on a copy of it to scale."""
    copies = np.ceil(counts * min(1, _MINIATURE_ROWS / counts.sum())).astype(int)
    column = text_column(name, text.gather(np.repeat(np.arange(len(text)), copies)), style)
    return bool(column.levels) and not column.problem


def _mixture(name: str, seen: Sighting) -> str:
    found = " but ".join(
        f"{kind} ({where})" if kind == "text" else f"{kind} {where}"
        for kind, where in sorted(seen.examples.items())
    )
    return (
        f"{quoted(name)} holds {found}. Correct it, or list the words that mean missing in "
        f"{option('missing_values')}; if the column is a category, name it in "
        f"{option('categorical')}."
    )
