"""Random covariate laws and random functions of them, the parts that worlds are made of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from coarseipw._arrays import Floats, Ints

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class CovariateLaw:
    """Covariates as a transform of independent standard normals, so that one can integrate."""

    width: int
    transform: Function


def mixed_covariates(rng: np.random.Generator, width: int, skewed: bool = False) -> CovariateLaw:
    """Correlated covariates; of every seven, four are continuous, one ordinal and two binary."""
    loading = rng.uniform(-0.6, 0.6, width)
    root = np.linalg.cholesky(np.outer(loading, loading) + np.diag(1 - loading**2))
    cut = rng.uniform(-0.8, 0.8, width)

    def transform(normals: Floats) -> Floats:
        x = normals @ root.T
        for j in range(width):
            kind = j % 7
            if kind == 4:
                x[:, j] = np.clip(np.round(1.2 * x[:, j] + 2), 0, 4)
            elif kind > 4:
                x[:, j] = x[:, j] > cut[j]
            elif skewed:
                x[:, j] = np.exp(0.7 * x[:, j])
            elif kind == 3:
                x[:, j] = ndtr(x[:, j])
        return x

    return CovariateLaw(width, transform)


def standardised(function: Function, reference: Floats) -> Function:
    values = function(reference)
    mean, spread = values.mean(), values.std() or 1.0
    return lambda x: (function(x) - mean) / spread


def random_function(
    rng: np.random.Generator, reference: Floats, columns: Ints, nonlinear: float
) -> Function:
    """A linear part plus waves, kinks and products, with mean 0 and variance 1 on `reference`.

    `nonlinear` is about the share of the variance that is not in the linear part.
    """
    centre, scale = reference[:, columns].mean(axis=0), reference[:, columns].std(axis=0)
    width = len(columns)
    slopes = rng.normal(size=width)

    def direction() -> Floats:
        chosen = rng.choice(width, min(width, int(rng.integers(1, 3))), replace=False)
        vector = np.zeros(width)
        vector[chosen] = rng.normal(size=len(chosen))
        return vector / np.linalg.norm(vector)

    waves = [(direction() * rng.uniform(1, 2.5), rng.uniform(0, 2 * np.pi)) for _ in range(2)]
    kinks = [(direction(), rng.uniform(-1, 1)) for _ in range(2)]
    products = [rng.choice(width, 2, replace=width < 2) for _ in range(2)]
    sizes = rng.normal(size=6) * [1, 1, 1.5, 1.5, 0.7, 0.7]

    def scaled(x: Floats) -> Floats:
        return (x[:, columns] - centre) / scale

    def bends(x: Floats) -> Floats:
        z = scaled(x)
        terms = [np.sin(z @ frequency + phase) for frequency, phase in waves]
        terms += [np.maximum(z @ normal - knot, 0) for normal, knot in kinks]
        terms += [z[:, first] * z[:, second] for first, second in products]
        return sizes @ np.array(terms)

    straight = standardised(lambda x: scaled(x) @ slopes, reference)
    bent = standardised(bends, reference)
    return standardised(
        lambda x: np.sqrt(1 - nonlinear) * straight(x) + np.sqrt(nonlinear) * bent(x), reference
    )


def random_tree(rng: np.random.Generator, reference: Floats, depth: int) -> Function:
    """Nested thresholds, each near the middle of the rows that reach it."""
    varying = np.flatnonzero(np.ptp(reference, axis=0) > 0)
    if depth == 0 or not len(varying):
        height = rng.normal()
        return lambda x: np.full(len(x), height)
    column = rng.choice(varying)
    values = reference[:, column]
    cut = min(np.quantile(values, rng.uniform(0.25, 0.75)), values[values < values.max()].max())
    below, above = (
        random_tree(rng, reference[side], depth - 1) for side in (values <= cut, values > cut)
    )
    return lambda x: np.where(x[:, column] <= cut, below(x), above(x))


def random_ripples(rng: np.random.Generator, reference: Floats, columns: Ints) -> Function:
    """Nearly a draw of a Gaussian process: smooth, and a function of all `columns` at once."""
    scale = reference[:, columns].std(axis=0) * np.sqrt(len(columns)) / rng.uniform(1.0, 1.6)
    frequencies = rng.normal(size=(len(columns), 30)) / scale[:, None]
    phases = rng.uniform(0, 2 * np.pi, 30)
    return standardised(lambda x: np.cos(x[:, columns] @ frequencies + phases).sum(1), reference)


def linear(reference: Floats, slopes: Floats) -> Function:
    """`slopes` are for each standard deviation of a column."""
    per_unit = slopes / reference.std(axis=0)
    return standardised(lambda x: x @ per_unit, reference)
