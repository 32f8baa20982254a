"""Outliers and their neighbours on a grid over two covariates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coarseipw._arrays import Floats, Ints
from coarseipw._diagnostics.neighbours import Pairs
from coarseipw._diagnostics.outliers import Outliers
from coarseipw._errors import InputError
from coarseipw._nuisance.models import Models
from coarseipw._wording import option

_BINS = 22
_BINS_PER_ARROW = 3
_MOST_ARROWS = 10


@dataclass(frozen=True)
class GridAxis:
    name: str
    centres: Floats
    position: Ints  # (n,) each row's bin

    @classmethod
    def of(cls, name: str, values: Floats) -> GridAxis:
        """The outer bins take in the far tails, which would squeeze all else into a corner."""
        centres = np.unique(values)
        if len(centres) > _BINS:
            low, high = np.quantile(values, [0.002, 0.998])
            low, high = (low, high) if low < high else (centres[0], centres[-1])
            centres = np.linspace(low, high, _BINS)
        return cls(name, centres, np.searchsorted((centres[1:] + centres[:-1]) / 2, values))


@dataclass(frozen=True)
class Layer:
    """One arm's outliers."""

    arm: int
    counts: Ints  # (x bins, y bins)
    neighbours: Ints  # (x bins, y bins) how often a neighbour is found there
    arrows: Floats  # (arrows, 4) from some outliers' mean x and y to their neighbours'
    merged: bool


@dataclass(frozen=True)
class CellMap:
    x: GridAxis
    y: GridAxis
    counts: Ints  # (x bins, y bins) of all rows
    layers: tuple[Layer, ...]


def cell_map(models: Models, paired: Sequence[tuple[Outliers, Pairs]]) -> CellMap:
    covariates = models.study.covariates
    if not covariates.names:
        raise InputError(f"A map needs covariates. Name some in {option('covariates')}.")
    axes = [
        GridAxis.of(covariates.names[j], covariates.matrix[:, j]) for j in _columns(models, paired)
    ]
    if len(axes) == 1:
        name = f"chance of {models.study.treatment} = {models.study.levels[1]}"
        axes.append(GridAxis.of(name, models.scores.values.sample[:, 1]))
    x, y = axes
    shape = (len(x.centres), len(y.centres))
    square = x.position * shape[1] + y.position

    def counts(squares: Ints) -> Ints:
        return np.bincount(squares, minlength=shape[0] * shape[1]).reshape(shape)

    layers = tuple(
        Layer(
            own.arm,
            counts(square[own.flagged]),
            counts(square[pairs.neighbour]),
            _arrows(x, y, pairs),
            pairs.merged,
        )
        for own, pairs in paired
    )
    return CellMap(x, y, counts(square), layers)


def _columns(models: Models, paired: Sequence[tuple[Outliers, Pairs]]) -> Ints:
    """The two that mark the outliers best. An indicator makes a poor axis, so it counts less."""
    x = models.study.covariates.matrix
    worth = np.full(x.shape[1], 1e-9)
    for outliers, _ in paired:
        worth[outliers.markers] += outliers.share / np.arange(1, len(outliers.markers) + 1)
    few_values = np.array([len(np.unique(column[:5000])) <= 2 for column in x.T])
    return np.argsort(-worth * np.where(few_values, 0.15, 1), kind="stable")[:2]


def _arrows(x: GridAxis, y: GridAxis, pairs: Pairs) -> Floats:
    patch = sum(
        axis.position[pairs.outlier] // (_BINS_PER_ARROW if len(axis.centres) > 10 else 1) * stride
        for axis, stride in ((x, _BINS), (y, 1))
    )
    sizes = np.bincount(patch)
    busiest = np.argsort(-sizes, kind="stable")[: min(_MOST_ARROWS, np.count_nonzero(sizes))]
    ends = [
        np.bincount(patch, axis.centres[axis.position[rows]])[busiest] / sizes[busiest]
        for rows in (pairs.outlier, pairs.neighbour)
        for axis in (x, y)
    ]
    return np.column_stack(ends)
