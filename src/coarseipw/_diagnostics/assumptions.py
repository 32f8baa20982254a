"""Sparsity and isolation, read on a sample.

The paper states both in the limit, so the limits here are conventions. Distances are ℓ∞, in
standard deviations of the covariates that mark the outliers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from coarseipw._arrays import Floats
from coarseipw._checks.support import Support
from coarseipw._diagnostics.outliers import Outliers
from coarseipw._partitions.ball_cover import cover

NEAR = 0.5
MOST_BALLS = 10
BULK = 0.9  # of the outliers, so that a few strays decide nothing


class AssumptionRow(NamedTuple):
    """`sparse` and `isolated` are None where there is nothing to measure them on."""

    arm: str
    threshold: float
    outliers: int
    outlier_mass: float
    unsupported_mass: float
    reach: float = np.nan
    sparse: bool | None = None
    balls: int = 0
    separation: float = np.nan
    isolated: bool | None = None
    covariates: tuple[str, ...] = ()


def assumption_row(outliers: Outliers) -> AssumptionRow:
    models, rows = outliers.models, outliers.models.study.sample
    unsupported = Support.of(rows, outliers.arm).lacking_share(outliers.scores)
    count = outliers.count(outliers.flagged)
    row = AssumptionRow(outliers.level, outliers.threshold, count, outliers.share, unsupported)
    if not outliers.locatable:
        return row
    reach = float(np.quantile(outliers.nearest[0][:, -1], BULK))
    centres = _ball_centres(outliers.points(outliers.probes))
    return row._replace(
        reach=reach,
        sparse=reach <= NEAR,
        balls=len(centres),
        separation=float(pdist(centres, "chebyshev").min()) if len(centres) > 1 else np.nan,
        isolated=len(centres) <= MOST_BALLS,
        covariates=tuple(models.study.covariates.names[j] for j in outliers.markers),
    )


def _ball_centres(points: Floats) -> Floats:
    """Of the fewest balls of a greedy cover that hold the bulk of the points."""
    crowd = KDTree(points).query_ball_point(points, NEAR, p=np.inf, return_length=True)
    order = np.argsort(-crowd, kind="stable")
    ball, centres = cover(points, order, NEAR)
    sizes = np.bincount(ball)
    largest = np.argsort(-sizes, kind="stable")
    needed = np.searchsorted(sizes[largest].cumsum(), BULK * len(points)) + 1
    return points[centres[largest[:needed]]]
