"""Flexible, cross-fitted hazards: of the event, competing events, censoring and entry.

Each arm has a free baseline hazard. Covariates multiply it by the exponential of a smooth surface,
which may differ by arm, and between the earlier and the later half of the events. The surfaces
share the default learner's basis and prior, so they borrow from each other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._nuisance.flexible.basis import Basis
from coarseipw._nuisance.flexible.functions import Curve, Kernel
from coarseipw._nuisance.flexible.gram import gram
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.smoother import cholesky, solve
from coarseipw._study.follow_up import EVENT, FollowUp
from coarseipw._survival.tally import Stay, ratio

_ERAS = 2
_ROUNDS = 7
_LARGEST_LOG_RISK = 10.0
_CURVED, _PAIRED, _LANDMARKS = 10, 6, 30


@dataclass(frozen=True)
class Process:
    """What one hazard is fitted to. Its events have the status EVENT."""

    rows: FollowUp
    by_covariates: bool = True

    @classmethod
    def of(cls, entry: Floats, exit: Floats, happened: Bools, by_covariates: bool) -> Process:
        return cls(FollowUp(entry, exit, happened * EVENT), by_covariates)


@dataclass(frozen=True)
class Hazard:
    times: Floats  # (T,)
    baseline: Floats  # (k, eras, T + 1) cumulative
    coefficients: Floats  # (folds, k, eras, p) each from the rows outside one fold

    def of_rows(self, features: Floats, fold: Ints, arm: int) -> Cumulative:
        own = self.coefficients[:, arm].astype(features.dtype)
        by_fold = (features @ own.reshape(-1, own.shape[-1]).T).reshape(-1, *own.shape[:2])
        relative = _relative(by_fold[np.arange(len(fold)), fold % len(own)].T.astype(float))
        return Cumulative(self.times, self.baseline[arm], relative)


@dataclass(frozen=True)
class Cumulative:
    """The cumulative hazards of n rows in one arm."""

    times: Floats
    baseline: Floats  # (eras, T + 1)
    relative: Floats  # (eras, n)

    def __add__(self, other: Cumulative) -> Cumulative:
        times = np.union1d(self.times, other.times)
        baseline = np.vstack([part._so_far(np.append(-np.inf, times)) for part in (self, other)])
        return Cumulative(times, baseline, np.vstack([self.relative, other.relative]))

    def _so_far(self, times: Floats) -> Floats:
        return self.baseline[:, np.searchsorted(self.times, times, "right")]

    def on(self, grid: Floats) -> Floats:
        """(J, n)"""
        return self._so_far(grid).T @ self.relative

    def at(self, own: Floats) -> Floats:
        """(n,) at each row's own time."""
        return (self._so_far(own) * self.relative).sum(axis=0)


def fit_hazards(
    processes: Sequence[Process], z: Floats, arm: Ints, mass: Floats, fold: Ints, folds: int
) -> tuple[Basis, list[Hazard | None]]:
    """One basis, and on it a hazard for each process. None for a process without events."""
    width, arms = z.shape[1], int(arm.max()) + 1

    def fitted(basis: Basis, rounds: int, cross_fitted: int) -> list[Hazard | None]:
        features = [basis(z[arm == a]) for a in range(arms)]
        return [
            _fit(_Likelihood(process, features, arm, mass), basis, rounds, fold, cross_fitted)
            if process.rows.status.any()
            else None
            for process in processes
        ]

    relevance = np.full(width, 1e-6)
    for pilot in filter(None, fitted(Basis(width), 3, 0)):
        relevance += np.sqrt((pilot.coefficients[..., 1:] ** 2).mean(axis=(0, 1, 2)))
    basis = _basis(z, relevance) if width else Basis(0)
    return basis, fitted(basis, _ROUNDS, folds)


def _basis(z: Floats, relevance: Floats) -> Basis:
    leading = np.argsort(-relevance, kind="stable")
    curves = [curve for j in leading[: 4 * _CURVED] if (curve := Curve.of(z, j, 4)).order]
    pairs = np.array(list(combinations(leading[:_PAIRED], 2)), dtype=np.intp).reshape(-1, 2)
    kernel = Kernel.of(z, np.sqrt(relevance), _LANDMARKS)
    return Basis(z.shape[1], tuple(curves[:_CURVED]), pairs, kernel)


