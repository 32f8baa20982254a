"""The other packages, set up as their users usually do. Each gives a Case's Answer."""

import warnings

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from scipy.special import ndtr
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.accuracy.case import Answer

BOOSTED = {"n_estimators": 100, "num_leaves": 8, "learning_rate": 0.05, "verbose": -1, "n_jobs": 1}
FOREST = {"n_estimators": 50, "min_samples_leaf": 5, "random_state": 0}


def is_binary(y):
    return bool(np.isin(y, [0, 1]).all())


def logistic():
    return make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))


def doubleml(case, regressor, classifier, predictions=None):
    """Five folds and DoubleML's default clipping. It gets the scores wherever we get them."""
    from doubleml import DoubleMLData, DoubleMLIRM

    x, treated, y = case.arrays()
    known = dict(predictions or {})
    if case.propensity is not None:
        known["ml_m"] = case.propensity
    np.random.seed(0)  # noqa: NPY002 - DoubleML draws its folds from the global state
    outcome_learner = classifier if is_binary(y) else regressor
    with warnings.catch_warnings(action="ignore"):
        data, score = DoubleMLData.from_arrays(x, y, treated), {"ate": "ATE", "att": "ATTE"}
        model = DoubleMLIRM(data, outcome_learner, classifier, score=score[case.estimand])
        given = {"d": {name: values[:, None] for name, values in known.items()}}
        model.fit(external_predictions=given if known else None)
    return Answer(model.coef[0], *model.confint().iloc[0])


def doubleml_linear(case):
    return doubleml(case, LinearRegression(), logistic())


def doubleml_lightgbm(case):
    return doubleml(case, LGBMRegressor(**BOOSTED), LGBMClassifier(**BOOSTED))


def doubleml_forest(case):
    regressor = RandomForestRegressor(max_features=0.5, **FOREST)
    return doubleml(case, regressor, RandomForestClassifier(**FOREST))


def econml(case):
    from econml.dr import LinearDRLearner

    x, treated, y = case.arrays()
    learner = LinearDRLearner(
        model_propensity=LGBMClassifier(**BOOSTED),
        model_regression=LGBMRegressor(**BOOSTED),
        min_propensity=0.01,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore"):
        learner.fit(y, treated, W=x)
        return Answer(float(learner.ate()), *map(float, learner.ate_interval()))


def causallib(case):
    from causallib.estimation import IPW

    x, treated, y = case.arrays()
    x, treated, y = pd.DataFrame(x), pd.Series(treated), pd.Series(y)
    with warnings.catch_warnings(action="ignore"):
        means = IPW(logistic()).fit(x, treated).estimate_population_outcome(x, treated, y)
    return Answer(means[1] - means[0])


def causal_forest(case):
    """EconML's forest, with the doubly robust average of its out-of-bag effects."""
    from econml.dml import CausalForestDML

    x, treated, y = case.arrays()
    forest = CausalForestDML(
        model_y=LGBMRegressor(**BOOSTED),
        model_t=LGBMClassifier(**BOOSTED),
        discrete_treatment=True,
        cv=5,
        n_jobs=1,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore"):
        forest.fit(y, treated, X=x)
    if case.estimand == "att":
        return Answer.normal(forest.att_(T=1).item(), forest.att_stderr_(T=1).item())
    return Answer.normal(forest.ate_.item(), forest.ate_stderr_.item())


def bcf(case):
    """stochtree's Bayesian causal forest at its default length, given a held-out score."""
    from stochtree import BCFModel, OutcomeModel

    x, treated, y = case.arrays()
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    model, options = BCFModel(), {"random_seed": 0}
    if is_binary(y):
        options |= {
            "outcome_model": OutcomeModel("binary", "probit"),
            "sample_sigma2_global": False,
        }
    with warnings.catch_warnings(action="ignore"):
        classifier = LGBMClassifier(**BOOSTED)
        score = cross_val_predict(classifier, x, treated, cv=folds, method="predict_proba")[:, 1]
        model.sample(x, treated * 1.0, y, propensity_train=score, general_params=options)
    effects = model.tau_hat_train  # (rows, posterior draws)
    if is_binary(y):
        control = model.y_hat_train - treated[:, None] * effects
        effects = ndtr(control + effects) - ndtr(control)
    effects = effects[case.target]
    variance = effects.mean(axis=0).var(ddof=1)
    if case.effect_in == "population":
        variance += effects.var(axis=0).mean() / len(effects)
    return Answer.normal(effects.mean(), np.sqrt(variance))


PEERS = {
    run.__name__: run
    for run in (doubleml_linear, doubleml_lightgbm, causallib, econml, doubleml_forest)
}
# These also estimate the effect on the treated.
STRONGEST = {run.__name__: run for run in (bcf, causal_forest, doubleml_lightgbm)}
