"""In pieces against in memory: exactly where nothing is drawn, else to a fraction of an error."""

from types import SimpleNamespace as Record

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, softmax

import coarseipw
from coarseipw._analysis.models import Models
from coarseipw._analysis.run import analyse
from coarseipw._diagnostics.covariate_balance import balance_of
from coarseipw._distributed.analysis.fits import fit_models
from coarseipw._distributed.analysis.risks import risk_over_pieces
from coarseipw._inference.means import Terms, risk_in_range
from coarseipw._study.build import build_study
from coarseipw._study.roles import Roles

X = ["x1", "x2"]
KNOWN = {"method": "ipw", "propensity": "e"}


def both(frame, pieces, covariates=X, **options):
    return [coarseipw.estimate(data, "t", "y", covariates, **options) for data in (pieces, frame)]


def roughly(value):
    if isinstance(value, dict):
        return {key: roughly(item) for key, item in value.items()}
    if isinstance(value, list):
        return [roughly(item) for item in value]
    return pytest.approx(value, rel=1e-7) if isinstance(value, float) else value


def assert_same_report(result, expected):
    assert result.to_dict() == roughly(expected.to_dict())


def assert_same_errors(result, expected):
    """Newton's method stops a ten-thousandth of an error from the maximum."""
    for own, other in zip(result.effects, expected.effects, strict=True):
        assert own.estimate == pytest.approx(other.estimate, abs=1e-6)
        assert own.ci == pytest.approx(other.ci, abs=1e-4 * other.std_error)
    assert result.to_dict()["models"] == expected.to_dict()["models"]


def assert_close(result, expected):
    assert abs(result.estimate - expected.estimate) < 0.5 * expected.std_error
    assert np.ptp(result.ci) == pytest.approx(np.ptp(expected.ci), rel=0.1)


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
@pytest.mark.parametrize(
    "options",
    [{}, {"weights": "w", "cluster": "clinic"}, {"normalize": False, "clip": 0.05, "level": 0.9}],
    ids=["plain", "design", "clipped"],
)
def test_known_scores_give_the_whole_report_of_one_table(study, split, estimand, options):
    frame = study()
    assert_same_report(*both(frame, split(frame), estimand=estimand, **KNOWN, **options))


def test_known_scores_give_the_formula_of_hajek(study, split, sample_of):
    sample_of(200)
    frame = study()
    result = coarseipw.estimate(split(frame), "t", "y", X, **KNOWN)
    weights = [(1 - frame.t) / (1 - frame.e), frame.t / frame.e]
    means = [np.average(frame.y, weights=w) for w in weights]
    parts = [w * (frame.y - mean) / w.sum() for w, mean in zip(weights, means, strict=True)]
    assert result.estimate == pytest.approx(means[1] - means[0])
    assert result.std_error == pytest.approx(np.linalg.norm(parts[1] - parts[0]))


@pytest.mark.parametrize("scale", ["difference", "risk_ratio", "odds_ratio"])
def test_binary_scales(study, split, scale):
    frame = study().assign(y=lambda f: np.where(f.y > 1, "yes", "no"))
    assert_same_report(*both(frame, split(frame), scale=scale, cluster="clinic", **KNOWN))


def test_few_clusters_and_no_events_are_warned_of_alike(study, split):
    frame = study().assign(y=lambda f: (f.y > 2) & (f.t == 1), clinic=lambda f: f.clinic % 8)
    result, expected = both(frame, split(frame), cluster="clinic", **KNOWN)
    assert_same_report(result, expected)
    assert "only 8 clusters" in str(result.warnings)
    assert result.bias_allowance > 0


@pytest.mark.parametrize(
    "options",
    [
        {"method": "ipw", "propensity_model": "logistic"},
        {"method": "ipw", "propensity_model": "probit", "estimand": "att", "weights": "w"},
        {"method": "ipw", "propensity_model": "logistic", "clip": 0.1, "normalize": False},
        {"method": "aipw", "propensity": "e", "outcome_model": "linear", "estimand": "atc"},
        {"method": "aipw", "propensity_model": "logistic", "outcome_model": "linear"}
        | {"cluster": "clinic", "weights": "w"},
    ],
    ids=str,
)
def test_textbook_models_are_fitted_on_every_row(study, split, sample_of, options):
    sample_of(200)
    frame = study()
    assert_same_errors(*both(frame, split(frame.sort_values("t")), **options))


