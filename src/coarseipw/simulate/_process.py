"""A data-generating process, and the family that most worlds are drawn from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri
from scipy.stats import qmc

from coarseipw._arrays import Floats, Ints
from coarseipw.simulate._functions import CovariateLaw, Function, random_function, standardised
from coarseipw.simulate._noise import Noise, normal

REFERENCE_POINTS = 2**14
UNIT_NOISE = normal()


@dataclass(frozen=True)
class Process:
    """Everything about a world but the sample."""

    law: CovariateLaw
    score: Function
    control_mean: Function
    treated_mean: Function
    noise: Noise = UNIT_NOISE
    score_error: float | None = None  # set where the analyst is handed the scores


def population(law: CovariateLaw, points: int = REFERENCE_POINTS) -> Floats:
    """Sobol points of the covariates' law: their means are far closer than a random sample's."""
    return law.transform(ndtri(qmc.Sobol(law.width, seed=0).random(points) + 2.0**-31))


@dataclass(frozen=True)
class Surfaces:
    """Random functions with mean 0 and variance 1."""

    baseline: Function
    modifier: Function  # how the effect varies
    selection: Function  # who is treated; correlated with the baseline, hence confounding
    effect: float

    def control_mean(self, x: Floats) -> Floats:
        return 1.5 * self.baseline(x)

    def treated_mean(self, x: Floats) -> Floats:
        return self.control_mean(x) + self.effect + 0.6 * self.modifier(x)

    def multiplicative(
        self, typical: float, log_spread: float, log_ratio: float
    ) -> tuple[Function, Function]:
        """Positive means under control and treatment. They level off far out, to stay finite."""

        def control(x: Floats) -> Floats:
            return typical * np.exp(log_spread * 4 * np.tanh(self.baseline(x) / 4))

        return control, lambda x: control(x) * np.exp(log_ratio + 0.3 * np.tanh(self.modifier(x)))


def random_surfaces(rng: np.random.Generator, reference: Floats, columns: Ints) -> Surfaces:
    baseline = random_function(rng, reference, columns, rng.uniform(0.2, 0.6))
    modifier = random_function(rng, reference, columns, rng.uniform(0.1, 0.5))
    own = random_function(rng, reference, columns, rng.uniform(0.0, 0.3))
    return confounded(rng, reference, baseline, modifier, own)


def confounded(
    rng: np.random.Generator,
    reference: Floats,
    baseline: Function,
    modifier: Function,
    own: Function,
) -> Surfaces:
    """Treatment follows a function of its `own`, and the baseline."""
    confounding = rng.choice([-1, 1]) * rng.uniform(0.3, 0.8)
    selection = standardised(lambda x: own(x) + confounding * baseline(x), reference)
    return Surfaces(baseline, modifier, selection, rng.uniform(0.3, 1.5))


def logistic_score(index: Function, reference: Floats, spread: float, share: float) -> Function:
    """A probability with the logit `spread * index`, shifted so that its mean is `share`."""
    logits = spread * index(reference)
    shift = brentq(lambda value: expit(logits + value).mean() - share, -30, 30)
    return lambda x: expit(spread * index(x) + shift)
