"""How much each row tells the smoother: unequal noise, and rows that repeat their cluster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.gram import gram
from coarseipw._nuisance.flexible.links import Link
from coarseipw._nuisance.scaling import softened

# No row is trusted more than this many times the usual one, or less than its inverse.
_LARGEST_RATIO = 4.0


@dataclass(frozen=True)
class NoiseShape:
    """The log of the noise's relative variance: by arm, by covariate, and by the mean's size."""

    levels: Floats  # (k,)
    slopes: Floats  # (d,)
    lines: Floats  # (k, 1 + d) a rough linear predictor
    power: float  # of that predictor

    def precision(self, z: Floats, arm: Ints) -> Floats:
        log_ratio = self.levels[arm] + (np.tanh(z / 2) @ self.slopes if self.slopes.any() else 0.0)
        bound = np.log(_LARGEST_RATIO)
        by_size = self.power * _size(self.lines, z, arm) if self.power else 0.0
        return np.exp(-np.clip(log_ratio, -bound, bound) - by_size)

    @classmethod
    def of(
        cls, z: Floats, arm: Ints, lines: Floats, residuals: Floats, mass: Floats, link: Link
    ) -> NoiseShape:
        """`residuals` are already divided by the root of the link's slope."""
        arms, power = len(lines), 0.0
        if not link.is_linear:
            size = _size(lines, z, arm)
            design = np.column_stack([np.ones(len(z)), size])
            power = float(np.clip(_log_variance(design, residuals, mass)[1], -1, 0.5))
            residuals = residuals * np.exp(-power * size / 2)
        fit = _log_variance(np.column_stack([np.eye(arms)[arm], np.tanh(z / 2)]), residuals, mass)
        return cls(fit[:arms], fit[arms:], lines, power)


def _size(lines: Floats, z: Floats, arm: Ints) -> Floats:
    linear = lines[arm, 0] + (softened(z) @ lines[:, 1:].T)[np.arange(len(z)), arm]
    return 2 * np.tanh(linear / 2)


def _log_variance(design: Floats, residuals: Floats, mass: Floats) -> Floats:
    """A log-linear fit to the absolute residuals, shrunk by how little of it stands out."""
    size = np.abs(residuals) / (np.average(np.abs(residuals), weights=mass) or 1.0)
    information = gram(design, mass) + 10 * np.eye(design.shape[1])
    fit = np.zeros(design.shape[1])
    for _ in range(4):
        surprise = np.minimum(size * np.exp(-design @ fit), 8) - 1
        fit += np.linalg.solve(information, design.T @ (mass * surprise) - 10 * fit)
    evidence = fit @ information @ fit / (np.average(surprise**2, weights=mass) + 1e-12)
    return fit * 2 * max(0.0, 1 - 1.5 * len(fit) / (evidence + 1e-12))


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
