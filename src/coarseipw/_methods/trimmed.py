"""Trimming: rows with an extreme score form the null set."""

from __future__ import annotations

from functools import partial

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import Method, asked_targets, limits_of, with_shared_cells
from coarseipw._notices import about_methods
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import Partition
from coarseipw._settings import Settings

_ROUNDING = 1e-15  # 1 - 0.9 falls just below 0.1


def weigh(models: Models, settings: Settings) -> Weighting:
    study, targets = models.study, asked_targets(models, settings)
    trim = 0.2 / study.n_classes if settings.trim is None else settings.trim
    low, high = limits_of(trim, study.n_classes)
    partition = models.scores.values.map(partial(_partition, low, high))
    weighting = with_shared_cells(
        models,
        targets,
        partition,
        tuning={"trim": trim},
        thresholds=targets.sample.estimand.relative(low),
    )
    if not weighting.n_null or settings.lipschitz is not None:
        return weighting
    kept = f"from {low[1]:g} to {high[1]:g}"
    if not isinstance(trim, tuple):
        kept = f"of at least {trim:g} for every arm"
    bounds, count = np.ravel(trim).tolist(), weighting.n_null
    return weighting.narrowed_to(
        f" with a score {kept}", about_methods.trimmed(bounds, count, count / study.n)
    )


def _partition(low: Floats, high: Floats, scores: Floats) -> Partition:
    null = ((scores < low - _ROUNDING) | (scores > high + _ROUNDING)).any(axis=1)
    return Partition.singletons(len(scores), np.where(null, 1.0, 0.0))


TRIMMED = Method("trimmed IPW", weigh, options=("trim",))
