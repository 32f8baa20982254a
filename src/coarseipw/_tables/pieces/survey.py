"""The first pass: what each column holds, over all pieces."""

from __future__ import annotations

import itertools
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from coarseipw._errors import InputError
from coarseipw._limits import MAX_LEVELS
from coarseipw._notices import about_files
from coarseipw._notices.notice import Notice
from coarseipw._tables.column import Column
from coarseipw._tables.labels import folded
from coarseipw._tables.options import Agreed
from coarseipw._tables.pieces.piece import Piece
from coarseipw._tables.table import Table
from coarseipw._wording import listed, quoted

# Past this, the reader takes labels for identifiers, and no longer merges their spellings.
MOST_LABELS = 10 * MAX_LEVELS
_GUESSED = about_files.encoding_guessed.__name__
_MOST_FILE_NOTICES = 5  # notes, and as many warnings


@dataclass(frozen=True)
class Sighting:
    """One column, in some pieces."""

    labels: Counter[str] | None  # each value's rows; None if there are too many values
    examples: dict[str, str]  # for "numbers", "dates" and "text": a piece that has them
    problem: str | None
    is_long: bool  # whether it has integers too long for a float
    notices: dict[str, Notice]  # one of each code, so that a thousand files do not give a thousand
    traits: Column  # without rows, from the first piece that has values
    conventions: frozenset[str | None]  # what each piece proves
    order: frozenset[tuple[str, str]]  # of an ordered category: a level, and a later one

    def __add__(self, other: Sighting) -> Sighting:
        labels = None if self.labels is None or other.labels is None else self.labels + other.labels
        return Sighting(
            labels if labels is None or len(labels) <= MOST_LABELS else None,
            self.examples | other.examples | self.examples,
            self.problem or other.problem,
            self.is_long or other.is_long,
            _joined(self.notices, other.notices),
            self.traits if self.examples else other.traits,
            self.conventions | other.conventions,
            self.order | other.order,
        )


def _joined(first: dict[str, Notice], second: dict[str, Notice]) -> dict[str, Notice]:
    """The first of each code, with the counts of both."""
    joined = first | second | first
    for code in first.keys() & second.keys():
        if "count" in (facts := first[code].facts):
            count = facts["count"] + second[code].facts["count"]
            joined[code] = replace(first[code], facts=facts | {"count": count})
    return joined


@dataclass(frozen=True)
class Survey:
    n_rows: int
    columns: dict[str, Sighting]
    about_files: list[Notice]

    def __add__(self, other: Survey) -> Survey:
        return Survey(
            self.n_rows + other.n_rows,
            {name: seen + other.columns[name] for name, seen in self.columns.items()},
            self.about_files + other.about_files,
        )

    def agreed(self) -> Agreed | None:
        """How to read every piece again, if some had to guess what others prove."""
        guesses = Counter(n.facts["encoding"] for n in self.about_files if n.code == _GUESSED)
        # The Western code page is only what is left when no letter speaks for another.
        ranked = sorted(guesses, key=lambda page: (page == "cp1252", -guesses[page], page))
        conventions = {}
        for name, seen in self.columns.items():
            proven = {"labels"} & seen.conventions or {c for c in seen.conventions if c}
            is_doubtful = proven != {"."} or seen.problem or seen.notices
            if len(proven) == 1 and len(seen.conventions) > 1 and is_doubtful:
                conventions[folded(name)] = min(proven)
        code_page = ranked[0] if len(ranked) > 1 else None
        return Agreed(code_page, conventions) if code_page or conventions else None

    @property
    def notices(self) -> list[Notice]:
        """The first few notes and warnings about single files."""
        shown = []
        for severity, more in [
            ("note", about_files.more_file_notes),
            ("warning", about_files.more_file_warnings),
        ]:
            found = [notice for notice in self.about_files if notice.severity == severity]
            rest = len(found) - _MOST_FILE_NOTICES
            shown += [*found[:_MOST_FILE_NOTICES], more(rest)] if rest > 1 else found
        return shown


def require_columns(table: Table, names: tuple[str, ...], unread: tuple[str, ...] | None) -> None:
    """`unread` is None if a piece may have any other columns."""
    if lacking := [name for name in names if not table.has(name)]:
        raise InputError(
            f"There is no column {listed(lacking)}, which the first file has. Give every file "
            "the same columns."
        )
    if unread is not None:
        known = {table.resolve(name) for name in (*names, *unread) if table.has(name)}
        if extra := [name for name in table.names if name not in known]:
            raise InputError(
                f"The first file lacks {listed(extra)}. Give every file the same columns, or name "
                "the covariates."
            )


def survey_of(names: tuple[str, ...], piece: Piece, table: Table) -> Survey:
    return Survey(
        table.n_rows,
        {name: _sighting(table.column(name), piece) for name in names},
        [piece.own(notice) for notice in table.notices],
    )


def _sighting(column: Column, piece: Piece) -> Sighting:
    examples = {}
    if column.levels:
        examples["text"] = f"{listed(column.levels, 3)} in {piece.name}"
    elif not column.missing.all():
        examples["dates" if column.is_date else "numbers"] = f"in {piece.name}"
    order = column.levels if column.ordered else ()
    return Sighting(
        _labels(column),
        examples,
        column.problem and piece.placed(column.problem),
        _is_long(column),
        {n.code: piece.own(n) if "where" in n.facts else n for n in column.notices},
        Column(column.name, np.zeros(0), is_duration=column.is_duration, label=column.label),
        frozenset([column.convention] if examples else []),
        frozenset(itertools.pairwise(order)),
    )


def _labels(column: Column) -> Counter[str] | None:
    if not column.levels and len(np.unique(column.values[: 4 * MAX_LEVELS])) > MAX_LEVELS + 1:
        return None
    column = column.as_category()
    if len(column.levels) > MOST_LABELS:
        return None
    return Counter(dict(zip(column.levels, column.counts().tolist(), strict=True)))


def _is_long(column: Column) -> bool:
    if column.exact is None or column.spellings:
        return column.exact is not None
    known = ~column.missing
    if not np.allclose(column.exact[known], column.values[known], rtol=1e-9, atol=0):
        # The reader ranks these within the piece, and ranks mean nothing in another.
        raise InputError(
            f"{quoted(column.name)} has whole numbers beyond 2**63, which cannot be matched "
            "between pieces. Put a letter before each, or leave the column out."
        )
    return True
