"""Points, the distances between them, and their nearest neighbours."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._threads import in_parallel

# Up to this many coordinates of pairs, even a search that has to visit every pair is quick.
_EXACT_SEARCH = 1e9


@dataclass(frozen=True)
class Cloud:
    points: Floats  # (n, d)
    norm: float  # 1, 2 or infinity

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Ints | slice) -> Cloud:
        return Cloud(self.points[rows], self.norm)

    def distances(self, other: Cloud) -> Floats:
        """Between all pairs."""
        return cdist(self.points, other.points, "minkowski", p=self.norm)

    def apart(self, rows: Ints, other: Cloud, other_rows: Ints) -> Floats:
        """Between the listed pairs."""
        lengths = np.empty(len(rows))
        for block in blocks(len(rows), 16_384):
            steps = self.points[rows[block]] - other.points[other_rows[block]]
            lengths[block] = np.linalg.norm(steps, self.norm, axis=1)
        return lengths

    def nearest(self, other: Cloud, count: int = 1, roughly: bool = False) -> tuple[Floats, Ints]:
        """The distances to each point's `count` nearest in `other`, and which those are.

        An exact search can be quadratic, so a long one settles for points that are nearly nearest.
        """
        width, slack = self.points.shape[1], 0.0
        if len(self) * len(other) * width > _EXACT_SEARCH:
            slack = (width / 5) ** 2 * (5 if roughly else 1)
        tree = KDTree(other.points, 16, compact_nodes=False, balanced_tree=False)
        ranks = range(1, min(count, len(other)) + 1)
        found = in_parallel(
            lambda block: tree.query(self.points[block], ranks, slack, self.norm),
            blocks(len(self), 16_384),
        )
        distances, positions = zip(*found, strict=True)
        return np.concatenate(distances), np.concatenate(positions)

    def matching_cost(self, mass: Floats, other: Cloud) -> float:
        """A lower bound on the cost of moving each mass to its nearest point in `other`.

        Past the limit of an exact search, it is a sample's mean less three standard errors.
        """
        count = max(int(5 * _EXACT_SEARCH / other.points.size), 200)
        tree = KDTree(other.points, 16, compact_nodes=False, balanced_tree=False)
        if len(self) <= count:
            return float(mass @ tree.query(self.points, p=self.norm)[0])
        drawn = np.random.default_rng(0).choice(len(self), count, p=mass / mass.sum())
        lengths = tree.query(self.points[np.sort(drawn)], p=self.norm)[0]
        return float(mass.sum() * (lengths.mean() - 3 * lengths.std() / np.sqrt(count)))

    def boxes(self, mass: Floats, count: int) -> tuple[Ints, Cloud]:
        """For points that are in order of place: each one's box, and the boxes' centres."""
        box = np.arange(len(self)) * min(count, len(self)) // len(self)
        sums = np.column_stack([np.bincount(box, mass * column) for column in self.points.T])
        return box, Cloud(sums / np.bincount(box, mass)[:, None], self.norm)

    def by_place(self) -> Ints:
        """An order in which each half, quarter and so on of the points fills one box."""
        return KDTree(self.points, leafsize=1 if len(self) < 4096 else 8).indices


def distinct(cloud: Cloud) -> tuple[Cloud, Ints]:
    """The sites, which are the distinct points, and each row's site.

    Their order does not depend on that of the rows, and keeps neighbours close in memory.
    """
    points = cloud.points if cloud.points.shape[1] else np.zeros((len(cloud), 1))
    order = np.argsort(points[:, 0])
    if not np.diff(points[order, 0]).all():
        order = np.lexsort(points.T[::-1])
    points = points[order]
    is_new = np.r_[True, (points[1:] != points[:-1]).any(axis=1)]
    sites = Cloud(points[is_new], cloud.norm)
    by_place = sites.by_place()
    site = np.empty(len(points), dtype=np.intp)
    site[order] = np.argsort(by_place)[np.cumsum(is_new) - 1]
    return sites[by_place], site
