"""Where the scores lie, and whether they come true."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from coarseipw._arrays import Floats
from coarseipw._inference.weighting import Weighting, effective_size
from coarseipw._nuisance.models import Models

_EXTREME = 1e-4  # scores beyond this are counted in the outer bins
_GROUPS = 10
_LEAST_ROWS = 15


class OverlapRow(NamedTuple):
    """One bin of the chance of `arm`, with the share of each side's rows that falls in it."""

    arm: str
    score_low: float
    score_high: float
    own_before: float
    others_before: float
    own_after: float
    others_after: float


class CalibrationRow(NamedTuple):
    arm: str
    rows: int
    mean_score: float
    observed: float
    observed_low: float
    observed_high: float


def _shown_arms(models: Models) -> range:
    """Of two arms, one's score says all."""
    return range(models.study.n_arms == 2, models.study.n_arms)


def overlap_rows(models: Models, weighting: Weighting) -> tuple[OverlapRow, ...]:
    study, sample, arms = models.study, models.study.sample, _shown_arms(models)
    odds = logit(np.clip(models.scores.values.sample[:, arms], _EXTREME, 1 - _EXTREME))
    count = int(np.clip(2 * study.n ** (1 / 3), 12, 48))
    margin = max(0.5 - np.ptp(odds) / 2, 1e-9)
    edges = np.linspace(odds.min() - margin, odds.max() + margin, count + 1)
    ends, rows = expit(edges).tolist(), []
    stages = (sample.mass, weighting.sample.realised)
    for arm, column in zip(arms, odds.T, strict=True):
        sides = [w * side for w in stages for side in (sample.arm == arm, sample.arm != arm)]
        shares = np.array([np.histogram(column, edges, weights=w / w.sum())[0] for w in sides])
        rows += [
            OverlapRow(study.levels[arm], ends[i], ends[i + 1], *shares[:, i].tolist())
            for i in range(count)
        ]
    return tuple(rows)


def _group_ends(score: Floats) -> list[float]:
    """Halfway between equal counts and equal widths, since either alone lumps a skewed tail."""
    ordered, n = np.sort(score), len(score)
    progress = (np.arange(n) / n + (ordered - ordered[0]) / (np.ptp(score) or 1)) / 2
    ends: list[float] = []
    used = 0
    for place in np.searchsorted(progress, np.arange(1, _GROUPS) / _GROUPS):
        end = float(ordered[min(place, n - 1)])
        count = int(np.searchsorted(ordered, end, side="right"))
        if min(count - used, n - count) >= _LEAST_ROWS:
            ends, used = [*ends, end], count
    return ends


def calibration_rows(models: Models) -> tuple[CalibrationRow, ...]:
    """By groups of similar scores, with Wilson's 95% interval for the share observed."""
    study, mass, rows = models.study, models.study.sample.mass, []
    for arm in _shown_arms(models):
        score = models.scores.values.sample[:, arm]
        group = np.searchsorted(_group_ends(score), score)
        for label in np.unique(group):
            own = group == label
            share = np.average(study.sample.arm[own] == arm, weights=mass[own])
            pull = 1.959964**2 / effective_size(mass[own])
            centre = (share + pull / 2) / (1 + pull)
            half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
            ends = np.clip([centre - half, centre + half], 0, 1)
            numbers = (np.average(score[own], weights=mass[own]), share, *ends)
            rows.append(
                CalibrationRow(
                    study.levels[arm], round(study.sample.stands_for @ own), *map(float, numbers)
                )
            )
    return tuple(rows)
