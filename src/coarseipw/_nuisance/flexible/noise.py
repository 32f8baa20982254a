"""How much each row tells the smoother: unequal noise, and rows that repeat their cluster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints

# No row is trusted more than this many times the usual one, or less than its inverse.
_LARGEST_RATIO = 4.0


@dataclass(frozen=True)
class NoiseShape:
    """The log of the noise's relative variance: a level per arm, and a slope per covariate."""

    levels: Floats  # (k,)
    slopes: Floats  # (d,)

    def precision(self, z: Floats, arm: Ints) -> Floats:
        log_ratio = self.levels[arm] + np.tanh(z / 2) @ self.slopes
        return np.clip(np.exp(-np.clip(log_ratio, -9, 9)), 1 / _LARGEST_RATIO, _LARGEST_RATIO)

    @classmethod
    def of(cls, z: Floats, arm: Ints, arms: int, residuals: Floats, mass: Floats) -> NoiseShape:
        """A log-linear fit to the absolute residuals, shrunk by how little of it stands out."""
        design = np.column_stack([np.eye(arms)[arm], np.tanh(z / 2)])
        size = np.abs(residuals) / (np.average(np.abs(residuals), weights=mass) or 1.0)
        information = design.T @ (mass[:, None] * design) + 10 * np.eye(design.shape[1])
        fit = np.zeros(design.shape[1])
        for _ in range(4):
            surprise = np.minimum(size * np.exp(-design @ fit), 8) - 1
            fit += np.linalg.solve(information, design.T @ (mass * surprise) - 10 * fit)
        evidence = fit @ information @ fit / (np.average(surprise**2, weights=mass) + 1e-12)
        fit *= 2 * max(0.0, 1 - 1.5 * len(fit) / (evidence + 1e-12))
        return cls(fit[:arms], fit[arms:])


def cluster_correlation(residuals: Floats, cluster: Ints) -> float:
    """The correlation of residuals within a cluster, held to [0, 1]."""
    sizes = np.bincount(cluster)
    squares = residuals**2
    possible = ((sizes[cluster] - 1) * squares).sum()
    shared = (np.bincount(cluster, residuals) ** 2).sum() - squares.sum()
    return float(np.clip(shared / possible, 0, 1)) if possible > 0 else 0.0


def tempered(mass: Floats, cluster: Ints | None, correlation: float) -> Floats:
    """Masses that add up to the number of independent rows that they are worth."""
    mass = mass * (mass.sum() / (mass @ mass))
    if cluster is None:
        return mass
    return mass / design_effect(np.bincount(cluster)[cluster], correlation)


def design_effect(cluster_size: Ints, correlation: float) -> Floats:
    return 1 + (cluster_size - 1) * correlation
