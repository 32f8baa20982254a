"""One table gives one answer: in memory or in pieces, and in any order of its rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression

import coarseipw
from coarseipw._methods.table import METHODS

X = ["x1", "x2"]
KNOWN = {"method": "ipw", "propensity": "e"}
TEXTBOOK = {"method": "aipw", "propensity_model": "logistic", "outcome_model": "linear"}
CASES = {name: {"method": name, "propensity": "e"} for name in METHODS} | {
    "balancing": {"method": "balancing", "propensity": "e", "balancing_score": "band"},
    "default": {},
    "att in clusters": {"estimand": "att", "cluster": "clinic"},
    "survey": TEXTBOOK | {"weights": "w", "cluster": "clinic", "strata": "band"},
    "counts": KNOWN | {"counts": "times"},
    "clipped": KNOWN | {"clip": (0.05, 0.9), "normalize": False, "level": 0.9},
    "probit": {"method": "ipw", "propensity_model": "probit", "estimand": "atc"},
    "subgroups": {"by": "city", "propensity": "e"},
    "missing outcomes": TEXTBOOK | {"outcome": "patchy", "missing_outcome": "weight"},
    "odds ratio": KNOWN | {"outcome": "ill", "scale": "odds_ratio"},
    "three arms": TEXTBOOK | {"treatment": "city", "contrasts": "pairs"},
    "focal": TEXTBOOK | {"treatment": "city", "estimand": "att", "focal": "b"},
    "target": TEXTBOOK | {"target": {"x1": np.linspace(-1, 1, 60), "x2": np.tile([0, 1], 30)}},
    "imputed": TEXTBOOK | {"covariates": "x1,gappy", "missing_covariates": "impute"},
    "complete rows": TEXTBOOK | {"covariates": "x1,gappy", "missing_covariates": "drop"},
    "stacked": TEXTBOOK | {"imputation": "city"},
    "risks": {"time": "days", "outcome": "ill", "horizon": 1.5, "propensity": "e"},
    "hazard ratio": KNOWN | {"time": "days", "outcome": "ill", "scale": "hazard_ratio"},
    "late entry": KNOWN | {"time": "days", "entry": "start", "outcome": "times", "event": 1},
    "in the sample": TEXTBOOK | {"effect_in": "sample"},
    "guarantee": {"lipschitz": 2.0, "propensity": "e"},
    "predictions": KNOWN | {"predictions": "x1,x2"},
    "partition": KNOWN | {"partition": "band"},
    "own folds": TEXTBOOK | {"folds": "band"},
    "repeats": TEXTBOOK | {"folds": 3, "repeats": 2},
    "formulas": TEXTBOOK | {"covariates": "x1 * x2 + C(city)", "outcome_covariates": "x1"},
    "weights alone": {"outcome_model": None, "propensity": "e"},
}


@pytest.fixture(scope="module")
def frame(study):
    return study(900).assign(
        city=lambda f: np.array(list("abc"))[f.index % 3],
        band=lambda f: np.digitize(f.x1, [-0.5, 0.5]),
        times=lambda f: f.clinic % 3,
        patchy=lambda f: f.y.where(f.index % 7 > 0),
        gappy=lambda f: f.x2.where(f.index % 5 > 0),
        days=lambda f: f.w.round(2),
        start=lambda f: f.days * (f.index % 2) / 2,
        ill=lambda f: np.where(f.y > 1, "yes", "no"),
    )


def both(frame, pieces, **options):
    options = {"treatment": "t", "outcome": "y", "covariates": X} | options
    return [coarseipw.estimate(data, **options) for data in (pieces, frame)]


def roughly(value):
    if isinstance(value, dict):
        return {key: roughly(item) for key, item in value.items()}
    if isinstance(value, list):
        return [roughly(item) for item in value]
    return pytest.approx(value, rel=1e-4, abs=1e-7) if isinstance(value, float) else value


@pytest.mark.parametrize("sample", [10_000, 500], ids=["short", "long"])
@pytest.mark.parametrize("case", CASES)
def test_both_back_ends_agree(frame, split, sample_of, case, sample):
    sample_of(sample)
    result, expected = both(frame, split(frame.sort_values("y")), **CASES[case])
    assert result.to_dict() == roughly(expected.to_dict())


@pytest.mark.parametrize("sample", [10_000, 500], ids=["short", "long"])
def test_the_diagnostics_agree(frame, split, sample_of, sample):
    sample_of(sample)
    result, expected = both(frame, split(frame), covariates=[*X, "city"], weights="w")
    assert result.diagnostics.to_dict() == roughly(expected.diagnostics.to_dict())


def test_scikit_learn_learners_see_a_long_tables_sample_and_say_so(frame, split, sample_of):
    learners = {"propensity_model": LogisticRegression(), "outcome_model": LinearRegression()}
    result, expected = both(frame, split(frame), method="aipw", **learners)
    assert result.to_dict() == roughly(expected.to_dict())
    sample_of(500)
    result = coarseipw.estimate(split(frame), "t", "y", X, method="aipw", **learners)
    assert "of a sample of" in result.to_dict()["models"]["scores"]
    assert abs(result.estimate - expected.estimate) < 0.5 * expected.std_error


def test_compare_agrees(frame, split):
    tables = split(frame), frame
    result, expected = (coarseipw.compare(own, "t", "y", X, propensity="e") for own in tables)
    assert result.to_dict() == roughly(expected.to_dict())


def test_weights_are_written_in_pieces_and_tied_to_their_rows(frame, folder, sample_of, tmp_path):
    sample_of(500)
    coarseipw.weights(folder(frame[:300], frame[300:]), "t", X).write(tmp_path / "w.parquet")
    expected = coarseipw.weights(folder(frame) / "part-0.csv", "t", X).weight
    assert pd.read_parquet(tmp_path / "w.parquet").weight.tolist() == pytest.approx(expected)


def test_known_scores_give_the_formula_of_hajek(study, split, sample_of):
    sample_of(200)
    frame = study()
    result = coarseipw.estimate(split(frame), "t", "y", X, **KNOWN)
    weights = [(1 - frame.t) / (1 - frame.e), frame.t / frame.e]
    means = [np.average(frame.y, weights=w) for w in weights]
    parts = [w * (frame.y - mean) / w.sum() for w, mean in zip(weights, means, strict=True)]
    assert result.estimate == pytest.approx(means[1] - means[0])
    assert result.std_error == pytest.approx(np.linalg.norm(parts[1] - parts[0]))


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


def test_a_floor_that_no_cell_can_reach_is_noted(study, split):
    frame = study(400)
    result, expected = both(frame, split(frame), propensity="e", floor=0.9)
    assert result.notes == expected.notes
    assert "form one cell" in result.notes[-1]
    assert [row.effective_size for row in result.diagnostics.weights] == pytest.approx(
        np.bincount(frame.t)
    )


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


def test_rows_are_refused_by_name(study, split):
    result = coarseipw.estimate(split(study()), "t", "y", X, **KNOWN)
    with pytest.raises(coarseipw.InputError, match="has no weights"):
        _ = result.weights
