"""Other estimands and designs under poor overlap. Each function returns (result, truth)."""

import zlib

import numpy as np
from scipy.special import expit, logit, softmax

import coarseipw
from coarseipw import simulate
from coarseipw.simulate._functions import random_function
from coarseipw.simulate._hard_outcomes import counts
from coarseipw.simulate._process import population
from coarseipw.simulate._sample import sample_process
from coarseipw.simulate._worlds import binary, logit_world

ROWS = 2000


def estimate(data, **options):
    return coarseipw.estimate(data, "treatment", "outcome", n_jobs=1, **options)


def covariates(study):
    return np.column_stack([values for name, values in study.data.items() if name[0] == "x"])


def att(rng):
    study = sample_process(logit_world(rng, 3.0), rng, ROWS)
    return estimate(study.data, estimand="att"), study.att


def three_armed(rng):
    """A table, and each arm's mean outcome and score over the population."""
    process = logit_world(rng, 2.5)
    everyone = population(process.law)
    pull, gain = (random_function(rng, everyone, np.arange(7), 0.2) for _ in range(2))

    def means(x):
        third = process.control_mean(x) - 0.5 + 0.6 * gain(x)
        return np.column_stack([process.control_mean(x), process.treated_mean(x), third])

    def scores(x):
        score = np.clip(process.score(x), 1e-12, 1 - 1e-12)
        return softmax(np.column_stack([0 * score, logit(score), 2 * pull(x)]), axis=1)

    x = process.law.transform(rng.normal(size=(ROWS, 7)))
    arm = (rng.random(ROWS)[:, None] > scores(x).cumsum(axis=1)).sum(axis=1)
    outcome = means(x)[np.arange(ROWS), arm] + rng.normal(size=ROWS)
    data = {"treatment": arm, "outcome": outcome} | {f"x{j}": x[:, j] for j in range(7)}
    return data, means(everyone), scores(everyone)


def three_arms(rng):
    """Judged by whether the simultaneous intervals of all three pairs cover together."""
    data, means, _ = three_armed(rng)
    truth = means.mean(axis=0)
    return estimate(data, contrasts="pairs"), truth[[1, 2, 2]] - truth[[0, 0, 1]]


def risk_ratio(rng):
    process = binary(rng)
    everyone = population(process.law)
    truth = process.treated_mean(everyone).mean() / process.control_mean(everyone).mean()
    return estimate(sample_process(process, rng, ROWS).data, scale="risk_ratio"), truth


def clusters(rng):
    """100 clusters of 20 share part of their covariates, noise and response to treatment."""
    process, cluster = logit_world(rng, 2.5), np.arange(ROWS) // 20
    normals = 0.6 * rng.normal(size=(100, 7))[cluster] + 0.8 * rng.normal(size=(ROWS, 7))
    x = process.law.transform(normals)
    treated = rng.random(ROWS) < process.score(x)
    shared = 0.6 * rng.normal(size=(100, 2))[cluster, treated * 1]
    mean = np.where(treated, process.treated_mean(x), process.control_mean(x))
    data = {"treatment": treated, "outcome": mean + shared + 0.8 * rng.normal(size=ROWS)}
    data |= {f"x{j}": x[:, j] for j in range(7)}
    return estimate(data, cluster=cluster), sample_process(process, rng, 1).ate


def survey_weights(rng):
    """Rows are sampled by a covariate and by their outcome."""
    study = sample_process(logit_world(rng, 2.5), rng, 2 * ROWS)
    chance = 0.1 + 0.8 * expit(study.data["x1"] + 0.5 * study.data["outcome"])
    kept = rng.random(2 * ROWS) < chance
    data = {name: values[kept] for name, values in study.data.items()}
    return estimate(data, weights=1 / chance[kept]), study.ate


def missing_outcomes(rng):
    """About a third are missing, by the covariates and the arm."""
    study = sample_process(logit_world(rng, 2.5), rng, ROWS)
    x = covariates(study)
    drive = random_function(rng, x, np.arange(7), 0.2)(x)
    seen = rng.random(ROWS) < expit(0.7 + 1.2 * drive + 0.5 * study.data["treatment"])
    data = study.data | {"outcome": np.where(seen, study.data["outcome"], np.nan)}
    return estimate(data, missing_outcome="weight"), study.ate


