"""A family that meets the paper's assumptions, with a dial for each term of its rate."""

import math

from coarseipw.theory._distribution import Distribution

_OUTLIER_SCORE = 1e-6


def pockets(
    *,
    radius: float = 0.5,
    outlier_mass: float = 0.1,
    beta: float = 0.2,
    lipschitz: float = 1,
    level: float = 0.5,
    noise: float = 0.25,
) -> Distribution:
    """An outlier of each arm, a neighbour at half of `radius` from each, and one far point.

    The ordinary points only just avoid being β-outliers, and have treated outcomes of mean `level`.
    An outlier's unseen outcome is as far from its neighbour's as `lipschitz` allows. `radius` is at
    most 1, `outlier_mass` at most 0.4, and `noise` is a standard deviation.
    """
    score = (1 - math.sqrt(1 - 4 * beta)) / 2 * (1 + 1e-9)
    step = lipschitz * radius / 2
    return Distribution(
        mass=[outlier_mass / 2, 0.25, 0.5 - outlier_mass, 0.25, outlier_mass / 2],
        propensity=[_OUTLIER_SCORE, score, score, score, 1 - _OUTLIER_SCORE],
        mu0=[0, 0, 0, 0, -step],
        mu1=[level + step, level, level, level, level],
        var0=noise**2,
        var1=noise**2,
        coordinates=[0, radius / 2, 5, 10 - radius / 2, 10],
    )


def rate(
    *, n: int, error: float, outlier_mass: float, radius: float, lipschitz: float, beta: float
) -> float:
    """The order of Algorithm 1's RMSE in the paper's main theorem."""
    return error + outlier_mass * radius * lipschitz + 1 / math.sqrt(n * beta)
