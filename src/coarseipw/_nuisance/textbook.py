"""Unpenalised logit, probit and least squares, with what a standard error needs of their fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, log_ndtr, logsumexp, ndtr, softmax

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._nuisance.scaling import Scaling
from coarseipw._threads import in_parallel, summed

_MOST_STEPS = 60
_WARM_START_ROWS = 40_000


def design_matrix(x: Floats, scaling: Scaling) -> Floats:
    """A constant and the scaled columns, unrounded."""
    design = np.empty((len(x), 1 + x.shape[1]), order="F")

    def fill(rows: slice) -> None:
        block = design[rows]
        block[:, 0] = 1
        np.subtract(x[rows], scaling.centre, out=block[:, 1:])
        block[:, 1:] /= scaling.spread

    list(in_parallel(fill, blocks(len(x), 65_536)))
    return design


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


@dataclass(frozen=True)
class ScoreFit:
    design: Floats  # (n, p)
    probit: bool
    coefficients: Floats  # (p, k - 1)
    covariance: Floats  # the inverse information, arm by arm
    row_gradients: Floats  # (n, k - 1) of the weighted log-likelihood, by the linear predictors
    scores: Floats  # (n, k)
    converged: bool

    def influence(self, by_score: Floats) -> Floats:
        """Each row's effect, through the fit, on a sum with derivatives (n, k) by the scores."""
        return self.influence_of(self.by_coefficients(by_score))

    def by_coefficients(self, by_score: Floats) -> Floats:
        """That sum's derivatives by the coefficients. They add up over blocks of rows."""
        if self.scores.shape[1] > 2:
            centred = by_score - (by_score * self.scores).sum(axis=1, keepdims=True)
            by_linear = (self.scores * centred)[:, 1:]
        else:
            density = self.scores[:, 0] * self.scores[:, 1]
            if self.probit:
                linear = self.design @ self.coefficients[:, 0]
                density = np.exp(-(linear**2) / 2) / np.sqrt(2 * np.pi)
            by_linear = ((by_score[:, 1] - by_score[:, 0]) * density)[:, None]
        return (by_linear.T @ self.design).ravel()

    def influence_of(self, by_coefficients: Floats) -> Floats:
        direction = self.covariance @ by_coefficients
        moved = direction.reshape(self.coefficients.shape[1], -1) @ self.design.T
        return np.einsum("an,na->n", moved, self.row_gradients)


def likelihood_sums(
    x: Floats, arm: Ints, mass: Floats, probit: bool, coefficients: Floats
) -> tuple[tuple[float, Floats, Floats], Floats]:
    """Some rows' log-likelihood, gradient and information; and each row's own gradient."""
    log_score, gradient, curvature = _likelihood(x @ coefficients, arm, probit)
    gradient = mass[:, None] * gradient
    others = range(coefficients.shape[1])
    parts = [[(x.T * (mass * curvature[:, a, b])) @ x for b in others] for a in others]
    return (float(mass @ log_score), (gradient.T @ x).ravel(), np.block(parts)), gradient


def maximise(
    sums: Callable[[Floats], Sequence[Any]], coefficients: Floats
) -> tuple[Floats, Floats, bool]:
    """The coefficients, their covariance and whether they are finite, from `likelihood_sums`."""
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


def fit_scores(design: Floats, arm: Ints, arms: int, mass: Floats, probit: bool) -> ScoreFit:
    """Maximum likelihood by Newton's method; multinomial logit for over two arms."""
    n, p = design.shape
    coefficients = np.zeros((p, arms - 1))
    if n > 4 * _WARM_START_ROWS:
        few = slice(None, None, n // _WARM_START_ROWS)
        warm = fit_scores(np.asfortranarray(design[few]), arm[few], arms, mass[few], probit)
        coefficients = warm.coefficients if warm.converged else coefficients
    row_gradients = np.empty((n, arms - 1))

    def sums(at: Floats, rows: slice) -> tuple[float, Floats, Floats]:
        totals, row_gradients[rows] = likelihood_sums(
            design[rows], arm[rows], mass[rows], probit, at
        )
        return totals

    coefficients, covariance, converged = maximise(
        lambda at: summed(partial(sums, at), blocks(n, 8192)), coefficients
    )
    scores = np.concatenate(
        list(
            in_parallel(lambda r: probabilities(design[r] @ coefficients, probit), blocks(n, 8192))
        )
    )
    return ScoreFit(design, probit, coefficients, covariance, row_gradients, scores, converged)


@dataclass(frozen=True)
class LeastSquares:
    """A regression within one arm, with predictions for every row."""

    design: Floats
    covariance: Floats
    row_gradients: Floats  # (n,) zero outside the arm
    predictions: Floats
    rank: int

    def influence(self, by_prediction: Floats) -> Floats:
        """Each row's effect, through the fit, on a sum with these derivatives by prediction."""
        return self.influence_of(by_prediction @ self.design)

    def influence_of(self, by_coefficients: Floats) -> Floats:
        return self.design @ (self.covariance @ by_coefficients) * self.row_gradients


def fit_least_squares(design: Floats, y: Floats, mass: Floats) -> LeastSquares:
    """`mass` is zero on the rows to leave out."""
    (information,) = summed(lambda r: [(design[r].T * mass[r]) @ design[r]], blocks(len(y)))
    covariance, rank = pseudo_inverse(information)
    centre = np.average(y, weights=mass)
    predictions = centre + design @ (covariance @ ((mass * (y - centre)) @ design))
    return LeastSquares(design, covariance, mass * (y - predictions), predictions, rank)
