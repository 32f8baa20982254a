"""The columns to read, with their types over the whole table and their roles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._distributed.input.source import Source, score_names
from coarseipw._errors import InputError
from coarseipw._limits import MAX_ARMS, MAX_LEVELS
from coarseipw._study.roles import Roles
from coarseipw._tables.column import Column
from coarseipw._tables.identifiers import why_no_covariate
from coarseipw._tables.parsing.style import Style
from coarseipw._tables.pieces.column_types import ColumnType, column_type
from coarseipw._tables.pieces.survey import Survey
from coarseipw._wording import quoted


@dataclass(frozen=True)
class Schema:
    types: dict[str, ColumnType]
    treatment: str
    outcome: str
    weights: str | None
    cluster: str | None
    scores: tuple[str, ...]
    categories: frozenset[str]
    content: tuple[str, ...]  # the columns that make a row what it is


def schema_of(survey: Survey, source: Source, roles: Roles, style: Style) -> Schema:
    header = source.header
    treatment, outcome = header.resolve(roles.treatment), header.resolve(roles.outcome)
    weights, cluster = (
        n if n is None else header.resolve(n) for n in (roles.weights, roles.cluster)
    )
    scores = tuple(header.resolve_all(score_names(roles.propensity, header)))
    declared = header.resolve_all(roles.categorical)
    in_formula = [n for t in source.terms or () for f in t if f.is_category for n in f.columns]
    as_labels = {treatment, cluster, *declared, *in_formula}
    types = {
        name: column_type(name, seen, name in as_labels, style)
        for name, seen in survey.columns.items()
    }
    for name in filter(None, (treatment, outcome, weights, *scores)):
        kind = types[name]
        if kind.blank.problem and not (kind.blank.levels and name in declared):
            raise InputError(kind.blank.problem)
        if kind.is_hashed or (name == treatment and survey.columns[name].labels is None):
            remedy = (
                f"group it into at most {MAX_ARMS} arms" if name == treatment else "use numbers"
            )
            raise InputError(
                f"{quoted(name)} has over {MAX_LEVELS:,} different labels or levels. Check that "
                f"it is the right column, and {remedy}."
            )
    # Saved row numbers often start anew in each file, and so depend on the split.
    content = [n for n in sorted(types) if why_no_covariate(Column(n, np.zeros(0))) is None]
    content += [n for n in (treatment, outcome, cluster) if n is not None and n not in content]
    categories = frozenset([*declared, *in_formula, *(n for n in types if types[n].blank.levels)])
    return Schema(types, treatment, outcome, weights, cluster, scores, categories, tuple(content))
