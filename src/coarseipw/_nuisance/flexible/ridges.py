"""Find directions along which a surface bends, such as a risk score (projection pursuit).

A kernel treats all directions alike, so in many dimensions it misses a bend that runs obliquely.
"""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.functions import Ridge
from coarseipw._nuisance.flexible.gram import gram
from coarseipw._nuisance.scaling import softened

_MOST_RIDGES = 8
_STARTS = 24
_ROWS_TO_SEARCH, _ROWS_TO_FIT = 3000, 7000


def least_evidence(width: int) -> float:
    """The chi-square that a direction fitted to noise in `width` columns seldom reaches."""
    return 16.0 + 3 * width


def propose_ridges(z: Floats, columns: Ints, residual: Floats, weight: Floats) -> list[Ridge]:
    """Add the strongest sinusoid in the residuals, refit all together, and repeat while it pays."""
    some = slice(None, None, -(-len(z) // _ROWS_TO_FIT))
    x, residual, weight = softened(z[some, columns].astype(float)), residual[some], weight[some]
    root = np.sqrt(weight / weight.mean())
    rng = np.random.default_rng(0)  # the starts are part of the method, so no seed moves them
    few = slice(None, None, -(-len(x) // _ROWS_TO_SEARCH))
    waves, left = np.empty((0, len(columns) + 1)), residual
    while len(waves) < _MOST_RIDGES:
        starts = rng.normal(size=(_STARTS, len(columns))) * np.sqrt(2 / len(columns))
        found = _strongest(x[few], (root**2 * left)[few], starts)
        refined, new_left = _refit(x, residual, root, np.vstack([waves, found]))
        before, after = np.sum((root * left) ** 2), np.sum((root * new_left) ** 2)
        if (before - after) * len(x) <= least_evidence(len(columns)) * after:
            break
        waves, left = refined, new_left
    return [Ridge(columns, wave[1:], float(wave[0])) for wave in waves]


def _strongest(x: Floats, pull: Floats, frequencies: Floats) -> Floats:
    """Climb the periodogram from each start. Returns the best phase and frequencies."""
    x, moments = x.astype(np.float32), (np.column_stack([np.ones(len(x)), x]) * pull[:, None])
    curvature = np.linalg.inv(x.T @ x / len(x) + 0.1 * np.eye(x.shape[1]))
    moments = moments.astype(np.float32)
    for remaining in reversed(range(9)):
        angle = frequencies.astype(np.float32) @ x.T
        sums = np.cos(angle) @ moments + 1j * (np.sin(angle) @ moments)
        if remaining:
            step = -(sums[:, 1:] / (sums[:, :1] + 1e-20)).imag @ curvature
            frequencies = (
                frequencies + 0.7 * step / np.maximum(np.linalg.norm(step, axis=1), 1)[:, None]
            )
    best = np.argmax(np.abs(sums[:, 0]))
    return np.append(-np.angle(sums[best, 0]), frequencies[best])


def _refit(x: Floats, y: Floats, root: Floats, waves: Floats) -> tuple[Floats, Floats]:
    """Damped Gauss-Newton steps on lines plus cosines. Returns the waves and the residuals."""
    lines = np.column_stack([np.ones(len(x)), x])

    def regress(design: Floats, target: Floats, damping: float) -> Floats:
        information = gram(design.astype(np.float32), root**2).astype(float)
        information += np.diag(damping * information.diagonal() + 1e-6)
        return np.linalg.solve(information, (root**2 * target) @ design)

    def fit(at: Floats) -> tuple[Floats, Floats, Floats]:
        design = np.column_stack([np.cos((lines @ at.T).astype(np.float32)), lines])
        coefficients = regress(design, y, 1e-4)
        return design, coefficients[: len(at)], y - design @ coefficients

    design, heights, left = fit(waves)
    for _ in range(3):
        slopes = -np.sin((lines @ waves.T).astype(np.float32)) * heights
        tangents = (slopes[:, :, None] * lines[:, None, :]).reshape(len(x), -1)
        step = regress(np.column_stack([tangents, design]), left, 1e-2)[: waves.size]
        moved = waves + np.clip(step.reshape(waves.shape), -0.5, 0.5)
        trial = fit(moved)
        if np.sum((root * trial[2]) ** 2) >= np.sum((root * left) ** 2):
            break
        waves, (design, heights, left) = moved, trial
    return waves, left
