"""An unconfounded distribution on finitely many points, and samples from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coarseipw._arrays import Floats, Ints
from coarseipw._errors import InputError
from coarseipw.theory._arguments import checked_count, finite_array, per_point, seeded_generator


class Sample(dict[str, Floats | Ints]):
    """Columns that `coarseipw.estimate` accepts: treatment, outcome, propensity, x0, x1, ...

    `points` holds each row's point, so `labels[sample.points]` is a partition of the rows. It is
    not a column because `estimate` would take it for a covariate.
    """

    points: Ints


@dataclass(frozen=True, init=False, eq=False)
class Distribution:
    """The joint law of a covariate, a treatment and two potential outcomes, on finite support.

    Each argument has one value per point; all but `mass` may be one number for every point.

    Parameters
    ----------
    mass
        The probability of each point. Sums to 1.
    propensity
        The probability of treatment at each point.
    mu0, mu1, var0, var1
        The mean and the variance of the outcome without and with treatment.
    coordinates
        Shape (points,) or (points, dimensions). Needed only where distances matter.
    """

    mass: Floats
    propensity: Floats
    mu0: Floats
    mu1: Floats
    var0: Floats
    var1: Floats
    coordinates: Floats | None

    def __init__(
        self,
        *,
        mass: ArrayLike,
        propensity: ArrayLike,
        mu0: ArrayLike,
        mu1: ArrayLike,
        var0: ArrayLike,
        var1: ArrayLike,
        coordinates: ArrayLike | None = None,
    ) -> None:
        fields = {"mass": _checked_mass(mass)}
        points = len(fields["mass"])
        given = {"propensity": propensity, "mu0": mu0, "mu1": mu1, "var0": var0, "var1": var1}
        fields |= {name: per_point(name, values, points) for name, values in given.items()}
        if fields["propensity"].min() < 0 or fields["propensity"].max() > 1:
            raise InputError("propensity has a value outside [0, 1]. Pass probabilities.")
        for name in ("var0", "var1"):
            if fields[name].min() < 0:
                raise InputError(
                    f"{name} is negative at point {fields[name].argmin()}. "
                    "Pass variances of at least 0."
                )
        object.__setattr__(self, "coordinates", None)
        if coordinates is not None:
            fields["coordinates"] = _checked_coordinates(coordinates, points)
        for name, array in fields.items():
            array.setflags(write=False)
            object.__setattr__(self, name, array)

    def __len__(self) -> int:
        return len(self.mass)

    @property
    def effect(self) -> float:
        """The average treatment effect, E[Y(1) - Y(0)]."""
        return float(self.mass @ (self.mu1 - self.mu0))

    def sample(self, n: int, *, seed: int | np.random.Generator = 0) -> Sample:
        """Draw `n` independent rows, with normal noise in the outcome.

        Without coordinates, the one covariate `x0` is the point's index.
        """
        n = checked_count("n", n)
        generator = seeded_generator(seed)
        points = generator.choice(len(self), size=n, p=self.mass)
        treated = generator.random(n) < self.propensity[points]
        mean = np.where(treated, self.mu1[points], self.mu0[points])
        variance = np.where(treated, self.var1[points], self.var0[points])
        sample = Sample(
            treatment=treated.astype(int),
            outcome=generator.normal(mean, np.sqrt(variance)),
            propensity=self.propensity[points],
        )
        covariates = points[:, None] if self.coordinates is None else self.coordinates[points]
        for index, column in enumerate(covariates.T):
            sample[f"x{index}"] = column.astype(float)
        sample.points = points
        return sample


def checked_distribution(distribution: Distribution) -> Distribution:
    if not isinstance(distribution, Distribution):
        raise InputError(
            f"distribution is a {type(distribution).__name__}. Pass a theory.Distribution; "
            "a construction holds one as .distribution."
        )
    return distribution


def _checked_mass(values: ArrayLike) -> Floats:
    mass = finite_array("mass", values)
    if mass.ndim != 1 or not mass.size:
        raise InputError(f"mass has shape {mass.shape}. Pass one probability per point.")
    if mass.min() < 0:
        raise InputError(f"mass is negative at point {mass.argmin()}. Pass probabilities.")
    if abs(mass.sum() - 1) > 1e-9:
        raise InputError(f"mass sums to {mass.sum():.12g}, not 1. Divide it by its sum.")
    return mass / mass.sum()


def _checked_coordinates(values: ArrayLike, points: int) -> Floats:
    coordinates = finite_array("coordinates", values)
    if coordinates.ndim not in (1, 2) or len(coordinates) != points or not coordinates.size:
        raise InputError(
            f"coordinates has shape {coordinates.shape}, but mass has {points} points. "
            "Pass one number or one row per point."
        )
    return coordinates.reshape(points, -1)
