"""What must hold on any data."""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from studies import METHODS, linear_study, run, run_world

import coarseipw
from coarseipw import simulate

TABLE, SCORE = linear_study(spread=2.5)


@pytest.fixture(scope="module")
def default():
    return run(TABLE)


@pytest.mark.parametrize("method", METHODS)
def test_shares_sum_to_one_and_give_the_weights(method):
    result = run(TABLE, method=method, propensity=SCORE)
    for arm, cells in enumerate(result.cells):
        assert cells.shares.sum(axis=1) + cells.alone + cells.null == pytest.approx(1)
        assert (cells.shares.data >= 0).all()
        if method not in ("balls", "overlap"):
            weights = cells.shares @ (1 / cells.scores) + cells.alone / result.scores[:, arm]
            assert result.weights[TABLE["t"] == arm] == pytest.approx(weights[TABLE["t"] == arm])


@pytest.mark.parametrize("method", METHODS)
def test_swapping_the_arms_flips_the_sign(method):
    result, swapped = run(TABLE, method=method), run(TABLE, method=method, treated=0)
    assert swapped.estimate == pytest.approx(-result.estimate, rel=1e-8)
    assert swapped.ci.high == pytest.approx(-result.ci.low, rel=1e-8)


def test_the_att_is_the_atc_of_the_swapped_arms():
    swapped = run(TABLE | {"t": 1 - TABLE["t"]}, estimand="atc")
    assert swapped.estimate == pytest.approx(-run(TABLE, estimand="att").estimate, rel=1e-8)


def test_one_seed_gives_the_same_bits_on_any_number_of_threads():
    study = simulate.draw("rule", seed=1, n=9000)
    one, two = run_world(study, n_jobs=1), run_world(study, n_jobs=2)
    assert one.to_dict() == two.to_dict()
    assert np.array_equal(one.weights, two.weights)


@pytest.mark.parametrize("world", ["rule", "skewed", "pockets"])
def test_units_and_origins_do_not_matter(world):
    study = simulate.draw(world, seed=2, n=1000)
    data = study.data
    changed = data | {"x1": 1000 * data["x1"] + 5, "x2": data["x2"] / 2.54}
    changed["outcome"] = 3 * data["outcome"] + 1e4
    result, other = run_world(study), run_world(dataclasses.replace(study, data=changed))
    assert other.estimate == pytest.approx(3 * result.estimate, rel=1e-6)
    assert other.ci.low == pytest.approx(3 * result.ci.low, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_good_overlap_merges_nothing(seed):
    table, _ = linear_study(seed, n=1500, spread=0.6)
    result = run(table)
    assert result.coarse_scores == pytest.approx(result.scores)
    assert result.warnings == ()


def test_no_weight_exceeds_the_inverse_of_the_floor(default):
    for arm, floor in enumerate(default.tuning["floor"].values()):
        assert floor > 0
        assert default.weights[TABLE["t"] == arm].max() <= 1 / floor + 1e-6
        assert default.cells[arm].scores == pytest.approx(floor)


def test_the_users_objects_and_global_state_are_left_alone():
    frame = pd.DataFrame(TABLE)
    learners = ExtraTreesClassifier(5, min_samples_leaf=20), ExtraTreesRegressor(5)
    before = copy.deepcopy((frame, [vars(learner) for learner in learners]))
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    options = {"propensity_model": learners[0], "outcome_model": learners[1]}
    first, second = run(frame, **options), run(frame, **options)
    assert first.estimate == second.estimate
    assert frame.equals(before[0])
    assert [repr(vars(learner)) for learner in learners] == [repr(v) for v in before[1]]
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_the_result_cannot_be_changed_and_can_be_saved(default):
    with pytest.raises(dataclasses.FrozenInstanceError):
        default.estimate = 0
    with pytest.raises(ValueError, match="read-only"):
        default.weights[0] = 0
    default.tuning["floor"].clear()
    default.to_dict()["tuning"].clear()
    assert default.tuning["floor"]
    saved = json.dumps(default.to_dict(), allow_nan=False)
    assert pickle.loads(pickle.dumps(default)).to_dict() == json.loads(saved)


@pytest.mark.parametrize("options", [{}, {"method": "ipw"}, {"lipschitz": 3}])
def test_the_p_value_agrees_with_the_interval(options):
    table = TABLE | {"y": TABLE["y"] - 0.7 * TABLE["t"]}
    p_value = run(table, propensity=SCORE, **options).p_value
    touching = run(table, propensity=SCORE, level=1 - p_value, **options)
    if "lipschitz" in options:  # the best floor depends on the level, so it is held fixed
        options = options | {"floor": 0.02}
        p_value = run(table, propensity=SCORE, **options).p_value
        touching = run(table, propensity=SCORE, level=1 - p_value, **options)
    assert min(np.abs(touching.ci)) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
@pytest.mark.parametrize("method", ["coarse", "ipw", "aipw", "trimmed", "blocking"])
def test_scores_of_zero_and_one_give_a_number(method, estimand):
    t = TABLE["t"]
    score = np.where((SCORE < 0.1) & (t == 0), 0, np.where((SCORE > 0.9) & (t == 1), 1, SCORE))
    result = run(TABLE, propensity=score, method=method, estimand=estimand)
    assert np.isfinite([result.estimate, *result.ci, result.p_value]).all()
    assert np.isfinite(result.weights).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_score_gives_a_number_or_a_reason(method):
    score = SCORE.copy()
    score[np.argmax(TABLE["t"])], score[np.argmin(TABLE["t"])] = 0, 1
    if method in ("ipw", "aipw"):
        with pytest.raises(coarseipw.InputError, match=r"1 row has a score of exactly 0.*coarse"):
            run(TABLE, propensity=score, method=method)
    else:
        assert np.isfinite(run(TABLE, propensity=score, method=method).ci).all()


@pytest.mark.parametrize(
    "change",
    [
        {"y": np.full(400, 3.0)},
        {"y": 2.0 * TABLE["t"] + TABLE["x1"]},
        {"x1": TABLE["x1"] > 0, "x2": TABLE["x2"] > 0},
        {"x2": 2 * TABLE["x1"]},
        {"x2": np.where(np.arange(400) == 7, 1e9, TABLE["x2"])},
    ],
    ids=["constant outcome", "no noise", "only categories", "collinear", "one wild value"],
)
def test_degenerate_tables_give_finite_answers(change):
    result = run(TABLE | change)
    assert np.isfinite([*result.ci, result.p_value]).all()
    assert result.ci.low <= result.estimate <= result.ci.high


def test_without_covariates_the_default_is_the_difference_in_means():
    plain = run(TABLE, covariates=[], method="neyman")
    result = run(TABLE, covariates=[])
    assert result.estimate == pytest.approx(plain.estimate, abs=0.02 * plain.std_error)
    assert result.std_error == pytest.approx(plain.std_error, rel=0.02)


def test_blocks_do_not_depend_on_the_order_of_tied_rows():
    score = np.clip(np.round(SCORE, 1), 0.1, 0.9)
    estimates = [
        run({k: v[order] for k, v in TABLE.items()}, method="blocking", propensity=score[order])
        for order in (np.argsort(TABLE["t"]), np.argsort(-TABLE["t"]))
    ]
    assert estimates[0].estimate == pytest.approx(estimates[1].estimate)


def test_a_floor_out_of_reach_is_reported():
    result = run(TABLE, propensity=SCORE, floor=0.9)
    assert any("to reach a score of 0.9" in note for note in result.notes)
