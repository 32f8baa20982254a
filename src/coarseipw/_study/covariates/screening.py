"""Warnings about columns that can be used, but probably should not be as they are."""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._study.study import Covariates, Study, Variable
from coarseipw._wording import Remarks, listed, option, quoted

_SAMPLE = 2_000  # rows on which each check runs first


def screen_covariates(study: Study, are_default: bool, remarks: Remarks) -> None:
    """Warn of covariates that give away the treatment or the outcome."""
    sample = slice(None, None, 1 + study.n // _SAMPLE)
    own = study.outcome_covariates.variables if study.outcome_covariates else ()
    arm, outcome = study.arm.astype(float), study.outcome
    copies_outcome = False
    for variable in {v.name: v for v in (*study.covariates.variables, *own)}.values():
        name = quoted(variable.name)
        if all(_separates(variable, arm, rows) for rows in (sample, slice(None))):
            remarks.warnings.append(
                f"The covariate {name} by itself completely separates the arms of "
                f"{quoted(study.treatment_name)}, so no rows are comparable. If it copies the "
                f"treatment or follows from it, leave it out with {option('exclude')}; if it "
                "decided the treatment, weighting cannot estimate the effect."
            )
        agrees = _separates if study.event else _tracks
        if (
            outcome is not None
            and all(agrees(variable, outcome, r) for r in (sample, slice(None)))
            and np.nanmin(outcome) < np.nanmax(outcome)
        ):
            copies_outcome = True
            remarks.warnings.append(
                f"The covariate {name} is all but a copy of the outcome "
                f"{quoted(study.outcome_name)}, and adjusting for it can hide the effect. Unless "
                f"it was measured before the treatment, leave it out with {option('exclude')}."
            )
    if are_default and outcome is not None and not copies_outcome:
        parts = _exact_sum(study.covariates, outcome, sample)
        if parts:
            remarks.warnings.append(
                f"The outcome {quoted(study.outcome_name)} can be computed from the covariates "
                f"{listed(parts)}, so adjusting for them hides any effect. Leave out those "
                f"measured after the treatment with {option('exclude')}."
            )


def _known_pairs(variable: Variable, other: Floats, rows: slice) -> tuple[Floats, Floats]:
    first, second = variable.values[rows], other[rows]
    known = ~(np.isnan(first) | np.isnan(second))
    return first[known], second[known]


def _separates(variable: Variable, classes: Floats, rows: slice) -> bool:
    """Whether the variable alone tells some class from all the others.

    A sample that lacks a class cannot rule that out.
    """
    values, labels = _known_pairs(variable, classes, rows)
    present = np.unique(labels)
    if len(present) < 2:
        return rows.step is not None
    if rows.step is None and len(values) * 2 < len(classes):
        return False
    for label in present:
        inside, outside = values[labels == label], values[labels != label]
        if variable.levels:
            if not np.isin(np.unique(inside), outside).any():
                return True
        elif inside.max() < outside.min() or inside.min() > outside.max():
            return True
    return False


def _tracks(variable: Variable, outcome: Floats, rows: slice) -> bool:
    """Whether the variable is the outcome in other units, or rises or falls strictly with it."""
    values, outcome = _known_pairs(variable, outcome, rows)
    if variable.levels or len(values) < 10 or np.ptp(values) == 0 or np.ptp(outcome) == 0:
        return False
    if abs(np.corrcoef(values, outcome)[0, 1]) > 0.999:
        return True
    order = np.argsort(outcome)
    agreement = np.sign(np.diff(values[order])), np.sign(np.diff(outcome[order]))
    return any(np.array_equal(sign * agreement[0], agreement[1]) for sign in (1, -1))


def _exact_sum(covariates: Covariates, outcome: Floats, rows: slice) -> list[str]:
    """The covariates of which the outcome is a linear function, as a change is of two levels."""
    known = ~np.isnan(outcome[rows])
    width = len(covariates.names)
    if not 2 <= width <= min(200, known.sum() / 3):
        return []
    x, y = covariates.matrix[rows][known], outcome[rows][known]
    if np.ptp(y) == 0:
        return []
    spread = x.std(axis=0)
    x, y = (x - x.mean(axis=0)) / np.where(spread > 0, spread, 1), (y - y.mean()) / y.std()
    slopes = np.linalg.lstsq(x.T @ x, x.T @ y, rcond=1e-12)[0]
    if np.std(y - x @ slopes) > 1e-3:
        return []
    return list(dict.fromkeys(covariates.sources[j] for j in np.flatnonzero(np.abs(slopes) > 0.01)))
