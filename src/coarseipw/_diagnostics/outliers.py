"""Each arm's outliers: the rows that it seldom reaches, and the covariates that mark them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from coarseipw._analysis.classic import target_of
from coarseipw._analysis.models import Models
from coarseipw._analysis.target import TARGET_ARM, Target
from coarseipw._analysis.weighting import Weighting
from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._nuisance.sampling import some_rows
from coarseipw._partitions.floor import choose_floor
from coarseipw._partitions.partition import ArmScores

NEIGHBOURS = 5
_MOST_PROBES = 2_000
_MOST_OTHERS = 20_000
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

    @property
    def locatable(self) -> bool:
        """Whether there are outliers, other rows, and covariates to tell them apart by."""
        return bool(self.flagged.any() and not self.flagged.all() and self.models.table.z.size)

    @cached_property
    def probes(self) -> Ints:
        """The outliers, or a sample of them."""
        return _some(self.flagged, _MOST_PROBES)

    @cached_property
    def others(self) -> Ints:
        return _some(~self.flagged, _MOST_OTHERS)

    @cached_property
    def markers(self) -> Ints:
        """The columns that tell outliers from other rows, the most telling first.

        Distances are taken in these alone. Over many irrelevant columns no row is near any other.
        """
        from sklearn.tree import DecisionTreeClassifier

        rows = np.concatenate([self.probes, self.others])
        tree = DecisionTreeClassifier(max_leaf_nodes=32, min_samples_leaf=3, random_state=0)
        worth = tree.fit(self.models.table.z[rows], self.flagged[rows]).feature_importances_
        order = np.argsort(-worth, kind="stable")
        return order[: min(np.searchsorted(worth[order].cumsum(), 0.95) + 1, _MOST_MARKERS)]

    def points(self, rows: Ints) -> Floats:
        return self.models.table.z[np.ix_(rows, self.markers)]

    @cached_property
    def nearest(self) -> tuple[Floats, Ints]:
        """(probes, neighbours) the ℓ∞ distances to the nearest non-outliers, and their rows."""
        ranks = list(range(1, min(NEIGHBOURS, len(self.others)) + 1))
        tree = KDTree(self.points(self.others))
        distance, position = tree.query(self.points(self.probes), ranks, p=np.inf)
        return distance, self.others[position]


def _some(chosen: Bools, most: int) -> Ints:
    rows = np.flatnonzero(chosen)
    return rows[some_rows(len(rows), most, 0)]


def asked_target(models: Models, weighting: Weighting) -> Target:
    """By unclipped scores. Overlap weights are judged by what they give up: the ATE."""
    name = weighting.target.name
    return target_of(models, name if name in TARGET_ARM else "ate")


def outliers_of(models: Models, weighting: Weighting) -> tuple[Outliers, ...]:
    """By the method's own threshold or, where it has none, the floor that the default would use."""
    target, tuning = asked_target(models, weighting), weighting.tuning
    found = []
    for arm, scores in enumerate(target.arms):
        threshold = tuning.get("floor", {}).get(models.study.levels[arm], 0.0)
        if "beta" in tuning:
            threshold = 0.5 - np.sqrt(0.25 - tuning["beta"] / 3)
        elif cut := tuning.get("clip") or tuning.get("trim"):
            own_population = arm == TARGET_ARM.get(target.name)
            threshold = cut if target.name == "ate" else cut / (1 - cut) * (not own_population)
        threshold = float(threshold or choose_floor(scores, models.table.effective_rows))
        flagged = scores.score < threshold * scores.tilt
        found.append(Outliers(models, arm, scores, threshold, flagged))
    return tuple(found)
