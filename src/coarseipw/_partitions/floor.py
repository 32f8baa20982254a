"""Choose the floor: the lowest score that a cell may have."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from coarseipw._arrays import Floats, Ints
from coarseipw._partitions.merging import Space, coarsen
from coarseipw._partitions.partition import ArmScores, ratio, row_weights

# Candidates are these fractions of the arm's mean score, so a rare arm is not all outliers.
RELATIVE_FLOORS = 0.3 * 2.0 ** (-np.arange(18) / 2)
# Merging must cut the expected squared error by this share to be worth explaining.
_LEAST_GAIN = 0.05
_EXTREME = 0.02
# By how many standard deviations of the noise an outlier may differ from its neighbours, unseen.
MISMATCH = 0.2
_NEAR = 0.1  # standard deviations of the covariates


def mean_score(arm: ArmScores) -> float:
    return float((arm.mass @ arm.score) / (arm.mass @ arm.tilt))


def usual_score(arm: ArmScores) -> float:
    """What a low score is low against. Many controls to each treated row make no row an outlier."""
    return min(mean_score(arm), 1.0)


def moved_share(arm: ArmScores, floor: float) -> float:
    """The share of the target population whose weight is handed to neighbours."""
    if floor == 0:
        return 0.0
    return float(arm.mass @ np.maximum(arm.tilt - arm.score / floor, 0) / (arm.mass @ arm.tilt))


def unseen_mismatch(arm: ArmScores, points: Floats | None) -> float:
    """`MISMATCH`, or less in proportion where nearly all outliers have very near neighbours."""
    lacking = arm.score < RELATIVE_FLOORS[0] * usual_score(arm) * arm.tilt
    if points is None or lacking.all() or not lacking.any():
        return MISMATCH
    outliers, donors = points[lacking], points[~lacking]
    nearest = cdist(outliers[:: len(outliers) // 200 + 1], donors[:: len(donors) // 3000 + 1])
    near = _NEAR * float(np.linalg.norm(points.std(axis=0)))
    return MISMATCH * min(1.0, float(np.quantile(nearest.min(axis=1), 0.9)) / near) if near else 0.0


def choose_floor(arm: ArmScores, n: float, points: Floats | None = None) -> float:
    """The floor for an estimator that corrects its imbalance, over `n` independent rows.

    Outcomes play no part, so the choice cannot chase a result. 0 merges nothing.
    """
    rows = _thinned(arm, 100_000)
    arm = arm.take(rows)
    mismatch = unseen_mismatch(arm, None if points is None else points[rows])

    def risk(floor: float) -> float:
        weights = ratio(arm.tilt, np.maximum(arm.score, floor * arm.tilt))
        return variance_factor(arm, weights) / n + (mismatch * moved_share(arm, floor)) ** 2

    return _least(risk, arm, RELATIVE_FLOORS)


def choose_floor_by_drift(space: Space, arm: ArmScores, n: float, probes: Floats) -> float:
    """The floor for weights that stand alone, found by trying the transport.

    The (n, q) `probes` are what the weights should not shift, in standard deviations of the noise.
    """
    rows = _thinned(arm, 20_000)
    arm, probes = arm.take(rows), probes[rows]
    space = replace(space, points=space.points[rows], depth=7)
    mismatch = unseen_mismatch(arm, space.points)

    def risk(floor: float) -> float:
        weights = row_weights(coarsen(space, arm, floor), arm)
        drift = expected_gap(arm, weights) @ probes
        unseen = mismatch * moved_share(arm, floor)
        return float(variance_factor(arm, weights) / n + drift @ drift + unseen**2)

    return _least(risk, arm, RELATIVE_FLOORS[::2])


def expected_gap(arm: ArmScores, weights: Floats) -> Floats:
    """Each row's expected share of the weight, less its share of the target population."""
    expected, target = arm.mass * arm.score * weights, arm.mass * arm.tilt
    return expected / expected.sum() - target / target.sum()


def variance_factor(arm: ArmScores, weights: Floats) -> float:
    """n times the variance of a weighted mean of noise with variance 1."""
    expected = arm.mass * arm.score * weights
    return float((expected @ weights) * arm.mass.sum() / expected.sum() ** 2)


def _thinned(arm: ArmScores, most: int) -> Ints:
    """Some rows, with the lowest score among them: it decides whether to merge at all."""
    n = len(arm.score)
    if n <= most:
        return np.arange(n)
    # The golden ratio's multiples follow no period that the rows' order may have.
    rows = (np.arange(most) * 0.6180339887498949 % 1 * n).astype(np.intp)
    return np.union1d(rows, [np.argmax(ratio(arm.tilt, np.maximum(arm.score, 1e-300)))])


def _least(risk: Callable[[float], float], arm: ArmScores, relative: Floats) -> float:
    usual = usual_score(arm)
    lowest = np.min(arm.score[arm.tilt > 0] / arm.tilt[arm.tilt > 0])
    floors = [float(floor) for floor in usual * relative if floor > lowest]
    if not floors or usual == 0:
        return 0.0
    risks = [risk(floor) for floor in floors]
    # An extreme score may be wrong by its own size, so its nominal risk is not to be believed.
    if lowest > _EXTREME * usual and min(risks) > (1 - _LEAST_GAIN) * risk(0.0):
        return 0.0
    return floors[int(np.argmin(risks))]
