"""Each arm's outliers: the rows that it seldom reaches, and the covariates that mark them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._inference.estimands import ESTIMANDS, OVERLAP
from coarseipw._inference.weighting import Weighting
from coarseipw._methods.method import targets_of
from coarseipw._nuisance.models import Models
from coarseipw._partitions.boxes import some_of_each
from coarseipw._partitions.floor import choose_floor
from coarseipw._partitions.partition import ArmScores

NEIGHBOURS = 5
_MOST_MARKERS = 10


@dataclass(frozen=True)
class Outliers:
    models: Models
    arm: int
    scores: ArmScores
    threshold: float
    flagged: Bools  # (n,)

    @property
    def level(self) -> str:
        return self.models.study.levels[self.arm]

    @property
    def share(self) -> float:
        """Of the target population: the paper's ρ."""
        return float(np.average(self.flagged, weights=self.scores.mass * self.scores.tilt))

    def count(self, rows: Bools) -> int:
        """How many of the table's rows these stand for."""
        return round(float(self.models.study.sample.stands_for @ rows))

    @property
    def locatable(self) -> bool:
        """Whether there are outliers, other rows, and covariates to tell them apart by."""
        return bool(
            self.flagged.any() and not self.flagged.all() and self.models.split.z.sample.size
        )

    @cached_property
    def probes(self) -> Ints:
        """The outliers, or a sample of them."""
        return some_of_each(self.flagged)[0]

    @cached_property
    def others(self) -> Ints:
        return some_of_each(self.flagged)[1]

    @cached_property
    def markers(self) -> Ints:
        """The columns that tell outliers from other rows, the most telling first.

        Distances are taken in these alone. Over many irrelevant columns no row is near any other.
        """
        from sklearn.tree import DecisionTreeClassifier

        rows = np.concatenate([self.probes, self.others])
        tree = DecisionTreeClassifier(max_leaf_nodes=32, min_samples_leaf=3, random_state=0)
        worth = tree.fit(self.models.split.z.sample[rows], self.flagged[rows]).feature_importances_
        order = np.argsort(-worth, kind="stable")
        return order[: min(np.searchsorted(worth[order].cumsum(), 0.95) + 1, _MOST_MARKERS)]

    def points(self, rows: Ints) -> Floats:
        return self.models.split.z.sample[np.ix_(rows, self.markers)]

    @cached_property
    def nearest(self) -> tuple[Floats, Ints]:
        """(probes, neighbours) the ℓ∞ distances to the nearest non-outliers, and their rows."""
        ranks = list(range(1, min(NEIGHBOURS, len(self.others)) + 1))
        tree = KDTree(self.points(self.others))
        distance, position = tree.query(self.points(self.probes), ranks, p=np.inf)
        return distance, self.others[position]


def outliers_of(models: Models, weighting: Weighting) -> tuple[Outliers, ...]:
    """By the method's own threshold or, where it has none, the floor that the default would use.

    The scores are unclipped. Overlap weights are judged by what they give up: the ATE.
    """
    estimand = ESTIMANDS["ate"] if weighting.estimand == OVERLAP else weighting.estimand
    found = []
    for arm, scores in enumerate(targets_of(models, estimand).sample.arms):
        own = weighting.thresholds[arm] if weighting.thresholds else 0.0
        threshold = float(own or choose_floor(scores, models.study.effective_rows))
        found.append(
            Outliers(models, arm, scores, threshold, scores.score < threshold * scores.tilt)
        )
    return tuple(found)
