"""Place many values at once: among sorted edges, or in the leaves of a complete binary tree."""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks

_BLOCK_ROWS = 16_384
_FEW_EDGES = 64


def count_below(edges: Floats, values: Floats) -> Ints:
    """How many of the ascending `edges` lie below each value; none lie below NaN.

    `np.searchsorted` takes several times as long, since it branches on each comparison.
    """
    counts = np.zeros(len(values), dtype=np.intp)
    for rows in blocks(len(values), _BLOCK_ROWS):
        own, count, size = np.ascontiguousarray(values[rows]), counts[rows], len(edges)
        if size <= _FEW_EDGES:
            count[:] = (own > edges[:, None]).view(np.uint8).sum(axis=0, dtype=np.uint8)
            continue
        while size:
            half = (size + 1) // 2
            count += half * (own > edges[half - 1 :].take(count))
            size -= half
    return counts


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
