"""Slow and obvious linear programs, against which the guarantee is checked."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist


def steepest(x, gap, norm=np.inf):
    """The largest gap @ f over all f with |f(a) - f(b)| <= |a - b|, and that f."""
    n = len(x)
    ones, identity = np.ones((n, 1)), sparse.eye(n)
    pairs = sparse.kron(identity, ones) - sparse.kron(ones, identity)
    limits = cdist(x, x, "minkowski", p=norm).ravel()
    best = linprog(-gap, A_ub=pairs, b_ub=limits, bounds=[(0, 0)] + [(None, None)] * (n - 1))
    return -best.fun, best.x