def test_logistic_weights_are_those_of_statsmodels(study, split, sample_of):
    sample_of(200)
    frame = study()
    score = sm.Logit(frame.t, sm.add_constant(frame[X])).fit(disp=False).predict()
    weights = np.where(frame.t, 1 / score, 1 / (1 - score))
    expected = sm.WLS(frame.y, sm.add_constant(frame.t), weights).fit().params["t"]
    result = coarseipw.estimate(
        split(frame), "t", "y", X, method="ipw", propensity_model="logistic"
    )
    assert result.estimate == pytest.approx(expected)


def test_three_arms(split, sample_of):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 2))
    scores = softmax(x @ [[0, 0.6, -0.4], [0, 0.3, 0.5]] + [0, -1, -2], axis=1)
    arm = (rng.random((3000, 1)) > scores.cumsum(axis=1)).sum(axis=1)
    frame = pd.DataFrame(np.column_stack([x, scores]), columns=[*X, "a", "b", "c"])
    frame = frame.assign(t=np.array(list("abc"))[arm], y=x[:, 0] + arm + rng.normal(size=3000))
    options = {"method": "ipw", "propensity": "c=c,a=a,b=b", "contrasts": "pairs"}
    assert_same_report(*both(frame, split(frame), reference="b", **options))
    options = {"method": "aipw", "propensity_model": "logistic", "outcome_model": "linear"}
    sample_of(1500)
    assert_same_errors(*both(frame, split(frame), **options))
    assert_close(*both(frame, split(frame)))


@pytest.mark.parametrize(
    "options",
    [
        {"estimand": "att", "cluster": "clinic"},
        {"estimand": "atc", "weights": "w", "propensity": "e"},
        {"method": "aipw", "propensity": "e"},
        {"propensity_model": "logistic"},
        {"floor": 0.1, "normalize": False, "folds": 3},
    ],
    ids=str,
)
def test_flexible_models(study, split, options):
    frame = study(3000)
    result, expected = both(frame, split(frame), **options)
    assert_close(result, expected)
    assert result.to_dict()["models"] == expected.to_dict()["models"]


def test_the_same_folds_give_the_same_correction(study, split, monkeypatch):
    """With the draws out of the way, what is left is the algebra, which must agree."""
    seen = []

    def watched(split_study, settings):
        seen.append((split_study.sample, settings))
        return fit_models(split_study, settings)

    monkeypatch.setattr("coarseipw._distributed.analysis.run.fit_models", watched)
    options = {"weights": "w", "cluster": "clinic", "floor": 0, "estimand": "att"}
    result = coarseipw.estimate(split(study()), "t", "y", X, **options)
    ((sample, settings),) = seen
    analysis = analyse([Models(sample, settings)], settings)
    for name in ("values", "sampling", "allowance", "freedom"):
        expected = getattr(analysis.estimates, name)
        assert getattr(result._estimates, name) == pytest.approx(expected, rel=1e-4)
    expected = balance_of(sample, analysis.weighting, analysis.corrected_weights)
    for own, other in zip(result._balance, expected, strict=True):
        assert own.smd_corrected == pytest.approx(other.smd_corrected, abs=1e-6)


def test_no_weight_exceeds_the_floor_and_the_weights_stay_balanced(study, split, sample_of):
    sample_of(1000)
    frame = study(6000, spread=3)
    result, expected = both(frame, split(frame), propensity="e", floor=0.05)
    assert result.tuning["outliers"] == expected.tuning["outliers"]
    assert result.tuning["share_moved"] == pytest.approx(expected.tuning["share_moved"])
    for own, other in zip(result.arms, expected.arms, strict=True):
        assert own.effective_size == pytest.approx(other.effective_size, rel=0.03)
    table = balance_of(expected._analysis.models.study, expected._analysis.weighting, None)
    for own, other in zip(result._balance, table, strict=True):
        assert own.smd_after == pytest.approx(other.smd_after, abs=0.02)


def test_a_floor_that_no_cell_can_reach_is_noted(study, split):
    frame = study(400)
    result, expected = both(frame, split(frame), propensity="e", floor=0.9)
    assert result.notes == expected.notes
    assert "form one cell" in result.notes[-1]
    assert [arm.effective_size for arm in result.arms] == pytest.approx(np.bincount(frame.t))


