"""Gather rows into a bounded number of sites, so that transport does not grow with the table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array
from scipy.spatial import KDTree

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._searching import leaves
from coarseipw._threads import in_parallel

_SAMPLE_ROWS_PER_BOX = 16


@dataclass(frozen=True)
class Boxes:
    """A complete k-d tree. Node i has children 2i + 1 and 2i + 2."""

    column: Ints
    cut: Floats
    depth: int

    @classmethod
    def of(cls, points: Floats, depth: int) -> Boxes:
        """Cut each box at the mean of its widest column."""
        points = points[:: max(1, len(points) // (_SAMPLE_ROWS_PER_BOX << depth))].astype(float)
        (n, d), columns, cuts = points.shape, [], []
        powers = np.ascontiguousarray(np.column_stack([points, points**2, np.ones(n)]))
        node, ones, starts = np.zeros(n, dtype=np.intp), np.ones(n), np.arange(n) * (2 * d + 1)
        for level in range(depth):
            sums = (csc_array((ones, node, np.arange(n + 1)), (1 << level, n)) @ powers).T
            means, squares = np.split(sums[:-1] / np.maximum(sums[-1], 1), 2)
            variances = np.round(squares - means**2, 12)
            column = np.argmax(variances, axis=0)
            cut = means[column, np.arange(1 << level)]
            cut[variances.max(axis=0) <= 0] += 1e-6  # ties stay together in spite of rounding
            node = 2 * node + (powers.take(starts + column.take(node)) > cut.take(node))
            columns.append(column)
            cuts.append(cut)
        return cls(np.concatenate(columns), np.concatenate(cuts), depth)

    def __len__(self) -> int:
        return 1 << self.depth

    def __call__(self, points: Floats) -> Ints:
        """Each point's box, from 0 to 2**depth - 1."""

        def descend(rows: slice) -> Ints:
            return leaves(self.column, self.cut, np.ascontiguousarray(points[rows].T, dtype=float))

        return np.concatenate(
            [np.zeros(0, int), *in_parallel(descend, blocks(len(points), 16_384))]
        )


@dataclass(frozen=True)
class Spots:
    """A few distinct points. Any other belongs to the nearest."""

    points: Floats

    def __len__(self) -> int:
        return len(self.points)

    def __call__(self, points: Floats) -> Ints:
        return KDTree(self.points).query(points)[1]


def finder_of(points: Floats, depth: int) -> Boxes | Spots:
    """A site for each distinct point, or for each box if there are over 2**depth points."""
    return (
        Spots(np.unique(points, axis=0)) if len(points) <= 1 << depth else Boxes.of(points, depth)
    )


@dataclass(frozen=True)
class Sites:
    site: Ints  # (n,)
    amount: Floats  # (sites,) positive
    centre: Floats  # (sites, d)
    ties: Floats  # (sites,) the rows of a site that is one point; 1 for a box of different points


def tied_rows(rows: Floats, mean_square: Floats, centre: Floats) -> Floats:
    """`Sites.ties`, from each site's rows and the mean of their squared lengths."""
    spread = mean_square - (centre**2).sum(axis=1)
    return np.where(spread <= 1e-12 * (1 + mean_square), np.maximum(rows, 1), 1)


def gather(points: Floats, amount: Floats, depth: int, rows: Floats | None = None) -> Sites:
    """A site for each distinct point, or for each box if there are over 2**depth points.

    A point stands for one row, or for `rows` of them.
    """
    if points.shape[1] == 0:
        points = np.zeros((len(points), 1))
    if len(points) <= 1 << depth:
        site = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    else:
        box = Boxes.of(points, depth)(points)
        site = (np.cumsum(np.bincount(box) > 0) - 1)[box]
    total = np.bincount(site, amount)
    centre = np.column_stack([np.bincount(site, amount * v) / total for v in points.T])
    squares = np.bincount(site, amount * np.einsum("nd,nd->n", points, points, dtype=float))
    return Sites(site, total, centre, tied_rows(np.bincount(site, rows), squares / total, centre))
