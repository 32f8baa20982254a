"""What users of other tools have publicly run into."""

import pickle
import random
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from data.samples import said
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

import coarseipw

LOGIT = {"method": "ipw", "propensity_model": "logistic"}


def confounded(n=400, spread=1.0):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    score = expit(spread * x)
    t = (rng.random(n) < score).astype(int)
    return pd.DataFrame({"x": x, "score": score, "t": t, "y": t + 3 * x + rng.normal(size=n)})


def by_hand(frame, score):
    treated = np.average(frame.y, weights=frame.t / score)
    return treated - np.average(frame.y, weights=(1 - frame.t) / (1 - score))


def estimate(frame, covariates="x", **options):
    return coarseipw.estimate(frame, "t", "y", covariates, **options)


def test_nothing_is_clipped_unasked_and_every_threshold_is_shown():
    frame = confounded(spread=3)
    frame.loc[frame.t.idxmax(), ["score", "y"]] = 1e-9, -5
    raw = estimate(frame, method="ipw", propensity="score")
    clipped = estimate(frame, method="ipw", propensity="score", clip=0.05)
    assert raw.estimate == pytest.approx(by_hand(frame, frame.score))
    assert clipped.estimate == pytest.approx(by_hand(frame, frame.score.clip(0.05, 0.95)))
    assert raw.estimate < 0 < clipped.estimate
    outside = int((~frame.score.between(0.05, 0.95)).sum())
    assert {0.05, outside} <= set(clipped.tuning.values())
    assert "0.05" in str(clipped)
    trimmed = estimate(frame, method="trimmed", propensity="score", trim=0.05)
    assert trimmed.n_used == len(frame) - outside
    merged = estimate(frame, propensity="score", outcome_model=None, floor=0.05)
    assert "0.05" in str(merged)
    assert f"{(frame.score < 0.05).sum()} in arm 1" in str(merged)


@pytest.mark.parametrize("method", ["coarse", "ipw", "aipw", "trimmed", "blocking", "overlap"])
@pytest.mark.parametrize("arm", [0, 1])
def test_a_score_of_exactly_zero_gives_a_finite_answer_or_a_reason(method, arm):
    frame = confounded()
    frame.loc[frame.index[frame.t == arm][0], "score"] = 0.0
    try:
        result = estimate(frame, method=method, propensity="score")
    except coarseipw.InputError as error:
        outcome = str(error)
    else:
        outcome = bool(np.isfinite([result.estimate, *result.ci]).all())
    # Only a treated row with no chance of treatment has an infinite weight.
    assert "score" in outcome if arm == 1 and method in ("ipw", "aipw") else outcome is True


@pytest.mark.parametrize("model", ["logistic", "probit", "auto"])
def test_separation_names_the_covariate(model):
    frame = confounded()
    frame["dose"] = frame.t * (1 + frame.x**2)
    try:
        remarks = estimate(frame, "x,dose", method="ipw", propensity_model=model).warnings
    except coarseipw.InputError as error:
        remarks = [str(error)]
    assert said(remarks, "dose", "separat")


def test_a_filtered_index_does_not_misalign_the_weights():
    frame = confounded().query("x > -1").sort_values("y")
    result = estimate(frame, method="ipw", propensity=frame.score)
    inverse = np.where(frame.t, 1 / frame.score, 1 / (1 - frame.score))
    assert_allclose(result.weights, inverse)
    with pytest.raises(coarseipw.InputError, match="index"):
        estimate(frame, method="ipw", propensity=frame.score.sort_index())


@pytest.mark.parametrize("levels", [(0, 1), (False, True), (1, 2), ("control", "drug")])
def test_any_coding_of_the_treatment_is_taken_and_printed(levels):
    frame = confounded()
    result = estimate(frame.assign(t=np.array(levels)[frame.t]), method="ipw", propensity="score")
    assert result.estimate == pytest.approx(by_hand(frame, frame.score))
    assert f"'{levels[1]}' is the treated level" in str(result)


def test_a_category_column_is_adjusted_for():
    frame = confounded()
    frame["band"] = pd.qcut(frame.x, 4, labels=list("dacb"))
    shares = frame.groupby("band", observed=True).t.transform("mean")
    result = estimate(frame[["t", "y", "band"]], None, **LOGIT)
    assert result.estimate == pytest.approx(by_hand(frame, shares))


def unseeded_learners():
    return {
        "propensity_model": RandomForestClassifier(5, min_samples_leaf=30),
        "outcome_model": RandomForestRegressor(5),
    }


@pytest.mark.parametrize("options", [{}, {"method": "aipw", **unseeded_learners()}])
def test_a_seed_fixes_the_result_without_touching_global_state(options):
    def state():
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    before = state()
    first, second = (estimate(confounded(), seed=3, **options).to_dict() for _ in range(2))
    assert first == second
    assert state() == before


def test_no_score_is_left_in_the_table_or_the_learner():
    frame, learners = confounded(), unseeded_learners()
    before = pickle.dumps(learners)
    estimate(frame, method="aipw", **learners)
    pd.testing.assert_frame_equal(frame, confounded())
    assert pickle.dumps(learners) == before


def test_the_exported_scores_are_the_ones_used():
    frame = confounded(spread=3)
    result = estimate(frame, propensity="score", outcome_model=None, floor=0.1)
    assert_array_equal(result.scores[:, 1], frame.score)
    own = result.coarse_scores[frame.index, frame.t]
    assert np.abs(own - result.scores[frame.index, frame.t]).max() > 0.01
    means = [np.average(frame.y, weights=(frame.t == arm) / own) for arm in (0, 1)]
    assert result.estimate == pytest.approx(means[1] - means[0])


def test_the_interval_allows_for_the_fitted_score():
    frame = confounded(2_000, spread=0.5)
    fitted = estimate(frame, **LOGIT)
    known = estimate(frame, method="ipw", propensity=fitted.scores)
    rng, resampled = np.random.default_rng(1), []
    for _ in range(300):
        draw = frame.iloc[rng.integers(0, len(frame), len(frame))]
        model = sm.Logit(draw.t.to_numpy(), sm.add_constant(draw.x.to_numpy()))
        resampled.append(by_hand(draw, model.fit(disp=0).predict()))
    # The bootstrap's own relative error is about 1 / sqrt(2 * 300), or 4%.
    assert fitted.std_error == pytest.approx(np.std(resampled), rel=0.15)
    assert known.std_error > 1.5 * fitted.std_error


def test_memory_is_linear_in_the_rows():
    def peak(n):
        frame = confounded(n, spread=3)
        tracemalloc.start()
        try:
            estimate(frame, propensity="score", outcome_model=None)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(500)  # so that imports are not counted
    small, large = peak(4_000), peak(40_000)
    assert large < 12 * small
    assert large < 40_000**2 / 8  # less than one bit for each pair of rows
