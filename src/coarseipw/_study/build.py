"""Check the user's data and arguments once, and make a `Study` of them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._errors import InputError
from coarseipw._study.arguments import Arguments, is_name
from coarseipw._study.covariates.screening import screen_covariates
from coarseipw._study.covariates.selection import covariates_of
from coarseipw._study.grouping import clusters_of, folds_of, sorted_codes, subgroups_of
from coarseipw._study.left_out import about_no_outcome, about_no_treatment, about_zero_weight
from coarseipw._study.outcome import code_outcome
from coarseipw._study.roles import Roles
from coarseipw._study.study import Dropped, Study, Variable
from coarseipw._study.supplied import predictions_of, scores_of, shares_of
from coarseipw._study.treatment import arms_of, require_full_arms, require_rows
from coarseipw._tables.column import Column
from coarseipw._tables.frames import open_table
from coarseipw._tables.missing_codes import warn_of_missing_codes
from coarseipw._tables.options import ReadOptions
from coarseipw._tables.parsing.style import style_from
from coarseipw._wording import Remarks, option, quoted, rows_have


def build_study(data: Any, roles: Roles, reading: ReadOptions | None = None) -> Study:
    """Read `data`, keep the usable rows and encode them. The user's objects are not changed."""
    _check_roles(roles)
    table = open_table(data, reading)
    remarks = Remarks(list(table.remarks.notes), list(table.remarks.warnings))
    style = style_from(reading or ReadOptions())
    arguments = Arguments(table, style, table.resolve_all(roles.categorical), remarks)
    require_rows(table.n_rows, table.n_rows)

    treatment = arguments.fetch(roles.treatment, "treatment")
    outcome = None if roles.outcome is None else arguments.fetch(roles.outcome, "outcome")
    if outcome and is_name(roles.outcome) and arguments.roles[outcome.name] == "treatment":
        raise InputError(f"{quoted(outcome.name)} is both treatment and outcome. Name two columns.")
    rows, arms, weights, dropped = _usable_rows(arguments, roles, treatment, outcome)

    values, event, observed = None, None, np.ones(len(rows), dtype=bool)
    if outcome:
        outcome = outcome.take(rows)
        arguments.require_finite(outcome.name, outcome.values, rows)
        warn_of_missing_codes(outcome, remarks)
        values, event = code_outcome(outcome, roles.event, remarks)
        observed = ~outcome.missing

    # Every other role is fetched first, so that its column is no default covariate.
    extras: dict[str, Any] = {}
    if roles.cluster is not None:
        extras["cluster"] = clusters_of(arguments, roles.cluster, rows)
    if roles.propensity is not None:
        extras["scores"] = scores_of(arguments, roles.propensity, arms, rows)
    if roles.predictions is not None:
        extras["predictions"] = predictions_of(arguments, roles.predictions, arms, rows)
    if roles.folds is not None:
        extras["folds"] = folds_of(arguments, roles.folds, rows)
    if roles.balancing_score is not None:
        score = arguments.labels(roles.balancing_score, "balancing_score", rows)
        extras["balancing_score"] = sorted_codes(score)
    if roles.partition is not None:
        extras["shares"] = shares_of(arguments, roles.partition, rows)
    group = None
    if roles.by is not None:
        group = subgroups_of(arguments, roles.by, rows, arms, observed)
        extras["group"] = Variable(group.name, group.values, group.levels)

    covariates = covariates_of(arguments, roles.covariates, roles, rows, group)
    if roles.outcome_covariates is not None:
        chosen = roles.outcome_covariates
        extras["outcome_covariates"] = covariates_of(arguments, chosen, roles, rows, group)
    study = Study(
        covariates=covariates,
        arm=arms.values.astype(np.intp),
        levels=arms.levels,
        outcome=values,
        rows=rows,
        n_input=table.n_rows,
        treatment_name=treatment.name,
        outcome_name=outcome.name if outcome else None,
        event=event,
        survey_weights=weights,
        design_columns=roles.design_columns(),
        dropped=dropped,
        **extras,
    )
    screen_covariates(study, roles.covariates is None, remarks)
    return replace(
        study,
        notes=tuple(dict.fromkeys(remarks.notes)),
        warnings=tuple(dict.fromkeys(remarks.warnings)),
    )


def _check_roles(roles: Roles) -> None:
    if roles.missing_outcome not in ("drop", "weight"):
        raise InputError(
            f'{option("missing_outcome")} must be "drop" or "weight", '
            f"not {quoted(roles.missing_outcome)}."
        )
    if roles.outcome is None and roles.event is not None:
        raise InputError(f"{option('event')} names a level of the outcome, but there is none.")


def _usable_rows(
    arguments: Arguments, roles: Roles, treatment: Column, outcome: Column | None
) -> tuple[Ints, Column, Floats | None, Dropped]:
    """The rows to keep, their arms and survey weights, and a count of the others."""
    n_input, remarks = arguments.table.n_rows, arguments.remarks
    rows = np.flatnonzero(~treatment.missing)
    no_treatment = n_input - len(rows)
    if no_treatment:
        remarks.warnings.append(about_no_treatment(no_treatment, treatment.name))
    weights = None
    if roles.weights is not None:
        weights = survey_weights_of(arguments, roles.weights, rows)
        rows, weights = rows[weights > 0], weights[weights > 0]
    zero_weight = n_input - no_treatment - len(rows)
    if zero_weight:
        remarks.notes.append(about_zero_weight(zero_weight))

    known = np.ones(len(rows), dtype=bool) if outcome is None else ~outcome.missing[rows]
    require_rows(int(known.sum()), n_input)
    treatment = treatment.take(rows)
    arguments.require_finite(treatment.name, treatment.values, rows)
    arms = arms_of(treatment, roles, remarks)
    require_full_arms(arguments, arms, known, rows)

    no_outcome = {}
    if not known.all():
        counts = np.bincount(arms.values[~known].astype(np.intp), minlength=len(arms.levels))
        by_arm = dict(zip(arms.levels, counts.tolist(), strict=True))
        lacking = about_no_outcome(by_arm)
        if roles.missing_outcome == "weight":
            remarks.notes.append(f"{lacking} The other rows are weighted to stand in for them.")
        else:
            remarks.warnings.append(
                f"{lacking} Leaving such rows out can bias the estimate; to weight for them "
                f"instead, use {option('missing_outcome', 'weight')}."
            )
            no_outcome, rows, arms = by_arm, rows[known], arms.take(np.flatnonzero(known))
            weights = None if weights is None else weights[known]
    weights = None if weights is None else weights / weights.mean()
    return rows, arms, weights, Dropped(no_treatment, no_outcome, zero_weight)


def survey_weights_of(arguments: Arguments, value: Any, rows: Ints) -> Floats:
    weights = arguments.numbers(value, "weights", rows)
    negative = weights < 0
    if negative.any():
        raise InputError(
            f"{rows_have(int(negative.sum()))} a negative weight, first "
            f"{weights[negative][0]:g} in {arguments.first(negative, rows)}. Survey weights must "
            "be zero or more: correct them, or remove those rows."
        )
    return weights
