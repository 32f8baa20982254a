"""Products with the features of some rows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats
from coarseipw._nuisance.flexible.basis import Basis


@dataclass(frozen=True)
class Features:
    """Some rows' (n, p) features. Mixing a few coefficients is much quicker than mixing each row.

    The two ways round differently. Double precision would show that, and so it mixes the rows.
    """

    values: Floats  # (q, n) the ingredients, or else (p, n) the features
    unmixed_by: Basis | None

    @classmethod
    def of(cls, basis: Basis, z: Floats, precision: type) -> Features:
        is_single = precision is np.float32
        return cls(basis.ingredients(z), basis) if is_single else cls(basis(z).T, None)

    def times(self, coefficients: Floats) -> Floats:
        """(n, ...) from (..., p)."""
        if self.unmixed_by:
            flat = self.unmixed_by.mixing.T @ coefficients.reshape(-1, coefficients.shape[-1]).T
            coefficients = flat.T.reshape(*coefficients.shape[:-1], -1)
        return times(self.values.T, coefficients)

    def sums(self, weights: Floats) -> Floats:
        """(c, p) from (c, n)."""
        sums = times(self.values, weights)
        return (self.unmixed_by.mixing @ sums if self.unmixed_by else sums).T

    def of_rows(self, rows: slice) -> Floats:
        own = self.values[:, rows]
        return (self.unmixed_by.mixed(own) if self.unmixed_by else own).T


def times(features: Floats, coefficients: Floats) -> Floats:
    """(n, p) features times (..., p) coefficients, at the features' precision."""
    flat = coefficients.reshape(math.prod(coefficients.shape[:-1]), -1).astype(features.dtype)
    # A general product first repacks the features, which takes longer than a few vectors do.
    values = (flat[:, None] @ features.T)[:, 0] if len(flat) < 4 else flat @ features.T
    return values.T.reshape(len(features), *coefficients.shape[:-1]).astype(float)
