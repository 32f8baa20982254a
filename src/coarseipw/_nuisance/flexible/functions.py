"""The functions of covariates that a basis is made of: steps, curves, ridges and a kernel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from coarseipw._arrays import Bools, Floats, Ints
from coarseipw._nuisance.scaling import softened
from coarseipw._searching import count_below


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
        quantiles = np.rint(np.linspace(0, 1, 33) * (len(z) - 1)).astype(np.intp)
        knots = np.unique(np.sort(z[:, column])[quantiles])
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

    def nearness(self, soft: Floats, out: Floats) -> Floats:
        """(m, n) of (d, n) softened covariates. `rotation` turns it into the features."""
        points = soft[self.columns].T * self.scale.astype(np.float32)
        return _matern(self.landmarks.astype(np.float32), points, out)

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


def _matern(first: Floats, second: Floats, out: Floats | None = None) -> Floats:
    # Two more columns let one product give the squared distances.
    left = np.column_stack([-2 * first, (first**2).sum(axis=1), np.ones_like(first[:, 0])])
    right = np.vstack([second.T, np.ones_like(second[:, 0]), (second**2).sum(axis=1)])
    distance = np.matmul(left, right, out)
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
