"""Worlds whose outcome is a time to an event, with their true risks over time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq

from coarseipw._arrays import Floats
from coarseipw.simulate._functions import CovariateLaw, Function, mixed_covariates, random_function
from coarseipw.simulate._process import logistic_score, population, random_surfaces
from coarseipw.simulate._sample import Simulation

HORIZON = 5.0
# Close together at first, where a falling hazard is steep.
_TIMES = HORIZON * np.linspace(0, 1, 101) ** 2


@dataclass(frozen=True, eq=False)
class SurvivalSimulation(Simulation):
    """A simulated study of a time to an event. Its effects are differences in risk at `horizon`.

    `data` also has the column `time`. `outcome` is 0 if censored, 1 for the event, and 2 for a
    competing event.

    Attributes:
        horizon: when the arms are compared.
        curves: `time`, and everyone's true risk by then under `control` and `treated`.
    """

    horizon: float = HORIZON
    curves: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Weibull:
    """A time whose cumulative hazard is `exp(log_hazard(x)) · (t / HORIZON) ** shape(x)`."""

    log_hazard: Function
    shape: Function

    def curve(self, x: Floats) -> Floats:
        return np.exp(self.log_hazard(x)) * (_TIMES[:, None] / HORIZON) ** self.shape(x)

    def draw(self, rng: np.random.Generator, x: Floats) -> Floats:
        spent = rng.exponential(size=len(x)) / np.exp(self.log_hazard(x))
        return HORIZON * spent ** (1 / self.shape(x))


@dataclass(frozen=True)
class SurvivalProcess:
    """Each pair is under control, then under treatment."""

    law: CovariateLaw
    score: Function
    event: tuple[Weibull, Weibull]
    censoring: tuple[Weibull, Weibull]
    competing: tuple[Weibull, Weibull] | None = None

    def risks(self, x: Floats, arm: int) -> Floats:
        """(times, n)"""
        own = self.event[arm].curve(x)
        total = own + self.competing[arm].curve(x) if self.competing else own
        steps = -np.diff(np.exp(-total), axis=0) * np.diff(own, axis=0) / np.diff(total, axis=0)
        return np.vstack([np.zeros(len(x)), np.cumsum(steps, axis=0)])


def _timing(
    reference: Floats,
    index: Function,
    risk: float,
    modifier: Function | None = None,
    log_ratio: float = 0.0,
    shapes: tuple[float, float] = (1.0, 1.0),
) -> tuple[Weibull, Weibull]:
    """A time that, alone and under control, would fall before the horizon with chance `risk`."""
    spread = index(reference)
    shift = brentq(lambda by: -np.expm1(-np.exp(spread + by)).mean() - risk, -30, 30)

    def varying(x: Floats) -> Floats:
        return np.tanh(modifier(x)) if modifier else np.zeros(len(x))

    def in_arm(arm: int) -> Weibull:
        return Weibull(
            lambda x: index(x) + shift + arm * (log_ratio + 0.3 * varying(x)),
            lambda x: shapes[arm] * np.exp(0.2 * varying(x)),
        )

    return in_arm(0), in_arm(1)


def survival_world(
    rng: np.random.Generator,
    spread: float = 2.0,
    risk: float = 0.4,
    shapes: tuple[float, float] | None = None,
    censored: float = 0.3,
    informative: float = 0.0,
    competing: float = 0.0,
) -> SurvivalProcess:
    """`spread` is the score's logit's standard deviation, and `informative` log censoring's."""
    law = mixed_covariates(rng, 7)
    reference, columns = population(law), np.arange(7)
    surfaces = random_surfaces(rng, reference, columns)
    other = random_function(rng, reference, columns, 0.2)
    log_ratio, shape = rng.uniform(-0.6, 0.1), rng.uniform(0.8, 1.5)

    def frailty(own: float, shared: float) -> Function:
        return lambda x: 3 * np.tanh((own * other(x) + shared * surfaces.baseline(x)) / 3)

    process = SurvivalProcess(
        law,
        logistic_score(surfaces.selection, reference, spread, 0.5),
        _timing(
            reference, frailty(0, 1), risk, surfaces.modifier, log_ratio, shapes or (shape, shape)
        ),
        _timing(
            reference,
            frailty(0.6 * informative, 0.8 * informative),
            censored,
            None,
            informative / 2,
        ),
    )
    if not competing:
        return process
    return replace(process, competing=_timing(reference, frailty(0.6, 0.5), competing, other, 0.3))


# Each world's usual number of rows, and how to draw its process.
SURVIVAL: dict[str, tuple[int, Callable[[np.random.Generator], SurvivalProcess]]] = {
    "survival_tails": (2000, lambda rng: survival_world(rng, spread=3.0)),
    "survival_censoring": (2000, lambda rng: survival_world(rng, censored=0.5, informative=1.0)),
    "survival_crossing": (2000, lambda rng: survival_world(rng, shapes=(1.8, 0.7))),
    "survival_rare": (4000, lambda rng: survival_world(rng, risk=0.03)),
    "survival_competing": (2000, lambda rng: survival_world(rng, risk=0.3, competing=0.35)),
}


def sample_survival(process: SurvivalProcess, rng: np.random.Generator, n: int) -> Simulation:
    x = process.law.transform(rng.normal(size=(n, process.law.width)))
    score = process.score(x)
    treated = rng.random(n) < score

    def drawn(pair: tuple[Weibull, Weibull] | None) -> Floats:
        if pair is None:
            return np.full(n, np.inf)
        return np.where(treated, pair[1].draw(rng, x), pair[0].draw(rng, x))

    ends = np.array([drawn(process.censoring), drawn(process.event), drawn(process.competing)])
    ends[0] = np.minimum(ends[0], 1.5 * HORIZON)  # the study closes
    data = {"treatment": treated.astype(int), "time": ends.min(axis=0), "outcome": ends.argmin(0)}
    data |= {f"x{j + 1}": x[:, j].copy() for j in range(x.shape[1])}

    everyone = population(process.law, 2**13 if n <= 20_000 else 2**17)
    control, under_treatment = (process.risks(everyone, arm) for arm in (0, 1))
    effect, chance = under_treatment[-1] - control[-1], process.score(everyone)
    ate, att, atc = (float(np.average(effect, weights=w)) for w in (None, chance, 1 - chance))
    curves = {"time": _TIMES.copy(), "control": control.mean(1), "treated": under_treatment.mean(1)}
    return SurvivalSimulation(data, ate, att, atc, None, score, HORIZON, curves)
