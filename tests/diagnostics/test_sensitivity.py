"""Each curve against the call that it stands for, and confounding against DoubleML."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from studies import linear_study, run


@pytest.mark.parametrize(("estimand", "score_name"), [("ate", "ATE"), ("att", "ATTE")])
def test_the_robustness_value_is_doublemls(estimand, score_name):
    doubleml = pytest.importorskip("doubleml")
    from sklearn.linear_model import LinearRegression, LogisticRegression

    table, _ = linear_study(n=800, spread=0.7)
    peer = doubleml.DoubleMLIRM(
        doubleml.DoubleMLData(pd.DataFrame(table), "y", "t"),
        LinearRegression(),
        LogisticRegression(),
        score=score_name,
        draw_sample_splitting=False,
    )
    first, second = np.split(np.arange(800), 2)
    peer.set_sample_splitting([(first, second), (second, first)])
    peer.fit().sensitivity_analysis()
    fitted = {name: values.ravel() for name, values in peer.predictions.items()}
    result = run(
        table,
        method="aipw",
        estimand=estimand,
        normalize=False,
        propensity=fitted["ml_m"],
        predictions=np.column_stack([fitted["ml_g0"], fitted["ml_g1"]]),
    )
    row = result.diagnostics.confounding[0]
    assert result.estimate == pytest.approx(peer.coef[0])
    assert row.robustness_value == pytest.approx(peer.sensitivity_params["rv"][0], abs=1e-4)
    assert 0 < row.robustness_value_ci < row.robustness_value


def test_a_benchmark_bounds_the_bias_of_leaving_its_covariate_out():
    table, _ = linear_study(n=20_000, spread=0.6)
    table["x3"] = np.random.default_rng(1).normal(size=20_000)
    table["y"] -= table["t"] * table["x1"]  # a constant effect, for which the bound is nearly tight
    options = {"method": "aipw", "propensity_model": "logistic", "outcome_model": "linear"}
    full = run(table, **options)
    rows = {row.covariate: row for row in full.diagnostics.benchmarks}
    shift = abs(run(table, covariates=["x1", "x3"], **options).estimate - full.estimate)
    assert rows["x2"].outcome_share == pytest.approx(0.25, abs=0.03)
    assert rows["x2"].largest_bias == pytest.approx(shift, rel=0.2)
    assert rows["x3"].strength < 0.002


@pytest.mark.parametrize("scale", ["risk_ratio", "odds_ratio", "difference"])
def test_the_e_value_of_the_published_example(scale):
    # VanderWeele and Ding (2017) give 7.26 for a risk ratio of 3.9.
    y = np.concatenate([np.arange(1000) < 100, np.arange(1000) < 390]).astype(int)
    table = {"t": np.repeat([0, 1], 1000), "y": y, "x1": np.arange(2000) % 2}
    result = run(table, method="neyman", scale=scale)
    row = result.diagnostics.confounding[0]
    assert row.e_value == pytest.approx(7.26, abs=0.005)
    assert 1 < row.e_value_ci < row.e_value
    if scale == "risk_ratio":
        low = result.ci.low
        assert row.e_value_ci == pytest.approx(low + np.sqrt(low * (low - 1)))


@pytest.mark.parametrize("outcome_model", ["auto", None])
def test_the_threshold_curve_is_what_each_option_gives(outcome_model):
    table, score = linear_study(spread=2)
    shared = {"propensity": score, "outcome_model": outcome_model}
    curve = run(table, **shared).diagnostics.thresholds
    rows = {row.method: row for row in curve if row.threshold == 0.05}
    for name, options in {
        "coarse": {"floor": 0.05},
        "clipped": {"method": "aipw", "clip": 0.05},
    }.items():
        own = run(table, **shared, **options)
        assert (rows[name].ci_low, rows[name].ci_high) == pytest.approx(own.ci)
    assert rows["trimmed"].rows_touched == (np.abs(score - 0.5) > 0.45).sum()
    if outcome_model is None:
        trimmed = run(table, propensity=score, method="trimmed", trim=0.05)
        assert rows["trimmed"].estimate == pytest.approx(trimmed.estimate)


@pytest.mark.parametrize("scale", ["difference", "risk_ratio"])
def test_the_guarantee_curve_is_what_lipschitz_gives(scale):
    table, score = linear_study(n=300, spread=1.5)
    table["y"] = (np.random.default_rng(1).random(300) < expit(3 * table["t"] - 1.5)).astype(int)
    options = {"propensity": score, "method": "aipw", "clip": 0.1, "scale": scale}
    options["outcome_model"] = "linear"
    found = run(table, **options).diagnostics
    row = found.guarantees[3]
    direct = run(table, lipschitz=row.lipschitz, **options)
    assert (row.ci_low, row.ci_high) == pytest.approx(direct.ci)

    tip = found.tipping_points[0]
    edge = run(table, lipschitz=tip.lipschitz, **options)
    assert tip.lipschitz > 0
    assert edge.ci.low == pytest.approx(float(scale != "difference"), abs=1e-7)


def test_the_least_lipschitz_constant_is_a_lower_bound():
    table, score = linear_study(n=1500)  # the treated mean is 1 + 2 x1 + x2 / 2
    assert 1 < run(table, propensity=score).diagnostics.least_lipschitz <= 2.5
