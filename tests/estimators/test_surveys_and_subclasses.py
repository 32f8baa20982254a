"""Values from R's survey, MatchIt and sandwich packages."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import coarseipw

LALONDE = "age + educ + C(race) + married + nodegree + re74 + re75"
SURVEY = {"strata": "SDMVSTRA", "cluster": "SDMVPSU", "weights": "WTMEC2YR"}


def six_digits(*values):
    return pytest.approx(values, rel=2e-6)


@pytest.fixture(scope="module")
def nhanes(data_dir):
    return pd.read_csv(data_dir / "nhanes_survey.csv").dropna(subset="HI_CHOL")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"method": "neyman"}, (0.02234869, 0.007483024)),
        ({"method": "ipw"}, (0.02124181, 0.007459484)),
        ({"method": "ipw", "estimand": "att"}, (0.02055284, 0.007455743)),
    ],
)
def test_a_complex_survey(nhanes, options, expected):
    score = smf.logit("female ~ C(race) + C(agecat)", nhanes).fit(disp=False).predict()
    result = coarseipw.estimate(
        nhanes, "female", "HI_CHOL", [], propensity=score, **SURVEY | options
    )
    assert (result.estimate, result.std_error) == six_digits(*expected)
    assert np.ptp(result.ci) / 2 == pytest.approx(2.119905 * result.std_error)  # t on 16 degrees


@pytest.mark.parametrize(
    ("estimand", "expected"),
    [("ate", (0.02023807, 0.007378054)), ("att", (0.02160707, 0.00747407))],
)
def test_a_complex_survey_with_a_weighted_logit(nhanes, estimand, expected):
    roles = nhanes, "female", "HI_CHOL", "C(race) + C(agecat)"
    options = SURVEY | {"method": "ipw", "estimand": estimand}
    fitted = coarseipw.estimate(*roles, propensity_model="logistic", **options)
    known = coarseipw.estimate(*roles, propensity=fitted.scores, **options)
    assert (fitted.estimate, known.std_error) == six_digits(*expected)


@pytest.mark.parametrize(
    ("blocks", "estimand", "expected"),
    [
        (6, "ate", (-581.4812, 1240.245)),
        (6, "att", (1359.488, 827.4720)),
        (5, "ate", (-593.5724, 1358.928)),
        (5, "att", (663.8873, 837.7661)),
    ],
)
def test_subclassification(data_dir, blocks, estimand, expected):
    options = {"method": "subclass", "propensity_model": "logistic", "estimand": estimand}
    path = data_dir / "lalonde_matchit.csv"
    result = coarseipw.estimate(path, "treat", "re78", LALONDE, blocks=blocks, **options)
    assert (result.estimate, result.std_error) == six_digits(*expected)


@pytest.mark.parametrize(
    ("estimand", "expected"), [("ate", (1.034981, 0.1325139)), ("att", (1.236427, 0.1416298))]
)
def test_a_ratio_of_means(data_dir, estimand, expected):
    options = {"method": "ipw", "propensity_model": "logistic", "estimand": estimand}
    path = data_dir / "lalonde_matchit.csv"
    result = coarseipw.estimate(path, "treat", "re78", LALONDE, scale="ratio", **options)
    assert (result.estimate, result.std_error) == six_digits(*expected)
