"""The default learner: a Bayesian smoother, then boosted trees on what it leaves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints, blocks
from coarseipw._nuisance.flexible.basis import Basis
from coarseipw._nuisance.flexible.boosting import Trees, fit_trees, with_arm
from coarseipw._nuisance.flexible.noise import NoiseShape, cluster_correlation, tempered
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.refinement import refined_basis
from coarseipw._nuisance.flexible.smoother import (
    Regression,
    Smoother,
    fit_smoother,
    mean_and_slope,
    without_each_fold,
)
from coarseipw._nuisance.flexible.structure import choose_basis, fit_pilot
from coarseipw._nuisance.flexible.trees import Binned
from coarseipw._nuisance.sampling import bounded_sample, by_first_appearance
from coarseipw._threads import in_parallel

FLEXIBLE = "a Bayesian smoother with boosted trees"
SMOOTHER_ROWS = 20_000
TREE_ROWS = 100_000
# With this share of the variance as noise, single precision halves the work at no cost.
_NOISE_ABOVE_ROUNDING = 0.01


@dataclass(frozen=True)
class Training:
    """Rows to learn from. Every arm from 0 to the largest has some."""

    z: Floats  # (n, d) scaled covariates
    y: Floats
    arm: Ints
    mass: Floats
    fold: Ints
    folds: int
    cluster: Ints | None = None

    def take(self, rows: Ints) -> Training:
        if len(rows) == len(self.y):
            return self
        cluster = None if self.cluster is None else self.cluster[rows]
        columns = (self.z, self.y, self.arm, self.mass, self.fold)
        z, y, arm, mass, fold = (column[rows] for column in columns)
        return Training(z, y, arm, mass, fold, self.folds, cluster)


@dataclass(frozen=True)
class Flexible:
    """A fitted mean for each arm. Its linear predictor is for the outcome without its units."""

    basis: Basis
    smoother: Smoother
    fold_coefficients: Floats  # (folds, k, p)
    relevance: Floats  # (d,)
    noise_shape: NoiseShape | None
    cluster_correlation: float
    tree_code: Ints  # (k,) how the trees know each arm
    centre: float
    spread: float
    trees: Trees | None = None
    precision: type = np.float64  # of the products with features

    def features(self, z: Floats) -> Floats:
        return self.basis(z, self.precision)

    def by_fold(self, z: Floats) -> Floats:
        """(n, folds, k) the smoother's linear predictors."""
        return times(self.features(z), self.fold_coefficients)

    def smooth_part(self, z: Floats, fold: Ints) -> Floats:
        """(n, k) linear predictors by the smoother that did not see the row's fold."""

        def work(rows: slice) -> Floats:
            by_fold = self.by_fold(z[rows])
            linear = by_fold[np.arange(len(by_fold)), fold[rows]]
            if not self.smoother.binary:
                return linear
            # Log odds on which the folds disagree are extrapolated, so they are moderated as a
            # posterior mean would be (MacKay, 1992), with the jackknife's variance.
            variance = (by_fold.shape[1] - 1) * by_fold.var(axis=1)
            return linear / np.sqrt(1 + np.pi / 8 * variance)

        return np.concatenate(list(in_parallel(work, blocks(len(z)))))

    def tree_part(self, z: Floats, fold: Ints) -> Floats:
        """(n, k) what the trees that did not see the row's fold add."""
        trees = self.trees
        if trees is None:
            return np.zeros((len(z), len(self.tree_code)))

        def work(rows: slice) -> Floats:
            by_arm = [trees.predict(with_arm(z[rows], code), fold[rows]) for code in self.tree_code]
            return np.column_stack(by_arm)

        return np.concatenate(list(in_parallel(work, blocks(len(z), 16_384))))

    def mean(self, linear: Floats) -> Floats:
        return self.centre + self.spread * mean_and_slope(linear, self.smoother.binary)[0]

    def slope(self, mean: Floats) -> Floats | float:
        """The derivative of `mean` by the linear predictor."""
        return mean * (1 - mean) if self.smoother.binary else self.spread

    def unitless(self, y: Floats) -> Floats:
        return (y - self.centre) / self.spread


