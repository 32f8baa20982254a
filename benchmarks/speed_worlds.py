"""Long tables under poor overlap, for timing."""

import numpy as np
from scipy.special import expit

from coarseipw import simulate
from coarseipw.simulate._functions import mixed_covariates
from coarseipw.simulate._process import population
from coarseipw.simulate._worlds import logit_world

PIECE = 10_000


def study_in_little_memory(rows, width, spread=3.0):
    """The tails world with `width` covariates, of which at most eight matter.

    `spread` is the standard deviation of the score's logit.

    It is drawn in pieces, so that drawing it is not what sets the process's peak memory.
    """
    rng = np.random.default_rng([width, 0])
    process = logit_world(rng, spread, mixed_covariates(rng, width), relevant=8)
    columns, score = np.empty((width + 2, rows)), np.empty(rows)
    for start in range(0, rows, PIECE):
        piece = slice(start, start + PIECE)
        x = process.law.transform(rng.normal(size=(min(PIECE, rows - start), width)))
        score[piece] = process.score(x)
        treated = rng.random(len(x)) < score[piece]
        mean = np.where(treated, process.treated_mean(x), process.control_mean(x))
        columns[:, piece] = np.vstack([treated, mean + rng.normal(size=len(x)), x.T])
    everyone = population(process.law, 2**16 if width <= 20 else 2**14)
    effects = process.treated_mean(everyone) - process.control_mean(everyone)
    names = ["treatment", "outcome", *(f"x{j + 1}" for j in range(width))]
    data = dict(zip(names, columns, strict=True))
    return simulate.Simulation(data, float(effects.mean()), np.nan, np.nan, None, score)


def followed_study(rows, width):
    """The same rows, with a time to an event whose hazard follows their outcome."""
    data, rng = study_in_little_memory(rows, width).data, np.random.default_rng(1)
    event = rng.exponential(8 * np.exp(-data["outcome"] / 3))
    censoring = rng.exponential(10 * np.exp(-np.tanh(data["x1"])))
    return data | {"time": np.minimum(event, censoring), "outcome": 1 * (event <= censoring)}


def sparse_codes(rows, width):
    """About eight 0/1 codes a row, of which three in ten are confounders. The effect is 1."""
    rng = np.random.default_rng(0)
    shares = 0.5 / (np.arange(width) + 3) ** 0.8
    data = {f"x{j}": (rng.random(rows) < share).view(np.int8) for j, share in enumerate(shares)}
    risk = sum(rng.normal(0, 0.5) * code for code in data.values() if rng.random() < 0.3)
    treated = 1 * (rng.random(rows) < expit(risk))
    return data | {"treatment": treated, "outcome": treated + risk + rng.normal(size=rows)}
