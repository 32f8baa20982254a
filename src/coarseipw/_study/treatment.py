"""The treatment's levels, with the reference first."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coarseipw._arrays import Ints
from coarseipw._errors import InputError
from coarseipw._limits import MAX_ARMS, MIN_ARM_ROWS, MIN_ROWS
from coarseipw._notices import about_columns
from coarseipw._notices.notice import Notice
from coarseipw._study.arguments import Arguments
from coarseipw._study.polarity import baseline_level, positive_level
from coarseipw._study.roles import Roles
from coarseipw._tables.column import Column, look_up
from coarseipw._tables.missing_codes import means_no_answer
from coarseipw._wording import counted, listed, option, quoted


def arms_of(treatment: Column, roles: Roles, notices: list[Notice]) -> Column:
    """The treatment, known in every row, as a category whose levels are in arm order."""
    name = quoted(treatment.name)
    n_levels = len(treatment.levels) or len(np.unique(treatment.values))
    if n_levels > MAX_ARMS:
        raise InputError(
            f"The treatment {name} has {n_levels:,} different values, and the limit is "
            f"{MAX_ARMS} arms. A continuous treatment is not supported: group it into a few levels."
        )
    column = treatment.as_category()
    if n_levels == 1:
        raise InputError(
            f"The treatment {name} has only one arm: every row is {quoted(column.levels[0])}. "
            "An effect needs both treated and untreated rows; check the column and any filter."
        )
    for level in filter(means_no_answer, column.levels):
        notices.append(about_columns.unknown_as_arm(column.name, level))
    reference = _reference(column, roles, notices)
    order = [reference, *(i for i in range(n_levels) if i != reference)]
    notices.append(about_columns.arms_read(column.name, [column.levels[i] for i in order]))
    return replace(
        column,
        values=look_up(np.argsort(order).astype(float), column.values),
        levels=tuple(column.levels[i] for i in order),
        codes=tuple(column.codes[i] for i in order) if column.codes else (),
    )


def _reference(column: Column, roles: Roles, notices: list[Notice]) -> int:
    reference = None
    if roles.reference is not None:
        reference = column.level(roles.reference, option("reference"))
    if len(column.levels) > 2:
        if roles.treated is not None:
            raise InputError(
                f"{option('treated')} needs a treatment with two levels, but "
                f"{quoted(column.name)} has {listed(column.levels)}. Name the level to compare "
                f"the others with in {option('reference')}, or recode the column."
            )
        return baseline_level(column) if reference is None else reference
    if roles.treated is not None:
        treated = column.level(roles.treated, option("treated"))
        if treated == reference:
            raise InputError(
                f"{option('treated')} and {option('reference')} both name "
                f"{quoted(column.levels[treated])}. Give only one of them."
            )
        return 1 - treated
    if reference is not None:
        return reference
    treated, is_guess = positive_level(column)
    if is_guess:
        levels = column.levels[treated], column.levels[1 - treated]
        notices.append(about_columns.treated_guessed(column.name, *levels))
    return 1 - treated


def require_rows(n_usable: int, n_input: int) -> None:
    if n_usable < MIN_ROWS:
        lost = (
            ""
            if n_usable == n_input
            else f" of {n_input:,}; the others lack a treatment, an outcome or a positive weight"
        )
        raise InputError(
            f"Too few rows: the table has {counted(n_usable, 'usable row')}{lost}. "
            f"At least {MIN_ROWS} are needed."
        )


def require_full_arms(
    arguments: Arguments, arms: Column, counts: Ints, no_outcome: Ints, rows: Ints
) -> None:
    """Every arm needs a few rows whose outcome is known."""
    smallest = int(np.argmin(counts))
    if counts[smallest] >= MIN_ARM_ROWS:
        return
    members = arms.values == smallest
    unknown = int(no_outcome[smallest])
    remedy = "Correct the value, merge it with another level, or remove its rows."
    if np.sum(counts < MIN_ARM_ROWS) > 2:
        remedy = "A continuous treatment is not supported: group it into a few levels."
    raise InputError(
        f"Too few rows in the arm {quoted(arms.levels[smallest])} of {quoted(arms.name)}, first "
        f"seen in {arguments.first(members, rows)}: it has "
        f"{counted(int(counts[smallest]), 'usable row')}"
        f"{f' and {unknown:,} without an outcome' if unknown else ''}, and an arm needs "
        f"{MIN_ARM_ROWS}. {remedy}"
    )
