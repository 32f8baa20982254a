"""A search for bad scores when cells share points, so that their scores cannot move apart."""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from coarseipw._arrays import Floats
from coarseipw.theory._estimators import DrawnCells

_MOST_POINTS_FOR_ALL_CORNERS = 8
_MOST_EVALUATIONS = 1000


def bad_position(estimator: DrawnCells, hint: Floats) -> Floats:
    """The worst position found by climbing from `hint` and from corners of the box of scores."""
    points = len(hint)
    starts = [hint, np.zeros(points), np.ones(points)]
    if points <= _MOST_POINTS_FOR_ALL_CORNERS:
        corners = np.array(list(product((0.0, 1.0), repeat=points)))
        starts.append(max(corners, key=estimator.mse))
    scale = max(map(estimator.mse, starts)) or 1.0
    climbs = [
        minimize(
            lambda position: -estimator.mse(position) / scale,
            start,
            method="L-BFGS-B",
            bounds=[(0, 1)] * points,
            options={"maxfun": _MOST_EVALUATIONS, "ftol": 1e-13, "gtol": 1e-9},
        ).x
        for start in starts
    ]
    return max(starts + climbs, key=estimator.mse)
