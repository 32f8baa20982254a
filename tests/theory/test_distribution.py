import numpy as np
import pytest
from scipy.stats import chisquare, kstest
from theory.oracles import random_distribution

from coarseipw.theory import Distribution


def test_effect():
    distribution = Distribution(
        mass=[0.25, 0.75], propensity=0.5, mu0=[1, 0], mu1=[5, -2], var0=0, var1=0
    )
    assert distribution.effect == -0.5


def test_samples_follow_the_distribution():
    distribution, n = random_distribution(0, 4), 40_000
    sample = distribution.sample(n, seed=0)
    points, treated = sample.points, sample["treatment"]
    arms = np.column_stack([1 - distribution.propensity, distribution.propensity])
    expected = n * (distribution.mass[:, None] * arms).ravel()
    assert chisquare(np.bincount(2 * points + treated), expected).pvalue > 0.001
    mean = np.array([distribution.mu0, distribution.mu1])[treated, points]
    variance = np.array([distribution.var0, distribution.var1])[treated, points]
    assert kstest((sample["outcome"] - mean) / np.sqrt(variance), "norm").pvalue > 0.001
    assert list(sample) == ["treatment", "outcome", "propensity", "x0", "x1"]
    assert (sample["x1"] == distribution.coordinates[points, 1]).all()
    assert (sample["propensity"] == distribution.propensity[points]).all()


def test_the_seed_fixes_the_sample():
    first, again, other = (random_distribution(0, 3).sample(9, seed=seed) for seed in (1, 1, 2))
    assert (first["outcome"] == again["outcome"]).all()
    assert (first["outcome"] != other["outcome"]).all()


def test_it_is_immutable_and_leaves_its_arguments_alone():
    means = np.array([0.0, 1.0])
    distribution = Distribution(mass=[0.5, 0.5], propensity=0.5, mu0=0, mu1=means, var0=0, var1=0)
    means[1] = 9
    assert distribution.effect == 0.5
    with pytest.raises(ValueError, match="read-only"):
        distribution.mu1[0] = 1
