"""The least Lipschitz constant that the data imply. No data can confirm a larger one."""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._guarantee.geometry import Cloud
from coarseipw._nuisance.sampling import some_rows

_MOST_ROWS = 700
# Several pairings are tried in each arm, so each must stand out by this many standard errors.
_MARGIN = 3.5


def least_lipschitz(x: Cloud, y: Floats, predicted: Floats) -> float:
    """A lower confidence bound, from the rows of one arm.

    Held-out predictions pair rows that are near in x and far in outcome. The outcomes themselves
    then say how far apart the pairs are on average, which is at most L times their distance.
    """
    from scipy.optimize import linear_sum_assignment

    rows = some_rows(len(y), _MOST_ROWS, 0)
    x, y, predicted = x[rows], y[rows], predicted[rows]
    if x.points.shape[1] == 0:
        return 0.0
    distance, rise = x.distances(x), predicted - predicted[:, None]
    climbing = (distance > 0) & (rise > 0)
    if not climbing.any():
        return 0.0
    squares = (y - predicted) ** 2
    squares = np.maximum(squares, squares.mean())
    least = 0.0
    for slope in np.quantile(rise[climbing] / distance[climbing], [0.3, 0.7, 0.9, 0.98]):
        cost = np.where(climbing, np.minimum(slope * distance - rise, 0), 0)
        low, high = linear_sum_assignment(cost)
        low, high = low[cost[low, high] < 0], high[cost[low, high] < 0]
        if len(low) >= 5:
            signs = np.bincount(high, minlength=len(y)) - np.bincount(low, minlength=len(y))
            certain_rise = signs @ y - _MARGIN * np.sqrt(signs**2 @ squares)
            least = max(least, float(certain_rise / distance[low, high].sum()))
    return least
