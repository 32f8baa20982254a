"""Slow, obvious versions of what the theory computes. They share no code with it."""

import math
from functools import cache
from itertools import product

import numpy as np
from scipy.stats import binom

from coarseipw.theory import Distribution


def random_distribution(seed, points, *, extreme=False):
    """Outcomes whose second moment is at most 1, and scores near 0 and 1 if `extreme`."""
    generator = np.random.default_rng(seed)
    mu0, mu1 = generator.uniform(-1, 1, (2, points))
    noise0, noise1 = generator.random((2, points)) ** 3
    spread = generator.beta(0.4, 0.4, points)
    return Distribution(
        mass=generator.dirichlet(np.full(points, 2.0)),
        propensity=0.001 + 0.998 * spread if extreme else generator.uniform(0.2, 0.8, points),
        mu0=mu0,
        mu1=mu1,
        var0=noise0 * (1 - mu0**2),
        var1=noise1 * (1 - mu1**2),
        coordinates=generator.random((points, 2)),
    )


def as_shares(labels):
    labels = np.asarray(labels)
    if labels.ndim == 2:
        return labels.astype(float)
    return (labels[:, None] == np.unique(labels[labels >= 0])).astype(float)


def cell_scores(distribution, shares, scores=None):
    scores = distribution.propensity if scores is None else scores
    return (distribution.mass * scores) @ shares / (distribution.mass @ shares)


def row_outcomes(distribution, labels, scores=None, predictions=None, draw_cells=False):
    """(probability, numerator, denominator) of all that one row can be. Noise is ± one sd."""
    shares = as_shares(labels)
    coarse = cell_scores(distribution, shares, scores)
    means, variances = (distribution.mu0, distribution.mu1), (distribution.var0, distribution.var1)
    rows = []
    for point, treated, sign in product(range(len(distribution)), (0, 1), (-1, 1)):
        score = distribution.propensity[point]
        chance = distribution.mass[point] * (score if treated else 1 - score) / 2
        y = means[treated][point] + sign * math.sqrt(variances[treated][point])
        fit0, fit1 = (0, 0) if predictions is None else (arm[point] for arm in predictions)
        # The doubly robust term as the paper prints it, which is not the form in the package.
        terms = (treated - coarse) * ((y - fit1) / coarse + (y - fit0) / (1 - coarse))
        share = shares[point]
        if draw_cells:
            rows += [(chance * part, term, 1) for part, term in zip(share, terms, strict=True)]
            rows.append((chance * (1 - share.sum()), 0, 0))
        else:
            rows.append((chance, share @ terms, share.sum()))
    return np.array([row for row in rows if row[0] > 1e-15]).T


def enumerated(distribution, labels, n, **options):
    """Bias and variance over every sample of n rows that keeps one."""
    chance, numerator, denominator = row_outcomes(distribution, labels, **options)
    samples = np.indices([len(chance)] * n).reshape(n, -1)
    samples = samples[:, denominator[samples].sum(axis=0) > 0]
    estimates = numerator[samples].sum(axis=0) / denominator[samples].sum(axis=0)
    weights = chance[samples].prod(axis=0)
    mean = np.average(estimates, weights=weights)
    return mean - distribution.effect, np.average((estimates - mean) ** 2, weights=weights)


def formula_rmse(distribution, labels, n, coarse, predictions=(0, 0)):
    """The RMSE of labels at each row of cell scores, summing over the number of rows kept."""
    shares = as_shares(labels)
    kept = shares.any(axis=1)
    mass = distribution.mass * kept
    score = np.where(kept, np.atleast_2d(coarse) @ shares.T, 0.5)
    fit0, fit1 = predictions
    treated = fit1 - fit0 + (distribution.mu1 - fit1) / score
    control = fit1 - fit0 - (distribution.mu0 - fit0) / (1 - score)
    e = distribution.propensity
    first = (e * treated + (1 - e) * control) @ mass / mass.sum()
    squares = e * (treated**2 + distribution.var1 / score**2)
    squares += (1 - e) * (control**2 + distribution.var0 / (1 - score) ** 2)
    variance = inverse_count(mass.sum(), n) * (squares @ mass / mass.sum() - first**2)
    return np.sqrt((first - distribution.effect) ** 2 + variance)


def inverse_count(kept_mass, n):
    counts = np.arange(1, n + 1)
    return np.average(1 / counts, weights=binom.pmf(counts, n, min(kept_mass, 1)))


def least_rmse(distribution, n):
    """The minimum over every partition, with true scores."""
    labels = np.array(all_partitions(len(distribution)))
    together = labels[:, :, None] == labels[:, None, :]
    mass, e = distribution.mass, distribution.propensity
    score = together @ (mass * e) / (together @ mass)
    first = e * distribution.mu1 / score - (1 - e) * distribution.mu0 / (1 - score)
    second = e * (distribution.var1 + distribution.mu1**2) / score**2
    second += (1 - e) * (distribution.var0 + distribution.mu0**2) / (1 - score) ** 2
    kept = (labels >= 0) * mass
    first, second = (np.average(moment, weights=kept, axis=1) for moment in (first, second))
    totals, which = np.unique(kept.sum(axis=1), return_inverse=True)
    inverse = np.array([inverse_count(total, n) for total in totals])[which]
    return np.sqrt((first - distribution.effect) ** 2 + inverse * (second - first**2)).min()


@cache
def all_partitions(points):
    """Every labelling with -1 for the null set that keeps a point, each partition once."""
    found = [()]
    for _ in range(points):
        found = [(*start, new) for start in found for new in range(-1, max((-1, *start)) + 2)]
    return [labels for labels in found if max(labels) >= 0]
