"""The features that the smoother adds up: lines, curves, products, a kernel, steps, ridges."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse

from coarseipw._arrays import Floats, Ints, blocks
from coarseipw._nuisance.flexible.functions import Curve, Kernel, Ridge, Rule, indicators
from coarseipw._nuisance.scaling import softened


class Family(IntEnum):
    CONSTANT = 0
    LINE = 1
    CURVE = 2
    PRODUCT = 3
    KERNEL = 4
    RULE = 5
    RIDGE = 6
    RIDGE_TURN = 7
    ALIGNED = 8
    SCORE_CURVE = 9


@dataclass(frozen=True)
class Selection:
    """Mixes of the other features along which an arm is chosen, then curves of its log odds."""

    mixes: Floats  # (1 + r, p) the log odds come first, and are not a feature themselves
    curve: Curve


@dataclass(frozen=True)
class Basis:
    """p features of d scaled columns. Features of one group share a prior variance."""

    width: int
    curves: tuple[Curve, ...] = ()
    pairs: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.intp))
    kernel: Kernel | None = None
    rules: tuple[Rule, ...] = ()
    ridges: tuple[Ridge, ...] = ()
    selections: tuple[Selection, ...] = ()

    @cached_property
    def groups(self) -> list[tuple[Family, int]]:
        """Each group's family and number of features, in the features' order."""
        groups = [(Family.CONSTANT, 1)] + [(Family.LINE, 1)] * self.width
        groups += [(Family.CURVE, curve.order) for curve in self.curves]
        groups += [(Family.PRODUCT, 1)] * len(self.pairs)
        if self.kernel:
            # A variance for each band of the spectrum stands in for a fitted length scale.
            edges = np.unique(np.minimum([0, 30, 70, 140, 260, 10_000], len(self.kernel.rotation)))
            groups += [(Family.KERNEL, int(size)) for size in np.diff(edges)]
        for ridge in self.ridges:
            groups += [(Family.RIDGE, 1), (Family.RIDGE_TURN, 1 + len(ridge.columns))]
        groups += [(Family.RULE, 1)] * len(self.rules)
        for selection in self.selections:
            groups += [(Family.ALIGNED, 1)] * (len(selection.mixes) - 1)
            groups += [(Family.SCORE_CURVE, selection.curve.order)] * (selection.curve.order > 0)
        return groups

    @cached_property
    def size(self) -> int:
        return sum(size for _, size in self.groups)

    def __call__(self, z: Floats, dtype: type = np.float64) -> Floats:
        """(n, p) features of (n, d) scaled covariates. They are exact in single precision."""
        features: Floats = np.empty((self.size, len(z)), dtype)
        for rows in blocks(len(z)):
            features[:, rows] = self.mixed(self.ingredients(z[rows]))
        return features.T

    def ingredients(self, z: Floats) -> Floats:
        """(q, n) the values of which every feature is a linear mix."""
        columns = np.ascontiguousarray(z.T)
        soft, z = np.empty_like(columns), columns.T
        soft[self._softened] = softened(columns[self._softened])
        (start, end), plain = self._kernel_span, self._plain_mixing.shape[1]
        values = np.empty((self.mixing.shape[1], len(z)), np.float32)
        before = [np.ones((1, len(z)), np.float32), columns, *(curve(z) for curve in self.curves)]
        before.append(soft[self.pairs[:, 0]] * soft[self.pairs[:, 1]])
        np.concatenate(before, out=values[:start])
        if self.kernel:
            self.kernel.nearness(soft, values[start:end])
        after = [*(ridge(soft) for ridge in self.ridges), indicators(self.rules, z)]
        np.concatenate(after, out=values[end:plain])
        if self.selections:
            pairs = zip(self.selections, self._log_odds @ values[:plain], strict=True)
            np.concatenate([own.curve(odds[:, None]) for own, odds in pairs], out=values[plain:])
        return values

    def mixed(self, ingredients: Floats) -> Floats:
        """(p, n) `mixing @ ingredients`, by its dense blocks."""
        if self.kernel is None and not self.selections:
            return ingredients
        (start, end), (size, used) = self._kernel_span, self._plain_mixing.shape
        features, rotated = (
            np.empty((self.size, ingredients.shape[1]), np.float32),
            size - used + end,
        )
        features[:start], features[rotated:size] = ingredients[:start], ingredients[end:used]
        np.matmul(
            self._rotation.astype(np.float32), ingredients[start:end], features[start:rotated]
        )
        parts = []
        for selection in self.selections:
            parts.append(selection.mixes[1:].astype(np.float32) @ features[:size])
            parts.append(ingredients[used : (used := used + selection.curve.order)])
        if parts:
            np.concatenate(parts, out=features[size:])
        return features

    @cached_property
    def mixing(self) -> sparse.csr_array:
        """(p, q) from the ingredients to the features."""
        plain, orders = self._plain_mixing, [own.curve.order for own in self.selections]
        (_, used), q = plain.shape, plain.shape[1] + sum(orders)
        rows = [plain @ sparse.eye_array(used, q)]
        for selection, order in zip(self.selections, orders, strict=True):
            rows += [
                sparse.csr_array(selection.mixes[1:] @ rows[0]),
                sparse.eye_array(order, q, k=used),
            ]
            used += order
        return sparse.vstack(rows, format="csr")

    @cached_property
    def _plain_mixing(self) -> sparse.csr_array:
        """That of the features before the selections'."""
        after = sum(2 + len(ridge.columns) for ridge in self.ridges) + len(self.rules)
        blocks = sparse.eye_array(self._kernel_span[0]), self._rotation, sparse.eye_array(after)
        return sparse.csr_array(sparse.block_diag(blocks))

    @cached_property
    def _log_odds(self) -> Floats:
        """Each selection's, as a mix of the ingredients."""
        mixes = np.array([selection.mixes[0] for selection in self.selections])
        return (mixes @ self._plain_mixing).astype(np.float32)

    @cached_property
    def _softened(self) -> Ints:
        """The columns that are needed so, which of a wide table are few."""
        users: list[Ridge | Kernel] = [*self.ridges, *([self.kernel] if self.kernel else [])]
        return np.unique(np.concatenate([self.pairs.ravel(), *(own.columns for own in users)]))

    @property
    def _rotation(self) -> Floats:
        return self.kernel.rotation if self.kernel else np.empty((0, 0))

    @cached_property
    def _kernel_span(self) -> tuple[int, int]:
        """Among the ingredients."""
        start = sum(size for family, size in self.groups if family < Family.KERNEL)
        return start, start + self._rotation.shape[1]


@dataclass(frozen=True)
class Features:
    """Some rows' (n, p) features. Mixing a few coefficients is much quicker than mixing each row.

    The two round differently, which only a double precision would show. So that mixes the rows.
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
