"""The sums over a cell that fix its part in the estimator's first two moments.

A row in a cell of score p adds  g + T r / p - (1 - T) r / (1 - p),  where r is the outcome less
its prediction and g is the predicted effect; without an outcome model the predictions are 0.

A score error lets each point's score move within an interval. A `position` of 0 is its low end
and 1 its high end. A cell's score is the mean over its points, so it has such an interval too.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from coarseipw._arrays import Bools, Floats
from coarseipw.theory._distribution import Distribution


class Cells(NamedTuple):
    """Mass-weighted sums, one entry per cell. Every field adds up when cells merge."""

    mass: Floats
    # Both arms' least probabilities are kept, so that 1 - p never comes from a subtraction.
    treated_floor: Floats
    control_floor: Floats
    slack: Floats
    predicted: Floats
    predicted_square: Floats
    treated: Floats
    control: Floats
    treated_cross: Floats
    control_cross: Floats
    treated_square: Floats
    control_square: Floats
    # Zero only if the arm's residual is identically 0, when a score of 0 does no harm.
    treated_size: Floats
    control_size: Floats

    @classmethod
    def of_points(
        cls,
        distribution: Distribution,
        error: float,
        predictions: tuple[Floats, Floats] | None = None,
    ) -> Self:
        """Each point as a cell of its own."""
        score = distribution.propensity
        low, high = score_interval(distribution, error)
        predicted0, predicted1 = predictions or (np.zeros_like(score),) * 2
        gain = predicted1 - predicted0
        residual0, residual1 = distribution.mu0 - predicted0, distribution.mu1 - predicted1
        size0, size1 = distribution.var0 + residual0**2, distribution.var1 + residual1**2
        per_unit_mass = cls(
            mass=np.ones_like(score),
            treated_floor=low,
            control_floor=1 - high,
            slack=high - low,
            predicted=gain,
            predicted_square=gain**2,
            treated=score * residual1,
            control=(1 - score) * residual0,
            treated_cross=2 * gain * score * residual1,
            control_cross=2 * gain * (1 - score) * residual0,
            treated_square=score * size1,
            control_square=(1 - score) * size0,
            treated_size=size1,
            control_size=size0,
        )
        return cls(*(distribution.mass * np.array(per_unit_mass)))

    def merged(self, shares: sparse.csr_array | Floats) -> "Cells":
        """The cells made from these by a (these, new cells) matrix of shares."""
        return Cells(*(np.array(self) @ shares))

    def take(self, chosen: Bools) -> "Cells":
        return Cells(*np.array(self)[:, chosen])

    @property
    def reaches_zero(self) -> Bools:
        return (self.treated_floor == 0) & (self.treated_size > 0)

    @property
    def unbounded(self) -> Bools:
        """Whether some admissible score gives a non-zero residual an infinite weight."""
        return self.reaches_zero | ((self.control_floor == 0) & (self.control_size > 0))

    def weights(self, position: Floats | float) -> tuple[Floats, Floats]:
        """1/p and 1/(1 - p). Where that is 1/0 a bounded cell has only zeros to weigh; use 0."""
        treated = self.treated_floor + position * self.slack
        control = self.control_floor + (1 - position) * self.slack
        return (
            self.mass / np.where(treated > 0, treated, np.inf),
            self.mass / np.where(control > 0, control, np.inf),
        )

    def moments(self, position: Floats | float) -> tuple[Floats, Floats]:
        """Each cell's part in the mean and in the mean square of a row's term."""
        return self.moments_at(*self.weights(position))

    def moments_at(self, treated_weight: Floats, control_weight: Floats) -> tuple[Floats, Floats]:
        first = self.predicted + self.treated * treated_weight - self.control * control_weight
        second = (
            self.predicted_square
            + (self.treated_square * treated_weight + self.treated_cross) * treated_weight
            + (self.control_square * control_weight - self.control_cross) * control_weight
        )
        return first, second


def score_interval(distribution: Distribution, error: float) -> tuple[Floats, Floats]:
    """The lowest and the highest probability within `error` of each point's score."""
    score = distribution.propensity
    return np.maximum(score - error, 0), np.minimum(score + error, 1)


def squared_error(
    first: Floats, second: Floats, effect: float, inverse_count: Floats | float
) -> Floats:
    """Bias² + variance of a mean of terms with these moments, given E[1 / their number]."""
    return (first - effect) ** 2 + inverse_count * np.maximum(second - first**2, 0)
