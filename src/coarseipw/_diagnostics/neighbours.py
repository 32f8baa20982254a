"""Pair outliers with the rows that stand in for them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Bools, Ints
from coarseipw._diagnostics.outliers import NEIGHBOURS, Outliers
from coarseipw._partitions.partition import Partition


@dataclass(frozen=True)
class Pairs:
    outlier: Ints
    neighbour: Ints
    merged: bool  # whether the two share a cell, or are only near each other

    def within(self, rows: Bools) -> Pairs:
        kept = rows[self.outlier]
        return Pairs(self.outlier[kept], self.neighbour[kept], self.merged)


def pairs_of(outliers: Outliers, partition: Partition) -> Pairs:
    """Cell mates where the method merges, else the nearest non-outliers."""
    if partition.n_cells and len((mates := _cell_mates(outliers, partition)).outlier):
        return mates
    nearest = outliers.nearest[1]
    return Pairs(np.repeat(outliers.probes, nearest.shape[1]), nearest.ravel(), merged=False)


def _cell_mates(outliers: Outliers, partition: Partition) -> Pairs:
    """Each mate is taken in proportion to the score that it brings to the cell."""
    shares, arm = partition.merged_shares(), outliers.scores
    probes = outliers.probes[shares[outliers.probes].sum(axis=1) > 0]
    if not len(probes):
        return Pairs(probes, probes, merged=True)
    cell = np.ravel(shares[probes].argmax(axis=1))
    brought = shares.multiply((arm.mass * arm.score * ~outliers.flagged)[:, None]).tocsc()
    running = np.concatenate([[0.0], brought.data.cumsum()])
    start, end = running[brought.indptr[cell]], running[brought.indptr[cell + 1]]
    usable = end - start > 1e-9
    draws = np.random.default_rng(0).uniform(1e-4, 1 - 1e-4, (usable.sum(), NEIGHBOURS))
    places = start[usable, None] + draws * (end - start)[usable, None]
    mates = brought.indices[np.searchsorted(running, places.ravel()) - 1]
    return Pairs(np.repeat(probes[usable], NEIGHBOURS), mates, merged=True)
