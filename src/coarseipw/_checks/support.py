"""How much of the population each arm all but never reaches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Bools
from coarseipw._inference.estimands import ESTIMANDS, Estimand
from coarseipw._methods.method import targets_of
from coarseipw._notices import about_weights
from coarseipw._notices.notice import Notice
from coarseipw._nuisance.models import Models
from coarseipw._partitions.boxes import rules_for
from coarseipw._partitions.floor import usual_score
from coarseipw._partitions.partition import ArmScores, ratio
from coarseipw._study.rows import Rows

EXTRAPOLATING, UNANSWERABLE = 0.1, 0.4  # shares of the population without comparable rows
_FEW = 10


@dataclass(frozen=True)
class Support:
    """What one arm reaches, on the sample."""

    seen: Bools
    beyond: Bools  # (n, ends) whether a row lies past an end of the arm's range of a covariate

    @classmethod
    def of(cls, rows: Rows, arm: int) -> Support:
        seen, ends = rows.seen(arm), []
        members = np.flatnonzero(seen)
        for column in rows.x.T:
            own = column.take(members)
            ends += [e for e in (column < own.min(), column > own.max()) if e.sum() > _FEW]
        return cls(seen, np.array(ends, dtype=bool).reshape(-1, len(seen)).T)

    def lacking(self, arm: ArmScores) -> Bools:
        """The rows that the arm all but never reaches.

        These are the lowest scores, under a twentieth of the usual one, for as long as they are
        expected to hold no more than ten of the arm's rows between them. A model blurs a pocket's
        edge, so they also include rows beyond the arm's range of a covariate, if those
        are too many for chance.
        """
        usual, per_score = usual_score(arm), self.seen.sum() / (arm.mass @ arm.score)
        low = np.flatnonzero(arm.score < 0.05 * usual * arm.tilt)
        low = low[np.argsort(ratio(arm.score[low], arm.tilt[low]))]
        at_usual_rate = (arm.mass * arm.tilt) @ self.beyond * usual * per_score
        flagged = np.asarray(self.beyond[:, at_usual_rate > _FEW].any(axis=1))
        flagged[low[np.cumsum(arm.mass[low] * arm.score[low]) * per_score <= _FEW]] = True
        return flagged

    def lacking_share(self, arm: ArmScores) -> float:
        """Their share of the population."""
        return float(np.average(self.lacking(arm), weights=arm.mass * arm.tilt))


def about_overlap(models: Models, estimand: Estimand, error: float) -> Iterator[Notice]:
    """`error` is the estimate's. Where an arm has no rows, its mean may be anywhere in the usual
    range of the outcome, which is two standard deviations either way."""
    study, rows = models.study, models.study.sample
    spread = float(rows.y[rows.observed].std()) if study.outcome else 1.0
    supports = [Support.of(rows, arm) for arm in range(study.n_arms)]
    arms = targets_of(models, estimand).sample.arms
    for level, support, scores in zip(study.levels, supports, arms, strict=True):
        share = support.lacking_share(scores)
        if share >= EXTRAPOLATING or share * spread > error > 0:
            flagged = support.lacking(scores)
            found = rules_for(study.covariates.variables, flagged, support.seen, scores.score)
            yield about_weights.extrapolation(
                estimand.name,
                level,
                share,
                share >= UNANSWERABLE,
                _better_supported(models, supports, share),
                [rule.words for rule in found],
            )


def _better_supported(
    models: Models, supports: Sequence[Support], share: float
) -> tuple[str, str, float] | None:
    narrower = [other for other in ESTIMANDS.values() if other.focal is not None]
    for other in narrower if models.study.n_classes == 2 else ():
        lacking = max(map(Support.lacking_share, supports, targets_of(models, other).sample.arms))
        if lacking < min(0.7 * share, UNANSWERABLE):
            return other.name, other.population, lacking
    return None
