"""What each row changes in a mean by moving the textbook models' coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._distributed.analysis.outcomes import Modelled
from coarseipw._inference.means import Mean
from coarseipw._partitions.partition import Partition, pull_back


class Slopes(NamedTuple):
    """One mean's derivatives by the coefficients of each model that is a textbook one."""

    by_scores: Floats | None
    by_outcomes: Floats | None


def slopes_of(means: Sequence[Mean], modelled: Modelled) -> list[Slopes]:
    scored, found = modelled.piece.scored, []
    rows, target = scored.rows, scored.target
    for arm, mean in enumerate(means):
        terms, of_scores, of_outcomes = modelled.terms(arm), None, None
        if scored.score_fit is not None:
            by_weight = (rows.arm == arm) * rows.mass * mean.by_weight(terms)
            singletons = Partition.singletons(len(rows.y))
            by_score, by_tilt = pull_back(singletons, target.arms[arm], by_weight)
            by_scores = target.by_scores(arm, by_score, by_tilt, by_tilt)
            by_scores[target.scores != scored.scores] = 0  # clipped
            of_scores = scored.score_fit.by_coefficients(by_scores)
        if scored.textbook.outcomes is not None:
            of_outcomes = mean.by_fitted(terms) @ scored.design
        found.append(Slopes(of_scores, of_outcomes))
    return found


def influence_through_fits(slopes: Slopes, modelled: Modelled, arm: int) -> Floats:
    scored = modelled.piece.scored
    influence, outcomes = np.zeros(len(scored.rows.y)), scored.textbook.outcomes
    if scored.score_fit is not None and slopes.by_scores is not None:
        influence += scored.score_fit.influence_of(slopes.by_scores)
    if outcomes is not None and slopes.by_outcomes is not None:
        influence += outcomes.on(scored.design, scored.rows, arm).influence_of(slopes.by_outcomes)
    return influence
