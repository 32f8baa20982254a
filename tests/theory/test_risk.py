from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from theory.oracles import as_shares, cell_scores, enumerated, formula_rmse, random_distribution

from coarseipw.theory import Distribution, risk

PARTITIONS = {
    "singletons": [0, 1, 2],
    "merged": [4, 4, 9],
    "null set": [0, -1, 0],
    "shares": [[1, 0], [0.3, 0.7], [0, 1]],
    "shares and null set": [[0.6, 0], [0.3, 0.5], [0, 0]],
}


@pytest.mark.parametrize("name", PARTITIONS)
@pytest.mark.parametrize("draw_cells", [False, True])
@pytest.mark.parametrize("doubly_robust", [False, True])
def test_agrees_with_every_sample_enumerated(name, draw_cells, doubly_robust):
    for n in (1, 2, 3, 4):
        distribution = random_distribution(n, 3, extreme=True)
        fits = tuple(np.random.default_rng(n).normal(size=(2, 3))) if doubly_robust else None
        options = {"predictions": fits, "draw_cells": draw_cells}
        found = risk(distribution, PARTITIONS[name], n=n, **options)
        bias, variance = enumerated(distribution, PARTITIONS[name], n, **options)
        assert (found.bias, found.variance) == pytest.approx((bias, variance), rel=1e-10)
        assert found.rmse**2 == pytest.approx(bias**2 + variance, rel=1e-10)
        assert found.exact


@pytest.mark.parametrize("n", [10, 1000, 100_000])
@pytest.mark.parametrize("kept", [1e-6, 0.01, 0.5, 0.999])
def test_null_set_agrees_with_the_binomial_sum(n, kept):
    distribution = replace(random_distribution(0, 2), mass=[kept, 1 - kept], mu0=0.1, mu1=0.4)
    expected = formula_rmse(distribution, [0, -1], n, distribution.propensity[:1])[0]
    assert risk(distribution, [0, -1], n=n).rmse == pytest.approx(expected, rel=1e-10)


def test_a_share_common_to_all_points_cancels_at_any_n():
    distribution = random_distribution(0, 3)
    for n in (5, 10**6, 10**12):
        scaled = risk(distribution, 0.3 * as_shares([0, 0, 1]), n=n)
        assert scaled.variance / risk(distribution, [0, 0, 1], n=n).variance == pytest.approx(1)


def test_sparse_shares_are_accepted():
    distribution, shares = random_distribution(0, 3), PARTITIONS["shares"]
    dense = risk(distribution, shares, n=9).rmse
    assert risk(distribution, sparse.csr_array(shares), n=9).rmse == dense


@pytest.mark.parametrize("seed", range(30))
def test_robust_risk_is_attained_and_no_score_on_a_grid_is_worse(seed):
    generator = np.random.default_rng(seed)
    distribution, labels = random_distribution(seed, 5), [0, 0, 1, 2, -(seed % 2)]
    n, error = int(generator.choice([1, 3, 30, 3000])), generator.uniform(0.01, 0.19)
    fits = tuple(generator.normal(size=(2, 5))) if seed % 3 else (0, 0)
    found = risk(distribution, labels, n=n, propensity_error=error, predictions=fits)

    shares = as_shares(labels)
    grid = cell_scores(distribution, shares) + error * np.array(
        list(product(np.linspace(-1, 1, 21), repeat=3))
    )
    attained = cell_scores(distribution, shares, found.scores)
    assert found.exact
    assert np.abs(found.scores - distribution.propensity).max() <= error + 1e-12
    assert formula_rmse(distribution, labels, n, attained, fits)[0] == pytest.approx(found.rmse)
    assert formula_rmse(distribution, labels, n, grid, fits).max() <= found.rmse * (1 + 1e-9)


def test_the_worst_score_can_lie_inside_its_interval():
    # The kept point's mean term, 0.5 / p + 0.5 / (1 - p), is furthest below the effect at p = 1/2.
    distribution = Distribution(
        mass=[0.5, 0.5], propensity=0.5, mu0=[-1, -10], mu1=[1, 10], var0=0, var1=0
    )
    found = risk(distribution, [0, -1], n=1000, propensity_error=0.2)
    ends = formula_rmse(distribution, [0, -1], 1000, [[0.3], [0.7]])
    assert found.scores[0] == pytest.approx(0.5)
    assert found.rmse == pytest.approx(9)
    assert ends.max() < 8.7


@pytest.mark.parametrize("name", ["shares", "shares and null set"])
@pytest.mark.parametrize("draw_cells", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_bracket_for_shared_points_holds_the_worst_of_a_grid(name, draw_cells, seed):
    distribution, shares = random_distribution(seed, 3), PARTITIONS[name]
    found = risk(distribution, shares, n=2, propensity_error=0.1, draw_cells=draw_cells)

    def rmse(scores):
        bias, variance = enumerated(distribution, shares, 2, scores=scores, draw_cells=draw_cells)
        return np.sqrt(bias**2 + variance)

    shifts = product(np.linspace(-0.1, 0.1, 5), repeat=3)
    worst = max(rmse(distribution.propensity + shift) for shift in shifts)
    assert rmse(found.scores) == pytest.approx(found.rmse)
    assert worst <= found.rmse * (1 + 1e-9)
    assert found.rmse <= found.rmse_upper
    assert found.exact == (found.rmse == found.rmse_upper)


def test_a_bracket_says_that_it_is_not_exact():
    # The two cells want the scores of the same two points to move in opposite directions.
    distribution = Distribution(mass=[0.5, 0.5], propensity=0.5, mu0=0, mu1=[1, -1], var0=0, var1=0)
    found = risk(distribution, [[0.7, 0.3], [0.3, 0.7]], n=1000, propensity_error=0.1)
    assert not found.exact
    assert found.rmse < found.rmse_upper < np.inf


@pytest.mark.parametrize("score", [0.05, 0.95])
def test_infinite_where_a_score_can_reach_zero_or_one(score):
    distribution = replace(random_distribution(0, 2), propensity=[score, 0.5])
    assert risk(distribution, [0, 1], n=10, propensity_error=0.049).rmse < np.inf
    assert risk(distribution, [0, 0], n=10, propensity_error=0.05).rmse < np.inf
    assert risk(distribution, [-1, 0], n=10, propensity_error=0.05).rmse < np.inf
    found = risk(distribution, [0, 1], n=10, propensity_error=0.05)
    assert found.rmse == found.rmse_upper == np.inf
    assert found.scores[0] == round(score)


def test_a_score_of_one_is_harmless_when_the_control_outcome_is_zero():
    distribution = Distribution(mass=[1], propensity=1, mu0=0, mu1=2, var0=0, var1=9)
    assert risk(distribution, [0], n=4).rmse == pytest.approx(1.5)


def test_a_point_without_mass_is_ignored():
    distribution = Distribution(mass=[1, 0], propensity=[0.5, 0], mu0=0, mu1=0, var0=1, var1=1)
    assert risk(distribution, [0, 1], n=4).rmse == pytest.approx(1)
