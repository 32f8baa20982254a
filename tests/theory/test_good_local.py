import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from theory.oracles import random_distribution

from coarseipw.theory import Distribution, assumptions, good_local, risk, rmse_bound

PLANE = Distribution(
    mass=[0.1, 0.3, 0.4, 0.2],
    propensity=[0.02, 0.5, 0.3, 0.99],
    mu0=0,
    mu1=[0, 2, 2, 2],
    var0=0,
    var1=0,
    coordinates=[[0, 0], [3, 4], [20, 0], [20, 1]],
)


def test_constants_worked_by_hand():
    assert astuple(good_local(PLANE, [0, 0, 1, -1])) == pytest.approx((4, 0.21, 0.2))
    assert good_local(PLANE, [0, 0, 1, -1], norm=2).alpha == 5
    shares = [[1, 0], [1 / 3, 0], [0, 1], [0, 0]]
    assert astuple(good_local(PLANE, shares, norm=1)) == pytest.approx((7, 0.26 * 0.74, 0.4))


def test_assumptions_worked_by_hand():
    assert astuple(assumptions(PLANE, radius=4, beta=0.1)) == pytest.approx((0.3, 0.5, 2 / 3, 2))
    in_the_plane = assumptions(PLANE, radius=4, beta=0.1, norm=2)
    assert (in_the_plane.lipschitz, in_the_plane.inlier_share) == (0.4, 0)
    assert astuple(assumptions(PLANE, radius=4, beta=0.001)) == (0, 0.5, 1, 0)


@pytest.mark.parametrize(
    ("line", "clusters"),
    [([0, 0.5, 1], 1), ([0, 1, 3], 2), ([0, 2, 4], 3), ([0, 1, 2.9], None), ([1, 0, 2], None)],
)
def test_isolation(line, clusters):
    outliers = replace(random_distribution(0, 3), propensity=0.01, coordinates=line)
    assert assumptions(outliers, radius=1, beta=0.1).clusters == clusters


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_is_above_the_robust_risk(seed):
    generator = np.random.default_rng(seed)
    distribution = random_distribution(seed, 6, extreme=True)
    # Gentle slopes and little null mass, or the bound would be too slack to test anything.
    slope = 10 ** generator.uniform(-3, 0)
    distribution = replace(
        distribution, mu0=slope * distribution.mu0 - 0.5, mu1=slope * distribution.mu1 + 0.5
    )
    labels = generator.integers(3, size=6)
    if seed % 4 == 0:
        labels[distribution.mass.argmin()] = -1
    options = {
        "n": int(10 ** generator.uniform(0, 6)),
        "propensity_error": generator.uniform(0, 0.5) * good_local(distribution, labels).beta,
    }
    bound = rmse_bound(distribution, labels, **options)
    assert risk(distribution, labels, **options).rmse <= bound
    means = (distribution.mu0, distribution.mu1)
    assert risk(distribution, labels, predictions=means, **options).rmse <= math.sqrt(2) * bound


def test_the_variance_bound_is_attained():
    coins = replace(PLANE, propensity=0.3, mu1=0, var0=1, var1=1)
    labels = [0, 0, 1, 2]
    assert rmse_bound(coins, labels, n=50) == pytest.approx(risk(coins, labels, n=50).rmse)
