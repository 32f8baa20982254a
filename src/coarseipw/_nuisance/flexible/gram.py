"""The weighted products of every pair of features, which is most of a smoother's work."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from coarseipw._arrays import Floats

_WIDE = 1_000  # features; of fewer, finding the sparse ones would take longer than it saves
_MOST_EXCEPTIONS = 0.03  # of the rows


def gram(features: Floats, weight: Floats) -> Floats:
    """(p, p) of (n, p) features."""
    is_wide = features.shape[1] > _WIDE and len(features) > 0
    return _mostly_sparse(features, weight) if is_wide else _dense(features, weight)


def _dense(features: Floats, weight: Floats) -> Floats:
    rooted = features * np.sqrt(weight).astype(features.dtype)[:, None]
    return rooted.T @ rooted


def _mostly_sparse(features: Floats, weight: Floats) -> Floats:
    """A rare code's feature is its usual value, plus a departure from that in a few rows."""
    n, p = features.shape
    few = np.sort(features[:: 1 + n // 15], axis=0)
    differs = few[len(few) // 2, :, None] != features.T
    is_dense = np.count_nonzero(differs, axis=1) > _MOST_EXCEPTIONS * n
    if is_dense.mean() > 0.5:
        return _dense(features, weight)
    differs[is_dense], usual = False, few[len(few) // 2].astype(float) * ~is_dense
    column, row = np.divmod(np.flatnonzero(differs), n)
    departures = csr_array((features[row, column] - usual[column], (column, row)), (p, n))
    weighted, dense = departures.multiply(weight).tocsr(), features[:, is_dense]

    products = (weighted @ departures.T).toarray()
    products[:, is_dense] = weighted @ dense
    products[is_dense] = products[:, is_dense].T
    products[np.ix_(is_dense, is_dense)] = _dense(dense, weight)
    sums = weighted.sum(axis=1) + usual * weight.sum() / 2
    sums[is_dense] = weight @ dense
    products += np.column_stack([usual, sums]) @ np.array([sums, usual])
    return products
