"""The estimate along the coarsening floor, beside clipping and trimming at the same scores."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from coarseipw._analysis import classic
from coarseipw._analysis.by_transport import at_floors, space_of
from coarseipw._analysis.effects import Effect, effects_of
from coarseipw._analysis.evaluation import require_estimable
from coarseipw._analysis.run import Analysis, evaluate
from coarseipw._errors import InputError
from coarseipw._partitions.floor import mean_score
from coarseipw._wording import option

_THRESHOLDS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
_LONG_TABLE = 50_000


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
    if study.shares is not None:
        raise InputError(
            f"{option('partition')} fixes the cells, so there is no threshold to vary. Estimate "
            "without it to see the curve."
        )
    unmodelled = isinstance(asked.outcome_model, str) and asked.outcome_model == "auto"
    outcome_model = None if unmodelled and not asked.flexible_outcome else asked.outcome_model
    shared = replace(asked, outcome_model=outcome_model, lipschitz=None, propensity_error=None)
    target, space = classic.target_of(models, asked.estimand), space_of(models)

    def effects(method: str, threshold: float) -> tuple[Effect, ...]:
        settings = replace(shared, method="coarse" if method == "coarse" else "aipw")
        if method == "coarse":
            weighting = at_floors(models, target, space, [threshold] * study.n_arms)
        elif method == "clipped":
            weighting = classic.singletons(models, replace(settings, clip=threshold))
        else:
            weighting = classic.trimmed(models, replace(settings, trim=threshold))
        try:
            require_estimable(models, weighting)
            estimates = evaluate(models, settings, weighting).estimates
        except InputError:  # too few rows or events are left at this threshold
            return ()
        return effects_of(estimates, settings, study.levels, ())

    rows, lowest = [], target.scores.min(axis=1)
    thresholds = _thresholds(min(0.5, *map(mean_score, target.arms)))
    if study.n > _LONG_TABLE:  # each floor costs a pass of the correction over all rows
        thresholds = thresholds[::2]
    for method in ("coarse", "clipped", "trimmed"):
        found: tuple[Effect, ...] = ()
        for threshold in thresholds:
            touched = lowest < threshold
            if method == "coarse":
                touched = sum(arm.score < threshold * arm.tilt for arm in target.arms) > 0
            if touched.any() or not found:
                found = effects(method, threshold)
            count = int(touched.sum())
            rows += [
                ThresholdRow(method, threshold, e.arm, e.against, e.estimate, *e.ci, count)
                for e in found
            ]
    return tuple(rows)


def _thresholds(ceiling: float) -> list[float]:
    """No cell's score can exceed its arm's mean, so a rare arm gets lower thresholds."""
    candidates = sorted({round(t / 10**power, 12) for t in _THRESHOLDS for power in range(4)})
    return [t for t in candidates if t < 0.8 * ceiling][-len(_THRESHOLDS) :]
