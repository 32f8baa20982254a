"""Each row's weight, and the totals that say whether the weights can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coarseipw._analysis.evaluation import unbounded_rows
from coarseipw._arrays import Floats
from coarseipw._distributed.analysis.cells import SiteWeights, points_of
from coarseipw._distributed.analysis.fits import Scored
from coarseipw._nuisance.flexible.model import Flexible
from coarseipw._partitions.partition import ratio


@dataclass(frozen=True)
class Weighted:
    scored: Scored
    by_arm: Floats  # (k, n) the weight that each row would have in each arm

    @cached_property
    def weight(self) -> Floats:
        """(k, n) times the survey weight, and zero outside the row's own arm."""
        rows = self.scored.rows
        is_own = rows.arm == np.arange(len(self.by_arm))[:, None]
        return np.where(is_own, self.by_arm * rows.mass, 0.0)


def weighted(
    model: Flexible | None, cells: Sequence[SiteWeights | None], scored: Scored
) -> Weighted:
    points = points_of(model, scored) if model and any(cells) else np.zeros(0)
    by_arm = [
        merged(points, arm) if merged else ratio(arm.tilt, arm.score)
        for merged, arm in zip(cells, scored.target.arms, strict=True)
    ]
    return Weighted(scored, np.array(by_arm))


@dataclass(frozen=True)
class Largest:
    """Adding two keeps the larger."""

    value: float

    def __add__(self, other: Largest) -> Largest:
        return Largest(max(self.value, other.value))


class ArmTotals(NamedTuple):
    rows: int  # that have a weight
    weight: float
    squared_weight: float
    largest: Largest
    unbounded: int  # rows whose weight is infinite
    events: float  # the sum of the outcomes
    weighted_events: float  # the same over the rows that have a weight

    @property
    def effective_size(self) -> float:
        return self.weight**2 / self.squared_weight


def arm_totals(piece: Weighted) -> list[ArmTotals]:
    rows, totals = piece.scored.rows, []
    for number, arm in enumerate(piece.scored.target.arms):
        seen, weight = rows.arm == number, piece.weight[number].copy()
        unbounded = unbounded_rows(seen, arm, piece.by_arm[number])
        weight[unbounded] = 0  # they are refused later, and their squares would overflow
        totals.append(
            ArmTotals(
                int(np.count_nonzero(weight)),
                float(weight.sum()),
                float(weight @ weight),
                Largest(float(weight.max())),
                len(unbounded),
                float(rows.y[seen].sum()),
                float(rows.y[weight > 0].sum()),
            )
        )
    return totals