def focal(rng):
    data, means, scores = three_armed(rng)
    truth = np.average(means, axis=0, weights=scores[:, 2])
    return estimate(data, estimand="att", focal=2), truth[1:] - truth[0]


def target(rng):
    """The other population is tilted by two covariates, and 1,000 of its rows are known."""
    process = logit_world(rng, 1.5)
    everyone = population(process.law)
    tilt = expit(random_function(rng, everyone, np.arange(2), 0.2)(everyone))
    rows = everyone[rng.choice(len(everyone), 1000, p=tilt / tilt.sum())]
    effects = process.treated_mean(everyone) - process.control_mean(everyone)
    table = {f"x{j + 1}": values for j, values in enumerate(rows.T)}
    result = estimate(sample_process(process, rng, ROWS).data, target=table)
    return result, np.average(effects, weights=tilt)


def strata(rng):
    """20 strata of two clusters each. Strata differ in their effects, and clusters in level."""
    study = sample_process(logit_world(rng, 1.5), rng, ROWS)
    stratum, cluster = np.arange(ROWS) % 20, np.arange(ROWS) // 20 % 2
    weights, gain = 1.0 + stratum % 3, rng.normal(size=20)[stratum]
    treated = study.data["treatment"].astype(int)
    shared = 0.3 * rng.normal(size=(20, 2, 2))[stratum, cluster, treated]
    data = study.data | {"outcome": study.data["outcome"] + treated * gain + shared}
    result = estimate(data, strata=stratum, cluster=cluster, weights=weights)
    return result, study.ate + np.average(gain, weights=weights)


def ratio(rng):
    process = counts(rng)
    everyone = population(process.law)
    truth = process.treated_mean(everyone).mean() / process.control_mean(everyone).mean()
    return estimate(sample_process(process, rng, ROWS).data, scale="ratio"), truth


def imputed(rng):
    """Of 500 rows, about a third lack one confounder and a tenth another, by a third covariate."""
    study = sample_process(logit_world(rng, 1.5), rng, 500)
    data, drive = dict(study.data), study.data["x3"] > np.median(study.data["x3"])
    for name, share in (("x1", 0.33), ("x2", 0.1)):
        data[name] = np.where(rng.random(500) < share * (0.5 + drive), np.nan, data[name])
    return estimate(data, missing_covariates="impute"), study.ate


# design: draws
DESIGNS = dict.fromkeys(
    (att, three_arms, risk_ratio, clusters, survey_weights, missing_outcomes), 40
)
DESIGNS |= dict.fromkeys((focal, target, strata, ratio, imputed), 200)
_BY_NAME = {run.__name__: run for run in DESIGNS}


def run_design(name, seed):
    """(truth, estimate, low, high); for several effects, those of the one nearest to a miss."""
    result, truth = _BY_NAME[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))
    rows = [
        (float(value), effect.estimate, *effect.simultaneous_ci)
        for value, effect in zip(np.atleast_1d(truth), result.effects, strict=True)
    ]
    if name.endswith("ratio"):
        rows = np.log(rows)
    return max(rows, key=lambda row: abs(row[1] - row[0]) / (row[3] - row[2]))


def run_weights_only(seed):
    """Pockets at 20,000 rows without an outcome model. Yields (name, truth, result)."""
    study = simulate.draw("pockets", seed=seed, n=20_000)
    choices = {"coarse": {}, "balls": {"method": "balls"}, "ipw": {"method": "ipw"}}
    choices |= {f"clip {clip}": {"method": "ipw", "clip": clip} for clip in (0.01, 0.05, 0.1)}
    choices |= {"trimmed": {"method": "trimmed"}}
    for name, options in choices.items():
        result = estimate(study.data, propensity=study.propensity, outcome_model=None, **options)
        yield name, study.ate, result
