"""The first pass: what each column holds, over all pieces."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from coarseipw._errors import InputError
from coarseipw._limits import MAX_LEVELS
from coarseipw._tables.column import Column
from coarseipw._tables.pieces.piece import Piece
from coarseipw._wording import listed, quoted

# Past this, the reader takes labels for identifiers, and no longer merges their spellings.
MOST_LABELS = 10 * MAX_LEVELS
_MADE_MISSING = re.compile(r"(.* makes )([\d,]+) values? missing\.")


@dataclass(frozen=True)
class Sighting:
    """One column, in some pieces."""

    labels: Counter[str] | None  # each value's rows; None if there are too many values
    examples: dict[str, str]  # for "numbers", "dates" and "text": a piece that has them
    problem: str | None
    is_long: bool  # whether it has integers too long for a float
    # By their wording without digits, so that a thousand files do not give a thousand notes.
    notes: dict[str, str]
    warnings: dict[str, str]
    made_missing: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: Sighting) -> Sighting:
        labels = None if self.labels is None or other.labels is None else self.labels + other.labels
        return Sighting(
            labels if labels is None or len(labels) <= MOST_LABELS else None,
            self.examples | other.examples | self.examples,
            self.problem or other.problem,
            self.is_long or other.is_long,
            self.notes | other.notes | self.notes,
            self.warnings | other.warnings | self.warnings,
            self.made_missing + other.made_missing,
        )


@dataclass(frozen=True)
class Survey:
    n_rows: int
    columns: dict[str, Sighting]
    notes: list[str]  # about the files
    warnings: list[str]

    def __add__(self, other: Survey) -> Survey:
        return Survey(
            self.n_rows + other.n_rows,
            {name: seen + other.columns[name] for name, seen in self.columns.items()},
            self.notes + other.notes,
            self.warnings + other.warnings,
        )


def survey_of(names: tuple[str, ...], unread: tuple[str, ...] | None, piece: Piece) -> Survey:
    """`unread` is None if a piece may have any other columns."""
    table = piece.table()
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
    return Survey(
        table.n_rows,
        {name: _sighting(table.column(name), piece) for name in names},
        [piece.placed(note) for note in table.remarks.notes],
        [piece.placed(warning) for warning in table.remarks.warnings],
    )


def _sighting(column: Column, piece: Piece) -> Sighting:
    examples = {}
    if column.levels:
        examples["text"] = f"{listed(column.levels, 3)} in {piece.name}"
    elif not column.missing.all():
        examples["dates" if column.is_date else "numbers"] = f"in {piece.name}"
    counted = [found for note in column.notes if (found := _MADE_MISSING.fullmatch(note))]
    return Sighting(
        _labels(column),
        examples,
        column.problem and piece.placed(column.problem),
        _is_long(column),
        _by_wording((n for n in column.notes if not _MADE_MISSING.fullmatch(n)), piece),
        _by_wording(column.warnings, piece),
        Counter({found[1]: int(found[2].replace(",", "")) for found in counted}),
    )


def _labels(column: Column) -> Counter[str] | None:
    if not column.levels and len(np.unique(column.values[: 4 * MAX_LEVELS])) > MAX_LEVELS + 1:
        return None
    column = column.as_category()
    if len(column.levels) > MOST_LABELS:
        return None
    return Counter(dict(zip(column.levels, column.counts().tolist(), strict=True)))


def _is_long(column: Column) -> bool:
    if column.exact is None:
        return False
    known = ~column.missing
    if not np.allclose(column.exact[known], column.values[known], rtol=1e-9, atol=0):
        # The reader ranks these within the piece, and ranks mean nothing in another.
        raise InputError(
            f"{quoted(column.name)} has whole numbers beyond 2**63, which cannot be matched "
            "between pieces. Put a letter before each, or leave the column out."
        )
    return True


def _by_wording(remarks: Iterable[str], piece: Piece) -> dict[str, str]:
    return {
        re.sub(r"[\d.,]", "", remark): piece.placed(remark) if " row " in remark else remark
        for remark in remarks
    }