def _relative(log_risk: Floats) -> Floats:
    return np.exp(np.clip(log_risk, -_LARGEST_LOG_RISK, _LARGEST_LOG_RISK))


class _Likelihood:
    """Cox's partial likelihood, as a Poisson regression whose offset is the fitted baseline."""

    def __init__(self, process: Process, features: list[Floats], arm: Ints, mass: Floats) -> None:
        rows = process.rows
        happened = rows.exit[rows.status == EVENT]
        self.times = np.unique(happened)
        self.by_covariates = process.by_covariates
        middle = np.searchsorted(self.times, np.median(happened), "right")
        self.strata = [
            (own, _within(Stay.of(rows.take(arm == a), self.times), *era), mass[arm == a], arm == a)
            for a, own in enumerate(features)
            for era in [(0, middle), (middle, len(self.times))]
        ]

    def baseline(self, coefficients: Floats) -> tuple[Floats, list[Floats]]:
        """Each stratum's cumulative baseline, and the events that it expects of each row."""
        size, baselines, expected = len(self.times), [], []
        for (features, stay, mass, _), own in zip(self.strata, coefficients, strict=True):
            risk = mass * _relative(features @ own)
            events, ending, tied = (
                stay.ended(EVENT, w, size) for w in (mass, risk, 1.0 * (mass > 0))
            )
            staying = np.maximum(stay.at_risk(risk, size) - ending, 0)
            # Efron's sum over tied events, as an integral. Breslow's step is too small for many.
            lost = np.log1p(ratio(ending, staying + ratio(ending, 2 * tied)))
            steps = ratio(events * lost, ending)
            baselines.append(np.append(0.0, np.cumsum(steps)))
            unspent = np.append(0.0, steps - ratio(events - steps * staying, ending))
            exposure = baselines[-1][stay.last] - baselines[-1][stay.first]
            expected.append(risk * np.maximum(exposure - stay.status * unspent[stay.last], 0))
        return np.array(baselines), expected

    def derivatives(self, expected: list[Floats], chosen: Bools) -> tuple[Floats, Floats]:
        """Each stratum's information and gradient, from the chosen rows."""
        grams, gradients = [], []
        for (features, stay, mass, member), own in zip(self.strata, expected, strict=True):
            rows = chosen[member] & (stay.last > stay.first)
            grams.append(gram(features[rows], own[rows]))
            gradients.append((rows * (mass * stay.status - own)) @ features)
        return np.array(grams), np.array(gradients)

    def damped(self, step: Floats) -> Floats:
        """No stratum's log risks move by much more than 1 at a time."""
        pairs = zip(self.strata, step, strict=True)
        return step / max(1.0, *(float(np.std(stratum[0] @ own)) for stratum, own in pairs))


def _within(stay: Stay, low: int, high: int) -> Stay:
    status = stay.status * ((low < stay.last) & (stay.last <= high))
    return Stay(np.clip(stay.first, low, high), np.clip(stay.last, low, high), status)


def _fit(rows: _Likelihood, basis: Basis, rounds: int, fold: Ints, folds: int) -> Hazard:
    strata, size = len(rows.strata), basis.size
    prior, coefficients = Prior.initial(basis, strata), np.zeros((strata, size))
    everyone = np.ones(len(fold), dtype=bool)
    baseline, expected = rows.baseline(coefficients)
    for remaining in reversed(range(rounds * rows.by_covariates)):
        grams, gradient = rows.derivatives(expected, everyone)
        factor = cholesky(prior.posterior_precision(grams))
        coefficients += rows.damped(solve(factor, gradient - prior.pull(coefficients)))
        baseline, expected = rows.baseline(coefficients)
        if remaining:
            identity = np.eye(strata * size).reshape(-1, strata, size)
            covariance = solve(factor, identity).reshape(strata, size, strata, size)
            prior, _ = prior.learned(coefficients, np.einsum("apbp->pab", covariance))

    by_fold = np.repeat(coefficients[None], max(folds, 1), axis=0)
    for number in range(folds * rows.by_covariates):
        grams, gradient = rows.derivatives(expected, fold != number)
        factor = cholesky(prior.posterior_precision(grams))
        by_fold[number] += rows.damped(solve(factor, gradient - prior.pull(coefficients)))
    shape = (strata // _ERAS, _ERAS, -1)
    return Hazard(rows.times, baseline.reshape(shape), by_fold.reshape(len(by_fold), *shape))
