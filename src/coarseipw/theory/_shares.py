"""A partition of the points, given as labels or as shares, read into one sparse matrix."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from coarseipw._arrays import Floats, Ints
from coarseipw._errors import InputError
from coarseipw.theory._arguments import finite_array

NULL = -1


def read_shares(labels: ArrayLike, mass: Floats) -> sparse.csr_array:
    """Shares of shape (points, cells). What a row lacks of 1 is in the null set.

    Points without mass are never drawn, so they are left out, and so is a cell with no others.
    """
    array = finite_array("labels", labels.toarray() if sparse.issparse(labels) else labels)  # type: ignore[union-attr]
    if array.ndim not in (1, 2) or len(array) != len(mass):
        raise InputError(
            f"labels has shape {array.shape}, but the distribution has {len(mass)} points. "
            "Pass one label, or one row of shares, per point."
        )
    if array.ndim == 1:
        shares = one_hot(np.where(mass > 0, checked_labels(array), NULL))
    else:
        if (array < 0).any() or (array.sum(axis=1) > 1 + 1e-9).any():
            raise InputError(
                "labels holds a negative share or a row that sums to more than 1. "
                "Pass shares of at least 0 whose rows sum to at most 1."
            )
        array[mass == 0] = 0
        shares = sparse.csr_array(array[:, array.any(axis=0)])
    if not shares.nnz:
        raise InputError(
            "labels puts all the mass in the null set, so there is no estimate. "
            "Keep at least one point that has mass."
        )
    return shares


def checked_labels(labels: ArrayLike) -> Ints:
    array = finite_array("labels", labels)
    if array.ndim != 1 or (array < NULL).any() or (array != np.round(array)).any():
        raise InputError(
            "labels is not a list of whole numbers from -1 up. "
            "Number the cells from 0, and use -1 for the null set."
        )
    return array.astype(int)


def renumbered(labels: Ints) -> Ints:
    """The same partition, with cells numbered from 0 in order of first appearance."""
    numbers = {NULL: NULL}
    return np.array([numbers.setdefault(label, len(numbers) - 1) for label in labels.tolist()])


def one_hot(labels: Ints) -> sparse.csr_array:
    kept = np.flatnonzero(labels != NULL)
    names, cells = np.unique(labels[kept], return_inverse=True)
    return sparse.csr_array((np.ones(len(kept)), (kept, cells)), shape=(len(labels), len(names)))
