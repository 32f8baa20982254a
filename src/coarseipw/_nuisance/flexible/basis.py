"""The functions that the smoother adds up: lines, curves, products, a kernel, steps, ridges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._nuisance.scaling import softened
from coarseipw._searching import count_below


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


def indicators(rules: Sequence[Rule], z: Floats) -> Bools:
    """(rules, n) whether a row meets all of a rule's conditions."""
    conditions = {condition for rule in rules for condition in rule}
    columns = {j: np.ascontiguousarray(z[:, j]) for j in {c.column for c in conditions}}
    met = {c: (columns[c.column] > c.threshold) == c.above for c in conditions}
    everyone = np.ones(len(z), dtype=bool)
    inside = [reduce(np.logical_and, (met[c] for c in rule), everyone) for rule in rules]
    return np.array(inside, dtype=bool).reshape(len(rules), len(z))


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
        values = np.ascontiguousarray(z[:, self.column])
        piece = count_below(self.knots, values)
        start, angle, slope = (own.take(piece) for own in self._pieces)
        waves = np.arange(1, self.order + 1, dtype=np.float32)[:, None]
        cosines = waves * (angle + slope * (values - start)).astype(np.float32, copy=False)
        np.cos(cosines, out=cosines)
        cosines *= 2 * np.maximum(waves, 2) ** -1.5 * 2**0.5
        return cosines

    @cached_property
    def _pieces(self) -> Floats:
        """Where each straight piece of the angle starts, at what angle, and its slope."""
        starts, angles = (np.append(own[0], own) for own in (self.knots, self.angles))
        slopes = np.pad(np.diff(self.angles) / np.diff(self.knots), 1)
        return np.array([starts, angles, slopes], dtype=self.knots.dtype)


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

    def nearness(self, soft: Floats) -> Floats:
        """(m, n) of (d, n) softened covariates. `rotation` turns it into the features."""
        points = soft[self.columns].T * self.scale.astype(np.float32)
        return _matern(self.landmarks.astype(np.float32), points)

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
    decay = np.negative(distance)
    np.exp(decay, out=decay)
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
        features = np.empty((self.size, len(z)), np.float32)
        before, nearness, after = self._ingredients(z)
        start, end = self._kernel_span
        np.concatenate(before, out=features[:start])
        np.matmul(self._rotation.astype(np.float32), nearness, out=features[start:end])
        plain = end + sum(map(len, after))
        np.concatenate(after, out=features[end:plain])
        end = plain
        for selection in self.selections:
            mixed = selection.mixes.astype(np.float32) @ features[:plain]
            for part in (mixed[1:], selection.curve(mixed.T)):
                features[end : end + len(part)], end = part, end + len(part)
        return features.astype(dtype, copy=False).T

    def times(self, z: Floats, coefficients: Floats) -> Floats:
        """(n, c) the features times (c, p) coefficients, in single precision.

        Mixing a few coefficients is much quicker than mixing every row's features.
        """
        before, nearness, after = self._ingredients(z)
        start, end = self._kernel_span
        position = end + sum(map(len, after))
        plain, of_curves = coefficients[:, :position], []
        for selection in self.selections:
            middle = position + len(selection.mixes) - 1
            plain = plain + coefficients[:, position:middle] @ selection.mixes[1:]
            position = middle + selection.curve.order
            of_curves.append(coefficients[:, middle:position].astype(np.float32))
        wanted = np.vstack([plain, *(selection.mixes[0] for selection in self.selections)])
        of_others = np.delete(wanted, slice(start, end), axis=1).astype(np.float32)
        values = of_others @ np.concatenate([*before, *after], dtype=np.float32)
        values += (wanted[:, start:end] @ self._rotation).astype(np.float32) @ nearness
        values, log_odds = values[: len(plain)], values[len(plain) :]
        for selection, own, odds in zip(self.selections, of_curves, log_odds, strict=True):
            values += own @ selection.curve(odds[:, None])
        return values.T

    def _ingredients(self, z: Floats) -> tuple[list[Floats], Floats, list[Floats]]:
        """The features before the kernel's, what those are made of, and the ones after them."""
        columns = np.ascontiguousarray(z.T)
        soft, z = softened(columns), columns.T
        before = [np.ones((1, len(z)), np.float32), columns, *(curve(z) for curve in self.curves)]
        before.append(soft[self.pairs[:, 0]] * soft[self.pairs[:, 1]])
        nearness = self.kernel.nearness(soft) if self.kernel else np.empty((0, len(z)), np.float32)
        return (
            before,
            nearness,
            [*(ridge(soft) for ridge in self.ridges), indicators(self.rules, z)],
        )

    @property
    def _rotation(self) -> Floats:
        return self.kernel.rotation if self.kernel else np.empty((0, 0))

    @cached_property
    def _kernel_span(self) -> tuple[int, int]:
        start = sum(size for family, size in self.groups if family < Family.KERNEL)
        return start, start + len(self._rotation)
