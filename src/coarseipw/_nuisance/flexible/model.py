"""The default learner: a Bayesian smoother, then boosted trees on what it leaves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks, rows_of
from coarseipw._nuisance.flexible.basis import Basis
from coarseipw._nuisance.flexible.boosting import Trees, fit_trees, with_arm
from coarseipw._nuisance.flexible.features import Features
from coarseipw._nuisance.flexible.links import Scale
from coarseipw._nuisance.flexible.noise import NoiseShape, cluster_correlation, tempered
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.scale_choice import plain_is_better, scales_to_try
from coarseipw._nuisance.flexible.selection import Unresolved
from coarseipw._nuisance.flexible.smoother import Smoother, without_each_fold
from coarseipw._nuisance.flexible.structure import Pilot, choose_basis
from coarseipw._nuisance.flexible.surface import Surface
from coarseipw._nuisance.flexible.trees import Binned
from coarseipw._nuisance.sampling import bounded_sample, by_first_appearance
from coarseipw._threads import in_parallel

FLEXIBLE = "a Bayesian smoother with boosted trees"
SMOOTHER_ROWS = 20_000
TREE_ROWS = 100_000
_ROWS_FOR_FINE_SCORES = 15_000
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
        z, y, arm, mass, fold = (rows_of(column, rows) for column in columns)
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
    scale: Scale
    unresolved: tuple[Unresolved, ...]
    trees: Trees | None = None
    precision: type = np.float64  # of the products with features

    def features(self, z: Floats) -> Features:
        return Features.of(self.basis, z, self.precision)

    def by_fold(self, z: Floats) -> Floats:
        """(n, folds, k) the smoother's linear predictors."""
        return self.features(z).times(self.fold_coefficients)

    def smooth_part(self, z: Floats, fold: Ints) -> Floats:
        """(n, k) linear predictors by the smoother that did not see the row's fold."""

        def work(rows: slice) -> Floats:
            by_fold = self.by_fold(z[rows])
            linear = by_fold[np.arange(len(by_fold)), fold[rows]]
            if self.scale.link.has_noise:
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
            return trees.predict(z[rows], fold[rows], self.tree_code)

        return np.concatenate(list(in_parallel(work, blocks(len(z), 32_768))))

    def mean(self, linear: Floats) -> Floats:
        return self.scale.mean(linear)


def fit_flexible(rows: Training, binary: bool, seed: int, landmarks: int) -> Flexible:
    """Fit on bounded samples that keep rare arms, and rare events where there is one arm."""
    arms = int(rows.arm.max()) + 1
    by_event = binary and arms == 1 and 0 < rows.y.mean() < 1
    strata = rows.y.astype(np.intp) if by_event else rows.arm

    def sample(most: int) -> tuple[Training, float]:
        kept, rates = bounded_sample(strata, most, seed)
        # Sampling by the event shifts the log odds by a known amount and changes nothing else.
        return rows.take(kept), float(np.log(rates[1] / rates[0])) if by_event else 0.0

    few, shift = sample(SMOOTHER_ROWS)
    model = _fit_on_best_scale(few, binary, landmarks)
    model.smoother.coefficients[:, 0] -= shift
    model.fold_coefficients[:, :, 0] -= shift
    if len(rows.y) > SMOOTHER_ROWS and model.smoother.noise > _NOISE_ABOVE_ROUNDING:
        model = replace(model, precision=np.float32)

    many, shift = sample(TREE_ROWS)

    def start(block: slice) -> Floats:
        by_fold = model.by_fold(many.z[block])
        return by_fold[np.arange(len(by_fold)), :, many.arm[block]] + shift

    mass = tempered(many.mass, many.cluster, model.cluster_correlation)
    if model.noise_shape:
        mass = mass * model.noise_shape.precision(many.z, many.arm)
    trees = fit_trees(
        Binned.of(with_arm(many.z, model.tree_code[many.arm]), model.relevance, 64),
        model.scale.in_range(many.y),
        mass,
        many.fold,
        np.concatenate(list(in_parallel(start, blocks(len(many.y))))),
        model.scale.link,
        model.smoother.noise,
    )
    return replace(model, trees=trees)


def _fit_on_best_scale(rows: Training, binary: bool, landmarks: int) -> Flexible:
    mass = tempered(rows.mass, rows.cluster, 1.0)
    scales = scales_to_try(rows.z, rows.y, rows.arm, mass, binary)
    models = [_fit_smooth_part(rows, scale, pilot, landmarks) for scale, pilot in scales]
    if len(models) == 1:
        return models[0]
    own = np.arange(len(rows.y)), rows.arm
    held_out = [model.mean(model.smooth_part(rows.z, rows.fold)[own]) for model in models]
    return models[0 if plain_is_better(rows.y, held_out, mass, models[1].scale) else 1]


def _fit_smooth_part(rows: Training, scale: Scale, pilot: Pilot, landmarks: int) -> Flexible:
    z, arm, arms = rows.z, rows.arm, len(pilot.coefficients)
    link, correlation, shape = scale.link, 0.0, None
    if rows.cluster is not None:
        correlation = cluster_correlation(pilot.residuals, rows.cluster)
    mass = tempered(rows.mass, rows.cluster, correlation)
    if link.has_noise:
        pearson = pilot.residuals / np.sqrt(np.maximum(link.mean_and_slope(pilot.linear)[1], 0.1))
        shape = NoiseShape.of(z, arm, pilot.coefficients, pearson, mass, link)
    precision, worth = mass * (shape.precision(z, arm) if shape else 1), float(mass.sum())
    count = max(12, min(landmarks, int(worth) // 4, 3 * landmarks // (arms + 1)))
    basis, relevance = choose_basis(z, arm, mass, pilot, count)

    surface, unresolved = Surface(z, scale.in_range(rows.y), arm, precision, link, worth), []
    surface.fit(basis, Prior.initial(basis, arms), 6, pilot.coefficients)
    surface.add_steps(relevance, is_thorough=arms > 1)
    if arms > 1 or worth >= _ROWS_FOR_FINE_SCORES:
        surface.refine_kernel(count)
    if arms > 1:
        unresolved = surface.follow_treatment(mass)
    del surface.rows  # they are the largest thing in memory
    folds = (surface.regression(np.flatnonzero(rows.fold == f)) for f in range(rows.folds))
    return Flexible(
        surface.basis,
        surface.smoother,
        without_each_fold(surface.smoother, folds),
        relevance,
        shape,
        correlation,
        by_first_appearance(arm),
        scale,
        tuple(unresolved),
    )
