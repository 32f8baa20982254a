"""Inverse probability weighting: each row is a cell of its own. Its scores may be clipped."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from coarseipw._arrays import Bools, Floats
from coarseipw._inference.estimands import estimand_of
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, limits_of, targets_of, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._settings import Settings


def weigh(models: Models, settings: Settings) -> Weighting:
    estimand = estimand_of(models.study, settings)
    if settings.clip is None:
        return with_shared_cells(models, targets_of(models, estimand))
    low, high = limits_of(settings.clip, models.study.n_classes)
    scores = models.scores.values.map(partial(_clipped, low, high))
    clipped = scores.map(np.not_equal, models.scores.values)
    count = clipped.sum(_rows_touched)
    is_biased = count and settings.lipschitz is None
    return with_shared_cells(
        models,
        targets_of(models, estimand, scores),
        tuning={"clip": settings.clip, "rows_clipped": count},
        notices=(about_methods.clipped(count, low[1], high[1]),) if is_biased else (),
        thresholds=estimand.relative(low),
        clipped=clipped,
    )


def _clipped(low: Floats, high: Floats, scores: Floats) -> Floats:
    return np.clip(scores, low, high)


def _rows_touched(clipped: Bools) -> int:
    return int(clipped.any(axis=1).sum())


IPW = Method("inverse probability weighting", weigh, options=("clip", "partition"))
AUGMENTED = replace(IPW, title="augmented IPW", models_outcome=True)
