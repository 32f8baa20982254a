"""The partition that the paper's Algorithm 1 converges to as its first half grows."""

import math

import numpy as np

from coarseipw._arrays import Floats
from coarseipw.theory._assumptions import is_outlier
from coarseipw.theory._distances import ROUNDING, coordinates_of, distances
from coarseipw.theory._distribution import Distribution


def ball_shares(distribution: Distribution, *, radius: float, beta: float) -> Floats:
    """Shares of shape (points, balls + points): the balls, then each point on its own.

    A point belongs to the first ball that covers it. A ball of outliers alone is null.
    """
    coordinates, mass = coordinates_of(distribution), distribution.mass
    outlier = is_outlier(distribution.propensity, beta / 3) & (mass > 0)
    uncovered, balls = mass > 0, []
    for point in np.flatnonzero(outlier):
        if uncovered[point]:
            near = distances(coordinates, coordinates[point], math.inf) <= radius * (1 + ROUNDING)
            balls.append(near & uncovered)
            uncovered &= ~near
    shares = np.zeros((len(mass), len(balls)))
    for index, ball in enumerate(balls):
        if (ball & ~outlier).any():
            padding = mass[outlier].sum() / len(balls)
            outlier_share = mass[ball & outlier].sum() / mass[ball].sum()
            lent = min((outlier_share + padding) / (1 - outlier_share + padding), 1)
            shares[ball, index] = np.where(outlier[ball], 1, lent)
    return np.hstack([shares, np.diag(np.where(outlier, 0, 1 - shares.sum(axis=1)))])
