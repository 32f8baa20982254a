import numpy as np
import pandas as pd
import pytest
from data.samples import notes, said, sample_frame, study_of, warnings
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_matrix

from coarseipw import InputError

FRAME = sample_frame()
TREATED = (FRAME.treated == "yes").to_numpy()
SCORES = np.linspace(0, 1, 80)


def changed(values, row, value):
    values = np.array(values, dtype=object if isinstance(value, str) else float)
    values[row] = value
    return values


@pytest.mark.parametrize(
    ("control", "treated", "is_guess"),
    [
        (0, 1, False),
        (False, True, False),
        (-1, 1, False),
        ("No", "Yes", False),
        ("placebo", "drug", False),
        ("untreated", "treated", False),
        ("No RHC", "RHC", False),
        ("unemployed", "employed", False),
        (1, 2, True),
        ("A", "B", True),
    ],
)
def test_the_treated_level_is_found_and_stated(control, treated, is_guess):
    frame = FRAME.assign(treated=np.where(TREATED, treated, control))
    study = study_of(frame)
    assert study.levels == (str(control), str(treated))
    assert_array_equal(study.sample.arm, TREATED)
    assert said(notes(study), f"'{treated}' is the treated level")
    assert said(warnings(study), "--treated") == is_guess
    for swapped in (study_of(frame, treated=control), study_of(frame, reference=str(treated))):
        assert_array_equal(swapped.sample.arm, ~TREATED)
        assert not warnings(swapped)


@pytest.mark.parametrize(("absent", "event"), [(0, 1), (1, 2), ("alive", "dead"), (False, True)])
def test_a_binary_outcome(absent, event):
    happened = np.arange(80) % 3 == 0
    frame = FRAME.assign(outcome=np.where(happened, event, absent))
    assert study_of(frame).outcome.event == str(event)
    assert_array_equal(study_of(frame).sample.y, happened)
    assert_array_equal(study_of(frame, event=absent).sample.y, ~happened)


def test_dropped_rows_are_counted_by_arm():
    frame = FRAME.assign(treated=changed(TREATED, [0, 1], np.nan), w=changed(FRAME.age, 2, 0))
    lacking = [*np.flatnonzero(TREATED)[-3:], np.flatnonzero(~TREATED)[-1]]
    frame.loc[lacking, "outcome"] = np.nan
    study = study_of(frame, weights="w")
    assert_array_equal(study.sample.position, np.setdiff1d(np.arange(3, 80), lacking))
    assert (study.dropped.no_treatment, study.dropped.zero_weight) == (2, 1)
    assert study.dropped.no_outcome == {"0": 1, "1": 3}
    assert said(warnings(study), "4 rows have no outcome (1 in arm '0', 3 in arm '1')")
    assert said(warnings(study), "2 rows have no treatment")
    assert_allclose(
        study.sample.mass, frame.w[study.sample.position] / frame.w[study.sample.position].mean()
    )
    kept = study_of(frame, weights="w", missing_outcome="weight")
    assert (kept.n, kept.sample.observed.sum()) == (77, 73)


def test_scores_in_every_form():
    frame = FRAME.assign(p=SCORES, q=1 - SCORES)
    expected = np.column_stack([1 - SCORES, SCORES])
    for given in [
        "p",
        SCORES,
        list(SCORES),
        SCORES[:, None],
        expected,
        ("q", "p"),
        "q,p",
        "yes=p,no=q",
        {"no": "q"},
        {"yes": SCORES, "no": "q"},
    ]:
        assert_allclose(
            study_of(frame, propensity=given, covariates=[]).sample.scores, expected, atol=1e-15
        )


def test_a_pair_is_control_then_treated_but_a_matrix_of_scores_is_in_sorted_order():
    frame = FRAME.assign(treated=np.where(TREATED, "treated", "untreated"))
    pair = (1 - SCORES, SCORES)
    assert_allclose(study_of(frame, propensity=pair).sample.scores[:, 1], SCORES)
    assert_allclose(
        study_of(frame, propensity=np.column_stack(pair[::-1])).sample.scores[:, 1], SCORES
    )
    for given in (pair, np.column_stack(pair)):
        assert_array_equal(
            study_of(frame, predictions=given).sample.predictions, np.column_stack(pair)
        )


def test_three_arms_take_a_column_for_each_level():
    given = {"Zürich": np.full(80, 0.5), "New York": np.full(80, 0.2), "são paulo": [0.3] * 80}
    study = study_of(
        FRAME, treatment="city", reference="Zürich", propensity=given, predictions=given
    )
    assert study.levels == ("Zürich", "New York", "São Paulo")
    assert_allclose([study.sample.scores[0], study.sample.predictions[0]], [[0.5, 0.2, 0.3]] * 2)


