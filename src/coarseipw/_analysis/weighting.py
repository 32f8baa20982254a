"""The record of how a method weights the rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from coarseipw._analysis.target import POPULATIONS, Target
from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._partitions.partition import Partition, row_weights


@dataclass(frozen=True)
class Weighting:
    target: Target
    partitions: tuple[Partition, ...]  # one for each arm, with one null set
    tuning: dict[str, Any] = field(default_factory=dict)  # every threshold, given or chosen
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    narrowed: str = ""  # how the population differs from the one asked for
    clipped: Bools | None = None  # (n, k) scores that no longer follow their model
    drawn: tuple[Floats, ...] | None = None  # the weights, where rows drew one of their cells
    set_aside: int = 0  # null rows that served to build the partition
    sampled_cells: bool = True  # whether the cells' scores vary with the rows that fall in them

    @cached_property
    def by_arm(self) -> tuple[Floats, ...]:
        """The weight that each row would have in each arm."""
        return self.drawn or tuple(map(row_weights, self.partitions, self.target.arms))

    @property
    def null(self) -> Floats:
        return self.partitions[0].null

    @cached_property
    def target_mass(self) -> Floats:
        return self.target.mass * (1 - self.null)

    @property
    def population(self) -> str:
        return POPULATIONS[self.target.name] + self.narrowed

    def realised(self, arm: Ints, observed: Bools) -> Floats:
        """Each row's weight in its own arm, times its survey weight."""
        weights = np.zeros(len(arm))
        for number, own in enumerate(self.by_arm):
            weights = np.where(observed & (arm == number), own, weights)
        return weights * self.target.arms[0].mass
