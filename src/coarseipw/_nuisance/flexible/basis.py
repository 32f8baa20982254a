"""The functions that the smoother adds up: lines, curves, products, a kernel, steps, ridges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Floats, Ints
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


class Condition(NamedTuple):
    column: int
    threshold: float
    above: bool


Rule = tuple[Condition, ...]


def indicators(rules: Sequence[Rule], z: Floats) -> Floats:
    """(rules, n) 1 where a row meets all of a rule's conditions."""
    conditions = {condition for rule in rules for condition in rule}
    met = {c: (z[:, c.column] > np.float64(c.threshold)) == c.above for c in conditions}
    everyone = np.ones(len(z), dtype=bool)
    inside = [reduce(np.logical_and, (met[c] for c in rule), everyone) for rule in rules]
    return np.array(inside, dtype=np.float32).reshape(len(rules), len(z))


@dataclass(frozen=True)
class Curve:
    """Cosines of one column, on a scale between its ranks and its values."""

    column: int
    knots: Floats
    angles: Floats
    order: int

    @classmethod
    def of(cls, z: Floats, column: int, order: int) -> Curve:
        quantiles = np.quantile(z[:, column], np.linspace(0, 1, 33), method="nearest")
        knots = np.unique(quantiles)
        ranks = np.linspace(0, 1, len(knots))
        soft = softened(knots.astype(float))
        values = (soft - soft[0]) / (np.ptp(soft) or 1.0)
        return cls(column, knots, np.pi * (ranks + values) / 2, max(0, min(order, len(knots) - 2)))

    def __call__(self, z: Floats) -> Floats:
        angle = np.interp(z[:, self.column], self.knots, self.angles).astype(np.float32)
        waves = np.arange(1, self.order + 1, dtype=np.float32)[:, None]
        return np.cos(waves * angle) * (2 * np.maximum(waves, 2) ** -1.5 * 2**0.5)


@dataclass(frozen=True)
class Ridge:
    """A cosine along one direction, then its derivatives, so that the fit can still turn it."""

    columns: Ints
    frequencies: Floats
    phase: float

    def __call__(self, soft: Floats) -> Floats:
        """Of (d, n) softened covariates."""
        x = soft[self.columns]
        angle = self.frequencies.astype(np.float32) @ x + self.phase
        turn = np.sin(angle)
        return np.vstack([np.cos(angle), turn, turn * x])


@dataclass(frozen=True)
class Kernel:
    """A Matérn 3/2 kernel through landmarks (Nyström), smoothest direction first."""

    columns: Ints
    scale: Floats
    landmarks: Floats  # (m, len(columns)) scaled
    rotation: Floats  # (features, m)

    @classmethod
    def of(cls, z: Floats, relevance: Floats, count: int) -> Kernel:
        # Rounded, since the eigenvectors would magnify what the order of the arms leaves in it.
        relevance = relevance.astype(np.float32).astype(float)
        columns = np.argsort(-relevance, kind="stable")[:16]
        points = softened(z[:, columns].astype(float))
        scale = relevance[columns] / np.sqrt(relevance[columns] ** 2 @ points.var(axis=0) + 1e-12)
        landmarks = _spread_out(points * scale, count)
        values, vectors = np.linalg.eigh(_matern(landmarks, landmarks))
        kept = np.flatnonzero(values > 1e-6 * values[-1])[::-1]
        return cls(columns, scale, landmarks, (vectors[:, kept] / np.sqrt(values[kept])).T)

    def __call__(self, soft: Floats) -> Floats:
        """Of (d, n) softened covariates."""
        return self._features(soft[self.columns].T * self.scale.astype(np.float32))

    def points(self, z: Floats) -> Floats:
        """Where rows lie, in the kernel's own distance."""
        return softened(z[:, self.columns]) * self.scale.astype(np.float32)

    def left_out(self, first: Floats, second: Floats) -> float:
        """The mean covariance, between pairs of points, that the features do not carry."""
        distance = np.linalg.norm(first - second, axis=1)
        carried = (self._features(first) * self._features(second)).sum(axis=0)
        return max(float(np.mean((1 + distance) * np.exp(-distance) - carried)), 0.0)

    def _features(self, points: Floats) -> Floats:
        return self.rotation.astype(np.float32) @ _matern(self.landmarks.astype(np.float32), points)


def _matern(first: Floats, second: Floats) -> Floats:
    # Two more columns let one product give the squared distances.
    left = np.column_stack([-2 * first, (first**2).sum(axis=1), np.ones_like(first[:, 0])])
    right = np.vstack([second.T, np.ones_like(second[:, 0]), (second**2).sum(axis=1)])
    distance = left @ right
    np.sqrt(np.abs(distance, out=distance), out=distance)
    decay = np.exp(-distance)
    distance += 1
    distance *= decay
    return distance


def _spread_out(points: Floats, count: int) -> Floats:
    """Centres of boxes of about equal counts. No draw is involved, so seeds do not move them."""
    boxes = [points]
    spreads = [np.inf]
    while len(boxes) < count and max(spreads) > 1e-9:
        widest = int(np.argmax(spreads))
        box, _ = boxes.pop(widest), spreads.pop(widest)
        values = box[:, np.argmax(box.var(axis=0))]
        below = values < values.mean()
        for half in (box[below], box[~below]):
            if len(half):
                boxes.append(half)
                spreads.append(np.sqrt(len(half)) * half.var(axis=0).sum())
    return np.array([box.mean(axis=0) for box in boxes])


@dataclass(frozen=True)
class Selection:
    """Mixes of the other features along which an arm is chosen, then curves of its log odds."""

    mixes: Floats  # (1 + r, p) the log odds come first, and are not a feature themselves
    curve: Curve

    def __call__(self, features: Floats) -> Floats:
        """Of (p, n) features."""
        mixed = self.mixes.astype(np.float32) @ features
        return np.vstack([mixed[1:], self.curve(mixed.T)])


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
        columns = np.ascontiguousarray(z.T)
        soft, z = softened(columns), columns.T
        parts = [np.ones((1, len(z)), np.float32), columns, *(curve(z) for curve in self.curves)]
        parts.append(soft[self.pairs[:, 0]] * soft[self.pairs[:, 1]])
        if self.kernel:
            parts.append(self.kernel(soft))
        parts += [*(ridge(soft) for ridge in self.ridges), indicators(self.rules, z)]
        features = np.empty((self.size, len(z)), np.float32)
        plain = np.concatenate(parts, out=features[: sum(map(len, parts))])
        if self.selections:
            np.concatenate([mix(plain) for mix in self.selections], out=features[len(plain) :])
        return features.astype(dtype, copy=False).T
