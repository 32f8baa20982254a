"""Distances between a distribution's points, one row at a time to keep memory linear."""

import math

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw.theory._arguments import checked_number
from coarseipw.theory._distribution import Distribution, checked_distribution

# A point placed at exactly the radius, as in the paper's proofs, must not round out of its ball.
ROUNDING = 1e-9


def checked_norm(norm: float) -> float:
    return math.inf if norm == math.inf else checked_number("norm", norm, 1)


def coordinates_of(distribution: Distribution) -> Floats:
    coordinates = checked_distribution(distribution).coordinates
    if coordinates is None:
        raise InputError("The distribution has no distances. Build it with coordinates=.")
    return coordinates


def distances(rows: Floats, origin: Floats, norm: float) -> Floats:
    return np.linalg.norm(rows - origin, ord=norm, axis=1)


def diameter(rows: Floats, norm: float) -> float:
    return float(max(distances(rows[index:], row, norm).max() for index, row in enumerate(rows)))
