"""Exact moments of the estimator's random denominator, the number or total share of rows kept.

For a total K > 0, 1/K = ∫ exp(-tK) dt and 1/K² = ∫ t exp(-tK) dt. The rows are independent, so
the expectation of the integrand factorises, and one integral serves any n. Samples that keep no
row have no estimate; all moments are conditional on there being one.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import xlog1py

from coarseipw._arrays import Floats

# The trapezoid rule in log t converges geometrically; this step reaches double precision.
_STEP = 0.22


class KeptRows:
    """Quadrature for `n` rows drawn from points of the given mass and non-null share (> 0)."""

    def __init__(self, mass: Floats, kept_share: Floats, n: int) -> None:
        last = math.log(50 / max(kept_share.min(), 1e-100))
        # Integer multiples of the step: np.arange would let rounding stretch the spacing.
        nodes = np.exp(_STEP * np.arange(int(-(38 + math.log(n)) / _STEP), int(last / _STEP) + 1))
        exponent = -np.outer(nodes, kept_share)
        transform_less_one = np.maximum(np.expm1(exponent) @ mass, -1)
        rows = float(n)
        any_kept = -np.expm1(xlog1py(rows, -min(mass.sum(), 1)))
        width = rows * _STEP * nodes / any_kept
        one_row = width * np.exp(xlog1py(rows - 1, transform_less_one))
        two_rows = width * (rows - 1) * np.exp(xlog1py(max(rows - 2, 0), transform_less_one))
        self._damped_mass = mass * np.exp(exponent)
        self._pair_weight = nodes * two_rows
        self._mean_weight = one_row @ self._damped_mass
        self.square_weight = (nodes * one_row) @ self._damped_mass

    def mean(self, term_mean: Floats) -> float:
        """E[Σ term / K], from each point's mean term."""
        return float(self._mean_weight @ term_mean)

    def mean_square(self, term_mean: Floats, term_square: Floats) -> float:
        """E[(Σ term / K)²], from each point's mean and mean square."""
        return float(self.square_weight @ term_square) + self._cross(self._damped_mass @ term_mean)

    def largest_mean_square(self, low_mean: Floats, high_mean: Floats, square: Floats) -> float:
        """An upper bound on `mean_square` for means between the two given."""
        sums = np.maximum(-self._damped_mass @ low_mean, self._damped_mass @ high_mean)
        return float(self.square_weight @ square) + self._cross(sums)

    def _cross(self, sums: Floats) -> float:
        return float(self._pair_weight @ sums**2)


@lru_cache(maxsize=8192)
def mean_inverse_count(kept_mass: float, n: int) -> float:
    """E[1/K | K > 0] for K binomial with `n` trials: what stands for 1/n beside a null set."""
    if kept_mass >= 1 or n == 1:
        return 1 / n
    return float(KeptRows(np.array([kept_mass]), np.ones(1), n).square_weight[0])
