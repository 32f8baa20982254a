import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from studies import METHODS, linear_study, run

import coarseipw

TABLE, SCORE = linear_study(spread=2.5)


def test_each_compared_method_is_what_estimate_gives():
    comparison = coarseipw.compare(TABLE, "t", "y", ["x1", "x2"], trim=0.05, clip=0.02)
    assert sorted(comparison) == sorted(METHODS)
    own = {"trimmed": {"trim": 0.05}, "ipw": {"clip": 0.02}, "aipw": {"clip": 0.02}}
    for method, result in comparison.items():
        assert result.to_dict() == run(TABLE, method=method, **own.get(method, {})).to_dict()


def test_a_comparison_fits_its_models_once():
    fits = []

    class Counting(LogisticRegression):
        def fit(self, x, y):
            fits.append(len(y))
            return super().fit(x, y)

    coarseipw.compare(TABLE, "t", "y", propensity_model=Counting(), folds=3)
    assert len(fits) == 3


def test_methods_that_do_not_suit_are_listed_unless_asked_for():
    comparison = coarseipw.compare(TABLE, "t", "y", estimand="att")
    assert set(comparison.to_dict()["skipped"]) == {"overlap", "balls"}
    assert "(balls) Not run" in str(comparison)
    with pytest.raises(coarseipw.InputError, match="does not support"):
        coarseipw.compare(TABLE, "t", "y", estimand="att", methods=["ipw", "balls"])


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
def test_the_usual_formula_turns_coarse_scores_into_the_weights(estimand):
    table = coarseipw.weights(TABLE, "t", ["x1", "x2"], estimand=estimand, propensity=SCORE)
    e, t = table.coarse_score, TABLE["t"]
    tilt = {"ate": 1, "att": e, "atc": 1 - e}[estimand]
    assert table.weight == pytest.approx(tilt / np.where(t, e, 1 - e))
    assert table.score == pytest.approx(SCORE)
    assert not np.allclose(e, SCORE)


def test_weights_keep_every_row_in_order_and_ignore_the_outcome():
    frame = pd.DataFrame(TABLE, index=np.arange(400)[::-1]).astype({"t": float})
    frame.iloc[[3, 7], 0] = np.nan
    options = {"covariates": ["x1", "x2"], "propensity_model": "logistic"}
    table = coarseipw.weights(frame, "t", **options).to_pandas()
    assert list(table["row"]) == list(range(1, 401))
    assert list(np.flatnonzero(table["weight"] == 0)) == [3, 7]
    assert list(table["arm"].astype(float).fillna(-1)) == list(frame["t"].fillna(-1))
    assert table.equals(coarseipw.weights(frame.drop(columns="y"), "t", **options).to_pandas())


def test_weights_warn_that_an_outcome_may_be_among_the_default_covariates():
    warnings = coarseipw.weights(TABLE, "t", propensity=SCORE).warnings
    assert any("'y'" in warning and "exclude=" in warning for warning in warnings)
