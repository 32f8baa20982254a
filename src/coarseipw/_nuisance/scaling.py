"""Covariates without their units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats


@dataclass(frozen=True)
class Scaling:
    centre: Floats  # (d,)
    spread: Floats  # (d,)

    @classmethod
    def of(cls, x: Floats) -> Scaling:
        """Mean and standard deviation; an indicator counts as no rarer than 1 in 15."""
        sample = x[:: max(1, len(x) // 50_000)]
        low, high = x.min(axis=0), x.max(axis=0)
        two_valued = ((sample == low) | (sample == high)).all(axis=0)
        spread = np.maximum(sample.std(axis=0), two_valued * (high - low) / 4)
        spread = np.where(spread > 1e-9 * (high - low), spread, (high - low) / 2)
        return cls(sample.mean(axis=0), np.where(spread > 0, spread, 1.0))

    def __call__(self, x: Floats) -> Floats:
        """Rounded to a grid, so that a change of units leaves the very same numbers."""
        z = np.empty(x.shape, dtype=np.float32, order="F")
        for own, column, centre, spread in zip(z.T, x.T, self.centre, self.spread, strict=True):
            own[:] = np.rint((column - centre) * (2.0**20 / spread)) * 2.0**-20
        return z


def softened(z: Floats) -> Floats:
    """Unchanged near the mean and logarithmic far out, so that one wild value does little harm."""
    size = np.abs(z) / 4
    return np.copysign(4 * np.log(size + np.sqrt(size * size + 1)), z)  # arcsinh is far slower
