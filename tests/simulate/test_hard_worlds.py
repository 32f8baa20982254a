"""Each world has the trait that it is named for, and noise keeps the stated means."""

import numpy as np
import pytest
from scipy.special import logit

from coarseipw import simulate
from coarseipw.simulate import _noise
from coarseipw.simulate._process import population
from coarseipw.simulate._worlds import SYNTHETIC


def covariates(study):
    return np.column_stack([values for name, values in study.data.items() if name[0] == "x"])


def surfaces(world):
    process = SYNTHETIC[world][1](np.random.default_rng(0))
    x = population(process.law, 4096)
    return x, process.control_mean(x), logit(process.score(x))


def unexplained(x, values):
    design = np.column_stack([np.ones(len(x)), (x - x.mean(axis=0)) / x.std(axis=0)])
    return (values - design @ np.linalg.lstsq(design, values)[0]).var() / values.var()


@pytest.mark.parametrize(
    "noise",
    [
        _noise.bernoulli,
        _noise.negative_binomial(0.8),
        _noise.zero_or_lognormal(lambda x, mean: mean / 2, 1.2),
    ],
)
def test_noise_keeps_the_mean(noise):
    n = 400_000
    y = noise(np.random.default_rng(0), np.zeros((n, 1)), np.full(n, 0.4))
    assert y.mean() == pytest.approx(0.4, abs=4 * y.std() / np.sqrt(n))


def test_thresholds_are_flat_between_steps():
    _, mean, _ = surfaces("thresholds")
    assert 8 < len(np.unique(mean)) < len(mean) / 3


def test_no_sum_of_curves_fits_the_nonadditive_surface():
    x, mean, _ = surfaces("nonadditive")
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    assert unexplained(np.hstack([z, z**2, z**3, z**4]), mean) > 0.15


def test_the_exponential_surface_is_linear_in_its_logarithm():
    x, mean, _ = surfaces("exponential")
    assert unexplained(x, np.log(mean)) < 0.02 < 0.1 < unexplained(x, mean)


def test_weak_confounders_add_up_to_strong_confounding():
    x, mean, selection = surfaces("weak_confounders")
    assert unexplained(x, mean) < 1e-12
    assert abs(np.corrcoef(mean, selection)[0, 1]) > 0.6


def test_instruments_drive_most_of_the_treatment_and_none_of_the_outcome():
    process = SYNTHETIC["instruments"][1](np.random.default_rng(0))
    x = population(process.law, 4096)
    mixed = x.copy()
    for j in range(x.shape[1]):
        trial = mixed.copy()
        trial[:, j] = np.random.default_rng(1).permutation(x[:, j])
        if np.allclose(process.treated_mean(trial), process.treated_mean(x)):
            mixed = trial
    assert np.corrcoef(process.score(x), process.score(mixed))[0, 1] < 0.4


def test_codes_are_many_and_sparse():
    codes = covariates(simulate.draw("codes"))[:, 4:]
    assert codes.shape[1] == 300
    assert np.isin(codes, [0, 1]).all()
    assert np.median(codes.mean(axis=0)) < 0.02


def test_outcomes_have_their_shapes():
    costs, counts, events = (
        simulate.draw(world).data["outcome"] for world in ("costs", "counts", "rare_events")
    )
    assert (costs == 0).mean() > 0.5
    assert np.sort(costs)[-len(costs) // 100 :].sum() > 0.2 * costs.sum()
    assert (counts % 1 == 0).all()
    assert counts.var() > counts.mean()
    assert 0.005 < events.mean() < 0.05


def test_the_treated_have_two_or_three_nonzero_outcomes_in_a_thousand_rows():
    data = simulate.draw("few_nonzero", n=20_000).data
    assert 1 < np.count_nonzero(data["outcome"] * data["treatment"]) / 20 < 4
