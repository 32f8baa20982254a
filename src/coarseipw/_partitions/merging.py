"""Cells by transport: each outlier draws the score that it lacks from its nearest rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from coarseipw._arrays import Floats, Ints
from coarseipw._partitions.partition import ArmScores, Partition
from coarseipw._partitions.sites import Sites, gather
from coarseipw._partitions.transport import transport


@dataclass(frozen=True)
class Space:
    """Where the rows lie, and how nearness is judged."""

    points: Floats  # (n, d)
    metric: str = "sqeuclidean"
    reach: int = 16  # drawing on several neighbours spreads the weight, which lowers the variance
    depth: int = 10  # at most 2**depth sites of outliers, and four times as many of donors
    ties: Floats | None = None  # (n,) where a point stands for several equal rows


def site_shares(outliers: Sites, donors: Sites, space: Space) -> sparse.csr_array:
    """(outlier sites + donor sites, cells): a cell for each outlier site, with its donors."""
    distance = cdist(outliers.centre, donors.centre, space.metric).astype(np.float32)
    flows = transport(distance, outliers.amount, donors.amount, space.reach, donors.ties)
    donated = sparse.diags_array(1 / donors.amount) @ flows.T.tocsr()
    return sparse.vstack([sparse.eye_array(len(distance)), donated], format="csr")


def coarsen(space: Space, arm: ArmScores, floor: float, group: Ints | None = None) -> Partition:
    """Merge until every cell's score is at least `floor`. Cells never span two groups."""
    n = len(arm.score)
    surplus = arm.mass * (arm.score - floor * arm.tilt)
    site = np.full(n, -1)
    matrices: list[sparse.csr_array] = []
    members = [np.ones(n, bool)] if group is None else [group == g for g in range(group.max() + 1)]
    for member in members:
        lacking = np.flatnonzero(member & (surplus < 0))
        if not len(lacking):
            continue
        sparing = np.flatnonzero(member & (surplus > 0))
        first = sum(matrix.shape[0] for matrix in matrices)
        if surplus[member].sum() <= 0:
            # The whole group cannot reach the floor. One cell is as near as it gets.
            site[member] = first
            matrices.append(sparse.eye_array(1, format="csr"))
            continue
        outliers = gather(space.points[lacking], -surplus[lacking], space.depth)
        ties = None if space.ties is None else space.ties[sparing]
        donors = gather(space.points[sparing], surplus[sparing], space.depth + 2, ties)
        site[lacking] = first + outliers.site
        site[sparing] = first + len(outliers.amount) + donors.site
        matrices.append(site_shares(outliers, donors, space))
    if not matrices:
        return Partition.singletons(n)
    return Partition(site, sparse.csr_array(sparse.block_diag(matrices)), np.zeros(n))
