"""Worlds whose outcome is far from normal: costs, counts and rare events."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit

from coarseipw._arrays import Floats
from coarseipw.simulate._functions import CovariateLaw, Function
from coarseipw.simulate._noise import bernoulli, negative_binomial, zero_or_lognormal
from coarseipw.simulate._process import (
    Process,
    Surfaces,
    logistic_score,
    population,
    random_surfaces,
)
from coarseipw.simulate._records import records

FEW_NONZERO_ROWS = 1000


def _cohort(rng: np.random.Generator) -> tuple[CovariateLaw, Floats, Surfaces, Function]:
    """Records of which eight columns matter, with overlap from fair to poor."""
    law = records(rng)
    reference = population(law)
    surfaces = random_surfaces(rng, reference, rng.permutation(12)[:8])
    spread, treated_share = rng.uniform(1.0, 2.0), rng.uniform(0.25, 0.5)
    score = logistic_score(surfaces.selection, reference, spread, treated_share)
    return law, reference, surfaces, score


def costs(rng: np.random.Generator) -> Process:
    law, _, surfaces, score = _cohort(rng)
    typical, odds = 2000.0, rng.uniform(-1.2, -0.4)
    means = surfaces.multiplicative(typical, rng.uniform(0.6, 1.0), rng.uniform(-0.5, 0.5))
    # Whoever costs more on average is also likelier to cost anything.
    noise = zero_or_lognormal(
        lambda x, mean: expit(odds + 0.7 * np.log(mean / typical)), rng.uniform(1.1, 1.6)
    )
    return Process(law, score, *means, noise)


def counts(rng: np.random.Generator) -> Process:
    law, _, surfaces, score = _cohort(rng)
    typical, log_spread = rng.uniform(0.5, 3.0), rng.uniform(0.5, 0.9)
    means = surfaces.multiplicative(typical, log_spread, rng.uniform(-0.5, 0.5))
    return Process(law, score, *means, negative_binomial(rng.uniform(0.8, 4.0)))


def rare_events(rng: np.random.Generator) -> Process:
    law, reference, surfaces, score = _cohort(rng)
    risk = logistic_score(surfaces.baseline, reference, 1.0, rng.uniform(0.01, 0.03))
    log_ratio = rng.uniform(-0.7, 0.7)

    def treated_risk(x: Floats) -> Floats:
        return expit(logit(risk(x)) + log_ratio + 0.2 * surfaces.modifier(x))

    return Process(law, score, risk, treated_risk, bernoulli)


def few_nonzero(rng: np.random.Generator) -> Process:
    """Their number is left to chance: to fix it would make the stated truth untrue of the draw."""
    law, reference, surfaces, score = _cohort(rng)
    amount = 500.0
    control, treated = surfaces.multiplicative(amount * rng.uniform(0.01, 0.04), 0.5, 0.0)
    expected = FEW_NONZERO_ROWS * np.mean(score(reference) * treated(reference)) / amount
    thinning = rng.uniform(2.0, 3.0) / expected
    noise = zero_or_lognormal(lambda x, mean: np.minimum(mean / amount, 1), 0.7)
    return Process(law, score, control, lambda x: thinning * treated(x), noise)
