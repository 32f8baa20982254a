import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.stats import binomtest, foldnorm
from studies import covers, linear_study, run

from coarseipw._inference.guarantee import transport_cost
from coarseipw._inference.intervals import Error


def steepest(x, gap):
    """The largest gap @ f over all f with |f(a) - f(b)| <= |a - b|, and that f."""
    n = len(x)
    pairs = np.eye(n)[:, None] - np.eye(n)
    limits = cdist(x, x, "chebyshev").ravel()
    bounds = [(0, 0)] + [(None, None)] * (n - 1)
    best = linprog(-gap, A_ub=pairs.reshape(-1, n), b_ub=limits, bounds=bounds)
    return -best.fun, best.x


@pytest.mark.parametrize("seed", range(8))
def test_the_cost_is_the_linear_programs_maximum(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 5, (25, 2)) * [1.0, 10.0] if seed % 2 else rng.normal(size=(25, 3))
    gap = rng.normal(size=25)
    gap -= gap.mean()
    exact = steepest(x, gap)[0]
    assert transport_cost(x, gap) == pytest.approx(exact, rel=1e-6)
    for depth in (1, 3, 9):  # what long tables get: boxes, and a greedy plan
        assert exact * (1 - 1e-9) <= transport_cost(x, gap, depth)
    assert transport_cost(x, gap, 9) < 1.5 * exact


@pytest.mark.parametrize(
    "options", [{"floor": 0.2}, {"method": "ipw", "clip": 0.2}, {"method": "trimmed"}]
)
def test_the_reported_bound_is_the_worst_bias_of_the_weights(options):
    table, score = linear_study(n=40, spread=2)
    result = run(table, propensity=score, lipschitz=2, outcome_model=None, **options)
    x, worst = np.column_stack([table["x1"], table["x2"]]), 0.0
    for arm in (0, 1):
        expected = np.nan_to_num(result.scores[:, arm] / result.coarse_scores[:, arm])
        worst += 2 * steepest(x, expected / expected.sum() - 1 / 40)[0]
    assert result.bias_bound == pytest.approx(worst, rel=1e-5)


@pytest.mark.parametrize("bias", [0.1, 1, 8])
def test_the_critical_value_is_the_folded_normal_quantile(bias):
    assert Error(2.0, bound=2 * bias).half_width(0.9) == pytest.approx(2 * foldnorm.ppf(0.9, bias))


@pytest.mark.parametrize("error", [0.0, 0.03])
def test_it_covers_the_least_favourable_outcome_where_the_plain_interval_fails(error):
    """The outcome climbs at the full slope into a tail, whose scores are overstated by `error`."""
    rng, hits, plain_hits, draws = np.random.default_rng(0), 0, 0, 30
    for _ in range(draws):
        x = rng.integers(0, 21, 1500) / 20
        score = np.where(x > 0.7, 0.001, 0.5)
        t = rng.random(1500) < score
        table = {"t": t, "x": x, "y": 5 * t * x + 0.3 * rng.normal(size=1500)}
        options = {"propensity": score + error * np.sign(x - 0.5), "outcome_model": None}
        hits += covers(run(table, lipschitz=5, propensity_error=error, **options), 2.5)
        plain_hits += covers(run(table, method="ipw", clip=0.05, **options), 2.5)
    assert binomtest(hits, draws, 0.95, alternative="less").pvalue > 0.01
    assert binomtest(plain_hits, draws, 0.95, alternative="less").pvalue < 1e-6


@pytest.mark.parametrize("estimand", ["ate", "att"])
def test_the_bound_holds_for_the_worst_scores_within_the_error(estimand):
    table, score = linear_study(n=30)
    x, error, rng = np.column_stack([table["x1"], table["x2"]]), 0.04, np.random.default_rng(1)
    options = {"estimand": estimand, "outcome_model": None, "floor": 0.3, "lipschitz": 1}
    result = run(table, propensity=score, propensity_error=error, **options)
    coarse = result.coarse_scores
    weights = (
        1 / coarse if estimand == "ate" else np.column_stack([1 / coarse[:, 0] - 1, np.ones(30)])
    )
    biases = []
    for direction in rng.normal(size=(12, 2)):
        true = np.clip(score + error * np.sign(x @ direction), 0, 1)
        target = np.ones(30) if estimand == "ate" else true
        expected = weights * np.column_stack([1 - true, true])
        biases.append(sum(steepest(x, m / m.sum() - target / target.sum())[0] for m in expected.T))
    without_error = run(table, propensity=score, **options).bias_bound
    assert without_error < max(biases) <= result.bias_bound


def test_the_chosen_floor_is_near_the_best_and_falls_as_the_slope_grows():
    table, score = linear_study(n=600, spread=3)

    def guaranteed(lipschitz, **options):
        return run(table, propensity=score, outcome_model=None, lipschitz=lipschitz, **options)

    widths = [np.ptp(guaranteed(3, floor=floor).ci) for floor in (0.02, 0.05, 0.1, 0.3, 0.45)]
    assert np.ptp(guaranteed(3).ci) < 1.1 * min(widths)
    assert guaranteed(30).tuning["floor"]["1"] < guaranteed(0.3).tuning["floor"]["1"]


@pytest.mark.parametrize(("lipschitz", "contradicted"), [(0.5, True), (2.5, False)])
def test_a_constant_that_the_data_contradict_is_reported(lipschitz, contradicted):
    table, score = linear_study(n=1000)  # the treated mean is 2 x1 + x2 / 2, so L is 2.5
    result = run(table, propensity=score, lipschitz=lipschitz)
    assert any("contradict" in warning for warning in result.warnings) == contradicted


def test_fitted_scores_without_a_stated_error_are_reported():
    assert any("scores as exact" in w for w in run(linear_study()[0], lipschitz=3).warnings)


def test_scores_that_could_be_anything_leave_the_outcomes_whole_range():
    table, score = linear_study(n=100)
    options = {"propensity": score, "method": "ipw", "lipschitz": 2, "propensity_error": 0.9}
    diameter = max(np.ptp(table["x1"]), np.ptp(table["x2"]))
    assert run(table, **options).bias_bound == pytest.approx(2 * 2 * diameter)