def test_a_rare_arm_is_kept_and_its_scores_are_put_back_to_scale(split, sample_of):
    sample_of(2000)
    rng = np.random.default_rng(0)
    x1, x2 = rng.normal(size=(2, 20_000))
    t = rng.random(20_000) < expit(0.8 * x1 - 4)
    frame = pd.DataFrame({"x1": x1, "x2": x2, "t": t, "y": 5 + x1 + t + rng.normal(size=20_000)})
    result = coarseipw.estimate(
        split(frame), "t", "y", method="ipw", estimand="att", normalize=False
    )
    # Unnormalised weights sum to the treated rows only if the scores are on the table's scale.
    assert result.arms[0].mean == pytest.approx(5 + x1[t].mean(), rel=0.05)
    assert result.arms[1].rows == t.sum()


def test_equal_rows_do_not_widen_the_interval(split, sample_of):
    """There are 16 distinct rows. Folds or a sample by content alone would take them whole."""
    sample_of(3000)
    rng = np.random.default_rng(0)
    x1, x2 = rng.integers(0, 2, (2, 12_000))
    t = (rng.random(12_000) < 0.2 + 0.4 * x1 + 0.2 * x2).astype(int)
    y = (rng.random(12_000) < 0.2 + 0.3 * x1 + 0.2 * t).astype(int)
    frame = pd.DataFrame({"x1": x1, "x2": x2, "t": t, "y": y})
    cells = frame.groupby([*X, "t"]).y.agg(["mean", "sem", "size"]).unstack()
    share = cells["size"].sum(axis=1) / len(frame)
    stratified = share @ (cells["mean"][1] - cells["mean"][0])
    error = np.sqrt(share**2 @ (cells["sem"] ** 2).sum(axis=1))
    result = coarseipw.estimate(split(frame), "t", "y")
    assert abs(result.estimate - stratified) < 0.3 * error
    assert result.std_error == pytest.approx(error, rel=0.05)
    resorted = coarseipw.estimate(split(frame.sort_values(["y", "t"]), 5, 7000), "t", "y")
    assert resorted.estimate == pytest.approx(result.estimate, abs=1e-3 * error)


def test_poor_overlap_is_warned_of_from_the_sample(study, split, sample_of):
    sample_of(3000)
    frame = study(12_000).assign(e=lambda f: np.where(f.x1 > 0.2, 1e-5, f.e))
    frame["t"] *= frame.x1 <= 0.2
    for result in both(frame, split(frame), **KNOWN):
        (warning,) = [w for w in result.warnings if w.startswith("The data cannot support the ATE")]
        assert int(warning.split(": ")[1][:2]) == pytest.approx(
            100 * (frame.x1 > 0.2).mean(), abs=3
        )
        assert 'estimand="att"' in warning


def test_the_balance_table(study, split):
    frame = study().assign(
        city=lambda f: np.array(list("abc"))[f.clinic % 3], old=lambda f: f.w > 2
    )
    frame.loc[::50, ["x2", "city"]] = None
    names = ["x1", "city", "x2", "old"]
    result, expected = both(frame, split(frame), names, weights="w", estimand="att", **KNOWN)
    roles = Roles("t", "y", names, weights="w", propensity="e")
    table = balance_of(build_study(frame, roles), expected._analysis.weighting, None)
    assert [row[:3] for row in result._balance] == [row[:3] for row in table]
    for own, other in zip(result._balance, table, strict=True):
        assert own[3:12] == pytest.approx(other[3:12], nan_ok=True)


def test_a_risk_is_brought_back_into_range():

    rng = np.random.default_rng(0)
    fitted, weight = expit(rng.normal(-3, 2, 5000)), rng.exponential(size=5000).round()
    y = 1.0 * (rng.random(5000) < fitted / 3)
    terms = Terms(np.ones(5000), weight, fitted, y - fitted)
    piece = Record(terms=lambda arm: terms, piece=Record(scored=Record(rows=Record(y=y))))
    risk = risk_over_pieces(Record(sum=lambda work: work(piece)), 0)
    assert risk == pytest.approx(risk_in_range(terms), rel=1e-3)


def test_rows_are_refused_by_name(study, split):
    result = coarseipw.estimate(split(study()), "t", "y", X, **KNOWN)
    with pytest.raises(coarseipw.InputError, match="has no weights"):
        _ = result.weights
