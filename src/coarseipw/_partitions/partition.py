"""A fractional partition with a null set, and the weights that it implies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from coarseipw._arrays import Floats, Ints, only_where


@dataclass(frozen=True)
class Partition:
    """Rows of one site have the same shares, which keeps the matrix small.

    What a row gives neither to a merged cell nor to the null set stays in a cell of its own.
    """

    site: Ints  # (n,) rows of `site_shares`; -1 for a row in no merged cell
    site_shares: sparse.csr_array  # (sites, cells)
    null: Floats  # (n,) each row's share of the null set

    @classmethod
    def singletons(cls, n: int, null: Floats | None = None) -> Partition:
        return cls(np.full(n, -1), sparse.csr_array((0, 0)), np.zeros(n) if null is None else null)

    @classmethod
    def of_labels(cls, labels: Ints, n_cells: int) -> Partition:
        """One cell for each label from 0 up."""
        return cls(labels, sparse.eye_array(n_cells, format="csr"), np.zeros(len(labels)))

    @classmethod
    def of_shares(cls, shares: sparse.csr_array) -> Partition:
        """What a row's shares lack of 1 is null."""
        null = 1 - shares.sum(axis=1)
        return cls(np.arange(shares.shape[0]), shares, np.where(null > 1e-9, null, 0.0))

    @property
    def n_cells(self) -> int:
        return int(self.site_shares.shape[1])

    @cached_property
    def alone(self) -> Floats:
        """Each row's share of its own cell."""
        rest = 1 - self.null - self.to_rows(np.ones(self.n_cells))
        return only_where(rest > 1e-9, rest)

    def to_cells(self, values: Floats) -> Floats:
        """Each merged cell's share-weighted sum of the rows' values."""
        if not self.n_cells:
            return np.zeros(0)
        by_site = np.bincount(self.site + 1, values, self.site_shares.shape[0] + 1)[1:]
        return self.site_shares.T @ by_site

    def to_rows(self, values: Floats) -> Floats:
        """Each row's share-weighted sum of the merged cells' values."""
        if not self.n_cells:
            return np.zeros(len(self.site))
        return np.append(self.site_shares @ values, 0.0).take(self.site)

    def merged_shares(self) -> sparse.csr_array:
        """(n, cells)."""
        empty = sparse.csr_array((1, self.n_cells))
        return sparse.vstack([self.site_shares, empty], format="csr")[self.site]


@dataclass(frozen=True)
class ArmScores:
    """What one arm's weights are made of, for every row."""

    score: Floats  # the chance of being seen in this arm
    tilt: Floats  # the chance of being in the target population: 1 for the ATE
    mass: Floats  # the survey weight

    def take(self, rows: Ints) -> ArmScores:
        return ArmScores(self.score[rows], self.tilt[rows], self.mass[rows])


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and 0 where `bottom` is 0: nobody is there to be weighted."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


class CellSums(NamedTuple):
    """For each merged cell. They add up over the chunks of a table."""

    tilt: Floats
    score: Floats

    @classmethod
    def of(cls, partition: Partition, arm: ArmScores) -> CellSums:
        return cls(
            partition.to_cells(arm.mass * arm.tilt), partition.to_cells(arm.mass * arm.score)
        )

    @property
    def weights(self) -> Floats:
        """1 / e(S), where e(S) is the cell's share-weighted mean score."""
        return ratio(self.tilt, self.score)


def row_weights(partition: Partition, arm: ArmScores, cells: CellSums | None = None) -> Floats:
    """The weight that each row has if it is seen in the arm: the sum of share / e(S).

    `cells` are the table's, if the rows are only a part of it.
    """
    weights = partition.alone * ratio(arm.tilt, arm.score)
    if partition.n_cells:
        weights += partition.to_rows((cells or CellSums.of(partition, arm)).weights)
    return weights


def pull_back(
    partition: Partition, arm: ArmScores, cells: CellSums, by_weight: Floats, by_cell: Floats
) -> tuple[Floats, Floats]:
    """From derivatives by each row's weight to derivatives by its score and by its tilt.

    `by_cell` is the sum of `partition.to_cells(by_weight)` over the table.
    """
    by_tilt = ratio(by_weight * partition.alone, arm.score)
    by_score = -ratio(by_tilt * arm.tilt, arm.score)
    if partition.n_cells:
        by_cell = ratio(by_cell, cells.score)
        by_tilt += arm.mass * partition.to_rows(by_cell)
        by_score -= arm.mass * partition.to_rows(by_cell * cells.weights)
    return by_score, by_tilt
