"""The guaranteed interval, against linear programs, ATEHonest, and the least favourable outcome."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from programs import steepest
from scipy.spatial.distance import cdist
from scipy.stats import binomtest, foldnorm
from studies import covers, linear_study, run

import coarseipw
from coarseipw._inference.intervals import Error

NSW = {"age": 0.15, "education": 0.6} | dict.fromkeys(["black", "hispanic", "married"], 2.5)
NSW |= {"re74": 0.5, "re75": 0.5, "ue74": 0.1, "ue75": 0.1}
NSW_ATT = {"estimand": "att", "effect_in": "sample", "lipschitz": NSW}


@pytest.mark.parametrize("lipschitz", [2, {"x1": 2, "x2": 0.3}], ids=["one", "each"])
@pytest.mark.parametrize(
    "options", [{}, {"floor": 0.2}, {"method": "ipw", "clip": 0.2}, {"method": "trimmed"}], ids=str
)
def test_the_bound_is_the_worst_bias_of_the_weights_that_were_realised(options, lipschitz):
    table, score = linear_study(n=40, spread=2)
    result = run(table, propensity=score, lipschitz=lipschitz, **options)
    slopes, norm = ([2, 2], np.inf) if lipschitz == 2 else ([2, 0.3], 1)
    x, worst = np.column_stack([table["x1"], table["x2"]]) * slopes, 0.0
    for arm in (0, 1):
        weights = result.weights * (table["t"] == arm)
        worst += steepest(x, weights / weights.sum() - 1 / 40, norm)[0]
    assert worst * (1 - 1e-6) <= result.bias_bound < worst * 1.001


@pytest.mark.parametrize("bias", [0.1, 1, 8])
def test_the_critical_value_is_the_folded_normal_quantile(bias):
    assert Error(2.0, bound=2 * bias).half_width(0.9) == pytest.approx(2 * foldnorm.ppf(0.9, bias))


def test_the_shortest_interval_on_nsw_and_psid(data_dir):
    path = data_dir / "nsw_psid_honest.csv"
    result = coarseipw.estimate(path, "treated", "re78", list(NSW), **NSW_ATT)
    assert result.ci == pytest.approx((-2.45359, 4.33437), abs=0.02)
    assert (result.estimate, result.std_error) == pytest.approx((0.940390, 0.964901), abs=0.005)


@pytest.mark.parametrize(
    ("matches", "expected"),
    [(1, (1.3916185, 1.4833393)), (2, (1.6991148, 1.6137684)), (10, (1.6463273, 1.9828059))],
)
def test_the_bias_of_matching_on_nsw_and_psid(data_dir, matches, expected):
    table = pd.read_csv(data_dir / "nsw_psid_honest.csv")
    x, treated = (table[list(NSW)] * NSW).to_numpy(), table.treated.to_numpy() == 1
    distance = cdist(x[treated], x[~treated], "cityblock")
    is_match = distance <= np.sort(distance)[:, [matches - 1]] + 1e-12
    odds = np.ones(len(table))
    odds[~treated] = (is_match / is_match.sum(axis=1, keepdims=True)).sum(axis=0)
    options = {"method": "ipw", "propensity": odds / (1 + odds), **NSW_ATT}
    result = coarseipw.estimate(table, "treated", "re78", list(NSW), **options)
    assert (result.estimate, result.bias_bound) == pytest.approx(expected, rel=1e-6)


def expected_weights_cover(result, table, score, truth):
    """With the bound on the weights that the scores expect, and not on those that were drawn."""
    expected = np.bincount(table["x"], score / result.coarse_scores[:, 1])
    gap = expected / expected.sum() - np.bincount(table["x"]) / len(score)
    bound = np.abs(gap.cumsum()).sum()
    return abs(result.estimate - truth) <= Error(result.std_error, bound=bound).half_width(0.95)


def test_it_covers_an_empty_pocket_where_a_bound_on_expected_weights_fails():
    rng, hits, others, draws = np.random.default_rng(0), 0, 0, 30
    for _ in range(draws):
        x = rng.integers(0, 25, 600)
        score = np.where(x > 22, 0.004, 0.5)
        t = rng.random(600) < score
        table = {"t": t, "x": x, "y": t * np.maximum(x - 22, 0) + 0.3 * rng.normal(size=600)}
        result = run(table, propensity=score, method="ipw", lipschitz=1)
        hits += covers(result, 3 / 25)
        others += expected_weights_cover(result, table, score, 3 / 25)
    assert binomtest(hits, draws, 0.95, alternative="less").pvalue > 0.01
    assert binomtest(others, draws, 0.95, alternative="less").pvalue < 1e-4


@pytest.mark.parametrize("options", [{}, {"estimand": "atc"}, {"method": "aipw"}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_the_interval_never_narrows_as_the_constant_grows(seed, options):
    table, score = linear_study(seed, n=80, spread=2)
    results = [run(table, propensity=score, lipschitz=c, **options) for c in (0, 0.3, 1, 3, 30)]
    assert all(np.ptp(first.ci) <= np.ptp(second.ci) for first, second in pairwise(results))


def test_no_other_method_is_shorter():
    table, score = linear_study(n=300, spread=3)
    found = coarseipw.compare(table, "t", "y", propensity=score, lipschitz=2.5)
    assert min(found, key=lambda name: np.ptp(found[name].ci)) == "coarse"


def test_three_arms_and_a_category():
    table = linear_study(n=90)[0] | {"t": np.arange(90) % 3, "x2": np.repeat(list("abc"), 30)}
    table["t"][:30] %= 2
    result = run(table, method="ipw", lipschitz={"x1": 0, "x2": 1})
    shares = np.bincount(np.arange(90) // 30, result.weights * (table["t"] == 2))
    controls = np.bincount(np.arange(90) // 30, result.weights * (table["t"] == 0))
    variation = sum(np.abs(own / own.sum() - 1 / 3).sum() / 2 for own in (shares, controls))
    assert result.effects[1].bias_bound == pytest.approx(variation)


def test_a_ratio_holds_the_bound_exactly():
    table, score = linear_study(n=100, spread=2)
    options = {"propensity": score, "method": "ipw", "estimand": "att", "lipschitz": 3}
    plain, ratio = (run(table | {"y": table["y"] + 9}, **options, scale=s) for s in ("rd", "ratio"))
    mean = plain.arms[0].mean
    assert ratio.bias_bound == pytest.approx(np.log(mean / (mean - plain.bias_bound)))


def test_the_test_of_equal_effects_allows_for_the_bound():
    rng = np.random.default_rng(0)
    x, group = rng.integers(0, 21, 1500) / 20, np.arange(1500) % 2
    t = rng.random(1500) < np.where((group == 1) & (x > 0.7), 0, 0.5)
    table = {"x": x, "t": t, "y": 5 * x + 0.3 * rng.normal(size=1500)}
    assert run(table, by=group, lipschitz=0).subgroup_test.p_value < 0.001
    assert run(table, by=group, lipschitz=5).subgroup_test.p_value > 0.05


@pytest.mark.parametrize(("lipschitz", "contradicted"), [(0.5, True), (2.5, False)])
def test_a_constant_that_the_data_contradict_is_reported(lipschitz, contradicted):
    table, score = linear_study(n=1000)  # the treated mean is 2 x1 + x2 / 2, so L is 2.5
    result = run(table, propensity=score, method="ipw", lipschitz=lipschitz)
    assert any("contradict" in warning for warning in result.warnings) == contradicted


def test_the_scores_error_changes_nothing():
    table = linear_study(n=100)[0]
    result = run(table, lipschitz=3, propensity_error=0.2)
    assert result.ci == run(table, lipschitz=3).ci
    assert "changes nothing" in str(result.notes)


@pytest.mark.parametrize(
    ("constants", "message"),
    [({"x1": 1}, "no constant for 'x2'"), ({"x1": 1, "x2": 1, "z": 1}, "names 'z'")],
)
def test_each_covariate_needs_its_constant(constants, message):
    with pytest.raises(coarseipw.InputError, match=message):
        run(linear_study(n=50)[0], lipschitz=constants)
