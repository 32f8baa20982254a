"""Checks of the arguments that put rows into groups: clusters, strata, folds and subgroups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from coarseipw._errors import InputError
from coarseipw._limits import MAX_SUBGROUPS
from coarseipw._study.arguments import Arguments
from coarseipw._study.rows import Rows
from coarseipw._tables.column import Column
from coarseipw._wording import option, quoted


def require_groups(rows: Rows, columns: Mapping[str, Column]) -> None:
    """`columns` go by role."""
    if rows.cluster is not None and np.ptp(rows.cluster) == 0:
        raise InputError(
            f"{quoted(columns['cluster'].name)} puts every row in a single cluster, so no "
            f"standard error can be estimated. Choose a finer unit, or leave out "
            f"{option('cluster')}."
        )
    if rows.folds is not None and not rows.folds.any():
        raise InputError(
            f"{quoted(columns['folds'].name)} puts every row in one fold. Give {option('folds')} "
            "at least two labels, or a count."
        )
    if rows.shares is not None and not rows.shares.nnz:
        raise InputError(f"{option('partition')} puts every row in the null set. Give some a cell.")


def subgroups_of(arguments: Arguments, column: Column, rows: Rows, arms: Sequence[str]) -> Column:
    """The `by=` column as a category in which every level has every arm."""
    name, column = quoted(column.name), column.as_category()
    role, n_groups = arguments.roles.get(column.name), len(column.levels)
    if role in ("treatment", "outcome"):
        raise InputError(
            f"{name} is the {role}, so it cannot define subgroups. Give {option('by')} a column "
            "that was measured before the treatment."
        )
    if n_groups == 1:
        raise InputError(
            f"{name} has one value, so it makes no subgroups. Leave out {option('by')}."
        )
    if n_groups > MAX_SUBGROUPS:
        raise InputError(
            f"{name} has {n_groups:,} different values, and {option('by')} takes at most "
            f"{MAX_SUBGROUPS} subgroups. Group its values into a few bands."
        )
    cells = (column.values * len(arms) + rows.arm)[rows.observed].astype(np.intp)
    counts = np.bincount(cells, minlength=n_groups * len(arms))
    if not counts.all():
        group, arm = divmod(int(np.argmin(counts)), len(arms))
        raise InputError(
            f"The subgroup {quoted(column.levels[group])} of {name} has no usable rows in the arm "
            f"{quoted(arms[arm])}, so it has no effect to estimate. Merge it with another "
            "subgroup, or remove its rows."
        )
    return column
