"""The distributions in the paper's proofs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coarseipw._arrays import Ints
from coarseipw._errors import InputError
from coarseipw.theory._arguments import (
    checked_count,
    checked_number,
    checked_rows,
    seeded_generator,
)
from coarseipw.theory._distribution import Distribution
from coarseipw.theory._shares import NULL, checked_labels


@dataclass(frozen=True, eq=False)
class Construction:
    """A `distribution`, and the `labels` of a partition that does well on it."""

    distribution: Distribution
    labels: Ints


def ipw_is_not_robust(*, outlier_score: float) -> Construction:
    """Two points alike but for their scores, `outlier_score` (the paper's η) and 1/2.

    As the score error nears `outlier_score`, the risk of IPW and of the doubly robust estimator
    with true means grows without limit. That of the merged cell does not.
    """
    score = checked_number("outlier_score", outlier_score, 0, 0.25, above_low=True)
    return _twins(score, mean=1, variance=1)


def merging_wins(*, factor: float) -> Construction:
    """Two points whose merger divides the RMSE of IPW by at least `factor`, at every n."""
    factor = checked_number("factor", factor, 1, 1e50)
    return _twins(1 / (8 * factor**2), mean=0.5, variance=0.5)


def baseline_comparison(*, n: int, propensity_error: float, ipw_rmse: float) -> Construction:
    """Outliers at ε and 1 - ε with half the mass, each a distance ε from an ordinary point.

    On `n` rows, IPW and the doubly robust estimator have an RMSE of at least `ipw_rmse` (the
    paper's 1/η), trimming has a bias near 1/6, and the two merged pairs have an ε-robust RMSE of
    order ε + 1/√n. Twelve points stand for the paper's uniform background of mass ε.
    """
    n = checked_rows(n)
    error = checked_number("propensity_error", propensity_error, 0, 0.04, above_low=True)
    ipw_rmse = checked_number("ipw_rmse", ipw_rmse, 0, 1e50, above_low=True)
    outlier_score = min(1 / (4 * n * ipw_rmse**2), error / 2)
    background = (np.arange(12) + 0.5) / 12
    coordinates = np.concatenate([[0, error, 1 - error, 1], background])
    distribution = Distribution(
        mass=np.concatenate([(1 - error) * np.array([1, 2, 1, 2]) / 6, np.full(12, error / 12)]),
        propensity=np.concatenate([[0.5, outlier_score, outlier_score, 0.5], np.full(12, 0.5)]),
        mu0=0,
        mu1=np.clip(3 * coordinates - 1, 0, 1),
        var0=0,
        var1=1,
        coordinates=coordinates,
    )
    return Construction(distribution, np.concatenate([[0, 0, 1, 1], np.arange(2, 14)]))


def fixed_partition_loses(labels: ArrayLike) -> Distribution:
    """A distribution on which `labels` has a bias of at least 3/8, while IPW converges.

    All the mass is on two points: one null and one kept if there is a null set, else two of a cell.
    """
    cells = checked_labels(labels)
    null, kept = np.flatnonzero(cells == NULL), np.flatnonzero(cells != NULL)
    if not len(kept):
        raise InputError("labels keeps no point, so there is no estimate. Keep at least one.")
    names, sizes = np.unique(cells, return_counts=True)
    if len(null):
        first, second = null[0], kept[0]
    elif sizes.max() > 1:
        first, second = np.flatnonzero(cells == names[sizes.argmax()])[:2]
    else:
        raise InputError("labels is IPW itself. Merge two points, or put one in the null set.")
    index = np.arange(len(cells))
    return Distribution(
        mass=np.isin(index, (first, second)) / 2,
        propensity=np.where(index == first, 7 / 8, 1 / 8),
        mu0=0,
        mu1=index == first,
        var0=0,
        var1=0,
    )


def unlearnable_partition(
    *, sites: int, beta: float, seed: int = 0, as_printed: bool = False
) -> Construction:
    """A line with a (1, β, 0)-good-local partition that takes about `sites` rows to find.

    Each site 0, 5, 10, ... holds an outlier, whose only partner lies at distance 1 on a random
    side. No cell of diameter 1 covers both sides, so a learner has to guess wherever it has not
    seen the partner.

    `as_printed=True` gives the paper's instance: a random half of the sites are outliers, and every
    partner lies 1/2 to the left. One fixed partition is good for all of those, so it is not hard.
    """
    sites = checked_count("sites", sites)
    beta = checked_number("beta", beta, 0, 3 / 16, above_low=True)
    generator = seeded_generator(seed)
    if as_printed:
        outliers = np.sort(generator.permutation(sites)[: (sites + 1) // 2])
        offset = np.full(len(outliers), -0.5)
    else:
        outliers = np.arange(sites)
        offset = generator.choice([-1.0, 1.0], size=sites)
    propensity = np.full(sites + len(outliers), 0.5)
    propensity[outliers] = beta / 2
    distribution = Distribution(
        mass=np.repeat([0.5 / sites, 0.5 / len(outliers)], [sites, len(outliers)]),
        propensity=propensity,
        mu0=0,
        mu1=0,
        var0=1,
        var1=1,
        coordinates=np.concatenate([5 * np.arange(sites), 5 * outliers + offset]),
    )
    return Construction(distribution, np.concatenate([np.arange(sites), outliers]))


def lower_bound_pair(
    *, n: int, outlier_mass: float, radius: float, lipschitz: float
) -> tuple[Distribution, Distribution]:
    """Two distributions with effects ∓ρ min(1, αL) that `n` rows can hardly tell apart.

    They differ only in the treated outcome of an outlier of mass ρ, at distance α (`radius`) from
    the other point. A sample holds such a row with probability under 1%, so every estimator has
    an RMSE of at least 0.99 ρ min(1, αL) on one of the two.
    """
    n = checked_rows(n)
    mass = checked_number("outlier_mass", outlier_mass, 0, 1, above_low=True)
    radius = checked_number("radius", radius, 0, above_low=True)
    reach = min(1, radius * checked_number("lipschitz", lipschitz, 0))
    low, high = (
        Distribution(
            mass=[mass, 1 - mass],
            propensity=[0.01 / n, 0.5],
            mu0=0,
            mu1=[mean, 0],
            var0=0,
            var1=0,
            coordinates=[0, radius],
        )
        for mean in (-reach, reach)
    )
    return low, high


def _twins(outlier_score: float, mean: float, variance: float) -> Construction:
    distribution = Distribution(
        mass=[0.5, 0.5],
        propensity=[outlier_score, 0.5],
        mu0=0,
        mu1=mean,
        var0=0,
        var1=variance,
        coordinates=[0, 0.001],
    )
    return Construction(distribution, np.array([0, 0]))
