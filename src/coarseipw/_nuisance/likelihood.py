"""Logit, multinomial logit and probit by maximum likelihood, from sums over rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, log_ndtr, logsumexp, ndtr, softmax

from coarseipw._arrays import Floats, Ints

_MOST_STEPS = 60


def pseudo_inverse(information: Floats) -> tuple[Floats, int]:
    """The pseudo-inverse and the rank: collinear columns change no fitted value."""
    values, vectors = np.linalg.eigh(information)
    kept = values > 1e-12 * values[-1]
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, int(kept.sum())


def probabilities(linear: Floats, probit: bool) -> Floats:
    """(n, k) from the (n, k - 1) linear predictors of the arms after the first."""
    if linear.shape[1] > 1:
        return softmax(np.column_stack([np.zeros(len(linear)), linear]), axis=1)
    return (ndtr if probit else expit)(np.column_stack([-linear, linear]))


def _likelihood(linear: Floats, arm: Ints, probit: bool) -> tuple[Floats, Floats, Floats]:
    """Each row's log-likelihood, its gradient (n, k - 1) and minus its Hessian."""
    if linear.shape[1] > 1:
        full = np.column_stack([np.zeros(len(linear)), linear])
        scores, own = softmax(full, axis=1)[:, 1:], np.eye(full.shape[1])[arm]
        curvature = scores[:, :, None] * (np.eye(scores.shape[1]) - scores[:, None, :])
        return (full * own).sum(axis=1) - logsumexp(full, axis=1), own[:, 1:] - scores, curvature
    sign = 2.0 * arm - 1
    margin = sign * linear[:, 0]
    if probit:
        log_score = log_ndtr(margin)
        slope = np.exp(-(margin**2) / 2 - log_score) / np.sqrt(2 * np.pi)
        curvature = slope * (slope + margin)
    else:
        odds = np.exp(-np.abs(margin))
        log_score = np.minimum(margin, 0) - np.log1p(odds)
        slope, curvature = np.where(margin > 0, odds, 1) / (1 + odds), odds / (1 + odds) ** 2
    return log_score, (sign * slope)[:, None], curvature[:, None, None]


def row_gradients(linear: Floats, arm: Ints, probit: bool) -> Floats:
    """(n, k - 1) of each row's log-likelihood, by its linear predictors."""
    return _likelihood(linear, arm, probit)[1]


def by_linear(linear: Floats, by_score: Floats, probit: bool) -> Floats:
    """From derivatives (n, k) by the scores to those (n, k - 1) by the linear predictors."""
    if probit:
        return (by_score[:, 1:] - by_score[:, :1]) * np.exp(-(linear**2) / 2) / np.sqrt(2 * np.pi)
    scores = probabilities(linear, probit)
    if linear.shape[1] == 1:
        return (by_score[:, 1:] - by_score[:, :1]) * scores.prod(axis=1, keepdims=True)
    return (scores * (by_score - (by_score * scores).sum(axis=1, keepdims=True)))[:, 1:]


def likelihood_sums(
    x: Floats,
    arm: Ints,
    mass: Floats,
    probit: bool,
    coefficients: Floats,
    offset: Floats | float,
) -> tuple[float, Floats, Floats]:
    """Some rows' log-likelihood, gradient and information."""
    log_score, gradient, curvature = _likelihood(offset + x @ coefficients, arm, probit)
    others = range(coefficients.shape[1])
    parts = [[(x.T * (mass * curvature[:, a, b])) @ x for b in others] for a in others]
    return float(mass @ log_score), ((mass * gradient.T) @ x).ravel(), np.block(parts)


def maximise(
    sums: Callable[[Floats], Sequence[Any]], coefficients: Floats
) -> tuple[Floats, Floats, bool]:
    """The coefficients, their covariance and whether they are finite, by Newton's method."""
    best, step, converged = -np.inf, np.zeros_like(coefficients), False
    for _ in range(_MOST_STEPS):
        value, gradient, information = sums(coefficients + step)
        if value < best - 1e-9 * abs(best):
            step /= 2
            continue
        best, coefficients = value, coefficients + step
        covariance = pseudo_inverse(information)[0]
        step = (covariance @ gradient).reshape(step.T.shape).T
        if gradient @ covariance @ gradient < 1e-8:
            # The step is a ten-thousandth of a standard error; after it, nothing is left.
            coefficients = coefficients + step
            # Under separation the gradient fades while the steps stay long.
            converged = bool(np.abs(step).max() < 1e-2)
            break
    return coefficients, covariance, converged
