"""The quick ways with features, against the plain products."""

import numpy as np
import pytest
from scipy.special import expit

from coarseipw._nuisance.flexible.features import Features
from coarseipw._nuisance.flexible.functions import Curve
from coarseipw._nuisance.flexible.gram import gram
from coarseipw._nuisance.flexible.links import Identity
from coarseipw._nuisance.flexible.model import Training, fit_flexible
from coarseipw._nuisance.flexible.smoother import Regression


@pytest.mark.parametrize("arms", [1, 2, 3])
def test_mixing_the_coefficients_is_mixing_the_features(arms):
    rng, n = np.random.default_rng(arms), 2000
    z = rng.normal(size=(n, 6)).astype(np.float32)
    arm = rng.binomial(arms - 1, expit(z[:, 0]))
    y = 3 * (z[:, 5] > 0.5) * (z[:, 4] > 0) + 2 * np.cos(z[:, :4].sum(axis=1)) + rng.normal(size=n)
    basis = fit_flexible(Training(z, y, arm, np.ones(n), np.arange(n) % 2, 2), False, 0, 40).basis
    assert all([basis.curves, basis.kernel, basis.rules, basis.ridges])
    assert len(basis.selections) == [0, 1, 3][arms - 1]

    plain, quick = basis(z), Features.of(basis, z, np.float32)
    coefficients, weights = rng.normal(size=(3, 2, basis.size)), rng.normal(size=(2, n))
    expected = np.einsum("np,fkp->nfk", plain, coefficients)
    assert quick.times(coefficients) == pytest.approx(expected, abs=1e-3)
    assert quick.sums(weights) == pytest.approx(weights @ plain, abs=1e-2)
    assert quick.of_rows(slice(5, 50)) == pytest.approx(plain[5:50], abs=1e-4)


def test_a_curve_follows_the_straight_lines_between_its_knots():
    values = np.exp(3 * np.random.default_rng(0).normal(size=(900, 1))).astype(np.float32)
    curve = Curve.of(values[:500], 0, 4)
    values = np.vstack([values, [[-5], [1e9]]], dtype=np.float32)
    angle = np.interp(values[:, 0], curve.knots, curve.angles)
    assert curve(values)[0] == pytest.approx(np.cos(angle), abs=1e-5)


@pytest.mark.parametrize("dense", [0, 30, 900])
@pytest.mark.parametrize("n", [0, 1, 400])
def test_the_products_of_rare_codes_are_the_dense_ones(dense, n):
    rng = np.random.default_rng(0)
    features = 4.0 * (rng.random((n, 1100)) < 0.01) + rng.normal(size=1100)
    features[:, rng.permutation(1100)[:dense]] = rng.normal(size=(n, dense))
    weight = rng.random(n)
    assert np.allclose(gram(features, weight), features.T @ (weight[:, None] * features), 0, 1e-9)


def test_products_that_are_reused_are_those_made_anew():
    rng = np.random.default_rng(0)
    features, y, arm, mass = (
        rng.normal(size=(50, 9)),
        rng.normal(size=50),
        np.arange(50) % 2,
        rng.random(50),
    )
    narrow, reusing, anew = (
        Regression(features[:, :p], y, arm, 2, mass, Identity()) for p in (6, 9, 9)
    )
    narrow.derivatives(np.zeros((2, 6)))
    reusing.reuse(narrow)
    zeros = np.zeros((2, 9))
    assert reusing.derivatives(zeros)[0] == pytest.approx(anew.derivatives(zeros)[0])
