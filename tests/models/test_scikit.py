"""The user's learners, as people build them."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier, StackingClassifier, StackingRegressor
from sklearn.linear_model import LassoCV, LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from studies import covers, linear_study, run

FRAME = pd.DataFrame(linear_study()[0]).assign(xg=list("uvw") * 133 + ["u"])
WEIGHTS = np.exp(FRAME.x1 * FRAME.t)


def scores(learner, **options):
    return run(FRAME, method="ipw", propensity_model=learner, **options).scores


def plain():
    return LogisticRegression(C=1e6, tol=1e-10)


def test_a_pipeline_picks_the_users_columns_by_name():
    columns = make_column_transformer((StandardScaler(), ["x1", "x2"]), (OneHotEncoder(), ["xg"]))
    assert scores(make_pipeline(columns, plain())) == pytest.approx(scores(plain()), abs=1e-4)


@pytest.mark.parametrize("is_routed", [False, True])
def test_weights_reach_the_last_step_of_a_searched_pipeline(is_routed):
    pipeline = make_pipeline(StandardScaler(), plain())
    search = GridSearchCV(pipeline, {"logisticregression__max_iter": [500]}, cv=2)
    expected = scores(plain(), weights=WEIGHTS)
    assert np.abs(expected - scores(plain())).max() > 0.05
    with sklearn.config_context(enable_metadata_routing=is_routed):
        assert scores(search, weights=WEIGHTS) == pytest.approx(expected, abs=1e-4)


def test_a_super_learner():
    classifier = StackingClassifier([("a", plain()), ("b", LogisticRegression(C=0.1))], cv=2)
    regressor = StackingRegressor([("a", LinearRegression())], cv=2)
    assert covers(
        run(FRAME, method="aipw", propensity_model=classifier, outcome_model=regressor), 1
    )


def test_the_seed_reaches_splitters_and_candidates():
    grid = GridSearchCV(Pipeline([("c", plain())]), {"c": [RandomForestClassifier(3)]}, cv=2)
    lasso = LassoCV(cv=KFold(3, shuffle=True))
    options = {"method": "aipw", "clip": 0.1, "propensity_model": grid, "outcome_model": lasso}
    assert run(FRAME, **options).estimate == run(FRAME, **options).estimate
    assert lasso.cv.random_state is None
