"""The features that the smoother adds up: lines, curves, products, a kernel, steps, ridges."""

from __future__ import annotations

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
        """(q, n) the values of which every feature is a linear mix.

        They are the features, but with the kernel not yet rotated, and without the aligned ones.
        """
        columns = np.ascontiguousarray(z.T)
        soft, z = np.empty_like(columns), columns.T
        soft[self._softened] = softened(columns[self._softened])
        ends = np.cumsum([*self._counts, sum(own.curve.order for own in self.selections)])
        values = np.empty((ends[-1], len(z)), np.float32)
        before, nearness, after, of_log_odds = np.split(values, ends[:-1])
        curves = (curve(z) for curve in self.curves)
        products = soft[self.pairs[:, 0]] * soft[self.pairs[:, 1]]
        np.concatenate([np.ones((1, len(z)), np.float32), columns, *curves, products], out=before)
        if self.kernel:
            self.kernel.nearness(soft, nearness)
        ridges = (ridge(soft) for ridge in self.ridges)
        np.concatenate([*ridges, indicators(self.rules, z)], out=after)
        if self.selections:
            pairs = zip(self.selections, self._log_odds @ values[: ends[-2]], strict=True)
            np.concatenate([own.curve(odds[:, None]) for own, odds in pairs], out=of_log_odds)
        return values

    def mixed(self, ingredients: Floats) -> Floats:
        """(p, n) `mixing @ ingredients`, block by block, which is far quicker."""
        before, nearness, after, of_log_odds = np.split(ingredients, np.cumsum(self._counts))
        features = np.empty((self.size, ingredients.shape[1]), np.float32)
        start, end, plain = np.cumsum([len(before), len(self._rotation), len(after)])
        features[:start], features[end:plain] = before, after
        np.matmul(self._rotation.astype(np.float32), nearness, out=features[start:end])
        parts = [features[:0]]
        for selection in self.selections:
            curve, of_log_odds = np.split(of_log_odds, [selection.curve.order])
            parts += [selection.mixes[1:].astype(np.float32) @ features[:plain], curve]
        np.concatenate(parts, out=features[plain:])
        return features

    @cached_property
    def mixing(self) -> sparse.csr_array:
        """(p, q) from the ingredients to the features."""
        used = sum(self._counts)
        q = used + sum(selection.curve.order for selection in self.selections)
        rows = [plain := self._plain_mixing @ sparse.eye_array(used, q)]
        for selection in self.selections:
            rows.append(sparse.csr_array(selection.mixes[1:] @ plain))
            rows.append(sparse.eye_array(selection.curve.order, q, k=used))
            used += selection.curve.order
        return sparse.vstack(rows, format="csr")

    @cached_property
    def _plain_mixing(self) -> sparse.csr_array:
        """That of the features before the selections'."""
        before, _, after = self._counts
        diagonal = sparse.eye_array(before), self._rotation, sparse.eye_array(after)
        return sparse.csr_array(sparse.block_diag(diagonal))

    @cached_property
    def _log_odds(self) -> Floats:
        """Each selection's, as a mix of the ingredients."""
        mixes = np.array([selection.mixes[0] for selection in self.selections])
        return (mixes @ self._plain_mixing).astype(np.float32)

    @cached_property
    def _counts(self) -> tuple[int, int, int]:
        """Of the ingredients before the kernel's, of its own, and of the ridges' and rules'."""
        before = sum(size for family, size in self.groups if family < Family.KERNEL)
        after = sum(2 + len(ridge.columns) for ridge in self.ridges) + len(self.rules)
        return before, self._rotation.shape[1], after

    @cached_property
    def _softened(self) -> Ints:
        """The columns that are needed so, which of a wide table are few."""
        users: list[Ridge | Kernel] = [*self.ridges, *([self.kernel] if self.kernel else [])]
        return np.unique(np.concatenate([self.pairs.ravel(), *(own.columns for own in users)]))

    @property
    def _rotation(self) -> Floats:
        return self.kernel.rotation if self.kernel else np.empty((0, 0))
