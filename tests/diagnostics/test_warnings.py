"""Each warning fires on the fault that it names, and none on a sound study."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from studies import linear_study, run

import coarseipw

TEXTBOOK = {"method": "ipw", "propensity_model": "logistic"}
TABLE, SCORE = linear_study(n=2000)
FRAME, RNG = pd.DataFrame(TABLE), np.random.default_rng(1)


def facts(result, code):
    (found,) = [notice.facts for notice in result.notices if notice.code == code]
    return found


def treated_by(logit):
    return FRAME.assign(t=(np.random.default_rng(2).random(2000) < expit(logit)) * 1)


def test_sound_studies_are_seldom_warned_of():
    tables = [linear_study(seed, 500, 0.5)[0] for seed in range(40)]
    assert sum(bool(run(table, **TEXTBOOK).warnings) for table in tables) <= 2


def test_imbalance_in_shape():
    found = facts(run(treated_by(FRAME.x1**2 - 1), **TEXTBOOK), "imbalance")
    assert (found["covariate"], found["in_spread"]) == ("x1", True)


def test_imbalance_within_a_subgroup():
    group = FRAME.index % 2
    result = run(treated_by((2 * group - 1) * FRAME.x1), by=group, **TEXTBOOK)
    assert facts(result, "imbalance")["subgroup"] == "0"


def test_imbalance_in_a_covariate_of_the_outcome_model_alone():
    options = {"covariates": "x2", "outcome_covariates": "x1", "outcome_model": "linear"}
    assert facts(run(FRAME, **options, **TEXTBOOK), "imbalance")["covariate"] == "x1"


def test_one_wild_value_hides_nothing():
    table = FRAME.assign(x1=FRAME.x1.where(FRAME.index > 0, 1e6))
    assert facts(run(table, **TEXTBOOK), "imbalance")["covariate"] == "x1"


@pytest.mark.parametrize(
    ("score", "code"),
    [
        (0.3 * SCORE + 0.7 * (0.1 + 0.8 * FRAME.t), "scores_overfitted"),
        (0.5 + SCORE / 1000, "scores_nearly_constant"),
    ],
)
def test_useless_scores_are_named_by_weights_too(score, code):
    found = coarseipw.weights(FRAME, "t", ["x1", "x2"], method="ipw", propensity=score)
    assert {code, "imbalance"} <= {notice.code for notice in found.notices}
    assert "pass" not in found.diagnostics.verdict


def test_a_level_that_an_arm_lacks():
    site = np.where((FRAME.t == 0) & (FRAME.index % 15 == 0), "c", RNG.choice(["a", "b"], 2000))
    found = facts(run(FRAME.assign(xs=site), **TEXTBOOK), "level_lacking")
    assert (found["arm"], found["levels"]) == ("1", ["xs = c"])


def test_one_row_that_drives_the_answer():
    result = run(FRAME.assign(y=FRAME.y.where(FRAME.index != 7, 900)), **TEXTBOOK)
    assert facts(result, "one_unit_dominates")["share"] > 0.9
    assert result.diagnostics.influential_rows[0].row == 8


def test_a_small_empty_pocket_is_named_in_the_users_columns():
    result = run(treated_by(np.where(FRAME.x1 > 1.45, -50, 0)).assign(y=FRAME.x2 + FRAME.y / 9))
    found = facts(result, "extrapolation")
    assert found["share"] < 0.1
    assert float(found["rules"][0].removeprefix("x1 > ")) == pytest.approx(1.45, abs=0.1)
    assert "those with x1 > 1." in result.diagnostics.verdict
    assert "Verdict:" in str(result)


def test_an_arm_with_two_nonzero_outcomes_gets_room_for_more():
    spent = 100.0 * (RNG.random(2000) < 0.01) * (1 - FRAME.t) * RNG.uniform(0.5, 1.5, 2000)
    result = run(FRAME.assign(y=spent), **TEXTBOOK)
    assert "few_nonzero_outcomes" in {notice.code for notice in result.notices}
    assert result.arms[1].ci.high > 2 * 100 / FRAME.t.sum()


def test_the_effective_size_is_that_of_the_corrected_weights():
    result = run(linear_study(n=1000, spread=3)[0])
    corrected = [row.corrected_effective_size for row in result.diagnostics.weights]
    assert [arm.effective_size for arm in result.arms] == pytest.approx(corrected)


def test_the_robustness_value_does_not_depend_on_the_floor():
    table, score = linear_study(n=3000, spread=2)
    exact = np.sqrt(np.mean(1 / score + 1 / (1 - score)))  # the noise's spread is 1
    for floor in (0.02, 0.3):
        result = run(table, propensity=score, floor=floor)
        expected = 2 / (1 + np.sqrt(1 + 4 * (exact / result.estimate) ** 2))
        assert result.diagnostics.confounding[0].robustness_value == pytest.approx(
            expected, rel=0.1
        )
