"""An arm's outcomes near each row. They give a variance that rests on no model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._guarantee.geometry import Cloud

_ROWS = 4  # a row and its three nearest (Abadie and Imbens 2006)
_TIED = 1e-10


class Local(NamedTuple):
    """For each site, about the nearest rows of one arm."""

    mean: Floats  # of their outcomes
    rows: Floats  # how many they are
    distance: Floats  # how far they are on average


def whitened(sites: Cloud, rows: Floats) -> Cloud:
    """Mahalanobis's distance, so that the variance does not depend on the assumed constants."""
    centred = sites.points - rows @ sites.points / rows.sum()
    centred /= np.where(np.ptp(centred, axis=0) > 0, np.ptp(centred, axis=0), np.inf)
    variances, axes = np.linalg.eigh((centred.T * rows) @ centred / rows.sum())
    varying = variances > 1e-10 * variances[-1]
    if not varying.any():
        return sites
    return Cloud(centred @ (axes[:, varying] / np.sqrt(variances[varying])), 2)


def local_means(sites: Cloud, white: Cloud, site: Ints, y: Floats) -> Local:
    """`site` and `y` are those of the arm's rows. Rows that tie for the last place all count."""
    counts, sums = np.bincount(site, minlength=len(sites)), np.bincount(site, y, len(sites))
    donor = np.flatnonzero(counts)
    ranks = _ROWS if len(sites) > 50_000 else 3 * _ROWS
    lengths, nearest = white.nearest(white[donor], ranks, roughly=True)
    found = np.empty((3, len(sites)))
    for block in blocks(len(sites), 16_384):
        length, near = lengths[block], donor[nearest[block]]
        is_needed = counts[near].cumsum(axis=1) - counts[near] < _ROWS
        is_used = length <= (length * is_needed).max(axis=1, keepdims=True) + _TIED
        rows = counts[near] * is_used
        own = np.repeat(np.arange(block.start, block.stop), near.shape[1])
        apart = sites.apart(own, sites, near.ravel()).reshape(near.shape)
        found[:, block] = np.sum([sums[near] * is_used, rows, rows * apart], axis=2)
    return Local(found[0] / found[1], found[1], found[2] / found[1])
