"""Warnings about columns that can be used, but probably should not be as they are."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._notices import about_covariates
from coarseipw._notices.notice import Notice
from coarseipw._study.study import Covariates, Study, Variable

_SAMPLE = 2_000  # rows on which each check runs first


def screen_covariates(study: Study, are_default: bool) -> Iterator[Notice]:
    """Warn of covariates that give away the treatment or the outcome."""
    rows, outcome = study.sample, study.outcome
    spans = (slice(None, None, 1 + len(rows) // _SAMPLE), slice(None))
    arm, y = rows.arm.astype(float), np.where(rows.observed, rows.y, np.nan)
    copies_outcome = False
    for variable in study.covariates.variables:
        if all(_separates(variable, arm, span) for span in spans):
            yield about_covariates.separates_arms(variable.name, study.treatment)
        agrees = _separates if outcome and outcome.is_risk else _tracks
        if outcome and all(agrees(variable, y, s) for s in spans) and np.nanmin(y) < np.nanmax(y):
            copies_outcome = True
            yield about_covariates.copies_outcome(variable.name, outcome.name)
    if are_default and outcome and not copies_outcome:
        parts = _exact_sum(study.covariates, y, spans[0])
        if parts:
            yield about_covariates.outcome_computable(outcome.name, parts)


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
