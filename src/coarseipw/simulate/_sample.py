"""One data set with its true effects, and the ways of drawing one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from coarseipw._arrays import Floats
from coarseipw.simulate._process import Process, population


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated study and the truth behind it.

    Attributes:
        data: the columns `treatment`, `outcome` and the covariates `x1`, `x2`, ...
        ate, att, atc: the true average effects on everyone, the treated and the controls.
        propensity: the slightly wrong scores that the analyst is handed, or None.
        true_propensity: each row's true score, or None where the treatment is a real one.
    """

    data: dict[str, Floats]
    ate: float
    att: float
    atc: float
    propensity: Floats | None = None
    true_propensity: Floats | None = None


def _columns(x: Floats, treated: Floats, outcome: Floats) -> dict[str, Floats]:
    covariates = {f"x{j + 1}": x[:, j].copy() for j in range(x.shape[1])}
    return {"treatment": treated.astype(int), "outcome": outcome, **covariates}


def _average_effects(effect: Floats, score: Floats) -> tuple[float, float, float]:
    return (
        float(effect.mean()),
        float(np.average(effect, weights=score)),
        float(np.average(effect, weights=1 - score)),
    )


def sample_process(process: Process, rng: np.random.Generator, n: int) -> Simulation:
    x = process.law.transform(rng.normal(size=(n, process.law.width)))
    score = process.score(x)
    treated = (rng.random(n) < score).astype(float)
    mean = np.where(treated, process.treated_mean(x), process.control_mean(x))
    outcome = process.noise(rng, x, mean)
    given = None
    if process.score_error is not None:
        error = rng.uniform(-process.score_error, process.score_error, n)
        given = np.clip(score + error, 1e-4, 1 - 1e-4)
    everyone = population(process.law, 2**14 if n <= 20_000 else 2**18)
    effect = process.treated_mean(everyone) - process.control_mean(everyone)
    truth = _average_effects(effect, process.score(everyone))
    return Simulation(_columns(x, treated, outcome), *truth, given, score)


def sample_kang_schafer(rng: np.random.Generator, n: int) -> Simulation:
    """Kang and Schafer (2007): simple models of latent normals, seen only through distortions."""
    z = rng.normal(size=(n, 4))
    score = expit(z @ [-1, 0.5, -0.25, -0.1])
    treated = (rng.random(n) < score).astype(float)
    outcome = 210 + z @ [27.4, 13.7, 13.7, 13.7] + rng.normal(size=n)
    seen = [
        np.exp(z[:, 0] / 2),
        10 + z[:, 1] / (1 + np.exp(z[:, 0])),
        (0.6 + z[:, 0] * z[:, 2] / 25) ** 3,
        (20 + z[:, 1] + z[:, 3]) ** 2,
    ]
    return Simulation(_columns(np.column_stack(seen), treated, outcome), 0.0, 0.0, 0.0, None, score)


def sample_ihdp(rng: np.random.Generator, x: Floats, treated: Floats) -> Simulation:
    """Response surface B of Hill (2011). The truth is that of these rows, with an ATT of 4."""
    slopes = rng.choice([0, 0.1, 0.2, 0.3, 0.4], x.shape[1], p=[0.6, 0.1, 0.1, 0.1, 0.1])
    control_mean = np.exp((x + 0.5) @ slopes)
    effect = x @ slopes - control_mean
    effect += 4 - np.average(effect, weights=treated)
    outcome = control_mean + treated * effect + rng.normal(size=len(x))
    return Simulation(_columns(x, treated, outcome), *_average_effects(effect, treated))
