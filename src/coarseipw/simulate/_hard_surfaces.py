"""Worlds in which it is hard to learn how the outcome depends on the covariates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from coarseipw._arrays import Floats
from coarseipw.simulate._functions import (
    CovariateLaw,
    Function,
    linear,
    random_function,
    random_ripples,
    random_tree,
    standardised,
)
from coarseipw.simulate._process import (
    Process,
    Surfaces,
    confounded,
    logistic_score,
    population,
    random_surfaces,
)
from coarseipw.simulate._records import records


def _process(
    rng: np.random.Generator, law: CovariateLaw, reference: Floats, surfaces: Surfaces
) -> Process:
    spread, treated_share = rng.uniform(1.0, 2.0), rng.uniform(0.25, 0.5)
    score = logistic_score(surfaces.selection, reference, spread, treated_share)
    return Process(law, score, surfaces.control_mean, surfaces.treated_mean)


def _made_of(
    rng: np.random.Generator, law: CovariateLaw, part: Callable[[Floats], Function]
) -> Process:
    """The baseline, the effect and the choice of treatment each have a part of the same kind."""
    reference = population(law)
    parts = (part(reference) for _ in range(3))
    return _process(rng, law, reference, confounded(rng, reference, *parts))


def thresholds(rng: np.random.Generator) -> Process:
    def trees(reference: Floats) -> Function:
        forest = [random_tree(rng, reference[:2000], depth) for depth in rng.integers(2, 6, 3)]
        return standardised(lambda x: np.sum([tree(x) for tree in forest], axis=0), reference)

    return _made_of(rng, records(rng), trees)


def nonadditive(rng: np.random.Generator) -> Process:
    law = records(rng)
    measured = np.flatnonzero([len(np.unique(column)) > 2 for column in population(law, 1024).T])
    columns = rng.choice(measured, rng.integers(4, 8), replace=False)
    return _made_of(rng, law, lambda reference: random_ripples(rng, reference, columns))


def weak_confounders(rng: np.random.Generator) -> Process:
    law = records(rng, personal=60)
    reference = population(law)
    shared = rng.choice([-1, 1], 60) * rng.uniform(0.5, 1.5, 60)
    slopes = [shared, rng.normal(size=60), rng.choice([-1, 1]) * shared + rng.normal(0, 0.7, 60)]
    baseline, modifier, selection = (linear(reference, each) for each in slopes)
    surfaces = Surfaces(baseline, lambda x: 0.3 * modifier(x), selection, rng.uniform(0, 0.8))
    return _process(rng, law, reference, surfaces)


def codes(rng: np.random.Generator) -> Process:
    personal, count = 4, 300
    law = records(rng, personal, count)
    reference = population(law)
    # A fifth of the codes matter, mostly for the worse, and those also sway the treatment.
    harm = (rng.random(count) < 0.2) * rng.laplace(0.6, 0.6, count)
    sway = harm * rng.uniform(0, 2, count) + (rng.random(count) < 0.1) * rng.normal(size=count)

    def part(slopes: Floats) -> Function:
        person = random_function(rng, reference, np.arange(personal), 0.2)
        burden = standardised(lambda x: x[:, personal:] @ slopes, reference)
        return standardised(lambda x: 0.6 * person(x) + burden(x), reference)

    surfaces = Surfaces(part(harm), part(harm), part(sway), rng.uniform(-1, 1))
    return _process(rng, law, reference, surfaces)


def instruments(rng: np.random.Generator) -> Process:
    law = records(rng, personal=16)
    reference = population(law)
    drivers, confounders = np.split(rng.permutation(16), [5])
    surfaces = random_surfaces(rng, reference, confounders[:6])
    push = random_function(rng, reference, drivers, 0.1)
    selection = standardised(lambda x: push(x) + 0.35 * surfaces.selection(x), reference)
    score = logistic_score(selection, reference, rng.uniform(2.0, 3.0), rng.uniform(0.3, 0.5))
    return Process(law, score, surfaces.control_mean, surfaces.treated_mean)


def exponential(rng: np.random.Generator) -> Process:
    law = records(rng)
    reference = population(law)
    slopes = rng.normal(size=(3, 12)) * [rng.permutation(12) < 7 for _ in range(3)]
    surfaces = confounded(rng, reference, *(linear(reference, each) for each in slopes))
    control, treated = surfaces.multiplicative(4.0, rng.uniform(0.6, 1.0), rng.uniform(-0.5, 0.5))
    return replace(
        _process(rng, law, reference, surfaces), control_mean=control, treated_mean=treated
    )
