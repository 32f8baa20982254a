"""Place many values at once: among sorted edges, or in the leaves of a complete binary tree."""

from __future__ import annotations

from functools import partial

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks

_BLOCK_ROWS = 16_384
_FEW_EDGES = 64


def count_below(edges: Floats, values: Floats) -> Ints:
    """How many of the ascending `edges` lie below each value. For NaN it is any count.

    `np.searchsorted` takes several times as long, since it branches on each comparison.
    """
    if len(values) < len(edges) // 4:
        return np.searchsorted(edges, values)
    search = partial(_compared, edges) if len(edges) <= _FEW_EDGES else _Grid(edges).search
    found = (
        search(np.ascontiguousarray(values[rows])) for rows in blocks(len(values), _BLOCK_ROWS)
    )
    return np.concatenate([np.zeros(0, np.intp), *found], dtype=np.intp)


def _compared(edges: Floats, values: Floats) -> Ints:
    return (values > edges[:, None]).view(np.uint8).sum(axis=0, dtype=np.uint8)


class _Grid:
    """Equal cells over the edges' range. A value is looked for only among the edges of its cell."""

    def __init__(self, edges: Floats) -> None:
        self.edges, self.last = edges, 2 * len(edges)
        self.low, high = float(edges[0]), float(edges[-1])
        self.scale = self.last / ((high - self.low) or 1.0)
        crowds = np.bincount(self._cells(edges), minlength=self.last + 1)
        self.first, self.most = crowds.cumsum() - crowds, int(crowds.max())

    def search(self, values: Floats) -> Ints:
        count, size = self.first.take(self._cells(values)), self.most
        while size:
            half = (size + 1) // 2
            count += half * (values > self.edges.take(count + (half - 1), mode="clip"))
            size -= half
        return np.minimum(count, len(self.edges))

    def _cells(self, values: Floats) -> Ints:
        with np.errstate(all="ignore"):
            place = (values.astype(float) - self.low) * self.scale
        return np.fmin(np.fmax(place, 0), self.last).astype(np.intp)


def leaves(column: Ints, cut: Floats, columns: Floats) -> Ints:
    """The leaf of each of (d, n) points. Node i has children 2i + 1, and 2i + 2 above its cut."""
    n, flat = columns.shape[1], columns.ravel()
    starts, everyone = column * n, np.arange(n)
    node, first = (columns[column[0]] > cut[:1]).astype(np.intp), 1
    while first < len(cut):
        places = starts[first:].take(node)
        places += everyone
        is_above = flat.take(places) > cut[first:].take(node)
        node += node
        node += is_above
        first += first + 1
    return node
