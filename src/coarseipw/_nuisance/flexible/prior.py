"""The smoother's prior, and how it is learned from the data (empirical Bayes).

A feature's coefficient in an arm is a part shared by all arms plus the arm's own deviation.
Both are normal with mean zero, and have one variance for each group of features.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.basis import Basis, Family

# The variance that each family is expected to add up to, on an outcome of variance 1.
_EXPECTED = np.array([100.0, 0.5, 0.2, 0.1, 0.5, 1.0, 1.0, 0.02, 1.0, 0.02])
_DEVIATION_SHARE = 0.2
# How many coefficients' worth of evidence pulls a group to its family, and a family to the above.
_GROUP_PULL = 0.5
_FAMILY_PULL = 0.5
_LARGEST_VARIANCE = 400.0


@dataclass(frozen=True)
class Prior:
    arms: int
    group: Ints  # (p,)
    family: Ints  # (groups,)
    expected: Floats  # (2, groups)
    variance: Floats  # (2, groups) of the shared part and of the deviations

    @classmethod
    def initial(cls, basis: Basis, arms: int) -> Prior:
        family, sizes = np.array(basis.groups).T
        stands_alone = np.isin(family, (Family.KERNEL, Family.ALIGNED))
        sharing = np.where(stands_alone, 1, np.bincount(family)[family])
        shared = _EXPECTED[family] / sharing
        expected = np.array([shared, np.where(family == 0, 1, _DEVIATION_SHARE) * shared])
        return cls(arms, np.repeat(np.arange(len(sizes)), sizes), family, expected, expected)

    @property
    def kinds(self) -> Ints:
        """(p,) each feature's family."""
        return self.family[self.group]

    def extended(self, basis: Basis) -> Prior:
        """The prior of a basis that adds groups at the end, keeping what has been learned."""
        wider = Prior.initial(basis, self.arms)
        added = wider.variance[:, len(self.family) :]
        return replace(wider, variance=np.hstack([self.variance, added]))

    def pull(self, coefficients: Floats) -> Floats:
        """The prior precision times (..., k, p) coefficients."""
        shared, deviation = self.variance[:, self.group]
        mean = coefficients.mean(axis=-2, keepdims=True)
        return mean / (self.arms * shared) + (coefficients - mean) / deviation

    def posterior_precision(self, grams: Floats) -> Floats:
        """(kp, kp), from each arm's (p, p) information."""
        k, p = self.arms, len(self.group)
        shared, deviation = self.variance[:, self.group]
        precision = block_diag(*grams).reshape(k, p, k, p)
        feature = np.arange(p)
        common = (1 / (k * shared) - 1 / deviation) / k
        precision[:, feature, :, feature] += (
            common[:, None, None] + np.eye(k) / deviation[:, None, None]
        )
        return precision.reshape(k * p, k * p)

    def learned(self, coefficients: Floats, covariance: Floats) -> tuple[Prior, Floats]:
        """One step of MacKay's fixed point, and each group's degrees of freedom.

        `covariance` is (p, k, k): the posterior covariance of each feature across the arms.
        """
        k = self.arms
        mean = coefficients.mean(axis=0)
        of_mean = covariance.mean(axis=(1, 2))
        of_deviations = np.trace(covariance, axis1=1, axis2=2) - k * of_mean
        squares = [mean**2, ((coefficients - mean) ** 2).sum(axis=0)]
        shared, deviation = self.variance[:, self.group]
        freedom = np.maximum([1 - of_mean / shared, k - 1 - of_deviations / deviation], 0)
        common, typical = self._pooled(squares[0], freedom[0], self.expected[0], np.ones(1))
        # What predicts the outcome is likelier to change the effect too.
        apart, _ = self._pooled(
            squares[1], freedom[1], self.expected[1], (1 + common / typical) / 2
        )
        variance = np.array([common, apart])
        return replace(self, variance=variance), np.bincount(self.group, freedom.sum(axis=0))

    def _pooled(
        self, squares: Floats, freedom: Floats, expected: Floats, relative: Floats
    ) -> tuple[Floats, Floats]:
        """Each group's variance, and the typical one that it is pulled to.

        Never zero: a term that the data do not show may still act where an arm has no rows.
        """
        squares, freedom = np.bincount(self.group, squares), np.bincount(self.group, freedom)
        family_squares = np.bincount(self.family, squares / relative)[self.family]
        family_freedom = np.bincount(self.family, freedom)[self.family]
        typical = (family_squares + _FAMILY_PULL * expected) / (family_freedom + _FAMILY_PULL)
        variance = (squares + _GROUP_PULL * typical * relative) / (freedom + _GROUP_PULL)
        variance = np.where(self.family == 0, expected, np.minimum(variance, _LARGEST_VARIANCE))
        return variance, typical
