"""Intervals and p-values from one formula, so that they always agree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from coarseipw._arrays import Floats


@dataclass(frozen=True)
class Error:
    """An estimate's error: `spread` times a t variable, plus a bias of at most `bound`."""

    spread: float
    freedom: float = np.inf
    bound: float = 0.0

    def beyond(self, distance: float) -> float:
        """The largest chance of an error above `distance`: the p-value of that distance."""
        if self.spread == 0:
            return float(distance <= self.bound)
        tails = np.array([self.bound - distance, -self.bound - distance]) / self.spread
        chances = ndtr(tails) if np.isinf(self.freedom) else stdtr(self.freedom, tails)
        return float(min(chances.sum(), 1.0))

    def half_width(self, level: float) -> float:
        """With a bound, this is the interval of Armstrong and Kolesár (Econometrica, 2021)."""
        tail = (1 + level) / 2
        quantile = ndtri(tail) if np.isinf(self.freedom) else stdtrit(self.freedom, tail)
        widest = float(self.bound + quantile * self.spread)
        if self.bound == 0 or self.spread == 0 or np.isinf(widest):
            return widest
        low, high = 0.0, widest
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.beyond(middle) > 1 - level else (low, middle)
        return high


def simultaneous_level(covariance: Floats, level: float) -> float:
    """The level for each of several intervals at which all of them cover together (max-t)."""
    spread = np.sqrt(covariance.diagonal())
    if len(spread) == 1 or not spread.all():
        return 1 - (1 - level) / len(spread)
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    draws = np.random.default_rng(0).normal(size=(50_000, len(spread))) @ root
    each = 2 * ndtr(np.quantile(np.abs(draws).max(axis=1), level)) - 1
    return float(np.clip(each, level, 1 - (1 - level) / len(spread)))
