"""Cells by transport: each outlier draws the score that it lacks from its nearest rows.

A `Layout` of sites is made from a sample. The sites' totals add up over chunks of rows, and the
transport between them gives each site's shares in the cells.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from coarseipw._arrays import Floats, Ints
from coarseipw._partitions.partition import ArmScores, CellSums, Partition
from coarseipw._partitions.sites import Boxes, Spots, finder_of, tied_rows
from coarseipw._partitions.transport import transport


@dataclass(frozen=True)
class Space:
    """Where the rows lie, and how nearness is judged."""

    points: Floats  # (n, d)
    metric: str = "sqeuclidean"
    reach: int = 16  # drawing on several neighbours spreads the weight, which lowers the variance
    depth: int = 10  # at most 2**depth sites of outliers, and four times as many of donors


class SiteTotals(NamedTuple):
    score: Floats  # (sites,) by mass, as is the next
    tilt: Floats
    amount: Floats  # of score that is lacking, or to spare
    points: Floats  # (sites, d) by amount
    squares: Floats  # (sites,) the points' squared lengths, by amount
    rows: Floats


@dataclass(frozen=True)
class Layout:
    """One arm's sites. Each group has its outliers', its donors', and one for rows at the floor."""

    floor: float
    finders: tuple[tuple[Boxes | Spots, Boxes | Spots], ...]  # by group
    metric: str
    reach: int

    @classmethod
    def of(
        cls, space: Space, arm: ArmScores, floor: float, group: Ints | None, groups: int
    ) -> Layout:
        points, surplus, finders = _padded(space.points), arm.score - floor * arm.tilt, []
        for code in range(groups):
            member = np.ones(len(points), bool) if group is None else group == code
            # The table may have outliers where the sample has none.
            lacking, sparing = (
                points[own] if own.any() else points[:1]
                for own in (member & (surplus < 0), member & (surplus > 0))
            )
            finders.append((finder_of(lacking, space.depth), finder_of(sparing, space.depth + 2)))
        return cls(floor, tuple(finders), space.metric, space.reach)

    @cached_property
    def starts(self) -> Ints:
        """The first site of each kind in each group, and lastly the number of sites."""
        return np.cumsum([0, *(size for own in self.finders for size in (*map(len, own), 1))])

    def sites(self, points: Floats, arm: ArmScores, group: Ints | None) -> Ints:
        points, surplus = _padded(points), arm.score - self.floor * arm.tilt
        kind = np.select([surplus < 0, surplus > 0], [0, 1], 2) + (
            0 if group is None else 3 * group
        )
        site = self.starts[kind]
        for code, pair in enumerate(self.finders):
            for side, finder in enumerate(pair):
                own = np.flatnonzero(kind == 3 * code + side)
                site[own] += finder(points[own])
        return site.astype(np.int32)

    def totals(self, points: Floats, arm: ArmScores, site: Ints) -> SiteTotals:
        points, by_site = _padded(points), partial(np.bincount, site, minlength=self.starts[-1])
        amount = arm.mass * np.abs(arm.score - self.floor * arm.tilt)
        return SiteTotals(
            by_site(arm.mass * arm.score),
            by_site(arm.mass * arm.tilt),
            by_site(amount),
            np.column_stack([by_site(amount * column) for column in points.T]),
            by_site(amount * np.einsum("nd,nd->n", points, points, dtype=float)),
            by_site(),
        )

    def outlier_sites(self) -> Ints:
        return np.concatenate(
            [np.arange(*ends) for ends in zip(self.starts[:-1:3], self.starts[1::3], strict=True)]
        )

    def cells(self, totals: SiteTotals) -> tuple[sparse.csr_array, CellSums]:
        """Each site's shares in cells whose score is at least the floor. None spans two groups."""
        blocks = [
            self._cells(totals, self.starts[3 * g : 3 * g + 4]) for g in range(len(self.finders))
        ]
        shares = sparse.csr_array(sparse.block_diag(blocks))
        return shares, CellSums(shares.T @ totals.tilt, shares.T @ totals.score)

    def _cells(self, totals: SiteTotals, starts: Ints) -> sparse.coo_array:
        """A cell for each outlier site, with its donors."""
        outliers, donors = (
            start + np.flatnonzero(totals.amount[start:end])
            for start, end in (starts[:2], starts[1:3])
        )
        size, demand, supply = starts[3] - starts[0], totals.amount[outliers], totals.amount[donors]
        if not len(outliers):
            return sparse.coo_array((size, 0))
        if supply.sum() <= demand.sum():
            # The whole group cannot reach the floor. One cell is as near as it gets.
            return sparse.coo_array(np.ones((size, 1)))
        near, far = (totals.points[own] / totals.amount[own, None] for own in (outliers, donors))
        ties = tied_rows(totals.rows[donors], totals.squares[donors] / supply, far)
        # Rounding keeps the order of the sums, which varies with the split, from breaking ties.
        grid = 2.0 ** (np.ceil(np.log2(np.abs(far).max() or 1.0)) - 26)
        distance = cdist(np.rint(near / grid), np.rint(far / grid), self.metric).astype(np.float32)
        flows = transport(distance, demand, supply, self.reach, ties)
        shares = np.append(np.ones(len(outliers)), flows.data / supply[flows.col])
        sites = np.append(outliers, donors[flows.col]) - starts[0]
        cells = np.append(np.arange(len(outliers)), flows.row)
        return sparse.coo_array((shares, (sites, cells)), shape=(size, len(outliers)))


def coarsen(space: Space, arm: ArmScores, floor: float, group: Ints | None = None) -> Partition:
    """All the steps, on rows that are at hand."""
    layout = Layout.of(space, arm, floor, group, 1 if group is None else int(group.max()) + 1)
    site = layout.sites(space.points, arm, group)
    shares, _ = layout.cells(layout.totals(space.points, arm, site))
    return Partition(site, shares, np.zeros(len(site)))


def _padded(points: Floats) -> Floats:
    return points if points.shape[1] else np.zeros((len(points), 1))
