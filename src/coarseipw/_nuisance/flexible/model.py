"""The default learner: a Bayesian smoother, then boosted trees on what it leaves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints, blocks
from coarseipw._nuisance.flexible.basis import Basis, Family, Kernel
from coarseipw._nuisance.flexible.boosting import Trees, fit_trees, with_arm
from knobs import K,LOG
from coarseipw._nuisance.flexible.selection import selections
from coarseipw._nuisance.flexible.links import Scale, candidate_scales
from coarseipw._nuisance.flexible.noise import NoiseShape, cluster_correlation, tempered
from coarseipw._nuisance.flexible.prior import Prior
from coarseipw._nuisance.flexible.refinement import refined_basis, with_more_rules
from coarseipw._nuisance.flexible.smoother import (
    Regression,
    Smoother,
    fit_smoother,
    without_each_fold,
)
from coarseipw._nuisance.flexible.structure import Pilot, choose_basis, fit_pilot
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
    scale: Scale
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
            by_arm = [trees.predict(with_arm(z[rows], code), fold[rows]) for code in self.tree_code]
            return np.column_stack(by_arm)

        return np.concatenate(list(in_parallel(work, blocks(len(z), 16_384))))

    def mean(self, linear: Floats) -> Floats:
        return self.scale.mean(linear)


def times(features: Floats, coefficients: Floats) -> Floats:
    """(n, p) features times (..., p) coefficients, at the features' precision."""
    flat = coefficients.reshape(math.prod(coefficients.shape[:-1]), -1).astype(features.dtype)
    return (flat @ features.T).T.reshape(len(features), *coefficients.shape[:-1]).astype(float)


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
    model = _fit_smooth_part(few, arms, binary, landmarks)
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
        model.scale.unitless(many.y),
        mass,
        many.fold,
        np.concatenate(list(in_parallel(start, blocks(len(many.y))))),
        model.scale.link,
        model.smoother.noise,
    )
    return replace(model, trees=trees)


def _scale_and_pilot(rows: Training, arms: int, binary: bool) -> tuple[Scale, Pilot]:
    """The scale on which an additive fit predicts best."""
    mass = tempered(rows.mass, rows.cluster, 1.0)
    fits = [
        (scale, fit_pilot(rows.z, scale.unitless(rows.y), rows.arm, arms, mass, scale.link))
        for scale in candidate_scales(rows.y, binary)
    ]
    if len(fits) == 1:
        return fits[0]
    size = np.maximum(np.mean([(s.mean(p.linear)-fits[1][0].origin)/fits[1][0].unit for s,p in fits],axis=0), 0.3)
    def error(fit: tuple[Scale, Pilot]) -> float:
        scale, pilot = fit
        squares = mass @ ((scale.unit * pilot.residuals) ** 2 / size)
        return float(mass.sum() * np.log(squares + 1e-300) + 2 * pilot.freedom)
    LOG['link']=error(fits[0])-error(fits[1])
    return fits[int(LOG['link']>K('link',-10))]


def _fit_smooth_part(rows: Training, arms: int, binary: bool, landmarks: int) -> Flexible:
    scale, pilot = _scale_and_pilot(rows, arms, binary)
    z, y, arm, link = rows.z, scale.unitless(rows.y), rows.arm, scale.link
    y=y if link.is_linear else np.maximum(y,0)
    correlation = 0.0
    if rows.cluster is not None:
        correlation = cluster_correlation(pilot.residuals, rows.cluster)
    mass = plain_mass = tempered(rows.mass, rows.cluster, correlation)
    worth = float(mass.sum())
    noise_shape = None
    if link.has_noise:
        pearson = pilot.residuals / np.sqrt(np.maximum(link.mean_and_slope(pilot.linear)[1], 0.1))
        noise_shape = NoiseShape.of(z, arm, pilot.coefficients, pearson, mass, link)
        mass = mass * noise_shape.precision(z, arm)
    count = max(12, min(landmarks, int(worth) // 4, 3 * landmarks // (arms + 1)))
    basis, relevance = choose_basis(z, arm, plain_mass, pilot, count)

    def regression(kept: Bools | slice = slice(None)) -> Regression:
        return Regression(features[kept], y[kept], arm[kept], arms, mass[kept], link)

    features = basis(z, np.float32)
    everything = regression()
    smoother = fit_smoother(everything, Prior.initial(basis, arms), 6, worth, pilot.coefficients)
    def fineness():
        kernel = np.flatnonzero(smoother.prior.family == Family.KERNEL)
        return smoother.freedom[kernel].sum() / len(basis.kernel.rotation) if len(kernel) else 0
    LOG['finev']=fineness()
    wider = refined_basis(basis, smoother, everything, z, y, arm, mass, relevance)
    first=len(wider.rules)
    if wider.rules: table = Binned.of(with_arm(z, 0), relevance, 200)
    for left in reversed(range(int(K('rr',6)) if arms > 1 else int(K('sr2',1)))):
        if wider.size == basis.size:
            break
        basis, prior = wider, smoother.prior.extended(wider)
        features = basis(z, np.float32)
        everything = regression()
        smoother = fit_smoother(everything, prior, 3, worth, smoother.coefficients)
        if left and basis.rules:
            wider = with_more_rules(basis, smoother, everything, z, arm, table)
    del everything  # the features are the largest thing in memory
    LOG['fine']=fineness(); LOG['first']=first
    more = min(int(K('more',4) * count), int(worth/K('cap',3)))
    if arms > 1 and LOG['fine'] > K('grow',.4) and more > 1.5 * count:
        few = z[:: len(z) // 300 + 1]
        smooth = np.isin(smoother.prior.family[smoother.prior.group], (Family.PRODUCT, Family.KERNEL, Family.RIDGE, Family.CURVE))
        bent = (smoother.coefficients * smooth).T
        usual, moved = basis(few) @ bent, np.zeros(basis.width)
        for j in basis.kernel.columns:
            other = few.copy()
            other[:, j] = np.roll(few[:, j], len(few) // 2)
            moved[j] = np.sqrt(np.mean((basis(other) @ bent - usual) ** 2))
        basis = replace(basis, kernel=Kernel.of(z, (moved + 1e-9)**K('rp',1), more))
        features = basis(z, np.float32)
        smoother = fit_smoother(regression(), Prior.initial(basis, arms), 5, worth, smoother.coefficients[:, : 1 + basis.width])
    LOG['before']=Flexible(basis,smoother,None,relevance,noise_shape,correlation,by_first_appearance(arm),scale)
    if arms > 1 and basis.width:
        basis = replace(basis, selections=selections(basis, features, arm, plain_mass, smoother.prior))
        features = basis(z, np.float32)
        prior = smoother.prior.extended(basis)
        smoother = fit_smoother(regression(), prior, int(K('r3',4)), worth, smoother.coefficients)
        if 'ki' in LOG:
            LOG['c']=smoother.coefficients.mean(0)[np.flatnonzero(smoother.prior.family[smoother.prior.group]==Family.ALIGNED)[LOG['ki']]]
            LOG['P']=np.sqrt(LOG['vf']*LOG['vg'])*LOG['r']*abs(scale.unit)*np.mean(link.mean_and_slope(pilot.linear)[1])
            LOG['G']=LOG['P']*LOG['c']*np.sign(scale.unit)*(2*arm[0]-1)
    folds = (regression(rows.fold == number) for number in range(rows.folds))
    return Flexible(
        basis,
        smoother,
        without_each_fold(smoother, folds),
        relevance,
        noise_shape,
        correlation,
        by_first_appearance(arm),
        scale,
    )
