"""The arms' risks over time, as one method estimates them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from coarseipw._inference.means import Means, Slope


class Course(Protocol):
    @property
    def means(self) -> Means:
        """What the arms are compared by, at the horizon."""

    def curves(self) -> Means:
        """Everyone's risk in each arm at the grid's first time, then at its second, and so on."""

    def hazard_ratios(
        self, periods: Sequence[tuple[float, float]], populations: int
    ) -> Means | None:
        """Each arm's log ratio to the first, by population, in each period after its start and up
        to its end. None if any is infinite."""


def combined(slopes: Sequence[Slope]) -> Slope:
    """The slope of a sum of means, one of each arm of one population."""
    if len(slopes) == 1:
        return slopes[0]
    fitted = [own.by_fitted for own in slopes if own.by_fitted is not None]
    return Slope(
        tuple(arm for own in slopes for arm in own.arms),
        np.sum([own.weight for own in slopes], axis=0),
        sum(own.weight_total for own in slopes),
        np.sum([own.by_weight * (own.weight != 0) for own in slopes], axis=0),
        slopes[0].target,
        np.sum([own.by_target for own in slopes], axis=0),
        np.sum(fitted, axis=0) if fitted else None,
        sum(own.direct for own in slopes),
    )
