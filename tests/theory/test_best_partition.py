from dataclasses import replace

import numpy as np
import pytest
from theory.oracles import all_partitions, least_rmse, random_distribution

from coarseipw import InputError
from coarseipw.theory import Distribution, _best_partition, best_partition, risk


def test_the_brute_force_list_has_one_less_than_a_bell_number():
    assert [len(all_partitions(points)) for points in (1, 2, 3, 4, 5)] == [1, 4, 14, 51, 202]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("error", [0, 0.03])
def test_agrees_with_brute_force(seed, error, monkeypatch):
    points, n = 5 if error else 8, [1, 20, 400, 100_000 if error else 3000][seed % 4]
    distribution = random_distribution(seed, points, extreme=True)
    options = {"n": n, "propensity_error": error}
    if error:
        least = min(risk(distribution, labels, **options).rmse for labels in all_partitions(points))
    else:
        least = least_rmse(distribution, n)
    found = best_partition(distribution, **options)
    assert found.exact
    assert found.rmse == pytest.approx(least, rel=1e-9)
    assert found.rmse == risk(distribution, found.labels, **options).rmse

    # The local search often hands over the optimum, which would hide a bound that prunes too much.
    monkeypatch.setattr(_best_partition, "local_search", lambda *_: np.zeros(points, dtype=int))
    assert best_partition(distribution, **options).rmse == pytest.approx(least, rel=1e-9)


def test_ties_and_scores_of_zero_and_one():
    distribution = Distribution(
        mass=[0.2] * 5, propensity=[0, 1, 0.5, 0.5, 0], mu0=0, mu1=[1, 1, 0, 0, 1], var0=1, var1=1
    )
    least = min(risk(distribution, labels, n=50).rmse for labels in all_partitions(5))
    assert best_partition(distribution, n=50).rmse == pytest.approx(least)


def test_twelve_points_are_searched_exactly():
    distribution = random_distribution(0, 12, extreme=True)
    found, local = (best_partition(distribution, n=200, exact=exact) for exact in (None, False))
    assert found.exact
    assert not local.exact
    assert found.rmse <= local.rmse


def test_larger_problems_get_a_labelled_local_optimum():
    distribution = random_distribution(0, 14, extreme=True)
    found = best_partition(distribution, n=200)
    assert not found.exact
    for point in range(14):
        for label in range(-1, found.labels.max() + 2):
            moved = np.where(np.arange(14) == point, label, found.labels)
            assert risk(distribution, moved, n=200).rmse >= found.rmse * (1 - 1e-8)


def test_a_large_exact_search_is_refused():
    with pytest.raises(InputError, match=r"NP-hard.*exact=False"):
        best_partition(random_distribution(0, 13), n=100, exact=True)


def test_points_without_mass_do_not_count_towards_the_limit():
    distribution = replace(random_distribution(0, 20), mass=[0.25] * 4 + [0] * 16)
    assert best_partition(distribution, n=100, exact=True).exact


def test_infinite_when_every_partition_is():
    assert best_partition(random_distribution(0, 3), n=10, propensity_error=1).rmse == np.inf
