"""The default learner and its correction, against dense textbook formulas and known surfaces."""

import numpy as np
import pytest
from scipy.special import expit
from sklearn.tree import DecisionTreeRegressor

from coarseipw._inference.correction import (
    Block,
    block_sums,
    corrected,
    solve_correction,
)
from coarseipw._nuisance.flexible.links import Identity
from coarseipw._nuisance.flexible.model import Training, fit_flexible
from coarseipw._nuisance.flexible.trees import Binned, Booster
from coarseipw._nuisance.sampling import bounded_sample


def fitted(z, y, arm=None, binary=False):
    n = len(y)
    arm = np.zeros(n, int) if arm is None else arm
    rows = Training(z.astype(np.float32), y, arm, np.ones(n), np.arange(n) % 3, 3)
    return fit_flexible(rows, binary, 0, 40), rows


def held_out(model, rows):
    return model.mean(model.smooth_part(rows.z, rows.fold) + model.tree_part(rows.z, rows.fold))


def test_the_correction_and_the_folds_are_gaussian_process_regression():
    rng, n = np.random.default_rng(0), 90
    z, arm = rng.normal(size=(n, 2)), rng.integers(0, 3, n)
    model, rows = fitted(z, np.sin(2 * z[:, 0]) + arm * z[:, 1] + rng.normal(size=n), arm)
    features, prior = model.basis(rows.z), model.smoother.prior
    shared, apart = ((features * v) @ features.T for v in prior.variance[:, prior.group])

    def kernel(first, second):
        return shared + (np.equal.outer(first, second) - 1 / 3) * apart

    noise = np.diag(model.smoother.noise / model.noise_shape.precision(rows.z, arm))
    observed, y, ones = kernel(arm, arm) + noise, model.scale.unitless(rows.y), np.ones(n, int)
    start = (arm == 1) * rng.random(n)
    start /= start.sum()
    gaps = np.zeros((n, 1, 3))
    gaps[:, 0, 1] = 1 / n - start
    block = Block(rows.z, arm, rows.y, np.ones(n), np.zeros((n, 3)), gaps)
    correction = solve_correction(model, *block_sums(model, block))
    means, added = corrected(model, correction, block)

    assert means[:, 1] == pytest.approx(
        model.mean(kernel(ones, arm) @ np.linalg.solve(observed, y)), abs=1e-6
    )
    assert added[:, 1] == pytest.approx(
        np.linalg.solve(observed, kernel(arm, ones) @ gaps[:, 0, 1]), abs=1e-8
    )
    weights, target = start + added[:, 1], np.full(n, 1 / n)
    bias_variance = (
        weights @ kernel(arm, arm) @ weights
        - 2 * weights @ kernel(arm, ones) @ target
        + target @ kernel(ones, ones) @ target
    )
    assert correction.leftover[1, 1] == pytest.approx(model.scale.unit**2 * bias_variance, rel=1e-5)
    train = rows.fold != 0
    alone = kernel(ones, arm)[:, train] @ np.linalg.solve(observed[train][:, train], y[train])
    assert model.smooth_part(rows.z, rows.fold)[~train, 1] == pytest.approx(alone[~train], abs=1e-5)


@pytest.mark.parametrize(
    "surface",
    [
        lambda z: 2.0 * ((z[:, 0] > 0.3) & (z[:, 3] < 0.5)),
        lambda z: np.tanh(z @ [1, -1, 1, -1, 1, 0]) * 1.5,
        lambda z: z[:, 1] * z[:, 4],
        lambda z: np.abs(z[:, 2]) * 2,
    ],
    ids=["step", "oblique bend", "product", "kink"],
)
def test_nine_tenths_of_a_surface_are_learned(surface):
    rng = np.random.default_rng(1)
    z = rng.normal(size=(1500, 6))
    model, rows = fitted(z, surface(z) + 0.7 * rng.normal(size=1500))
    assert np.mean((held_out(model, rows)[:, 0] - surface(z)) ** 2) < 0.1 * surface(z).var()


def test_noise_seldom_yields_a_rule_a_ridge_or_trees():
    found = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        model, _ = fitted(rng.normal(size=(1500, 6)), rng.normal(size=1500))
        found.append(bool(model.basis.rules or model.basis.ridges or model.trees))
    assert np.mean(found) <= 0.1


def test_a_rare_event_in_a_long_table_keeps_its_rate():
    rng = np.random.default_rng(3)
    z = rng.normal(size=(120_000, 1))
    risk = expit(z[:, 0] - 5)
    event = (rng.random(len(z)) < risk) * 1.0
    kept, _ = bounded_sample(event.astype(int), 20_000, 0)
    assert event[kept].sum() == event.sum()
    assert held_out(*fitted(z, event, binary=True)).mean() == pytest.approx(risk.mean(), rel=0.1)


def test_a_tree_splits_where_scikit_learn_does():
    rng = np.random.default_rng(4)
    z = rng.integers(0, 6, (20_000, 3)).astype(np.float32)
    y = (z[:, 0] > 2) * (3 + 2 * (z[:, 1] > 0)) - (z[:, 2] > 3) + rng.normal(size=len(z))
    booster = Booster(Binned.of(z, np.ones(2), 32), y, np.ones(len(z)), 0 * y, Identity())
    booster.grow(depth=2, rate=1.0)
    expected = DecisionTreeRegressor(max_depth=2).fit(z, y).predict(z)
    assert booster.trees[0].predict(z.T) == pytest.approx(expected, abs=0.01)
    assert np.array_equal(booster.linear, booster.trees[0].predict(z.T))
