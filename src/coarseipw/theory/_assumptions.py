"""The paper's three assumptions, measured on a distribution."""

import math
from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Bools, Floats
from coarseipw.theory._arguments import checked_number
from coarseipw.theory._distances import ROUNDING, checked_norm, coordinates_of, distances
from coarseipw.theory._distribution import Distribution


@dataclass(frozen=True)
class Assumptions:
    """How a distribution stands to Lipschitzness, sparsity and isolation.

    Attributes
    ----------
    outlier_mass
        The paper's ρ: the mass of the points with e(1 - e) < β.
    lipschitz
        The least L for both mean outcomes. Infinite if they differ at distance 0.
    inlier_share
        The least share of non-outliers in the mass within α of an outlier; 1 without outliers.
        Sparsity asks that it stay away from 0.
    clusters
        The paper's k, if the outliers form clusters at most α wide and at least 2α apart.
        Otherwise None: isolation fails.
    """

    outlier_mass: float
    lipschitz: float
    inlier_share: float
    clusters: int | None


def assumptions(
    distribution: Distribution, *, radius: float, beta: float, norm: float = math.inf
) -> Assumptions:
    """Measure the assumptions at the paper's α (`radius`) and β, in the ℓp norm of order `norm`.

    Sparsity and isolation are read as the proofs use them, for balls centred on outliers.
    """
    coordinates, norm = coordinates_of(distribution), checked_norm(norm)
    radius = checked_number("radius", radius, 0, above_low=True)
    beta = checked_number("beta", beta, 0, 0.25, above_low=True)
    mass = distribution.mass
    outlier = is_outlier(distribution.propensity, beta) & (mass > 0)
    inlier_share, isolated, first_of_cluster = 1.0, True, set()
    for point in np.flatnonzero(outlier):
        distance = distances(coordinates, coordinates[point], norm)
        near = distance <= radius * (1 + ROUNDING)
        far = distance >= 2 * radius * (1 - ROUNDING)
        inlier_share = min(inlier_share, mass[near & ~outlier].sum() / mass[near].sum())
        cluster = np.flatnonzero(near & outlier)
        # Evenly spaced outliers pass the test of distances, yet do not fall into clusters.
        leader = distances(coordinates[outlier], coordinates[cluster[0]], norm)
        same_cluster = np.array_equal(leader <= radius * (1 + ROUNDING), near[outlier])
        isolated &= same_cluster and bool((near | far)[outlier].all())
        first_of_cluster.add(cluster[0])
    return Assumptions(
        outlier_mass=float(mass[outlier].sum()),
        lipschitz=least_lipschitz(distribution, norm),
        inlier_share=float(inlier_share),
        clusters=len(first_of_cluster) if isolated else None,
    )


def is_outlier(scores: Floats, beta: float) -> Bools:
    return scores * (1 - scores) < beta


def least_lipschitz(distribution: Distribution, norm: float) -> float:
    has_mass = distribution.mass > 0
    means = np.column_stack([distribution.mu0, distribution.mu1])[has_mass]
    coordinates = coordinates_of(distribution)[has_mass]
    steepest = 0.0
    for point in range(len(means)):
        rise = distances(means[point:], means[point], math.inf)
        run = distances(coordinates[point:], coordinates[point], norm)[rise > 0]
        if not run.all():
            return math.inf
        steepest = (rise[rise > 0] / run).max(initial=steepest)
    return float(steepest)
