"""The estimate along the coarsening floor, beside clipping and trimming at the same scores."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._errors import InputError
from coarseipw._inference.effects import Effect, effects_of
from coarseipw._inference.estimands import Target
from coarseipw._methods.method import asked_targets
from coarseipw._methods.table import OPTIONS
from coarseipw._partitions.floor import mean_score
from coarseipw._pipeline import Analysis, evaluate, weigh
from coarseipw._wording import option

_THRESHOLDS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
_LONG_TABLE = 50_000
# Each curve's method, and the option that varies along it.
_CURVES = {
    "coarse": ("coarse", "floor"),
    "clipped": ("aipw", "clip"),
    "trimmed": ("trimmed", "trim"),
}


class ThresholdRow(NamedTuple):
    method: str
    threshold: float
    arm: str
    against: str
    estimate: float
    ci_low: float
    ci_high: float
    rows_touched: int


def threshold_rows(analysis: Analysis) -> tuple[ThresholdRow, ...]:
    """All three use the analysis's own scores and outcome model."""
    models, asked, study = analysis.models, analysis.settings, analysis.models.study
    if study.sample.shares is not None:
        raise InputError(
            f"{option('partition')} fixes the cells, so there is no threshold to vary. Estimate "
            "without it to see the curve."
        )
    unset: dict[str, Any] = {name: None for name in OPTIONS if name in vars(asked)}
    shared = replace(asked, lipschitz=None, propensity_error=None)
    targets = asked_targets(models, asked)

    def effects(method: str, threshold: float) -> tuple[Effect, ...]:
        name, keyword = _CURVES[method]
        own: dict[str, Any] = unset | {keyword: threshold}
        settings = replace(shared, method=name, **own)
        try:
            estimates = evaluate(models, settings, weigh(models, settings)).estimates
        except InputError:  # too few rows or events are left at this threshold
            return ()
        return effects_of(estimates, settings, study.levels, ())

    rows = []
    thresholds = _thresholds(min(0.5, *map(mean_score, targets.sample.arms)))
    if study.n > _LONG_TABLE:  # each floor costs a pass of the correction over all rows
        thresholds = thresholds[::2]
    touched = targets.sum(partial(_rows_under, np.array(thresholds)))
    for method, counts in zip(_CURVES, touched.tolist(), strict=True):
        found: tuple[Effect, ...] = ()
        for threshold, count in zip(thresholds, counts, strict=True):
            if count or not found:
                found = effects(method, threshold)
            rows += [
                ThresholdRow(method, threshold, e.arm, e.against, e.estimate, *e.ci, count)
                for e in found
            ]
    return tuple(rows)


def _rows_under(thresholds: Floats, target: Target) -> Floats:
    """(curves, thresholds) how many rows each touches."""
    merged = [sum(arm.score < t * arm.tilt for arm in target.arms) > 0 for t in thresholds]
    extreme = target.scores.min(axis=1) < thresholds[:, None]
    return np.sum([merged, extreme, extreme], axis=2)


def _thresholds(ceiling: float) -> list[float]:
    """No cell's score can exceed its arm's mean, so a rare arm gets lower thresholds."""
    candidates = sorted({round(t / 10**power, 12) for t in _THRESHOLDS for power in range(4)})
    return [t for t in candidates if t < 0.8 * ceiling][-len(_THRESHOLDS) :]
