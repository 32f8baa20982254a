"""How much of the population each arm all but never reaches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coarseipw._arrays import Bools, Floats
from coarseipw._inference.estimands import ESTIMANDS, Estimand
from coarseipw._methods.method import targets_of
from coarseipw._notices import about_weights
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._partitions.boxes import rules_for
from coarseipw._partitions.floor import usual_score
from coarseipw._partitions.partition import ArmScores, ratio

EXTRAPOLATING, UNANSWERABLE = 0.1, 0.4  # shares of the population without comparable rows
_FEW = 10


def unsupported_rows(arm: ArmScores, seen: Bools, x: Floats) -> Bools:
    """The rows that the arm all but never reaches, given those that are `seen` in it.

    These are the lowest scores, under a twentieth of the usual one, for as long as they are
    expected to hold no more than ten of the arm's rows between them. A model blurs a pocket's
    edge, so they also include rows beyond the arm's range of a covariate, if those
    are too many for chance.
    """
    usual, per_score = usual_score(arm), seen.sum() / (arm.mass @ arm.score)
    low = np.flatnonzero(arm.score < 0.05 * usual * arm.tilt)
    low = low[np.argsort(ratio(arm.score[low], arm.tilt[low]))]
    flagged, own = np.zeros(len(seen), dtype=bool), x[seen]
    flagged[low[np.cumsum(arm.mass[low] * arm.score[low]) * per_score <= _FEW]] = True
    for beyond in (x < own.min(axis=0), x > own.max(axis=0)):
        columns = np.flatnonzero(beyond.sum(axis=0) > _FEW)
        at_usual_rate = (arm.mass * arm.tilt) @ beyond[:, columns] * usual * per_score
        flagged |= beyond[:, columns[at_usual_rate > _FEW]].any(axis=1)
    return flagged


def unsupported_share(arm: ArmScores, seen: Bools, x: Floats) -> float:
    """Their share of the population."""
    return float(np.average(unsupported_rows(arm, seen, x), weights=arm.mass * arm.tilt))


def about_overlap(models: Models, estimand: Estimand, error: float) -> Iterator[Notice]:
    """`error` is the estimate's. Where an arm has no rows, its mean may be anywhere in the usual
    range of the outcome, which is two standard deviations either way."""
    study, rows = models.study, models.study.sample
    spread = float(rows.y[rows.observed].std()) if study.outcome else 1.0
    for arm, scores in enumerate(targets_of(models, estimand).sample.arms):
        share = unsupported_share(scores, rows.seen(arm), rows.x)
        if share >= EXTRAPOLATING or share * spread > error > 0:
            flagged = unsupported_rows(scores, rows.seen(arm), rows.x)
            found = rules_for(study.covariates.variables, flagged, rows.seen(arm), scores.score)
            yield about_weights.extrapolation(
                estimand.name,
                study.levels[arm],
                share,
                share >= UNANSWERABLE,
                _better_supported(models, share),
                [rule.words for rule in found],
            )


def _shares(models: Models, estimand: Estimand) -> list[float]:
    rows, arms = models.study.sample, enumerate(targets_of(models, estimand).sample.arms)
    return [unsupported_share(scores, rows.seen(arm), rows.x) for arm, scores in arms]


def _better_supported(models: Models, share: float) -> tuple[str, str, float] | None:
    for other in ESTIMANDS.values() if models.study.n_classes == 2 else ():
        lacking = max(_shares(models, other))
        if other.focal is not None and lacking < min(0.7 * share, UNANSWERABLE):
            return other.name, other.population, lacking
    return None
