"""Clusters, subgroups, folds and the other arguments that put rows into groups."""

from __future__ import annotations

from typing import Any

import numpy as np

from coarseipw._arrays import Bools, Ints
from coarseipw._errors import InputError
from coarseipw._limits import MAX_SUBGROUPS
from coarseipw._study.arguments import Arguments
from coarseipw._tables.column import Column
from coarseipw._wording import option, quoted


def sorted_codes(column: Column) -> Ints:
    """0, 1, ... for the distinct values, in their order."""
    values = column.values if column.exact is None else column.exact
    return np.unique(values, return_inverse=True)[1]


def clusters_of(arguments: Arguments, value: Any, rows: Ints) -> Ints:
    """0, 1, ... in order of first appearance, so that renaming the clusters changes nothing."""
    column = arguments.labels(value, "cluster", rows)
    codes = sorted_codes(column)
    first_rows = np.unique(codes, return_index=True)[1]
    if len(first_rows) == 1:
        raise InputError(
            f"{quoted(column.name)} puts every row in a single cluster, so no standard error "
            f"can be estimated. Choose a finer unit, or leave out {option('cluster')}."
        )
    return np.argsort(np.argsort(first_rows))[codes]


def folds_of(arguments: Arguments, value: Any, rows: Ints) -> Ints:
    column = arguments.labels(value, "folds", rows)
    codes = sorted_codes(column)
    if not codes.any():
        raise InputError(
            f"{quoted(column.name)} puts every row in one fold. Give {option('folds')} at least "
            "two labels, or a count."
        )
    return codes


def subgroups_of(
    arguments: Arguments, value: Any, rows: Ints, arms: Column, observed: Bools
) -> Column:
    """The `by=` column as a category in which every level has every arm."""
    column = arguments.labels(value, "by", rows)
    name = quoted(column.name)
    role = arguments.roles.get(column.name)
    if role in ("treatment", "outcome"):
        raise InputError(
            f"{name} is the {role}, so it cannot define subgroups. Give {option('by')} a column "
            "that was measured before the treatment."
        )
    n_groups = len(column.levels) or len(np.unique(column.values))
    if n_groups == 1:
        raise InputError(
            f"{name} has one value, so it makes no subgroups. Leave out {option('by')}."
        )
    if n_groups > MAX_SUBGROUPS:
        raise InputError(
            f"{name} has {n_groups:,} different values, and {option('by')} takes at most "
            f"{MAX_SUBGROUPS} subgroups. Group its values into a few bands."
        )
    column = column.as_category()
    n_arms = len(arms.levels)
    cells = (column.values * n_arms + arms.values)[observed].astype(np.intp)
    counts = np.bincount(cells, minlength=n_groups * n_arms)
    if not counts.all():
        group, arm = divmod(int(np.argmin(counts)), n_arms)
        raise InputError(
            f"The subgroup {quoted(column.levels[group])} of {name} has no usable rows in the arm "
            f"{quoted(arms.levels[arm])}, so it has no effect to estimate. Merge it with another "
            "subgroup, or remove its rows."
        )
    return column
