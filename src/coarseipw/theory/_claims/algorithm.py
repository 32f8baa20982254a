"""Claims on Algorithm 1, evaluated on the partition that it converges to."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from coarseipw.theory._assumptions import is_outlier
from coarseipw.theory._ball_cover import ball_shares
from coarseipw.theory._claims.claim import ORDER_CONSTANT, Claim
from coarseipw.theory._claims.pockets import pockets, rate
from coarseipw.theory._good_local import good_local
from coarseipw.theory._risk import risk


def claims() -> Iterator[Claim]:
    yield from _facts_on_scores()
    yield from _shape_of_the_partition()
    settings = product((100, 10**8), (0, 0.02), (0.01, 0.4), (0.01, 1))
    yield Claim(
        "Main theorem at a fixed β",
        "RMSE / (ε + ραL + 1/√(nβ)) is bounded. Here its largest over 16 settings, at β = 0.2.",
        max(_rmse_over_rate(*setting, beta=0.2)[1] for setting in settings),
        "<=",
        ORDER_CONSTANT,
    )
    yield Claim(
        "Main theorem as β shrinks",
        "The same ratio is bounded. Here β = 0.001, ε = β/10 and n = 10¹⁵.",
        _rmse_over_rate(10**15, 1e-4, 0.01, 0.001, beta=0.001)[0],
        "<=",
        ORDER_CONSTANT,
        "The first term of the rate is ε/β. The ratio grows as 1/β.",
    )


def _facts_on_scores() -> Iterator[Claim]:
    beta = 0.1
    scores = np.linspace(0.0005, 0.9995, 1000)[:, None]
    wrong = (scores + np.linspace(-1, 1, 21) * beta / 10).clip(0, 1)
    flagged = is_outlier(wrong, beta / 3)
    missed, spurious = is_outlier(scores, beta / 9) & ~flagged, flagged & ~is_outlier(scores, beta)
    yield Claim(
        "Outliers from wrong scores",
        "ê flags every β/9-outlier, and only β-outliers. Exceptions among 21,000 pairs (e, ê).",
        int((missed | spurious).sum()),
        "=",
        0,
    )
    yield Claim(
        "Wrong score of an outlier",
        "A β-outlier has ê(1 - ê) ≥ 2β + ε. Here the largest value, at β = 0.1 and ε = 0.01.",
        (wrong * (1 - wrong))[is_outlier(scores[:, 0], beta)].max(),
        ">=",
        2 * beta + beta / 10,
        "The inequality points the other way.",
    )


def _shape_of_the_partition() -> Iterator[Claim]:
    radius, outlier_mass, beta = 0.5, 0.1, 0.2
    world = pockets(radius=radius, outlier_mass=outlier_mass, beta=beta)
    yield Claim(
        "A good-local partition exists",
        "One cell per cluster of outliers gives e(S)(1 - e(S)) ≥ β.",
        good_local(world, [0, 0, 1, 2, 2]).beta,
        ">=",
        beta,
        "It gives a constant times β, which is all that the proof needs.",
    )
    shares = ball_shares(world, radius=radius, beta=beta)
    found = good_local(world, shares)
    yield Claim("Algorithm 1 is local", "No cell is wider than 2α.", found.alpha, "<=", 2 * radius)
    yield Claim(
        "Algorithm 1 has overlap",
        "Every cell has e(S)(1 - e(S)) ≥ β/9.",
        found.beta,
        ">=",
        beta / 9,
    )
    yield Claim(
        "Algorithm 1 merges little",
        "Cells of more than one point have mass at most 5ρ.",
        (world.mass @ shares)[(shares > 0).sum(axis=0) > 1].sum(),
        "<=",
        5 * outlier_mass,
    )


def _rmse_over_rate(
    n: int, error: float, outlier_mass: float, radius: float, beta: float
) -> tuple[float, float]:
    """The two ends of the bracket on the ε-robust RMSE, in units of the rate."""
    shape = {"outlier_mass": outlier_mass, "radius": radius, "lipschitz": 1, "beta": beta}
    world = pockets(**shape)
    shares = ball_shares(world, radius=radius, beta=beta)
    # The first half of the rows is spent on the partition.
    found = risk(world, shares, n=n // 2, propensity_error=error, draw_cells=True)
    unit = rate(n=n, error=error, **shape)
    return found.rmse / unit, found.rmse_upper / unit
