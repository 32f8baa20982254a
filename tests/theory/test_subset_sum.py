from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from theory.oracles import all_partitions, random_distribution

from coarseipw.theory import Distribution, SubsetSumReduction, risk, subset_sum_reduction


@pytest.mark.parametrize("numbers", [[1], [2, 2], [1, 4, 6], [3, 5, 9]])
def test_separates_yes_from_no_at_every_target(numbers):
    sums = {sum(part) for size in range(4) for part in combinations(numbers, size)}
    for target in range(1, sum(numbers) + 3):
        instance = subset_sum_reduction(numbers, target=target)
        labels = instance.best_labels()
        least = instance.mse(labels)
        assert isinstance(least, Fraction)
        if target in sums:
            assert least <= instance.threshold
            assert np.dot(numbers, np.array(labels[:-2]) >= 0) == target
        else:
            assert least > instance.gap * instance.threshold


def test_separates_numbers_that_floats_cannot_tell_apart():
    yes, no = (subset_sum_reduction([10**20, 3], target=10**20 + extra) for extra in (3, 2))
    assert yes.mse(yes.best_labels()) <= yes.threshold
    assert no.mse(no.best_labels()) > no.gap * no.threshold


@pytest.mark.parametrize("target", [5, 8])
def test_the_search_misses_no_partition(target):
    instance = subset_sum_reduction([1, 4, 6], target=target)
    assert instance.mse(instance.best_labels()) == min(map(instance.mse, all_partitions(5)))


def test_the_instance_is_valid():
    instance = subset_sum_reduction([1, 4, 6], target=100)
    assert sum(instance.mass) == 1
    assert all(abs(mean) <= 1 for mean in instance.mu1)
    assert all(0 <= variance <= 1 for variance in instance.var1)


def test_the_rational_objective_agrees_with_risk():
    source = random_distribution(0, 4)
    fields = {name: getattr(source, name) for name in ("mass", "propensity", "mu1", "var1")}
    rational = {name: tuple(map(Fraction, values)) for name, values in fields.items()}
    instance = SubsetSumReduction(**rational, n=7, threshold=Fraction(1), gap=1)
    distribution = Distribution(**fields, mu0=0, var0=0)
    for labels in all_partitions(4):
        mse = risk(distribution, labels, n=7).rmse ** 2
        if -1 in labels:
            assert instance.mse(labels) < mse
        else:
            assert float(instance.mse(labels)) == pytest.approx(mse)
