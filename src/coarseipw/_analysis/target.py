"""The population whose effect is wanted, and what each arm must be weighted by to match it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._partitions.partition import ArmScores

POPULATIONS = {
    "ate": "everyone",
    "att": "the treated",
    "atc": "the controls",
    "overlap": "the overlap population, in which rows count by how likely they are in every arm",
}
TARGET_ARM = {"att": 1, "atc": 0}
# Where the tilt cancels a score, this stands in for zero, so that the ratio keeps its limit.
_TINY = 1e-100


@dataclass(frozen=True)
class Target:
    name: str  # a key of POPULATIONS
    mass: Floats  # (n,) how much of each row is in the population
    arms: tuple[ArmScores, ...]
    scores: Floats  # (n, k) as used
    response: Floats | None

    @classmethod
    def of(
        cls, name: str, arm: Ints, mass: Floats, scores: Floats, response: Floats | None = None
    ) -> Target:
        columns = [np.ascontiguousarray(column) for column in scores.T]
        if name == "ate":
            tilt, members = np.ones(len(arm)), mass
        elif name == "overlap":
            columns = [np.maximum(column, _TINY) for column in columns]
            tilt = 1 / np.sum([1 / column for column in columns], axis=0)
            members = mass * tilt
        else:
            own = TARGET_ARM[name]
            tilt = columns[own] = np.maximum(columns[own], _TINY)
            members = mass * (arm == own)
        if response is not None:
            columns = [column * chance for column, chance in zip(columns, response.T, strict=True)]
        arms = tuple(ArmScores(column, tilt, mass) for column in columns)
        return cls(name, members, arms, scores, response)

    def by_scores(self, arm: int, by_score: Floats, by_tilt: Floats, by_mass: Floats) -> Floats:
        """(n, k) derivatives by the fitted scores, from those by what is made of them."""
        total = np.zeros(self.scores.shape, order="F")
        total[:, arm] = by_score if self.response is None else by_score * self.response[:, arm]
        if self.name in TARGET_ARM:
            total[:, TARGET_ARM[self.name]] += by_tilt
        elif self.name == "overlap":
            own = self.arms[arm]
            slopes = (own.tilt[:, None] / np.maximum(self.scores, _TINY)) ** 2
            total += (by_tilt + own.mass * by_mass)[:, None] * slopes
        return total


def arms_by_population(target: Target, group: Ints | None) -> list[tuple[int, ArmScores]]:
    """Each arm's number and scores: over everyone, then with the mass of one subgroup at a time."""
    subgroups = [] if group is None else [group == code for code in range(group.max() + 1)]
    return [
        (number, replace(arm, mass=arm.mass * member))
        for member in (True, *subgroups)
        for number, arm in enumerate(target.arms)
    ]
