"""Claims that set coarse IPW against IPW, trimming and the doubly robust estimator."""

import math
from collections.abc import Iterator

import numpy as np

from coarseipw.theory._assumptions import is_outlier
from coarseipw.theory._ball_cover import ball_shares
from coarseipw.theory._claims.claim import ORDER_CONSTANT, Claim
from coarseipw.theory._constructions import (
    baseline_comparison,
    fixed_partition_loses,
    ipw_is_not_robust,
    merging_wins,
)
from coarseipw.theory._risk import risk
from coarseipw.theory._shares import NULL


def claims() -> Iterator[Claim]:
    yield from _not_robust()
    yield from _comparison()
    yield from _data_dependence()


def _not_robust() -> Iterator[Claim]:
    score, error, n = 0.1, 0.0999, 1000
    built = ipw_is_not_robust(outlier_score=score)
    world = built.distribution
    yield Claim(
        "IPW is not robust",
        "The ε-robust RMSE is Ω(ε/(η - ε) + 1/√(nη)). Here η = 0.1, ε = 0.0999, n = 1,000.",
        risk(world, [0, 1], n=n, propensity_error=error).rmse,
        ">=",
        _ipw_rate(score, error, n) / ORDER_CONSTANT,
    )
    yield Claim(
        "The doubly robust estimator is not robust",
        "With true mean outcomes it is Ω(√η / (√n (η - ε))), on the same instance.",
        risk(world, [0, 1], n=n, propensity_error=error, predictions=(world.mu0, world.mu1)).rmse,
        ">=",
        math.sqrt(score / n) / (score - error) / ORDER_CONSTANT,
    )
    yield Claim(
        "The merged cell is robust",
        "Merging the two points gives at most 8ε + 4/√n, on the same instance.",
        risk(world, built.labels, n=n, propensity_error=error).rmse,
        "<=",
        8 * error + 4 / math.sqrt(n),
    )
    widest = ipw_is_not_robust(outlier_score=0.25)
    yield Claim(
        "Variance of the merged cell",
        "It is at most 8/n. Here η = 0.25, ε = 0.249 and n = 1,000.",
        risk(widest.distribution, widest.labels, n=n, propensity_error=0.249).variance,
        "<=",
        8 / n,
        "It is at most 39/n.",
    )
    score, error = 1e-8, 0.999e-8
    rare = ipw_is_not_robust(outlier_score=score).distribution
    yield Claim(
        "Rate of IPW at every n",
        "The rate ε/(η - ε) + 1/√(nη) is also an upper bound. Here η = 10⁻⁸, ε = 0.999η, n = 100.",
        risk(rare, [0, 1], n=100, propensity_error=error).rmse,
        "<=",
        _ipw_rate(score, error, 100) * ORDER_CONSTANT,
        "That needs nη ≥ 1. In general the second term is √η / (√n (η - ε)).",
    )


def _ipw_rate(score: float, error: float, n: int) -> float:
    return error / (score - error) + 1 / math.sqrt(n * score)


def _comparison() -> Iterator[Claim]:
    n, error, ipw_rmse = 10**6, 0.001, 100
    world = baseline_comparison(n=n, propensity_error=error, ipw_rmse=ipw_rmse).distribution
    singletons = np.arange(len(world))
    yield Claim(
        "Comparison: IPW",
        "The RMSE is at least 1/η. Here η = 0.01, ε = 0.001 and n = 10⁶.",
        risk(world, singletons, n=n).rmse,
        ">=",
        ipw_rmse,
    )
    yield Claim(
        "Comparison: doubly robust",
        "So is the RMSE with true mean outcomes.",
        risk(world, singletons, n=n, predictions=(world.mu0, world.mu1)).rmse,
        ">=",
        ipw_rmse,
    )
    yield Claim(
        "Comparison: trimming",
        "Dropping the ε-outliers leaves an RMSE of at least 1/6 - O(ε).",
        risk(world, np.where(is_outlier(world.propensity, error), NULL, singletons), n=n).rmse,
        ">=",
        1 / 6 - ORDER_CONSTANT * error,
    )
    shares = ball_shares(world, radius=error, beta=1 / 9)
    yield Claim(
        "Comparison: Algorithm 1",
        "The ε-robust RMSE is O(ε + 1/√n).",
        risk(world, shares, n=n // 2, propensity_error=error, draw_cells=True).rmse_upper,
        "<=",
        ORDER_CONSTANT * (error + 1 / math.sqrt(n)),
    )


def _data_dependence() -> Iterator[Claim]:
    n, built = 10**6, merging_wins(factor=1000)
    yield Claim(
        "Merging can win by any factor",
        "IPW's RMSE over the merged cell's, when a factor of 1,000 is asked for.",
        risk(built.distribution, [0, 1], n=n).rmse
        / risk(built.distribution, built.labels, n=n).rmse,
        ">=",
        1000,
    )
    partitions = [[0, 0, 1], [0, 0, 0], [0, 1, NULL], [0, 0, NULL], [0, NULL, NULL]]
    worlds = [fixed_partition_loses(labels) for labels in partitions]
    yield Claim(
        "No fixed partition always beats IPW",
        "Each has an RMSE of at least 1/3 somewhere. Here the least over the shapes on 3 points.",
        min(risk(*pair, n=n).rmse for pair in zip(worlds, partitions, strict=True)),
        ">=",
        1 / 3,
    )
    yield Claim(
        "IPW converges where they lose",
        "On those distributions IPW has an RMSE of O(1/√n). Here n = 10⁶.",
        max(risk(world, [0, 1, 2], n=n).rmse for world in worlds),
        "<=",
        ORDER_CONSTANT / math.sqrt(n),
    )
