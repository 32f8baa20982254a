"""How much of the population each arm all but never reaches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coarseipw._inference.estimands import ESTIMANDS, Estimand
from coarseipw._methods.method import targets_of
from coarseipw._notices import about_weights
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._partitions.floor import usual_score
from coarseipw._partitions.partition import ArmScores, ratio

EXTRAPOLATING, UNANSWERABLE = 0.1, 0.4  # shares of the population without comparable rows


def unsupported_share(arm: ArmScores, rows_in_arm: float) -> float:
    """The share of the population that the arm all but never reaches.

    These are the lowest scores, under a twentieth of the usual one, for as long as they are
    expected to hold no more than ten of the arm's rows between them.
    """
    low = np.flatnonzero(arm.score < 0.05 * usual_score(arm) * arm.tilt)
    low = low[np.argsort(ratio(arm.score[low], arm.tilt[low]))]
    expected = np.cumsum(arm.mass[low] * arm.score[low]) / (arm.mass @ arm.score) * rows_in_arm
    empty = low[expected <= 10]
    return float(arm.mass[empty] @ arm.tilt[empty] / (arm.mass @ arm.tilt))


def about_overlap(models: Models, estimand: Estimand) -> Iterator[Notice]:
    for level, share in zip(models.study.levels, _shares(models, estimand), strict=True):
        if share >= EXTRAPOLATING:
            is_grave, better = share >= UNANSWERABLE, _better_supported(models, share)
            yield about_weights.extrapolation(estimand.name, level, share, is_grave, better)


def _shares(models: Models, estimand: Estimand) -> list[float]:
    return list(map(unsupported_share, targets_of(models, estimand).sample.arms, models.study.seen))


def _better_supported(models: Models, share: float) -> tuple[str, str, float] | None:
    for other in ESTIMANDS.values() if models.study.n_classes == 2 else ():
        lacking = max(_shares(models, other))
        if other.focal is not None and lacking < min(0.7 * share, UNANSWERABLE):
            return other.name, other.population, lacking
    return None
