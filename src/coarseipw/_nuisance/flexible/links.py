"""How a linear predictor becomes a mean: as it is, as log odds, or as a logarithm."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from coarseipw._arrays import Floats

_LEAST_ABOVE = 100  # rows off the outcome's lower end; fewer cannot settle a logarithm


class Link(ABC):
    """Each link is canonical: the loss falls along the linear predictor by `y - mean`."""

    is_linear = False
    limits = (-np.inf, np.inf)  # of the values that it can be fitted to
    has_noise = True  # whether the variance has a scale of its own, beside the mean

    @abstractmethod
    def mean_and_slope(self, linear: Floats) -> tuple[Floats, Floats]:
        """The mean at a linear predictor, and its derivative."""

    @abstractmethod
    def slope_at(self, mean: Floats) -> Floats:
        """That derivative, from the mean."""

    @abstractmethod
    def loss(self, linear: Floats, y: Floats) -> Floats:
        """Each row's negative log-likelihood, at unit noise."""

    def mean(self, linear: Floats) -> Floats:
        return self.mean_and_slope(linear)[0]

    def trust(self, slope: Floats) -> Floats | float:
        """What a row's precision is multiplied by, where the link takes its noise for too small."""
        return 1.0


class Identity(Link):
    is_linear = True

    def mean_and_slope(self, linear: Floats) -> tuple[Floats, Floats]:
        return linear, np.ones_like(linear)

    def slope_at(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def loss(self, linear: Floats, y: Floats) -> Floats:
        return (y - linear) ** 2 / 2


class Logit(Link):
    limits = (0.0, 1.0)
    has_noise = False

    def mean_and_slope(self, linear: Floats) -> tuple[Floats, Floats]:
        mean = expit(linear)
        return mean, self.slope_at(mean)

    def slope_at(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def loss(self, linear: Floats, y: Floats) -> Floats:
        return np.logaddexp(0, linear) - y * linear


@dataclass(frozen=True)
class Log(Link):
    """Straight beyond `top`, so that no extrapolation explodes."""

    top: float

    limits = (0.0, np.inf)

    def mean_and_slope(self, linear: Floats) -> tuple[Floats, Floats]:
        slope = np.exp(np.clip(linear, -30, self.top))
        return slope * (1 + np.maximum(linear - self.top, 0)), slope

    def slope_at(self, mean: Floats) -> Floats:
        return np.minimum(mean, np.exp(self.top))

    def trust(self, slope: Floats) -> Floats:
        """Noise need not vanish with the mean."""
        return slope / (slope + 0.1)

    def loss(self, linear: Floats, y: Floats) -> Floats:
        beyond = np.maximum(linear - self.top, 0)
        return np.exp(linear - beyond) * (1 + beyond + beyond**2 / 2) - y * linear


@dataclass(frozen=True)
class Scale:
    """A link, and the units in which it applies."""

    link: Link
    origin: float = 0.0
    unit: float = 1.0

    def unitless(self, y: Floats) -> Floats:
        """Rounded to a grid, so that a change of units leaves the very same numbers."""
        return np.rint((y - self.origin) * (2.0**24 / self.unit)) * 2.0**-24

    def mean(self, linear: Floats) -> Floats:
        return self.origin + self.unit * self.link.mean(linear)

    def in_range(self, y: Floats) -> Floats:
        """To fit to. A value beyond the link's range would pull without end."""
        return np.clip(self.unitless(y), *self.link.limits)

    def slope(self, mean: Floats) -> Floats:
        """How a mean moves with its linear predictor."""
        return self.unit * self.link.slope_at((mean - self.origin) / self.unit)


def candidate_scales(y: Floats, binary: bool) -> list[Scale]:
    """An outcome with one long tail may be a product of its causes, counted from its other end."""
    if binary:
        return [Scale(Logit())]
    plain = Scale(Identity(), float(y.mean()), float(y.std()) or 1.0)
    skew = float(np.mean(plain.unitless(y) ** 3))
    if abs(skew) < 0.7:
        return [plain]
    origin = float(np.sign(skew) * np.quantile(np.sign(skew) * y, 0.02))
    unit = plain.origin - origin
    if unit * skew <= 0 or np.count_nonzero((y - origin) * skew > 0) < _LEAST_ABOVE:
        return [plain]
    top = np.log(np.max((y - origin) / unit))
    return [plain, Scale(Log(round(float(top), 3)), origin, unit)]