def times(features: Floats, coefficients: Floats) -> Floats:
    """(n, p) features times (..., p) coefficients, at the features' precision."""
    flat = coefficients.reshape(math.prod(coefficients.shape[:-1]), -1).astype(features.dtype)
    return (flat @ features.T).T.reshape(len(features), *coefficients.shape[:-1]).astype(float)


def fit_flexible(rows: Training, binary: bool, seed: int, landmarks: int) -> Flexible:
    """Fit on bounded samples that keep rare arms, and rare events where there is one arm."""
    arms = int(rows.arm.max()) + 1
    centre, spread = (0.0, 1.0) if binary else (float(rows.y.mean()), float(rows.y.std()) or 1.0)
    rows = replace(rows, y=np.rint((rows.y - centre) * (2.0**24 / spread)) * 2.0**-24)
    by_event = binary and arms == 1 and 0 < rows.y.mean() < 1
    strata = rows.y.astype(np.intp) if by_event else rows.arm

    def sample(most: int) -> tuple[Training, float]:
        kept, rates = bounded_sample(strata, most, seed)
        # Sampling by the event shifts the log odds by a known amount and changes nothing else.
        return rows.take(kept), float(np.log(rates[1] / rates[0])) if by_event else 0.0

    few, shift = sample(SMOOTHER_ROWS)
    model = _fit_smooth_part(few, arms, binary, landmarks)
    model.smoother.coefficients[:, 0] -= shift
    model.fold_coefficients[:, :, 0] -= shift
    if len(rows.y) > SMOOTHER_ROWS and model.smoother.noise > _NOISE_ABOVE_ROUNDING:
        model = replace(model, precision=np.float32)

    many, shift = sample(TREE_ROWS)

    def start(block: slice) -> Floats:
        by_fold = model.by_fold(many.z[block])
        return by_fold[np.arange(len(by_fold)), :, many.arm[block]] + shift

    trees = fit_trees(
        Binned.of(with_arm(many.z, model.tree_code[many.arm]), model.relevance, 64),
        many.y,
        tempered(many.mass, many.cluster, model.cluster_correlation),
        many.fold,
        np.concatenate(list(in_parallel(start, blocks(len(many.y))))),
        binary,
    )
    return replace(model, trees=trees, centre=centre, spread=spread)


def _fit_smooth_part(rows: Training, arms: int, binary: bool, landmarks: int) -> Flexible:
    z, y, arm = rows.z, rows.y, rows.arm
    mass = tempered(rows.mass, rows.cluster, 1.0)
    pilot = fit_pilot(z, y, arm, arms, mass, binary)
    correlation = 0.0
    if rows.cluster is not None:
        correlation = cluster_correlation(pilot.residuals, rows.cluster)
        mass = tempered(rows.mass, rows.cluster, correlation)
    landmarks = max(12, min(landmarks, int(mass.sum()) // 4, 3 * landmarks // (arms + 1)))
    basis, relevance = choose_basis(z, arm, mass, pilot, landmarks)
    noise_shape = None if binary else NoiseShape.of(z, arm, arms, pilot.residuals, mass)
    if noise_shape:
        mass = mass * noise_shape.precision(z, arm)

    worth = float(tempered(rows.mass, rows.cluster, correlation).sum())

    start = np.pad(pilot.coefficients, [(0, 0), (0, basis.size - pilot.coefficients.shape[1])])
    everything = Regression(basis, z, y, arm, arms, mass, binary)
    smoother = fit_smoother(everything, Prior.initial(basis, arms), 6, start, worth)
    wider = refined_basis(basis, smoother, everything, z, y, arm, mass, relevance)
    del everything  # the features are the largest thing in memory

    def regression(of: Basis, kept: Bools | slice) -> Regression:
        return Regression(of, z[kept], y[kept], arm[kept], arms, mass[kept], binary)

    if wider.size > basis.size:
        start = np.pad(smoother.coefficients, [(0, 0), (0, wider.size - basis.size)])
        basis, prior = wider, smoother.prior.extended(wider)
        smoother = fit_smoother(regression(basis, slice(None)), prior, 6, start, worth)
    folds = (regression(basis, rows.fold == number) for number in range(rows.folds))
    return Flexible(
        basis,
        smoother,
        without_each_fold(smoother, folds),
        relevance,
        noise_shape,
        correlation,
        by_first_appearance(arm),
        centre=0.0,
        spread=1.0,
    )
