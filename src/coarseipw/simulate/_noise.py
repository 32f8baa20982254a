"""How outcomes scatter about their means. Each law keeps the mean, so the truth stays known."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coarseipw._arrays import Floats
from coarseipw.simulate._functions import Function

# From a generator, the covariates and each row's mean to each row's outcome.
Noise = Callable[[np.random.Generator, Floats, Floats], Floats]


def normal(spread: Function = lambda x: np.ones(len(x))) -> Noise:
    return lambda rng, x, mean: mean + spread(x) * rng.normal(size=len(x))


def bernoulli(rng: np.random.Generator, x: Floats, mean: Floats) -> Floats:
    return (rng.random(len(x)) < mean).astype(float)


def negative_binomial(shape: float) -> Noise:
    """Counts with the variance `mean + mean² / shape`."""
    return lambda rng, x, mean: rng.poisson(rng.gamma(shape, mean / shape)).astype(float)


def zero_or_lognormal(chance: Callable[[Floats, Floats], Floats], log_spread: float) -> Noise:
    """An amount that is above zero with the probability `chance(x, mean)`."""

    def scatter(rng: np.random.Generator, x: Floats, mean: Floats) -> Floats:
        share = chance(x, mean)
        factor = rng.lognormal(-(log_spread**2) / 2, log_spread, len(x))
        return bernoulli(rng, x, share) * factor * mean / share

    return scatter
