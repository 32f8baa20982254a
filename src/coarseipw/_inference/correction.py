"""Remove the imbalance that coarse weights leave, and price what cannot be removed.

With target masses h and weights v, an arm's mean is `h @ fit + v @ (y - fit)`, where `fit` is
the smoother on all rows plus the cross-fitted trees. The smoother is linear in y, so this is a
weighted sum of outcomes whose weights are v plus a correction. The imbalance that those weights
leave in the features, measured by the prior, is the variance of the remaining bias.

Everything is a sum over blocks of rows, so one machine and a cluster run the same code.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.features import times
from coarseipw._nuisance.flexible.gram import gram
from coarseipw._nuisance.flexible.model import Flexible
from coarseipw._nuisance.flexible.smoother import cholesky, solve


@dataclass(frozen=True)
class Block:
    """Some rows. A gap is a row's target mass less its weight, each summing to 1 in the table."""

    z: Floats  # (n, d)
    arm: Ints
    y: Floats  # any finite number where the outcome is missing
    mass: Floats  # for the smoother: tempered, and 0 for a row that it does not see
    offset: Floats  # (n, k) the trees' part of the linear predictor
    gaps: Floats  # (n, populations, k)


@dataclass(frozen=True)
class Correction:
    """For m = populations × k means, in the outcome's units."""

    coefficients: Floats  # (k, p) the smoother on all rows
    directions: Floats  # (m, k, p) how each mean's weights are corrected
    leftover: Floats  # (m, m) the covariance of the bias that remains after the correction


def block_sums(model: Flexible, block: Block) -> tuple[Floats, Floats, Floats]:
    """The information (k, p, p), the gradient (k, p) and the imbalance (populations, k, p)."""
    # Sorted, an arm is a slice. The order ignores the arms' names, and so does the rounding.
    code = np.where(block.mass > 0, model.tree_code[block.arm], len(model.tree_code)).astype(
        np.int8
    )
    order = np.argsort(code, kind="stable")
    features = model.features(block.z[order])
    linear = features.times(model.smoother.coefficients) + block.offset[order]
    mean, slope = model.scale.link.mean_and_slope(linear)
    trust = model.scale.link.trust(slope[np.arange(len(order)), block.arm[order]])
    precision, y = _precision(model, block)[order] * trust, model.scale.unitless(block.y[order])
    edges = np.searchsorted(code[order], np.arange(mean.shape[1] + 1))
    grams, pulls = [], []
    for arm, own in enumerate(model.tree_code):
        rows = slice(edges[own], edges[own + 1])
        seen = features.of_rows(rows)
        grams.append(gram(seen, precision[rows] * slope[rows, arm]))
        pulls.append(times(seen.T, precision[rows] * (y[rows] - mean[rows, arm])))
    gaps = block.gaps[order] * slope[:, None]
    imbalance = features.sums(gaps.reshape(len(gaps), -1).T).reshape(*gaps.shape[1:], -1)
    return np.array(grams, dtype=float), np.array(pulls), imbalance


def solve_correction(
    model: Flexible, grams: Floats, gradient: Floats, imbalance: Floats
) -> Correction:
    prior, pilot = model.smoother.prior, model.smoother.coefficients
    factor = cholesky(prior.posterior_precision(grams))
    k, p = pilot.shape
    by_mean = (imbalance[:, :, None, :] * np.eye(k)[:, :, None]).reshape(-1, k, p)
    directions = solve(factor, by_mean)
    leftover = np.tensordot(directions, prior.pull(directions), ((1, 2), (1, 2)))
    coefficients = pilot + solve(factor, gradient - prior.pull(pilot))
    return Correction(coefficients, directions, model.scale.unit**2 * leftover)


def corrected(model: Flexible, correction: Correction, block: Block) -> tuple[Floats, Floats]:
    """The fitted means (n, k), and what is added to each row's weight in each mean (n, m)."""
    coefficients = [correction.coefficients, model.smoother.coefficients, *correction.directions]
    values = model.features(block.z).times(np.array(coefficients))
    own = np.arange(len(values)), block.arm
    fitted, by_arm = model.mean(values[:, 0] + block.offset), values[:, 2:]
    linear = (values[:, 1] + block.offset)[own]
    trust = model.scale.link.trust(model.scale.link.mean_and_slope(linear)[1])
    return fitted, by_arm[own[0], :, own[1]] * (_precision(model, block) * trust)[:, None]


def _precision(model: Flexible, block: Block) -> Floats:
    precision = block.mass / model.smoother.noise
    shape = model.noise_shape
    return precision if shape is None else precision * shape.precision(block.z, block.arm)
