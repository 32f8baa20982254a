"""Check the user's data and arguments once, and make a `Study` of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from coarseipw._engine.backend import InMemory
from coarseipw._engine.dataset import Dataset
from coarseipw._errors import InputError
from coarseipw._notices import about_rows
from coarseipw._notices.notice import distinct
from coarseipw._study.arguments import Arguments, Recount
from coarseipw._study.coding import Coding
from coarseipw._study.completion import about_stacking
from coarseipw._study.covariates.both_models import BothModels
from coarseipw._study.covariates.screening import screen_covariates
from coarseipw._study.covariates.selection import covariates_of
from coarseipw._study.design import Design
from coarseipw._study.grouping import require_groups, subgroups_of
from coarseipw._study.outcome import outcome_of
from coarseipw._study.roles import Roles
from coarseipw._study.rows import Rows
from coarseipw._study.status import Status
from coarseipw._study.study import Study, Variable
from coarseipw._study.supplied import about_reversed
from coarseipw._study.time_to_event import TimeToEvent
from coarseipw._study.treatment import arms_of, require_full_arms, require_rows
from coarseipw._study.usable import Tally, Usable, about_left_out, by_arm, dropped_of, usable_rows
from coarseipw._tables.frames import open_table
from coarseipw._tables.missing_codes import about_missing_codes
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._tables.table import Table
from coarseipw._wording import option, quoted

_CHOICES = {
    "missing_outcome": ("drop", "weight"),
    "missing_covariates": ("indicator", "impute", "drop"),
}
_SHORT_TABLE = 200  # rows; few surveys are so short, and many tables of counts are


@dataclass(frozen=True)
class Reading:
    """A study in the order of its table, with what is needed to read more rows in the same way."""

    study: Study
    coding: Coding


def build_study(data: Any, roles: Roles, reading: ReadOptions | None = None) -> Study:
    """Read `data`, keep the usable rows and encode them. The user's objects are not changed."""
    check_roles(roles)
    return read_study(open_table(data, reading), roles, reading or ReadOptions()).study


def read_study(
    table: Table,
    roles: Roles,
    reading: ReadOptions,
    tally: Tally | None = None,
    recount: Recount | None = None,
) -> Reading:
    """If `table` is a pilot of a longer one, `tally` and `recount` have the counts of that."""
    declared, notices = table.resolve_all(roles.categorical), list(table.notices)
    arguments = Arguments(table, style_from(reading), declared, notices, recount or Recount())
    if roles.counts is None:
        require_rows(table.n_rows, table.n_rows)
    usable = usable_rows(arguments, roles)
    tally = tally or usable.tally
    n_input = sum(tally[:3]) + (tally.with_outcome + tally.no_outcome).total()
    require_rows(tally.with_outcome.total(), n_input)

    treatment = usable.treatment.take(usable.eligible)
    arguments.require_finite(treatment.name, treatment.values, usable.eligible)
    arms = arms_of(treatment, roles, notices)
    numbers = usable.treatment.values[usable.eligible[np.unique(arms.values, return_index=True)[1]]]
    seen, unseen = by_arm(tally.with_outcome, numbers), by_arm(tally.no_outcome, numbers)
    require_full_arms(arguments, arms, seen, unseen, usable.eligible)
    no_outcome = dict(zip(arms.levels, unseen.tolist(), strict=True))
    notices += about_left_out(tally, treatment.name, no_outcome, roles)
    counts = seen + unseen * (roles.missing_outcome == "weight")

    # Every other role is fetched first, so that its column is no default covariate.
    blank = replace(arms, values=np.zeros(0), exact=None)
    coding = Coding(roles, blank, _outcome(arguments, roles, usable), tally.mass / counts.sum())
    rows, columns = coding.rows(arguments, usable)
    require_groups(rows, columns)
    notices += about_reversed(rows, arms.levels)
    if roles.weights is not None and table.n_rows < _SHORT_TABLE and _like_counts(usable):
        notices.append(about_rows.weights_may_be_counts(round(tally.mass)))
    group = subgroups_of(arguments, columns["by"], rows, arms.levels) if "by" in columns else None

    own = None
    shared = covariates_of(arguments, roles.covariates, roles, usable.rows, group)
    if roles.outcome_covariates is not None:
        own = covariates_of(arguments, roles.outcome_covariates, roles, usable.rows, group)
    both, covariates = BothModels.of(shared, own)
    sources = both.sources(covariates.variables, attrgetter("stored"))
    rows = replace(rows, x=covariates.matrix, sources=sources)
    cluster = columns.get("cluster")
    study = Study(
        rows=Dataset.whole(InMemory(), rows),
        treatment=treatment.name,
        levels=arms.levels,
        counts=counts,
        seen=seen,
        outcome=coding.outcome,
        covariates=covariates,
        encoder=both,
        score_width=len(shared.names),
        outcome_columns=None if own is None else tuple(map(covariates.names.index, own.names)),
        n_input=table.n_rows,
        design=Design(
            is_weighted=roles.weights is not None,
            is_clustered=cluster is not None,
            strata=coding.levels.get("strata", ()),
            clusters_are_covariate=_name_the_clusters(covariates.variables, rows),
            mass_worth=tally.mass**2 / tally.squared_mass / counts.sum(),
        ),
        by=group.name if group else None,
        subgroups=group.levels if group else (),
        design_columns=roles.design_columns(),
        dropped=dropped_of(tally, no_outcome, roles),
        imputations=coding.levels.get("imputation", ()),
        labels={own.name: own.label for own in (treatment, usable.outcome) if own and own.label},
        index=table.index,
    )
    notices += about_stacking(table.names, roles)
    notices += screen_covariates(study, roles.covariates is None)
    return Reading(replace(study, notices=distinct(notices)), coding)


def check_roles(roles: Roles) -> None:
    for name, choices in _CHOICES.items():
        if (value := getattr(roles, name)) not in choices:
            allowed = " or ".join(f'"{choice}"' for choice in choices)
            raise InputError(f"{option(name)} must be {allowed}, not {quoted(value)}.")
    for name in ("entry", "censored") if roles.time is None else ():
        if getattr(roles, name) is not None:
            raise InputError(
                f"{option(name)} is for a time to an event. Give {option('time')} too."
            )
    if roles.outcome is None and roles.event is not None:
        raise InputError(f"{option('event')} names a level of the outcome, but there is none.")


def _outcome(arguments: Arguments, roles: Roles, usable: Usable) -> Any:
    if usable.outcome is None:
        return None
    column = usable.outcome.take(usable.rows)
    arguments.require_finite(column.name, column.values, usable.rows)
    if usable.timing is not None:
        arguments.notices += usable.timing.notices
        status = Status.of(column, roles.event, roles.censored, arguments.notices)
        return TimeToEvent(column.name, status.event, status=status, clock=usable.timing.name)
    arguments.notices += about_missing_codes(column, arguments.recount.of_values(column))
    return outcome_of(column, roles.event, arguments.notices)


def _like_counts(usable: Usable) -> bool:
    return bool(usable.mass.max() > 1 and not (usable.mass % 1).any())


def _name_the_clusters(variables: Sequence[Variable], rows: Rows) -> bool:
    """Whether one is a category with a level for each cluster, under whatever name."""
    categories = [variable for variable in variables if variable.levels]
    if rows.cluster is None or not categories:
        return False
    _, first, cluster = np.unique(rows.cluster, return_index=True, return_inverse=True)
    return any(
        len(np.unique(values[first])) == len(first)
        and np.array_equal(values[first][cluster], values, equal_nan=True)
        for values in map(attrgetter("values"), categories)
    )
