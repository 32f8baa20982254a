"""Shallow regression trees on binned columns, for gradient boosting.

They are written here because LightGBM's wheels need a system OpenMP library that a fresh Mac or a
slim container lacks, and scikit-learn's boosters take no starting value and hide their splits.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from coarseipw._arrays import Floats, Ints
from coarseipw._nuisance.flexible.links import Link
from coarseipw._searching import count_below, leaves

_RIDGE = 2.0
_MOST_COLUMNS = 40
_SHIFT = 2.0**26


@dataclass(frozen=True)
class Tree:
    """A complete binary tree. Node i has children 2i + 1, and 2i + 2 above the threshold."""

    column: Ints
    threshold: Floats  # infinite where the node does not split
    value: Floats  # of each leaf

    def predict(self, columns: Floats) -> Floats:
        """Of (d, n) covariates."""
        return self.value.take(leaves(self.column, self.threshold, columns))


@dataclass(frozen=True)
class Binned:
    columns: Ints  # (d,) of the table
    edges: Floats  # (d, bins) each bin's upper end; infinite from the column's last bin on
    codes: Ints  # (d, n)

    @classmethod
    def of(cls, z: Floats, relevance: Floats, bins: int) -> Binned:
        """The most relevant columns and any beyond `relevance`, cut at their quantiles."""
        leading = np.sort(np.argsort(-relevance, kind="stable")[:_MOST_COLUMNS])
        columns = np.append(leading, np.arange(len(relevance), z.shape[1]))
        edges = np.full((len(columns), bins), np.inf, z.dtype)
        codes = np.empty((len(columns), len(z)), dtype=np.uint8)
        for row, values in enumerate(z[:, column] for column in columns):
            sample = np.sort(values[:: max(1, len(z) // 10_000)])
            cuts = np.unique(sample[np.arange(1, bins) * len(sample) // bins])
            edges[row, : len(cuts)] = cuts
            codes[row] = count_below(cuts, values)
        return cls(columns, edges, codes)

    def membership(self, rows: Ints) -> csc_array:
        """(d × bins, rows) 1 where a row is in a column's bin."""
        (d, bins), n = self.edges.shape, len(rows)
        places = self.codes.T[rows] + bins * np.arange(d, dtype=np.int32)
        starts = d * np.arange(n + 1, dtype=np.int32)
        return csc_array((np.ones(n * d), places.ravel(), starts), (d * bins, n))


class Booster:
    """Newton boosting from a given start. Rows of mass 0 are only carried along."""

    def __init__(self, table: Binned, y: Floats, mass: Floats, start: Floats, link: Link) -> None:
        self.table, self.y, self.mass, self.link = table, y, mass, link
        self.linear = start.copy()
        self.trees: list[Tree] = []
        self._used = np.flatnonzero(mass)
        self._codes = table.codes.take(self._used, axis=1)
        self._membership = table.membership(self._used)
        self._least_leaf = 15 * mass[self._used].mean() if link.has_noise else 1.0

    def grow(self, depth: int, rate: float) -> None:
        mean, slope = self.link.mean_and_slope(self.linear)
        pull, weight = (self.mass * (self.y - mean))[self._used], (self.mass * slope)[self._used]
        edges, everyone, packed = self.table.edges, np.arange(len(self.y)), _Packed.of(pull, weight)
        node, columns, thresholds = np.zeros(len(self.y), dtype=np.intp), [], []
        sums = (self._membership @ packed.values).reshape(1, *edges.shape)
        for level in range(depth):
            if level:
                sums = self._children(sums, node.take(self._used), packed.values)
            column, last_bin = self._best_splits(packed.unpacked(sums))
            codes = self.table.codes.take((column * len(node)).take(node) + everyone)
            node += node + (codes > last_bin.astype(np.uint8).take(node))
            columns.append(self.table.columns[column])
            thresholds.append(edges[column, last_bin])
        pulls, weights = (np.bincount(node[self._used], own, 1 << depth) for own in (pull, weight))
        value = rate * pulls / (weights + _RIDGE)
        self.linear += value[node]
        self.trees.append(Tree(np.concatenate(columns), np.concatenate(thresholds), value))

    def _histograms(self, rows: Ints, node: Ints, nodes: int, values: Floats) -> Floats:
        """(nodes, columns, bins) sums over some rows."""
        bins = self.table.edges.shape[1]
        first_bin, own = node * bins, values[rows]
        places = (first_bin + codes.take(rows) for codes in self._codes)
        sums = [np.bincount(place, own, nodes * bins) for place in places]
        return np.reshape(sums, (-1, nodes, bins)).swapaxes(0, 1)

    def _children(self, parents: Floats, node: Ints, values: Floats) -> Floats:
        """Only the smaller of two children is summed. The other has the rest of its parent."""
        pairs = np.arange(len(parents))
        smaller = np.bincount(node, minlength=2 * len(pairs)).reshape(-1, 2).argmin(axis=1)
        rows = np.flatnonzero((smaller[:, None] == [0, 1]).take(node))
        sums = np.empty((len(pairs), 2, *parents.shape[1:]))
        sums[pairs, smaller] = self._histograms(rows, node[rows] >> 1, len(pairs), values)
        sums[pairs, 1 - smaller] = parents - sums[pairs, smaller]
        return sums.reshape(-1, *parents.shape[1:])

    def _best_splits(self, sums: Floats) -> tuple[Ints, Ints]:
        nodes, _, bins = sums.shape[1:]
        below = sums.cumsum(axis=3)
        above = below[..., -1:] - below
        gain = below[0] ** 2 / (below[1] + _RIDGE) + above[0] ** 2 / (above[1] + _RIDGE)
        gain -= gain[..., -1:].copy()
        gain[np.minimum(below[1], above[1]) < self._least_leaf] = 0
        gain = gain.reshape(nodes, -1).astype(np.float32)  # rounding must not break a tie
        column, last_bin = np.divmod(gain.argmax(axis=1), bins)
        return column, np.where(gain.max(axis=1) > 0, last_bin, bins - 1)


class _Packed(NamedTuple):
    """Each row's pull and weight as two whole numbers in one float, so one sum serves both."""

    values: Floats
    units: tuple[float, float]

    @classmethod
    def of(cls, pull: Floats, weight: Floats) -> _Packed:
        units = (np.abs(pull).sum() + 1e-300) / 2**24, (weight.sum() + 1e-300) / 2**25
        return cls(np.rint(pull / units[0]) + _SHIFT * np.rint(weight / units[1]), units)

    def unpacked(self, sums: Floats) -> Floats:
        weights = np.rint(sums / _SHIFT)
        return np.array([(sums - _SHIFT * weights) * self.units[0], weights * self.units[1]])