def test_scores_for_the_other_level_are_pointed_out():
    scores = np.where(TREATED, 0.3, 0.7)
    assert said(warnings(study_of(FRAME, propensity=scores)), "may belong to another level")


def test_a_partition_as_labels_or_shares():
    labels = np.tile([5, -1, 2, 5], 20)
    expected = np.column_stack([labels == 2, labels == 5]).astype(float)
    text = np.tile(["b", None, "a", "b"], 20)
    for given in (labels, text, expected, coo_matrix(expected)):
        assert_array_equal(study_of(FRAME, partition=given).sample.shares.toarray(), expected)


def test_groups_are_coded_and_are_no_default_covariates():
    study = study_of(FRAME.assign(site=list("cabc") * 20), cluster="site", by="city", folds="age")
    assert_array_equal(pd.factorize(study.sample.cluster)[0], [0, 1, 2, 0] * 20)
    assert_array_equal(np.array(study.subgroups)[study.sample.group], FRAME.city)
    assert set(study.covariates.sources) == {"income", "visit", "city"}


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"outcome": "outcom"}, "no column 'outcom'. Did you mean 'outcome'"),
        ({"covariates": "age,incme"}, "Did you mean 'income'"),
        ({"exclude": ["zzz"]}, "The columns are 'id', "),
        ({"outcome": "treated"}, "both treatment and outcome"),
        ({"covariates": ["age", "outcome"]}, "'outcome' is the outcome"),
        ({"covariates": "age + log(outcome)"}, "'outcome' is the outcome"),
        ({"covariates": ["treated"]}, "'treated' is the treatment"),
        ({"treatment": np.ones(80)}, "only one arm"),
        ({"treatment": "age"}, "continuous treatment"),
        ({"treatment": changed(np.zeros(80), [4, 7], 1)}, "arm '1'.* 2 usable rows"),
        ({"treatment": changed(FRAME.treated, 6, "yse")}, "arm 'yse'.* row 6"),
        ({"treatment": TREATED[:50]}, "50 values, but the table has 80"),
        ({"treated": "maybe"}, "not a level of 'treated'"),
        ({"treatment": "city", "treated": "Zürich"}, "--reference"),
        ({"outcome": changed(FRAME.outcome, 5, np.inf)}, "infinite value in row 5"),
        ({"outcome": changed(FRAME.outcome, 5, "high")}, "'high' in row 5"),
        ({"outcome": changed(FRAME.outcome, slice(6, None), np.nan)}, "Too few rows.* 6 usable"),
        ({"outcome": "city"}, "3 labels"),
        ({"event": 1}, "two values"),
        ({"propensity": changed(SCORES, 9, 1.2)}, r"1.2 in row 9 .*outside \[0, 1\]"),
        ({"propensity": changed(SCORES, 9, np.nan)}, "no value in 'propensity', first row 9"),
        ({"propensity": (SCORES, SCORES)}, "sum to 0, not 1"),
        ({"propensity": 0.5}, "one value for each row"),
        ({"treatment": "city", "propensity": SCORES}, "one column for each level"),
        ({"predictions": SCORES}, "one column for each level"),
        ({"weights": changed(FRAME.age, 3, -2)}, "negative weight, first -2 in row 3"),
        ({"weights": "city"}, "holds text"),
        ({"weights": np.zeros(80)}, "Too few rows"),
        ({"cluster": np.ones(80)}, "single cluster"),
        ({"cluster": "income"}, "2 rows have no value in 'income'"),
        ({"folds": np.ones(80)}, "one fold"),
        ({"by": np.where(TREATED, "a", FRAME.city)}, "subgroup 'a'.* arm 'no'"),
        ({"by": "outcome"}, "cannot define subgroups"),
        ({"by": "id"}, "at most 50 subgroups"),
        ({"partition": np.full((80, 2), 0.6)}, "sum to at most 1"),
        ({"partition": np.full(80, -1)}, "every row in the null set"),
        ({"missing_outcome": "impute"}, '"drop" or "weight"'),
    ],
)
def test_a_mistake_is_named(roles, message):
    with pytest.raises(InputError, match=message):
        study_of(FRAME, **roles)


def test_an_infinite_covariate_is_refused():
    with pytest.raises(InputError, match="'age' has an infinite value in row 7"):
        study_of(FRAME.assign(age=changed(FRAME.age, 7, -np.inf)))


@pytest.mark.parametrize(("values", "code"), [(FRAME.treated, "Don't know"), (TREATED, -99)])
def test_an_arm_that_may_mean_missing_is_pointed_out(values, code):
    treatment = changed(values, slice(5), code)
    assert said(warnings(study_of(FRAME, treatment=treatment)), "an arm of its own")
    study = study_of(FRAME, {"missing_values": code}, treatment=treatment)
    assert (study.n, study.n_arms) == (75, 2)
