"""The exact worst scores when each cell's score can move on its own.

With m and Q the mean and mean square of a row's term, h = E[1/K] and τ the effect,

    MSE = (1 - h) m² - 2τm + τ² + hQ,   and   m² = max over u of 2um - u².

For a fixed u the cells separate, each maximising a rational function of its own score. That leaves
a search over the one number u, however many cells there are. The worst score can lie inside its
interval, so trying the ends is not enough.
"""

from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw.theory._cells import Cells, squared_error
from coarseipw.theory._kept_rows import mean_inverse_count

RELATIVE_TOLERANCE = 1e-12
_SPLIT = np.linspace(0, 1, 7)


class WorstCase(NamedTuple):
    mse: float
    position: Floats
    # The worst scores maximise tilt · m + Q. The searches try the same tilt on other partitions.
    tilt: float


def worst_case(cells: Cells, effect: float, n: int) -> WorstCase:
    if cells.unbounded.any():
        return WorstCase(np.inf, np.where(cells.reaches_zero, 0.0, 1.0), 0.0)
    kept = float(cells.mass.sum())
    inverse_count = mean_inverse_count(kept, n)
    curvature = 1 - inverse_count
    best = WorstCase(-np.inf, np.zeros_like(cells.mass), 0.0)
    intervals = _mean_range(cells)[None] / kept
    while len(intervals):
        guesses = intervals[:, :1] + np.diff(intervals) * _SPLIT
        tilts = 2 * (curvature * guesses - effect) / inverse_count
        positions = tilted_positions(cells, tilts.ravel())
        first, second = (part.sum(axis=1) / kept for part in cells.moments(positions))
        mse = squared_error(first, second, effect, inverse_count)
        if mse.max() > best.mse:
            best = WorstCase(float(mse.max()), positions[mse.argmax()], tilts.flat[mse.argmax()])
        values = (mse - curvature * (guesses.ravel() - first) ** 2).reshape(guesses.shape)
        ceiling = _ceiling(values, curvature * np.diff(guesses) ** 2)
        still_open = ceiling > best.mse * (1 + RELATIVE_TOLERANCE) + 1e-300
        intervals = np.column_stack([guesses[:, :-1][still_open], guesses[:, 1:][still_open]])
    return best


def tilted_positions(cells: Cells, tilts: Floats) -> Floats:
    """For each tilt and cell, the position that maximises tilt · m + Q. Shape (tilts, cells)."""
    tilts = tilts[:, None]
    candidates = np.zeros((3, len(tilts), len(cells.mass)))
    if not cells.slack.any():
        return candidates[0]
    candidates[1] = 1
    candidates[2] = _interior_peaks(cells, tilts)
    first, second = cells.moments(candidates)
    return np.take_along_axis(candidates, (tilts * first + second).argmax(axis=0)[None], 0)[0]


def _interior_peaks(cells: Cells, tilts: Floats) -> Floats:
    """The position of the objective's local maximum in the odds z = p / (1 - p); 0 if none.

    The objective is A/z² + a/z + bz + Bz² plus a constant, stationary where
    2Bz⁴ + bz³ - az - 2A = 0. By the rule of signs a maximum needs a, b < 0, and it is then the
    middle one of three positive roots.
    """
    inverse = tilts * cells.treated + cells.treated_cross + 2 * cells.treated_square
    linear = -tilts * cells.control - cells.control_cross + 2 * cells.control_square
    peaks = np.zeros_like(inverse)
    possible = (inverse < 0) & (linear < 0) & (cells.slack > 0)
    if not possible.any():
        return peaks
    index = possible.nonzero()[1]
    leading = 2 * cells.control_square[index]
    companion = np.tile(np.eye(4, k=-1), (len(index), 1, 1))
    companion[:, 0, 0] = -linear[possible] / leading
    companion[:, 0, 2] = inverse[possible] / leading
    companion[:, 0, 3] = 2 * cells.treated_square[index] / leading
    # A complex root yields some admissible position, which then loses to an end of the interval.
    odds = np.sort(np.linalg.eigvals(companion).real, axis=1)[:, 2].clip(0)
    treated_mass = cells.mass[index] * odds / (1 + odds)
    peaks[possible] = ((treated_mass - cells.treated_floor[index]) / cells.slack[index]).clip(0, 1)
    return peaks


def _mean_range(cells: Cells) -> Floats:
    """Two numbers that enclose the sum of the cells' first moments."""
    treated_weight, control_weight = cells.weights(np.array([[0.0], [1.0]]))
    treated = np.sort(cells.treated * treated_weight, axis=0)
    control = np.sort(-cells.control * control_weight, axis=0)
    return (cells.predicted + treated + control).sum(axis=1)


def _ceiling(values: Floats, bulge: Floats) -> Floats:
    """The most that a convex function less a parabola can reach between neighbouring values."""
    rise = np.diff(values)
    peak = (0.5 + rise / np.where(bulge > 0, 2 * bulge, np.inf)).clip(0, 1)
    return values[:, :-1] + peak * rise + bulge * peak * (1 - peak)
