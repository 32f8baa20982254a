"""The one estimator: an arm's mean from weights and predictions, with each row's influence.

    mean = Σ target · fitted / Σ target + Σ weight · (y - fitted) / divisor

The divisor is Σ weight when normalised and Σ target otherwise. Without an outcome model `fitted`
is zero, which gives coarse IPW; with one it is the paper's coarse doubly robust estimator.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from coarseipw._arrays import Floats, Ints


@dataclass(frozen=True)
class Terms:
    """Some rows' part in one mean."""

    target: Floats  # mass in the target population
    weight: Floats  # zero unless the row is seen in the arm
    fitted: Floats
    residual: Floats

    def sums(self) -> Floats:
        target, weight = self.target, self.weight
        return np.array([target.sum(), target @ self.fitted, weight.sum(), weight @ self.residual])


@dataclass(frozen=True)
class Mean:
    target_total: float
    divisor: float
    fitted: float
    residual: float
    normalize: bool

    @classmethod
    def of(cls, sums: Floats, normalize: bool) -> Mean:
        target, fitted, weight, residual = map(float, sums)
        divisor = weight if normalize else target
        return cls(target, divisor, fitted / target, residual / divisor, normalize)

    @property
    def value(self) -> float:
        return self.fitted + self.residual

    def by_weight(self, terms: Terms) -> Floats:
        """The derivative by each row's weight."""
        return (terms.residual - self.normalize * self.residual) / self.divisor

    def by_target(self, terms: Terms) -> Floats:
        """The derivative by each row's target mass."""
        centre = self.fitted if self.normalize else self.value
        return (terms.fitted - centre) / self.target_total

    def by_fitted(self, terms: Terms) -> Floats:
        """The derivative by each row's prediction."""
        return terms.target / self.target_total - terms.weight / self.divisor

    def influence(self, terms: Terms) -> Floats:
        """Each row's part in the sampling error, with the models held fixed."""
        return terms.target * self.by_target(terms) + terms.weight * self.by_weight(terms)


@dataclass(frozen=True)
class Means:
    """m = populations × k means: everyone first, then each subgroup."""

    values: Floats  # (m,)
    influence: Floats  # (m, independent units)
    allowance: Floats  # (m, m) the covariance of the bias that is priced
    bound: Floats  # (m,) the bias that is guaranteed not to be exceeded


def leverage_scale(terms: Terms, cluster: Ints | None) -> Floats:
    weight = terms.weight / terms.weight.sum()
    return scale_for_share(weight if cluster is None else np.bincount(cluster, weight)[cluster])


def scale_for_share(share: Floats) -> Floats:
    """A unit with a share s of the weight pulls the mean to itself; 1/√(1 - s) undoes that."""
    return 1 / np.sqrt(1 - np.minimum(share, 0.9))


def risk_in_range(terms: Terms) -> float:
    """A risk within [0, 1]: shift the predicted log odds until no mean residual is left."""
    from scipy.optimize import brentq

    observed = np.average(terms.fitted + terms.residual, weights=terms.weight)
    if not 1e-12 < observed < 1 - 1e-12:
        return float(round(observed))
    odds = logit(np.clip(terms.fitted, 1e-6, 1 - 1e-6))
    shift = brentq(
        lambda by: np.average(expit(odds + by), weights=terms.weight) - observed, -60, 60
    )
    return float(np.average(expit(odds + shift), weights=terms.target))
