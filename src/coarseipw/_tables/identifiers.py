"""Recognise columns that name rows and do not describe them."""

from __future__ import annotations

import re

import numpy as np

from coarseipw._limits import MAX_LEVELS
from coarseipw._tables.column import Column
from coarseipw._tables.labels import folded

_ROW_NUMBER = re.compile(
    r"index|level_0|row ?_?(names?|n[or]|num(ber)?)?|obs|_n|#|no\.?|nr\.?|\.\.\.1"
)
_SAVED_INDEX = re.compile(r"|unnamed: 0(\.\d+)?|__index_level_\d+__")
_IDENTIFIER = re.compile(
    r"(.*[\W_])?(id|uuid|guid|identifier)|id[\W_].*|seqn|mrn|ssn|idno|idnum|idcode|serial"
    r"|(p|pt|pat|patient|subj|usubj|subject|case|person|hh|user|record|resp|respondent|study"
    r"|participant|customer|student)[\W_]?(id|no|nr|num|number)"
)


def has_identifier_name(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(folded(name)) or re.search("[a-z](ID|Id)$", name))


def why_no_covariate(column: Column) -> str | None:
    """A phrase such as "an identifier", or None if the column may be a covariate."""
    if _SAVED_INDEX.fullmatch(folded(column.name)):
        return "row numbers"
    if re.fullmatch(r"Unnamed: \d+", column.name) and not column.missing.all():
        return "without a name"
    if column.problem:
        if not column.levels:
            return "not one value for each row"
        return "an identifier" if has_identifier_name(column.name) else None
    if column.levels:
        n_levels, n_known = len(column.levels), int((~column.missing).sum())
        is_named = has_identifier_name(column.name)
        # Labelled numbers are a category however few the rows, unless no two rows share one.
        if n_levels > 2 and (n_levels == n_known or (n_levels * 2 > n_known and not column.codes)):
            return "an identifier" if is_named else "text that rarely repeats"
        return f"text with {n_levels:,} different values" if n_levels > MAX_LEVELS else None
    head = column.values[:1_000]
    if column.is_date or not np.array_equal(head, np.round(head), equal_nan=True):
        return None
    is_named = has_identifier_name(column.name)
    head = head[~np.isnan(head)]
    if not is_named and len(np.unique(head)) < len(head):
        return None
    known = ~column.missing
    values = column.values[known]
    distinct = np.unique(values if column.exact is None else column.exact[known])
    n = len(values)
    if is_named and len(distinct) > n / 2:
        return "an identifier"
    if n < 10 or len(distinct) < n or not np.isfinite(values).all() or (values % 1).any():
        return None
    span = float(distinct[-1]) - float(distinct[0]) + 1
    if span == n or _ROW_NUMBER.fullmatch(folded(column.name)):
        return "row numbers"
    # Measurements this dense would tie: the chance that none do is about exp(-n² / (2 span)).
    return "an identifier" if n * n > 40 * span else None
