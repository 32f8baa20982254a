"""The other packages, set up as their users usually do. Each returns (estimate, low, high)."""

import warnings

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

BOOSTED = {"n_estimators": 100, "num_leaves": 8, "learning_rate": 0.05, "verbose": -1, "n_jobs": 1}
FOREST = {"n_estimators": 50, "min_samples_leaf": 5, "random_state": 0}


def arrays(study):
    x = np.column_stack([values for name, values in study.data.items() if name.startswith("x")])
    return x, study.data["treatment"], study.data["outcome"]


def logistic():
    return make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))


def doubleml(study, regressor, classifier, predictions=None):
    """Five folds and DoubleML's default clipping. It gets the scores wherever we get them."""
    from doubleml import DoubleMLData, DoubleMLIRM

    x, treated, y = arrays(study)
    known = dict(predictions or {})
    if study.propensity is not None:
        known["ml_m"] = study.propensity
    np.random.seed(0)  # noqa: NPY002 - DoubleML draws its folds from the global state
    outcome_learner = classifier if np.isin(y, [0, 1]).all() else regressor
    with warnings.catch_warnings(action="ignore"):
        model = DoubleMLIRM(DoubleMLData.from_arrays(x, y, treated), outcome_learner, classifier)
        given = {"d": {name: values[:, None] for name, values in known.items()}}
        model.fit(external_predictions=given if known else None)
    return model.coef[0], *model.confint().iloc[0]


def doubleml_linear(study):
    return doubleml(study, LinearRegression(), logistic())


def doubleml_lightgbm(study):
    return doubleml(study, LGBMRegressor(**BOOSTED), LGBMClassifier(**BOOSTED))


def doubleml_forest(study):
    regressor = RandomForestRegressor(max_features=0.5, **FOREST)
    return doubleml(study, regressor, RandomForestClassifier(**FOREST))


def econml(study):
    from econml.dr import LinearDRLearner

    x, treated, y = arrays(study)
    learner = LinearDRLearner(
        model_propensity=LGBMClassifier(**BOOSTED),
        model_regression=LGBMRegressor(**BOOSTED),
        min_propensity=0.01,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore"):
        learner.fit(y, treated, W=x)
        return float(learner.ate()), *map(float, learner.ate_interval())


def causallib(study):
    from causallib.estimation import IPW

    x, treated, y = arrays(study)
    x, treated, y = pd.DataFrame(x), pd.Series(treated), pd.Series(y)
    with warnings.catch_warnings(action="ignore"):
        means = IPW(logistic()).fit(x, treated).estimate_population_outcome(x, treated, y)
    return means[1] - means[0], np.nan, np.nan


PEERS = {
    run.__name__: run
    for run in (doubleml_linear, doubleml_lightgbm, causallib, econml, doubleml_forest)
}
