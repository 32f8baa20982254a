"""The columns to read, with their types over the whole table."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._errors import InputError
from coarseipw._hashing import content_keys
from coarseipw._limits import MAX_ARMS, MAX_LEVELS
from coarseipw._study.in_pieces.origin import Origin
from coarseipw._study.roles import Roles
from coarseipw._tables.column import Column
from coarseipw._tables.identifiers import why_no_covariate
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.pieces.column_types import ColumnType, column_type
from coarseipw._tables.pieces.piece import Piece
from coarseipw._tables.pieces.survey import Survey
from coarseipw._tables.table import Table
from coarseipw._wording import quoted

_LEVELLED = ("treatment", "by", "strata", "folds", "balancing_score", "partition")
_NUMERIC = ("treatment", "outcome", "weights", "counts", "propensity", "predictions", "time")


@dataclass(frozen=True)
class Schema:
    types: dict[str, ColumnType]
    by_role: dict[str, list[str]]
    categories: frozenset[str]  # the columns of which every level must be known
    content: tuple[str, ...]  # the columns that make a row what it is

    def read(self, piece: Piece) -> tuple[Table, Ints]:
        """The piece, with values that mean the same in every piece, and each row's content key."""
        raw, names = piece.table(), list(self.types)
        # Problems were raised, or found not to matter, when the whole table was typed.
        columns = {n: replace(self.types[n].conformed(raw.column(n)), problem=None) for n in names}
        keys = content_keys((columns[n].values for n in self.content), raw.n_rows)
        return Table(names, raw.n_rows, list(columns.values()).__getitem__, raw.locate), keys

    def column(self, name: str, values: Floats) -> Column:
        """Values from several pieces, as a column of one table."""
        kind = self.types[name]
        column = replace(kind.blank, values=values)
        if kind.is_hashed:
            return replace(column.as_category(), codes=(), problem=column.problem)
        return column.without_unused_levels()


def schema_of(survey: Survey, origin: Origin, roles: Roles, style: Style) -> Schema:
    def having(*wanted: str) -> list[str]:
        return [name for role in wanted for name in origin.by_role.get(role, ())]

    declared = origin.header.resolve_all(roles.categorical)
    in_formula = [n for t in origin.terms for f in t if f.is_category for n in f.columns]
    levelled = {*having(*_LEVELLED), *declared, *in_formula}
    types = {
        name: column_type(name, seen, name in {*levelled, *having("cluster")}, style)
        for name, seen in survey.columns.items()
    }
    for name in having(*_NUMERIC):
        kind, is_treatment = types[name], name in having("treatment")
        if kind.blank.problem and not (kind.blank.levels and name in declared):
            raise InputError(kind.blank.problem)
        if kind.is_hashed or (is_treatment and survey.columns[name].labels is None):
            remedy = f"group it into at most {MAX_ARMS} arms" if is_treatment else "use numbers"
            raise InputError(
                f"{quoted(name)} has over {MAX_LEVELS:,} different labels or levels. Check that "
                f"it is the right column, and {remedy}."
            )
    # Saved row numbers often start anew in each file, and so depend on the split.
    content = [n for n in sorted(types) if why_no_covariate(Column(n, np.zeros(0))) is None]
    content += [name for name in having(*origin.by_role) if name not in content]
    levelled |= set(having("outcome") if roles.time is not None else ())
    categories = frozenset([*levelled, *(name for name in types if types[name].blank.levels)])
    return Schema(types, origin.by_role, categories, tuple(content))
