"""Arguments that make no sense are refused with a cause and a remedy."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from studies import linear_study, run

import coarseipw
from coarseipw._methods.table import METHODS

TABLE, SCORE = linear_study(n=120)
ROW = np.arange(120)
NO_EVENTS = {"y": (TABLE["y"] > 0) * (1 - TABLE["t"])}
THREE_ARMS = {"t": ROW % 3}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"method": "corse"}, "Did you mean 'coarse'"),
        ({}, {"estimand": "late"}, "choices are 'ate', 'att' and 'atc'"),
        ({}, {"level": 95}, "give 0.95"),
        ({}, {"seed": -1}, "whole number from 0"),
        ({}, {"seed": None}, "whole number from 0"),
        ({}, {"folds": 1}, "whole number from 2"),
        ({}, {"folds": 500}, "more than the 120 rows"),
        ({}, {"folds": TABLE["t"]}, "one fold"),
        ({}, {"folds": ROW % 2, "repeats": 3}, "fixed labels"),
        ({}, {"n_jobs": 0}, "-1 for every core"),
        ({}, {"normalize": "no"}, "True or False"),
        ({}, {"clip": 0.01}, "no meaning for the method 'coarse'.*ipw or aipw"),
        ({}, {"method": "ipw", "clip": 0.6}, "below 0.5"),
        ({}, {"method": "trimmed", "trim": 0.4999}, "fewer than two rows"),
        ({}, {"method": "balls", "radius": 0}, "above 0"),
        ({}, {"method": "balls", "covariates": []}, "Balls need covariates"),
        ({}, {"method": "balancing"}, "needs balancing_score="),
        ({}, {"lipschitz": float("nan")}, "must be a number"),
        ({}, {"propensity": 0 * SCORE}, "no row any chance of arm '1'"),
        ({}, {"propensity_error": 0.01}, "also needs lipschitz="),
        ({}, {"propensity": SCORE, "propensity_model": "logistic"}, "Give one"),
        ({}, {"predictions": (SCORE, SCORE), "outcome_model": "linear"}, "Give one"),
        ({}, {"partition": ROW % 2, "floor": 0.1}, "fixes the cells"),
        ({}, {"method": "ipw", "outcome_covariates": "x1"}, "none is fitted"),
        ({}, {"propensity_model": LinearRegression()}, "predict_proba"),
        ({}, {"propensity_model": LogisticRegression}, r"Write LogisticRegression\(\)"),
        ({}, {"propensity_model": LogisticRegression(C=-1)}, "LogisticRegression failed"),
        ({}, {"propensity_model": KNeighborsClassifier(), "weights": ROW + 1}, "sample_weight"),
        ({}, {"outcome_model": LogisticRegression()}, "Give a regressor"),
        ({}, {"scale": "risk_ratio"}, "needs an outcome with two values"),
        ({}, {"cluster": TABLE["t"] * (1 + ROW % 9), "method": "neyman"}, "two clusters"),
        (NO_EVENTS, {"scale": "risk_ratio"}, "Arm '1' has no events.*difference"),
        (THREE_ARMS, {"estimand": "att"}, "focal="),
        (THREE_ARMS, {"propensity_model": "probit"}, "multinomial"),
    ],
)
def test_refusal(change, options, message):
    with pytest.raises(coarseipw.InputError, match=message):
        run(TABLE | change, **options)


NEEDS = {
    "att": ({}, {"estimand": "att"}),
    "target": ({}, {"target": {"x1": TABLE["x1"] / 2, "x2": TABLE["x2"]}}),
    "arms": (THREE_ARMS, {}),
    "cluster": ({}, {"cluster": ROW // 3}),
    "weights": ({}, {"weights": 1 + ROW % 3}),
    "by": ({}, {"by": ROW % 2}),
    "missing_outcome": (
        {"y": np.where(ROW % 5, TABLE["y"], np.nan)},
        {"missing_outcome": "weight"},
    ),
    "lipschitz": ({}, {"lipschitz": 3}),
}


@pytest.mark.parametrize("feature", NEEDS)
@pytest.mark.parametrize("method", METHODS)
def test_each_method_does_just_what_the_table_says(method, feature):
    change, options = NEEDS[feature]
    options = options | {"method": method}
    if method == "balancing":
        options["balancing_score"] = TABLE["x1"] > 0
    if feature in METHODS[method].lacks:
        with pytest.raises(
            coarseipw.InputError, match=r"does not support.*does: coarse|no values for the rows"
        ):
            run(TABLE | change, **options)
    else:
        result = run(TABLE | change, **options)
        assert result.ci.low < result.estimate < result.ci.high < np.inf


def test_covariates_that_separate_the_arms_together_are_reported():
    table = TABLE | {"t": TABLE["x1"] + TABLE["x2"] > 0}
    textbook = run(table, method="ipw", propensity_model="logistic")
    assert any("no finite solution" in warning for warning in textbook.warnings)
    for result in (textbook, run(table)):
        assert any("no comparable rows" in warning for warning in result.warnings)


def test_a_misspelt_keyword_gets_the_nearest_one():
    with pytest.raises(coarseipw.InputError, match="Did you mean estimand="):
        coarseipw.compare(TABLE, "t", "y", estimands="att")
    with pytest.raises(coarseipw.InputError, match=r"outcome= has no meaning for weights\(\)"):
        coarseipw.weights(TABLE, "t", outcome="y")
