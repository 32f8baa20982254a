"""Decide whether a skewed outcome is a sum of its causes or their product."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.links import Scale, candidate_scales
from coarseipw._nuisance.flexible.structure import Pilot, fit_pilot

_LEAN_TO_LOG = 10.0  # in deviance: a tie on additive fits favours the logarithm's later terms
_CLEARLY = 2.0  # standard errors


def scales_to_try(
    z: Floats, y: Floats, arm: Ints, mass: Floats, binary: bool
) -> list[tuple[Scale, Pilot]]:
    """The plain scale, and then the logarithm if an additive fit does as well on it."""
    arms = int(arm.max()) + 1
    fits = [
        (scale, fit_pilot(z, scale.in_range(y), arm, arms, mass, scale.link))
        for scale in candidate_scales(y, binary)
    ]
    if len(fits) == 1:
        return fits
    errors = _errors(y, [scale.mean(pilot.linear) for scale, pilot in fits], fits[1][0])
    plain, logged = (
        mass.sum() * np.log(mass @ own + 1e-300) + 2 * pilot.freedom
        for own, (_, pilot) in zip(errors, fits, strict=True)
    )
    return fits if logged < plain + _LEAN_TO_LOG else fits[:1]


def plain_is_better(y: Floats, held_out: Sequence[Floats], mass: Floats, logarithm: Scale) -> bool:
    """Of the two full fits. A logarithm can stand in for a product that the additive fit lacked."""
    plain, logged = _errors(y, held_out, logarithm)
    gains = mass * (logged - plain)
    return bool(gains.sum() > _CLEARLY * np.linalg.norm(gains))


def _errors(y: Floats, means: Sequence[Floats], logarithm: Scale) -> Floats:
    """Squared errors, which count for less where the mean is large."""
    size = np.maximum((np.mean(means, axis=0) - logarithm.origin) / logarithm.unit, 0.3)
    return (y - np.array(means)) ** 2 / size
