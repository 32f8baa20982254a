"""Values published by Stata, DoubleML, PSweight and textbooks, or computed with statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.linear_model import LinearRegression, LogisticRegression
from studies import NHEFS

import coarseipw

NHEFS_TERMS = (
    "sex + race + age + I(age**2) + C(education) + smokeintensity + I(smokeintensity**2)"
    " + smokeyrs + I(smokeyrs**2) + C(exercise) + C(active) + wt71 + I(wt71**2)"
)
CATTANEO_TERMS = "mmarried + mage + I(mage**2) + fbaby + medu"
NCDS_TERMS = (
    "white + maemp + C(scht) + C(qmab) + C(qmab2) + C(qvab) + C(qvab2) + sib_u"
    " + paed_u*agepa + maed_u*agema"
)
LOGIT_IPW = {"method": "ipw", "propensity_model": "logistic"}


def assert_printed_as(value, text):
    """To the last digit that the source prints."""
    assert value == pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


def assert_matches(result, estimate, std_error=None):
    assert_printed_as(result.estimate, estimate)
    if std_error:
        assert_printed_as(result.std_error, std_error)


@pytest.fixture(scope="module")
def nhefs():
    table = pd.read_csv(NHEFS).dropna(subset="wt82_71")
    table["score"] = smf.logit(f"qsmk ~ {NHEFS_TERMS}", table).fit(disp=0).predict()
    for arm, rows in table.groupby("qsmk"):
        table[f"mu{arm}"] = smf.ols(f"wt82_71 ~ {NHEFS_TERMS}", rows).fit().predict(table)
    return table


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (LOGIT_IPW, ("3.440535", "0.487073")),
        ({"method": "ipw", "propensity": "score"}, ("3.440535", "0.525494")),
        (LOGIT_IPW | {"normalize": False}, ("3.42401",)),
        (LOGIT_IPW | {"estimand": "att"}, ("3.33626", "0.490959")),
        (LOGIT_IPW | {"outcome_model": "linear", "normalize": False}, ("3.37326",)),
        (
            {"method": "aipw", "propensity": "score", "predictions": "mu0,mu1", "normalize": False},
            ("3.37326", "0.472693"),
        ),
        ({"method": "neyman"}, ("2.540581",)),
    ],
)
def test_nhefs(nhefs, options, expected):
    assert_matches(coarseipw.estimate(nhefs, "qsmk", "wt82_71", NHEFS_TERMS, **options), *expected)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"method": "ipw"}, ("-230.6886", "25.815")),
        ({"method": "ipw", "estimand": "att"}, ("-225.1773", "23.66")),
        (
            {
                "method": "aipw",
                "outcome_model": "linear",
                "outcome_covariates": "prenatal1 + mmarried + mage + fbaby",
                "normalize": False,
            },
            ("-230.9892", "26.21"),
        ),
    ],
)
def test_cattaneo_as_in_stata(data_dir, options, expected):
    file = data_dir / "cattaneo2.csv"
    result = coarseipw.estimate(
        file, "mbsmoke", "bweight", CATTANEO_TERMS, propensity_model="probit", **options
    )
    assert_matches(result, *expected)


@pytest.mark.parametrize(
    "models",
    [
        ("logistic", "linear"),
        (LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12), LinearRegression()),
    ],
)
@pytest.mark.filterwarnings("ignore:Setting penalty=None")
def test_cattaneo_as_in_doubleml(data_dir, models):
    result = coarseipw.estimate(
        data_dir / "cattaneo2.csv",
        "mbsmoke",
        "bweight",
        "prenatal1,mmarried,fbaby,mage,medu",
        method="aipw",
        propensity_model=models[0],
        outcome_model=models[1],
        folds=np.arange(4642) >= 2321,
        normalize=False,
    )
    assert_matches(result, "-231.81039", "23.48205")


def test_right_heart_catheterisation(data_dir):
    file, terms = data_dir / "rhc.csv.gz", "sex + age + edu + race + ca"
    assert_matches(coarseipw.estimate(file, "swang1", "dth30", terms, **LOGIT_IPW), "0.0832939")


@pytest.mark.parametrize(
    ("method", "expected"),
    [("ipw", ("0.192543", "0.021122")), ("overlap", ("0.179129", "0.015609"))],
)
def test_ncds_as_in_psweight(data_dir, method, expected):
    options = LOGIT_IPW | {"method": method}
    result = coarseipw.estimate(data_dir / "ncds.csv", "Dany", "wage", NCDS_TERMS, **options)
    assert_matches(result, *expected)


def test_ncds_three_arms_as_in_psweight(data_dir):
    options = LOGIT_IPW | {"reference": "None", "scale": "risk_ratio"}
    result = coarseipw.estimate(data_dir / "ncds.csv", "Dmult", "wagebin", NCDS_TERMS, **options)
    (effect,) = [effect for effect in result.effects if effect.arm == ">=A/eq"]
    # PSweight prints 0.607027 from a quasi-Newton fit. The exact maximum is checked below.
    assert_printed_as(np.log(effect.estimate), "0.60703")
    assert_printed_as(effect.std_error, "0.115771")

    table = pd.read_csv(data_dir / "ncds.csv", keep_default_na=False)
    table["arm"] = table["Dmult"].map({"None": 0, ">=A/eq": 1}).fillna(2)
    scores = smf.mnlogit(f"arm ~ {NCDS_TERMS}", table).fit(disp=0).predict()
    risks = [
        np.average(table["wagebin"], weights=(table["arm"] == a) / scores[:, a]) for a in (0, 1)
    ]
    assert effect.estimate == pytest.approx(risks[1] / risks[0], rel=1e-9)


def test_nsw_experiment(data_dir):
    result = coarseipw.estimate(data_dir / "nsw_experimental.csv", "treat", "re78", method="neyman")
    assert_matches(result, "1794.342", "671.0")


@pytest.mark.parametrize(
    ("estimand", "normalize", "expected"), [("ate", False, "7859"), ("ate", True, "-10086")]
)
def test_ipw_breaks_on_psid_as_reported(data_dir, estimand, normalize, expected):
    options = LOGIT_IPW | {"estimand": estimand, "normalize": normalize}
    result = coarseipw.estimate(data_dir / "nsw_psid1.csv", "treat", "re78", **options)
    assert_matches(result, expected)
    assert any("cannot support the ATE" in warning for warning in result.warnings)
