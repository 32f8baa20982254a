"""Small studies with a known truth, shared by the tests."""

import numpy as np
from scipy.special import expit

import coarseipw

NHEFS = str(coarseipw.nhefs_path())
NHEFS_COLUMNS = "sex,race,age,education,smokeintensity,smokeyrs,exercise,active,wt71"
METHODS = ["coarse", "balls", "ipw", "aipw", "trimmed", "neyman", "blocking", "overlap"]


def linear_study(seed=0, n=400, spread=1.0):
    """The effect is 1 + x1, so the ATE is 1. Returns the table and the true scores."""
    rng = np.random.default_rng(seed)
    x1, x2 = rng.normal(size=(2, n))
    score = expit(spread * (0.8 * x1 - 0.6 * x2))
    t = (rng.random(n) < score).astype(int)
    y = x1 + 0.5 * x2 + t * (1 + x1) + rng.normal(size=n)
    return {"t": t, "y": y, "x1": x1, "x2": x2}, score


def run(table, **options):
    options.setdefault("covariates", [name for name in table if name.startswith("x")])
    return coarseipw.estimate(table, "t", "y", **options)


def run_world(study, **options):
    options.setdefault("propensity", study.propensity)
    return coarseipw.estimate(study.data, "treatment", "outcome", **options)


def covers(result, truth):
    return result.ci.low <= truth <= result.ci.high
