"""Which rows a model sees: folds for cross-fitting, and bounded samples of long tables."""

from __future__ import annotations

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._study.arrange import sampling_rates


def by_first_appearance(labels: Ints) -> Ints:
    """A new code for each label, so that renaming the labels cannot change a fit."""
    first = [np.argmax(labels == label) for label in range(labels.max() + 1)]
    return np.argsort(np.argsort(first))


def renumbered(labels: Ints) -> Ints:
    """Any labels as 0, 1, ... in order of first appearance."""
    _, first, position = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[position]


def assign_folds(strata: Ints, cluster: Ints | None, count: int, seed: int) -> Ints:
    """Deal the rows, or whole clusters, to `count` folds, evenly within each stratum."""
    if cluster is not None:
        strata = strata[np.unique(cluster, return_index=True)[1]]
    order = np.random.default_rng([seed, 0]).permutation(len(strata))
    order = order[np.argsort(strata[order].astype(np.int16), kind="stable")]
    folds = np.empty(len(strata), dtype=np.intp)
    folds[order] = np.arange(len(strata)) % count
    return folds if cluster is None else folds[cluster]


def bounded_sample(strata: Ints, most: int, seed: int) -> tuple[Ints, Floats]:
    """The rows kept, and each stratum's sampling rate."""
    rates = sampling_rates(np.bincount(strata), most)
    draws = np.random.default_rng([seed, 1]).random(len(strata))
    return np.flatnonzero(draws < rates[strata]), rates


def some_rows(n: int, most: int, seed: int) -> Ints:
    """All of `n` positions, or `most` of them at random, ascending."""
    if n <= most:
        return np.arange(n)
    return np.sort(np.random.default_rng([seed, 2]).choice(n, most, replace=False))
