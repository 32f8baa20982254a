"""What the pipeline asks of a method, and the steps that most methods share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._engine.dataset import Dataset
from coarseipw._inference.estimands import Estimand, Target, estimand_of
from coarseipw._inference.means import Means, plain_means
from coarseipw._inference.weighting import Weighting
from coarseipw._nuisance.cross_fitting import Fitted
from coarseipw._nuisance.models import Models
from coarseipw._partitions.partition import ArmScores, Partition
from coarseipw._settings import Bounds, Settings
from coarseipw._study.rows import Rows


def textbook_means(models: Models, settings: Settings, weighting: Weighting) -> Means:
    return plain_means(weighting, models.predictions(settings), settings.normalize)


@dataclass(frozen=True)
class Method:
    title: str
    weigh: Callable[[Models, Settings], Weighting]
    lacks: tuple[str, ...] = ()  # keys of `table.FEATURES`
    options: tuple[str, ...] = ()  # the keywords that are its own
    models_outcome: bool = False  # by default
    means: Callable[[Models, Settings, Weighting], Means] = textbook_means
    guarantees_weights_alone: bool = False  # whether `lipschitz` leaves the outcome model out


def targets_of(
    models: Models, estimand: Estimand, scores: Dataset[Floats] | None = None
) -> Dataset[Target]:
    """By the fitted scores, unless others are given."""
    inputs = [scores or models.scores.values, *filter(None, [models.response])]
    return models.study.bare_rows.map(partial(Target.of, estimand, models.study.n_arms), *inputs)


def asked_targets(models: Models, settings: Settings) -> Dataset[Target]:
    return targets_of(models, estimand_of(models.study, settings))


def with_shared_cells(
    models: Models,
    targets: Dataset[Target],
    partition: Dataset[Partition] | None = None,
    scores: Fitted | None = None,
    **about: Any,
) -> Weighting:
    """All arms have the same cells. Without a partition, each row is a cell of its own."""
    study = models.study
    partitions = (partition or study.bare_rows.map(_singletons)).map(
        partial(_repeated, study.n_arms)
    )
    return Weighting.of(study, scores or models.scores, targets, partitions, **about)


def by_shares_seen(rows: Rows, target: Target) -> Target:
    """With each row's own arm as its score, a cell's score is the arm's share of it."""
    tilt = target.mass / rows.mass
    arms = tuple(
        ArmScores(rows.seen(arm) * 1.0, tilt, rows.mass) for arm in range(len(target.arms))
    )
    return Target(target.estimand, target.mass, arms, target.scores, None)


def limits_of(bounds: Bounds, classes: int) -> tuple[Floats, Floats]:
    """Each arm's least and greatest score. Of two arms, a pair bounds the treated one's."""
    low, high = bounds if isinstance(bounds, tuple) else (bounds, 1 - bounds)
    if classes == 2 and isinstance(bounds, tuple):
        return np.array([1 - high, low]), np.array([1 - low, high])
    return np.full(classes, low), np.full(classes, high)


def _singletons(rows: Rows) -> Partition:
    return Partition.singletons(len(rows))


def _repeated(count: int, partition: Partition) -> tuple[Partition, ...]:
    return (partition,) * count
