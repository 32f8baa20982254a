"""The population whose effect is wanted, and what each arm must be weighted by to match it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._partitions.partition import ArmScores
from coarseipw._settings import Settings
from coarseipw._study.rows import Rows
from coarseipw._study.study import Study
from coarseipw._tables.column import Column
from coarseipw._wording import option

# Where the tilt cancels a score, this stands in for zero, so that the ratio keeps its limit.
_TINY = 1e-100


@dataclass(frozen=True)
class Estimand:
    """The effect on everyone. Other estimands tilt the population by a function of the scores."""

    name: str
    population: str  # in words
    focal: int | None = None  # the arm whose rows are the population, if there is one

    def tilted(self, scores: Floats) -> tuple[Floats, Floats]:
        """Each row's chance of being in the population, and the (n, k) scores to divide it by."""
        return np.ones(len(scores)), scores

    def members(self, arm: Ints, tilt: Floats) -> Floats:
        """How much of each row is in the population."""
        return tilt

    def relative(self, lowest: Floats) -> tuple[float, ...]:
        """Each arm's lowest score, over the tilt of a row that has it."""
        return tuple(lowest)

    def by_scores(self, target: Target, by_tilt: Floats, by_mass: Floats) -> Floats | float:
        """Derivatives by the scores, from those by each row's tilt and by its target mass."""
        return 0.0


class OnOneArm(Estimand):
    def tilted(self, scores: Floats) -> tuple[Floats, Floats]:
        scores = np.array(scores, order="F")
        scores[:, self.focal] = np.maximum(scores[:, self.focal], _TINY)
        return scores[:, self.focal], scores

    def members(self, arm: Ints, tilt: Floats) -> Floats:
        return arm == self.focal

    def relative(self, lowest: Floats) -> tuple[float, ...]:
        return tuple(lowest / (1 - lowest) * (np.arange(len(lowest)) != self.focal))

    def by_scores(self, target: Target, by_tilt: Floats, by_mass: Floats) -> Floats:
        return np.outer(by_tilt, np.arange(target.scores.shape[1]) == self.focal)


class OnOverlap(Estimand):
    def tilted(self, scores: Floats) -> tuple[Floats, Floats]:
        scores = np.maximum(scores, _TINY)
        return 1 / (1 / scores).sum(axis=1), scores

    def by_scores(self, target: Target, by_tilt: Floats, by_mass: Floats) -> Floats:
        own = target.arms[0]
        slopes = (own.tilt[:, None] / np.maximum(target.scores, _TINY)) ** 2
        return (by_tilt + own.mass * by_mass)[:, None] * slopes


ESTIMANDS = {
    "ate": Estimand("ate", "everyone"),
    "att": OnOneArm("att", "the treated", focal=1),
    "atc": OnOneArm("atc", "the controls", focal=0),
}
OVERLAP = OnOverlap(
    "ato", "the overlap population, in which rows count by how likely they are in every arm"
)


def estimand_of(study: Study, settings: Settings) -> Estimand:
    if study.n_outside:
        return OnOneArm("target", "the population of the target table", study.n_arms)
    if settings.focal is None:
        return ESTIMANDS[settings.estimand]
    arms = Column(study.treatment, np.arange(study.n_arms, dtype=float), study.levels)
    focal = arms.level(settings.focal, option("focal"))
    return OnOneArm("att", f"the rows with {study.treatment} = {study.levels[focal]}", focal)


@dataclass(frozen=True)
class Target:
    """An estimand on one chunk."""

    estimand: Estimand
    mass: Floats  # (n,) how much of each row is in the population
    arms: tuple[ArmScores, ...]
    scores: Floats  # (n, k) as used
    response: Floats | None  # (n, k) the chance of having an outcome

    @classmethod
    def of(
        cls,
        estimand: Estimand,
        n_arms: int,
        rows: Rows,
        scores: Floats,
        response: Floats | None = None,
    ) -> Target:
        tilt, columns = estimand.tilted(scores)
        columns = columns[:, :n_arms] if response is None else columns[:, :n_arms] * response
        arms = tuple(ArmScores(own, tilt, rows.mass) for own in np.ascontiguousarray(columns.T))
        return cls(estimand, rows.mass * estimand.members(rows.arm, tilt), arms, scores, response)

    def by_scores(self, by_score: dict[int, Floats], by_tilt: Floats, by_mass: Floats) -> Floats:
        """(n, k) derivatives by the fitted scores, from those by what is made of them."""
        total = np.zeros(self.scores.shape, order="F")
        for arm, own in by_score.items():
            total[:, arm] = own if self.response is None else own * self.response[:, arm]
        return total + self.estimand.by_scores(self, by_tilt, by_mass)

    def within(self, rows: Rows, population: int) -> list[ArmScores]:
        """The arms, with the mass of one subgroup alone."""
        return [replace(arm, mass=arm.mass * rows.members(population)) for arm in self.arms]
