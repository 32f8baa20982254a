"""The scales on which two arms' means are compared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logit

from coarseipw._arrays import Floats


@dataclass(frozen=True)
class Scale:
    """The difference of the means after a link. Here the link changes nothing."""

    words: str
    low: float = -np.inf  # the means must lie between these
    high: float = np.inf

    def link(self, means: Floats) -> Floats:
        return means

    def slope(self, means: Floats) -> Floats:
        return np.ones(len(means))

    def shown(self, difference: Any) -> Any:
        """As the user reads it."""
        return difference

    @property
    def is_ratio(self) -> bool:
        return isinstance(self, Ratio)


class Ratio(Scale):
    def link(self, means: Floats) -> Floats:
        return np.log(means)

    def slope(self, means: Floats) -> Floats:
        return 1 / means

    def shown(self, difference: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(difference)


class OddsRatio(Ratio):
    def link(self, means: Floats) -> Floats:
        return logit(means)

    def slope(self, means: Floats) -> Floats:
        return 1 / (means * (1 - means))


class HazardRatio(Ratio):
    """It is no function of the arms' means: a Cox model gives its logarithm."""

    link, slope = Scale.link, Scale.slope


SCALES = {
    "difference": Scale("difference"),
    "ratio": Ratio("ratio of means", low=0),
    "risk_ratio": Ratio("risk ratio", low=0),
    "odds_ratio": OddsRatio("odds ratio", low=0, high=1),
    "restricted_mean": Scale("difference in restricted means"),
    "hazard_ratio": HazardRatio("hazard ratio"),
}
