"""Quick, seeded checks that intervals cover. The benchmark measures it closely."""

import numpy as np
from scipy.stats import binomtest
from studies import covers, run_world

import coarseipw
from coarseipw import simulate


def chance_of_so_few(hits):
    return binomtest(sum(hits), len(hits), 0.95, alternative="less").pvalue


def test_the_default_covers_under_poor_overlap_where_a_naive_interval_fails():
    studies = [simulate.draw("tails", seed=seed, n=600) for seed in range(60)]
    naive = {"method": "aipw", "propensity_model": "logistic", "outcome_model": "linear"}
    assert chance_of_so_few([covers(run_world(s), s.ate) for s in studies]) > 0.01
    assert (
        chance_of_so_few([covers(run_world(s, clip=0.05, **naive), s.ate) for s in studies]) < 0.01
    )


def test_weights_alone_have_half_the_error_of_clipping_in_pockets():
    errors = []
    for seed in range(40):
        study = simulate.draw("pockets", seed=seed, n=20_000)
        t, y, score = study.data["treatment"], study.data["outcome"], study.propensity
        coarse = coarseipw.weights(study.data, "treatment", ["x1", "x2"], propensity=score).weight
        clipped = [1 / np.clip(np.where(t, score, 1 - score), c, 1 - c) for c in (0.01, 0.05, 0.1)]
        errors.append(
            [
                np.average(y, weights=t * w) - np.average(y, weights=(1 - t) * w) - study.ate
                for w in (coarse, *clipped)
            ]
        )
    ours, *theirs = np.sqrt(np.mean(np.square(errors), axis=0))
    assert ours < 0.5 * min(theirs)


def test_weights_alone_widen_and_say_why_in_a_tail():
    rng = np.random.default_rng(0)
    x = rng.normal(size=4000)
    t = rng.random(4000) < 1 / (1 + np.exp(-4 * x))
    study = simulate.Simulation(
        {"treatment": t, "outcome": 2 * x + rng.normal(size=4000), "x": x}, 0, 0, 0
    )
    result = run_world(study, outcome_model=None)
    assert result.bias_allowance > 0.3 * result.std_error
    assert covers(result, 0)
    assert any("fill a tail" in warning for warning in result.warnings)
