"""The worlds. Each function draws a new process."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, ndtr

from coarseipw._arrays import Floats
from coarseipw.simulate import _hard_outcomes, _hard_surfaces
from coarseipw.simulate._functions import CovariateLaw, mixed_covariates, random_function
from coarseipw.simulate._noise import bernoulli, normal
from coarseipw.simulate._process import Process, logistic_score, population, random_surfaces


def logit_world(
    rng: np.random.Generator,
    spread: float,
    law: CovariateLaw | None = None,
    treated_share: float = 0.5,
    relevant: int | None = None,
) -> Process:
    """The score's logit has standard deviation `spread`."""
    law = law or mixed_covariates(rng, 7)
    reference = population(law)
    varying = np.flatnonzero(reference.std(axis=0) > 0)
    columns = rng.permutation(varying)[:relevant]
    surfaces = random_surfaces(rng, reference, columns)
    score = logistic_score(surfaces.selection, reference, spread, treated_share)
    return Process(law, score, surfaces.control_mean, surfaces.treated_mean)


def pockets(rng: np.random.Generator) -> Process:
    smooth = logit_world(rng, 0.6, CovariateLaw(2, ndtr))
    side = 0.2
    corners: list[Floats] = []
    while len(corners) < 3:
        corner = rng.uniform(0.03, 0.97 - side, 2)
        apart = all(np.abs(corner - other).max() > side + 0.05 for other in corners)
        # Two badly placed boxes can leave no room for a third, so a clash starts over.
        corners = [*corners, corner] if apart else []
    inside_scores = rng.choice([0.002, 0.998], 3)

    def score(x: Floats) -> Floats:
        scores = smooth.score(x)
        for corner, inside in zip(corners, inside_scores, strict=True):
            scores[((x >= corner) & (x <= corner + side)).all(axis=1)] = inside
        return scores

    return replace(smooth, score=score, score_error=0.005)


def rule(rng: np.random.Generator) -> Process:
    smooth = logit_world(rng, 0.8)
    columns = rng.choice(4, rng.integers(1, 3), replace=False)
    barred_share = rng.uniform(0.1, 0.2)
    quantile = 1 - barred_share ** (1 / len(columns))
    thresholds = np.quantile(population(smooth.law)[:, columns], quantile, axis=0)

    def score(x: Floats) -> Floats:
        return np.where((x[:, columns] > thresholds).all(axis=1), 0.005, smooth.score(x))

    return replace(smooth, score=score)


def binary(rng: np.random.Generator) -> Process:
    latent = logit_world(rng, 3.0)
    shift = rng.uniform(-1.5, 0.0)
    return replace(
        latent,
        control_mean=lambda x: expit(0.8 * latent.control_mean(x) + shift),
        treated_mean=lambda x: expit(0.8 * latent.treated_mean(x) + shift),
        noise=bernoulli,
    )


def skewed(rng: np.random.Generator) -> Process:
    process = logit_world(rng, 2.0, mixed_covariates(rng, 7, skewed=True))
    driver = random_function(rng, population(process.law), np.arange(7), 0.2)
    return replace(process, noise=normal(lambda x: 0.3 + 1.4 * expit(1.5 * driver(x))))


def wide(rng: np.random.Generator) -> Process:
    return logit_world(rng, 2.0, mixed_covariates(rng, 40), relevant=8)


def semisynthetic(rng: np.random.Generator, table: Floats) -> Process:
    """Rows are resampled from real covariates; the treatment and the outcome are made up."""

    def resample(normals: Floats) -> Floats:
        return table[np.minimum((ndtr(normals[:, 0]) * len(table)).astype(int), len(table) - 1)]

    return logit_world(rng, 2.0, CovariateLaw(1, resample), relevant=10)


# Each world's usual number of rows, and how to draw its process.
SYNTHETIC: dict[str, tuple[int, Callable[[np.random.Generator], Process]]] = {
    "pockets": (2000, pockets),
    "rule": (2000, rule),
    "tails": (2000, partial(logit_world, spread=3.0)),
    "rare": (3000, partial(logit_world, spread=1.5, treated_share=0.12)),
    "binary": (2000, binary),
    "skewed": (2000, skewed),
    "small": (300, partial(logit_world, spread=2.0)),
    "wide": (2000, wide),
    "good": (2000, partial(logit_world, spread=0.6)),
    "thresholds": (2000, _hard_surfaces.thresholds),
    "exponential": (2000, _hard_surfaces.exponential),
    "nonadditive": (2000, _hard_surfaces.nonadditive),
    "weak_confounders": (500, _hard_surfaces.weak_confounders),
    "codes": (2000, _hard_surfaces.codes),
    "instruments": (2000, _hard_surfaces.instruments),
    "costs": (3000, _hard_outcomes.costs),
    "counts": (2000, _hard_outcomes.counts),
    "rare_events": (4000, _hard_outcomes.rare_events),
    "few_nonzero": (_hard_outcomes.FEW_NONZERO_ROWS, _hard_outcomes.few_nonzero),
}
