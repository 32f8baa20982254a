"""The public `estimate`, run on samples, against the exact theory."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from theory.oracles import as_shares, cell_scores, random_distribution

import coarseipw
from coarseipw.theory import risk
from coarseipw.theory._ball_cover import ball_shares
from coarseipw.theory._claims.pockets import pockets, rate

PARTITIONS = {
    "merged": [0, 0, 1, 1],
    "null set": [0, 0, 1, -1],
    "shares": [[1, 0], [0.3, 0.7], [0, 1], [0.5, 0.5]],
    "shares and null set": [[0.6, 0], [0.3, 0.5], [0, 1], [0, 0]],
}


def run(sample, scores, **options):
    return coarseipw.estimate(
        sample | {"propensity": scores[sample.points]},
        treatment="treatment",
        outcome="outcome",
        propensity="propensity",
        normalize=False,
        outcome_model=None,
        **options,
    )


def scores_with_cell_means(sample, shares, target):
    """Scores whose mean over each cell's rows is `target`, which the paper takes as known."""
    rows = np.bincount(sample.points, minlength=len(shares))[:, None] * shares
    return 0.5 + np.linalg.lstsq((rows / rows.sum(axis=0)).T, target - 0.5)[0]


def assert_moments_match(errors, exact):
    squares = (errors - exact.bias) ** 2
    assert stats.ttest_1samp(errors, exact.bias).pvalue > 0.001
    assert 0.0005 < stats.chi2.cdf(squares.sum() / exact.variance, len(errors)) < 0.9995


@pytest.mark.parametrize(
    ("name", "doubly_robust"),
    [*((name, False) for name in PARTITIONS), ("shares and null set", True)],
)
def test_risk_agrees_with_simulation(name, doubly_robust):
    world, labels, n = random_distribution(0, 4), np.array(PARTITIONS[name]), 200
    generator, shares = np.random.default_rng(0), as_shares(labels)
    coarse = cell_scores(world, shares)
    fits = generator.uniform(-1, 1, (2, 4)) * doubly_robust
    errors = []
    for _ in range(120):
        sample = world.sample(n, seed=generator)
        fit0, fit1 = fits[:, sample.points]
        options = {"predictions": (fit0, fit1)} if doubly_robust else {}
        scores = scores_with_cell_means(sample, shares, coarse)
        found = run(sample, scores, partition=labels[sample.points], **options).estimate
        errors.append(found - world.effect)

        # Agreement on each sample ties `estimate` to the enumeration, far tighter than moments do.
        t, y, share = sample["treatment"], sample["outcome"], shares[sample.points]
        p = coarse[:, None]
        terms = (t - p) * ((y - fit1) / p + (y - fit0) / (1 - p))
        assert found == pytest.approx((share.T * terms).sum() / share.sum())
    assert_moments_match(np.array(errors), risk(world, labels, n=n, predictions=tuple(fits)))


@pytest.mark.parametrize("method", ["ipw", "trimmed", "neyman", "blocking", "balancing"])
def test_the_classic_estimators_are_partitions(method):
    scores = np.array([0.05, 0.3, 0.6, 0.95])
    sample = replace(random_distribution(0, 4), mass=[0.25] * 4, propensity=scores).sample(300)
    # Equal counts put the median between two scores, so the blocks are the same under any tie rule.
    rows = np.concatenate([np.flatnonzero(sample.points == point)[:50] for point in range(4)])
    sample.update({name: column[rows] for name, column in sample.items()})
    sample.points = sample.points[rows]
    labels, options = {
        "ipw": ([0, 1, 2, 3], {}),
        "trimmed": ([-1, 0, 1, -1], {"trim": 0.1}),
        "neyman": ([0, 0, 0, 0], {}),
        "blocking": ([0, 0, 1, 1], {"blocks": 2}),
        "balancing": ([0, 1, 0, 1], {"balancing_score": sample.points % 2}),
    }[method]
    if method == "neyman":
        scores = np.full(4, sample["treatment"].mean())
    found = run(sample, scores, partition=np.array(labels)[sample.points])
    assert found.estimate == pytest.approx(run(sample, scores, method=method, **options).estimate)


def balls(samples, *, n=20_000, error=0, radius=0.5, beta=0.2, **shape):
    """The limit partition's exact risk, and the errors and standard errors of runs of `balls`."""
    world, generator = pockets(radius=radius, beta=beta, **shape), np.random.default_rng(0)
    shares = ball_shares(world, radius=radius, beta=beta)
    exact = risk(world, shares, n=n // 2, propensity_error=error, draw_cells=True)
    options = {"method": "balls", "radius": radius, "beta": beta}
    results = [
        run(world.sample(n, seed=generator), exact.scores, seed=seed, **options)
        for seed in range(samples)
    ]
    return exact, *np.array([(one.estimate - world.effect, one.std_error) for one in results]).T


@pytest.mark.parametrize(
    ("dial", "values", "exponent", "others", "samples"),
    [
        ("n", (400, 25_600), -0.5, {"lipschitz": 0}, 50),
        ("beta", (0.002, 0.128), -0.5, {"lipschitz": 0}, 50),
        ("error", (0.005, 0.02), 1, {"lipschitz": 0, "n": 200_000}, 8),
        ("radius", (1 / 16, 1), 1, {"level": 0, "noise": 0.01}, 5),
        ("outlier_mass", (0.0125, 0.2), 1, {"level": 0, "noise": 0.01}, 5),
    ],
)
def test_balls_follows_the_rate(dial, values, exponent, others, samples):
    base = {"n": 20_000, "error": 0, "radius": 0.5, "outlier_mass": 0.1, "beta": 0.2}
    rmse = []
    for value in values:
        settings = base | {"lipschitz": 1} | others | {dial: value}
        rmse.append(np.sqrt(np.mean(balls(samples, **settings)[1] ** 2)))
        assert rmse[-1] <= 3 * rate(**{name: settings[name] for name in (*base, "lipschitz")})
    slope = np.log(rmse[1] / rmse[0]) / np.log(values[1] / values[0])
    assert slope == pytest.approx(exponent, rel=0.3)


def test_balls_is_normal_about_its_mean():
    exact, errors, std_errors = balls(300, n=4000)
    assert stats.kstest((errors - exact.bias) / std_errors, "norm").pvalue > 0.001
    assert stats.shapiro(errors).pvalue > 0.001
    # Not about the effect: the same check must notice the bias of coarsening.
    assert stats.kstest(errors / std_errors, "norm").pvalue < 0.001
