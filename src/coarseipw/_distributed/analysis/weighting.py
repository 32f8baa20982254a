"""Each row's weight, and the totals that say whether the weights can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._distributed.analysis.cells import SiteWeights, points_of
from coarseipw._distributed.analysis.fits import Scored
from coarseipw._models.flexible import Flexible
from coarseipw._partitions.partition import ratio

_LEAST_SCORE = 1e-90


@dataclass(frozen=True)
class Weighted:
    scored: Scored
    weight: Floats  # (k, n) with the survey weight; zero outside the row's own arm


def weighted(
    model: Flexible | None, cells: Sequence[SiteWeights | None], scored: Scored
) -> Weighted:
    rows = scored.rows
    weight = np.zeros((len(cells), len(rows.y)))
    points = points_of(model, scored) if model and any(cells) else np.zeros((len(rows.y), 0))
    for number, (merged, scores) in enumerate(zip(cells, scored.target.arms, strict=True)):
        members = np.flatnonzero(rows.arm == number)
        arm = scores.take(members)
        own = merged(points[members], arm) if merged else ratio(arm.tilt, arm.score)
        weight[number, members] = own * arm.mass
    return Weighted(scored, weight)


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
        seen, weight = rows.arm == number, piece.weight[number]
        is_suspect = seen & (arm.score < _LEAST_SCORE * arm.tilt)
        unbounded = is_suspect & ((weight == 0) | (weight > arm.mass / _LEAST_SCORE))
        weight = np.where(unbounded, 0.0, weight)
        totals.append(
            ArmTotals(
                int(np.count_nonzero(weight)),
                float(weight.sum()),
                float(weight @ weight),
                Largest(float(weight.max())),
                int(unbounded.sum()),
                float(rows.y[seen].sum()),
                float(rows.y[weight > 0].sum()),
            )
        )
    return totals
