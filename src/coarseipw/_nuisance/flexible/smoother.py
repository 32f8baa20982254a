"""A Bayesian generalised linear regression on a basis, with a surface for each arm."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, lapack

from coarseipw._arrays import Floats, Ints, rows_of
from coarseipw._nuisance.flexible.gram import gram
from coarseipw._nuisance.flexible.links import Link
from coarseipw._nuisance.flexible.prior import Prior

_LEAST_NOISE = 1e-6


@dataclass(frozen=True)
class Smoother:
    prior: Prior
    coefficients: Floats  # (k, p)
    noise: float  # the variance of a row of mass 1 and slope 1
    freedom: Floats  # (groups,) how many coefficients' worth the data have settled


def cholesky(precision: Floats) -> Floats:
    """The lower factor, with the least jitter that rounding makes necessary."""
    for jitter in (0.0, 1e-12, 1e-9, 1e-6, 1e-3):
        shifted = precision + np.diag(jitter * precision.diagonal()) if jitter else precision
        factor, failed = lapack.dpotrf(shifted.T, lower=True)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("The smoother's precision matrix is not positive definite.")


def solve(factor: Floats, right: Floats) -> Floats:
    """The posterior covariance times each (k, p) array of `right`."""
    flat = right.reshape(-1, len(factor)).T
    return cho_solve((factor, True), flat, check_finite=False).T.reshape(right.shape)


def _linear(features: Floats, coefficients: Floats) -> Floats:
    return (features @ coefficients.astype(features.dtype)).astype(float, copy=False)


class Regression:
    """Rows split by arm, with what Newton's method needs of them."""

    def __init__(
        self, features: Floats, y: Floats, arm: Ints, arms: int, mass: Floats, link: Link
    ) -> None:
        self.link = link
        members = (np.flatnonzero(arm == a) for a in range(arms))
        # Newton's method forgives a rounded curvature. One step to a noiseless fit does not.
        precision = np.float64 if link.is_linear else np.float32
        self.parts = []
        for own in members:
            taken = rows_of(features, own) if arms > 1 else features
            self.parts.append((taken.astype(precision, copy=False), y[own], mass[own]))
        self._constant_grams: Floats | None = None

    def reuse(self, narrower: Regression) -> None:
        """It has the same rows and the first of these features, whose products need no redoing."""
        if narrower._constant_grams is None:
            return
        grams, known = [], narrower._constant_grams.shape[1]
        for (features, _, mass), first in zip(self.parts, narrower._constant_grams, strict=True):
            last = (features[:, known:].T * mass) @ features
            grams.append(np.block([[first, last[:, :known].T], [last]]))
        self._constant_grams = np.array(grams)

    def derivatives(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each arm's information (k, p, p) and gradient (k, p), at unit noise."""
        grams, gradients = [], []
        for (features, y, mass), own in zip(self.parts, coefficients, strict=True):
            mean, slope = self.link.mean_and_slope(_linear(features, own))
            gradients.append(_linear(features.T, mass * (y - mean)))
            if self._constant_grams is None:
                grams.append(gram(features, mass * slope))
        information = (
            np.array(grams, float) if self._constant_grams is None else self._constant_grams
        )
        if self.link.is_linear:
            self._constant_grams = information
        return information, np.array(gradients)

    def by_row(self, coefficients: Floats, arm: Ints) -> tuple[Floats, Floats]:
        """Each row's information and gradient about its own linear predictor, at unit noise."""
        weight, pull = np.empty(len(arm)), np.empty(len(arm))
        for a, (features, y, mass) in enumerate(self.parts):
            mean, slope = self.link.mean_and_slope(_linear(features, coefficients[a]))
            weight[arm == a], pull[arm == a] = mass * slope, mass * (y - mean)
        return weight, pull

    def loss(self, coefficients: Floats) -> float:
        return sum(
            float(mass @ self.link.loss(_linear(features, own), y))
            for (features, y, mass), own in zip(self.parts, coefficients, strict=True)
        )

    def squares(self, coefficients: Floats) -> float:
        """Pearson's sum, except that a mean near zero cannot blow it up."""
        total = 0.0
        for (features, y, mass), own in zip(self.parts, coefficients, strict=True):
            mean, slope = self.link.mean_and_slope(_linear(features, own))
            total += float(mass @ ((y - mean) ** 2 / np.maximum(slope, 0.1)))
        return total


def fit_smoother(
    rows: Regression, prior: Prior, rounds: int, worth: float, start: Floats | None = None
) -> Smoother:
    """Alternate Newton steps on the coefficients with updates of the prior and the noise.

    `worth` is the number of independent rows. `start` may lack the last features.
    """
    k, p = prior.arms, len(prior.group)
    coefficients, freedom = np.zeros((k, p)), np.zeros(len(prior.family))
    if start is not None:
        coefficients[:, : start.shape[1]] = start

    def noise_left() -> float:
        if not rows.link.has_noise:
            return 1.0
        # One imagined row keeps the noise of a tiny sample from collapsing.
        squares = rows.squares(coefficients) + 1 / max(worth, 1.0)
        return max(squares / (max(worth - freedom.sum(), 0.0) + 1e-3), _LEAST_NOISE)

    noise = noise_left()
    for remaining in reversed(range(rounds)):
        grams, gradients = rows.derivatives(coefficients)
        factor = cholesky(prior.posterior_precision(grams / noise))
        step = solve(factor, gradients / noise - prior.pull(coefficients))
        coefficients = coefficients + _damped(rows, prior, noise, coefficients, step)
        if remaining:
            inverse = lapack.dtrtri(factor, lower=True)[0].T.reshape(k, p, k * p)
            covariance = np.einsum("apr,bpr->pab", inverse, inverse)
            prior, freedom = prior.learned(coefficients, covariance)
            noise = noise_left()
    return Smoother(prior, coefficients, noise, freedom)


def _damped(
    rows: Regression, prior: Prior, noise: float, coefficients: Floats, step: Floats
) -> Floats:
    if rows.link.is_linear:
        return step

    def objective(at: Floats) -> float:
        return rows.loss(at) / noise + float((at * prior.pull(at)).sum()) / 2

    current = objective(coefficients)
    for _ in range(12):
        if objective(coefficients + step) <= current:
            break
        step = step / 2
    return step


def without_each_fold(smoother: Smoother, folds: Iterable[Regression]) -> Floats:
    """(folds, k, p) coefficients that leave a fold out: exact if linear, else a Newton step."""
    grams, gradients = zip(
        *(fold.derivatives(smoother.coefficients) for fold in folds), strict=True
    )
    all_grams, all_gradients = sum(grams), sum(gradients)
    pull = smoother.prior.pull(smoother.coefficients)
    steps = [
        solve(
            cholesky(smoother.prior.posterior_precision((all_grams - own) / smoother.noise)),
            (all_gradients - gradient) / smoother.noise - pull,
        )
        for own, gradient in zip(grams, gradients, strict=True)
    ]
    return smoother.coefficients + np.array(steps)
