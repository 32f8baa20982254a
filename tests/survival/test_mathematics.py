"""The estimators against slow, obvious versions, and the transformation against known truths."""

import pickle

import numpy as np
import pytest

from coarseipw._study.follow_up import FollowUp
from coarseipw._survival.cox import log_hazard_ratios
from coarseipw._survival.grid import Grid
from coarseipw._survival.hazards import Cumulative
from coarseipw._survival.models import FollowUpModels
from coarseipw._survival.product_limit import sums_of_steps
from coarseipw._survival.tally import Stay, Tally
from coarseipw._survival.transformation import Forecast, pseudo_outcomes


def tied_rows(seed, n=60):
    """Whole-number times with events at 0, late entries and competing events."""
    rng = np.random.default_rng(seed)
    exit = rng.integers(0, 7, n).astype(float)
    entry = np.where(rng.random(n) < 0.3, exit - rng.integers(1, 4, n), -np.inf)
    return FollowUp(entry, exit, rng.integers(0, 3, n)), rng.uniform(0.2, 3, n), np.arange(n) % 3


def slow_risk(rows, weight, horizon):
    alive, risk = 1.0, 0.0
    for t in range(horizon + 1):
        at_risk = weight[(rows.entry < t) & (t <= rows.exit)].sum()
        risk += alive * weight[(rows.exit == t) & (rows.status == 1)].sum() / at_risk
        alive *= 1 - weight[(rows.exit == t) & (rows.status > 0)].sum() / at_risk
    return risk


def numeric_slopes(function, weight):
    steps = 1e-6 * np.eye(len(weight))
    return np.array([(function(weight + s) - function(weight - s)) / 2e-6 for s in steps]).T


@pytest.mark.parametrize("seed", range(3))
def test_the_risk_and_its_derivatives(seed):
    (rows, weight, _), times = tied_rows(seed), np.arange(7.0)
    stay = Stay.of(rows, times)
    (risk,), slopes = sums_of_steps(Tally.of(stay, weight, 7), (times <= 4)[None])
    assert risk == pytest.approx(slow_risk(rows, weight, 4))
    expected = numeric_slopes(lambda w: slow_risk(rows, w, 4), weight)
    assert slopes.by_weight(stay)[0] == pytest.approx(expected, abs=1e-8)


def test_the_derivatives_of_three_arms_hazard_ratios():
    rows, weight, arm = tied_rows(0)
    stay = Stay.of(rows, np.arange(7.0))

    def fit(weight):
        return log_hazard_ratios([Tally.of(stay, weight * (arm == a), 7) for a in range(3)])

    found = sum(slopes.by_weight(stay) * (arm == a) for a, slopes in enumerate(fit(weight)[1]))
    assert found == pytest.approx(numeric_slopes(lambda w: fit(w)[0], weight), abs=1e-7)


def test_an_arm_without_events_has_no_hazard_ratio():
    rows, weight, arm = tied_rows(0)
    stay = Stay.of(FollowUp(rows.entry, rows.exit, rows.status * (arm > 0)), np.arange(7.0))
    assert log_hazard_ratios([Tally.of(stay, weight * (arm == a), 7) for a in range(3)]) is None


def constant_hazard(rate, n):
    times = np.linspace(0.001, 1, 1000)
    return Cumulative(times, rate * np.append(0, times)[None], np.ones((1, n)))


@pytest.mark.parametrize(
    ("right_forecast", "right_weights"), [(True, False), (False, True), (False, False)]
)
def test_one_right_model_is_enough(right_forecast, right_weights):
    rng, n, times = np.random.default_rng(0), 40_000, np.linspace(0.04, 1, 25)
    ends = rng.exponential(size=(3, n)) / [[1.2], [1.0], [0.5]]
    rows = FollowUp(np.full(n, -np.inf), ends.min(axis=0), ends.argmin(axis=0))
    rates = (1.0, 0.5) if right_forecast else (0.2, 1.5)
    forecast = Forecast.of(times, n, *(constant_hazard(rate, n) for rate in rates))
    weights = np.exp((1.2 if right_weights else 0.3) * (times - 0.02))[:, None] * np.ones(n)
    outcomes = pseudo_outcomes(forecast, weights, rows, rows.status == 1)
    errors = outcomes.mean(axis=1) - (1 - np.exp(-1.5 * times)) / 1.5
    largest = np.abs(errors / outcomes.std(axis=1)).max() * np.sqrt(n)
    assert (largest < 4) == (right_forecast or right_weights)


def fitted(rows, z, horizon):
    n = len(z)
    grid = Grid.of(rows.exit[rows.status == 1], 0.0, horizon)
    fold, arm = np.arange(n) % 5, np.zeros(n, dtype=int)
    models = pickle.loads(pickle.dumps(FollowUpModels.fit(grid, rows, z, arm, np.ones(n), fold, 5)))
    return grid, models.transformed(models.features(z), fold, 0, rows, np.full(n, 50.0))


def test_without_censoring_the_pseudo_outcome_is_the_event():
    rng = np.random.default_rng(0)
    rows = FollowUp(np.full(300, -np.inf), rng.exponential(size=300), rng.integers(1, 3, 300))
    grid, transformed = fitted(rows, rng.normal(size=(300, 2)).astype(np.float32), 1.0)
    ended = rows.exit <= grid.times[:, None]
    assert transformed.risks() == pytest.approx(1.0 * ended * (rows.status == 1), abs=1e-9)
    assert transformed.risks_of_any() == pytest.approx(1.0 * ended, abs=1e-9)


def test_fitted_models_undo_censoring_and_late_entry_that_follow_a_covariate():
    rng, n = np.random.default_rng(0), 8000
    x = rng.normal(size=n).astype(np.float32)
    rate, entry = np.exp(np.tanh(2 * x)), rng.uniform(-0.5, 0.6, n).clip(0) * (1 + (x > 0))
    event, lost = rng.exponential(1 / rate), entry + rng.exponential(np.exp(-x))
    seen = event > entry
    rows = FollowUp(entry, np.minimum(event, lost), 1 * (event <= lost)).take(seen)
    grid, transformed = fitted(rows, x[seen, None], 1.0)
    errors = transformed.risks() - (1 - np.exp(-grid.times[:, None] * rate[seen]))
    assert np.abs(errors.mean(axis=1) / errors.std(axis=1)).max() * np.sqrt(seen.sum()) < 3.5
    # The weights alone restore the numbers who would be at risk had all been watched throughout.
    middle = grid.typical[:, None]
    watched = (transformed.weights * ((rows.entry < middle) & (middle <= rows.exit))).mean(axis=1)
    assert watched == pytest.approx(np.exp(-middle * rate[seen]).mean(axis=1), abs=0.03)
