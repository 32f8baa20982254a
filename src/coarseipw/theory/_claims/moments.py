"""Claims on the bias, the variance and the limit law of a fixed partition's estimator."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.stats import kstest, kstwo

from coarseipw._arrays import Floats
from coarseipw.theory._claims.claim import Claim
from coarseipw.theory._claims.pockets import pockets
from coarseipw.theory._distribution import Distribution
from coarseipw.theory._good_local import good_local, rmse_bound
from coarseipw.theory._risk import risk

_PAIRS = np.array([0, 0, 1, 2, 2])


def claims() -> Iterator[Claim]:
    yield from _formulas()
    yield from _good_local_bounds()
    yield from _normality()


def _formulas() -> Iterator[Claim]:
    world, n = pockets(), 100
    found, coarse = risk(world, _PAIRS, n=n), _coarse_scores(world)
    treated, control = world.propensity / coarse, (1 - world.propensity) / (1 - coarse)
    mean = world.mass @ (treated * world.mu1 - control * world.mu0)
    square = world.mass @ (
        treated / coarse * (world.var1 + world.mu1**2)
        + control / (1 - coarse) * (world.var0 + world.mu0**2)
    )
    yield Claim(
        "Mean of coarse IPW",
        "The mean of the estimator is the printed sum over points.",
        world.effect + found.bias,
        "=",
        float(mean),
    )
    yield Claim(
        "Variance of coarse IPW",
        "The variance is (mean square)/n - mean². Here n = 100.",
        found.variance,
        "=",
        float(square / n - mean**2),
        "Both terms are divided by n.",
    )
    yield Claim(
        "Bias and variance make up the RMSE",
        "RMSE = |bias| + standard deviation.",
        found.rmse,
        "=",
        abs(found.bias) + math.sqrt(found.variance),
        "The sum is an upper bound; RMSE² = bias² + variance.",
    )


def _good_local_bounds() -> Iterator[Claim]:
    coins = Distribution(
        mass=[0.5, 0.5], propensity=0.5, mu0=0, mu1=0, var0=1, var1=1, coordinates=[0, 1]
    )
    yield Claim(
        "Variance beside a null set",
        "The variance is at most 1/(nβ). Here n = 1,000 and half the mass is null.",
        risk(coins, [0, -1], n=1000).variance,
        "<=",
        1 / (1000 * good_local(coins, [0, -1]).beta),
        "The number of rows kept stands in place of n.",
    )
    world, n, error = pockets(radius=0.1), 10_000, 0.02
    bound = rmse_bound(world, _PAIRS, n=n, propensity_error=error)
    yield Claim(
        "Good-local partition",
        "The ε-robust RMSE is O(αL + ε/β + γ + 1/√(nβ)), with the constants of rmse_bound.",
        risk(world, _PAIRS, n=n, propensity_error=error).rmse,
        "<=",
        bound,
    )
    yield Claim(
        "Coarse doubly robust estimator",
        "With true mean outcomes, the same bound holds up to a factor √2.",
        risk(world, _PAIRS, n=n, propensity_error=error, predictions=(world.mu0, world.mu1)).rmse,
        "<=",
        math.sqrt(2) * bound,
    )
    point = Distribution(mass=[1], propensity=0.5, mu0=0, mu1=1, var0=0, var1=0)
    found = risk(point, [0], n=n, propensity_error=0.1)
    yield Claim(
        "Explicit good-local bound",
        "With no merged or null point, RMSE² ≤ 1/(n ê(1 - ê)). Here ε = 0.1 and n = 10,000.",
        found.rmse,
        "<=",
        1 / math.sqrt(n * found.scores[0] * (1 - found.scores[0])),
        "The bias needs a term of order ε/β.",
    )


def _normality() -> Iterator[Claim]:
    world, n, draws = pockets(noise=0), 100_000, 10_000
    coarse = _coarse_scores(world)
    # Without noise an estimate depends only on how many rows each point has in each arm.
    chances = np.concatenate([world.mass * world.propensity, world.mass * (1 - world.propensity)])
    terms = np.concatenate([world.mu1 / coarse, -world.mu0 / (1 - coarse)])
    estimates = np.random.default_rng(0).multinomial(n, chances, size=draws) @ terms / n
    found = risk(world, _PAIRS, n=n)
    standardised = (estimates - world.effect - found.bias) / math.sqrt(found.variance)
    yield Claim(
        "Asymptotic normality",
        "10,000 standardised estimates pass a Kolmogorov-Smirnov test at the 1% level.",
        kstest(standardised, "norm").statistic,
        "<=",
        kstwo.isf(0.01, draws),
    )
    yield Claim(
        "Scale of the normal limit",
        "The centred estimate times √(n / its variance) has standard deviation 1. Here n = 10⁵.",
        standardised.std() * math.sqrt(n),
        "=",
        1,
        "The factor √n goes with one row's variance, not the estimator's.",
    )


def _coarse_scores(world: Distribution) -> Floats:
    treated = np.bincount(_PAIRS, world.mass * world.propensity)
    return (treated / np.bincount(_PAIRS, world.mass))[_PAIRS]
