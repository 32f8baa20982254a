from dataclasses import replace

import numpy as np
import pytest
from theory.oracles import random_distribution

from coarseipw import InputError, theory

TWO = replace(random_distribution(0, 2), mass=[0.4, 0.6])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": [0.5, 0.6]}, "sums to 1.1"),
        ({"mass": [-0.5, 1.5]}, "mass is negative at point 0"),
        ({"mass": []}, "one probability per point"),
        ({"var1": [1, -1]}, "var1 is negative at point 1"),
        ({"mu0": [1, 2, 3]}, r"mu0 has shape \(3,\), but mass has 2"),
        ({"mu1": [1, np.nan]}, "mu1 holds a missing"),
        ({"mu1": ["a", "b"]}, "mu1 is not an array of numbers"),
        ({"mu1": 1e200}, "Rescale"),
        ({"propensity": [0.5, 1.1]}, "outside"),
        ({"coordinates": [1, 2, 3]}, "coordinates has shape"),
    ],
)
def test_bad_distribution(change, message):
    with pytest.raises(InputError, match=message):
        replace(TWO, **change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": [0]}, "has 2 points"),
        ({"labels": [0, -2]}, "-1 for the null set"),
        ({"labels": [0, 0.5]}, "whole numbers"),
        ({"labels": [-1, -1]}, "all the mass in the null set"),
        ({"labels": [[0.7, 0.7], [1, 0]]}, "at most 1"),
        ({"labels": [[-0.1, 1], [1, 0]]}, "negative share"),
        ({"n": 0}, "n is 0"),
        ({"n": 2.5}, "whole number"),
        ({"n": True}, "whole number"),
        ({"n": 10**400}, "too large"),
        ({"propensity_error": -0.1}, "propensity_error is -0.1"),
        ({"propensity_error": np.nan}, "finite"),
        ({"predictions": 1}, "not a pair"),
        ({"predictions": ([0], 0)}, r"predictions\[0\] has shape"),
        ({"distribution": theory.merging_wins(factor=2)}, r"as \.distribution"),
    ],
)
def test_bad_risk(change, message):
    with pytest.raises(InputError, match=message):
        theory.risk(**{"distribution": TWO, "labels": [0, 1], "n": 10} | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TWO.sample(5, seed=-1), "seed is -1"),
        (lambda: theory.best_partition(TWO, n=5, exact="yes"), "True, False or None"),
        (lambda: theory.good_local(replace(TWO, coordinates=None), [0, 0]), "coordinates="),
        (lambda: theory.good_local(TWO, [0, 0], norm=0.5), "norm is 0.5"),
        (lambda: theory.assumptions(TWO, radius=1, beta=0.3), "at most 0.25"),
        (lambda: theory.rmse_bound(TWO, [0, -1], n=5), "null set has mass 0.6"),
        (lambda: theory.rmse_bound(TWO, [0, 0], n=5, propensity_error=0.2), "twice"),
        (lambda: theory.rmse_bound(replace(TWO, coordinates=[1, 1]), [0, 0], n=5), "Lipschitz"),
        (lambda: theory.ipw_is_not_robust(outlier_score=0), "above 0"),
        (lambda: theory.fixed_partition_loses([0, 1, 2]), "IPW itself"),
        (lambda: theory.fixed_partition_loses([-1, -1]), "keeps no point"),
        (lambda: theory.subset_sum_reduction([], target=1), "empty"),
        (lambda: theory.subset_sum_reduction([1, -2], target=1), "is -2"),
        (lambda: theory.subset_sum_reduction([1], target=1).mse([0]), "one label per point"),
        (lambda: theory.subset_sum_reduction([1] * 8, target=1).best_labels(), "too large"),
    ],
)
def test_other_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
