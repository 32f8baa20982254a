import pickle
from collections import Counter

import numpy as np
import pytest
from data.samples import assert_is_sample, notes, said, sample_frame, study_of, warnings
from formulaic import model_matrix
from numpy.linalg import matrix_rank
from numpy.testing import assert_allclose, assert_array_equal

from coarseipw import InputError
from coarseipw._tables.frames import open_table

FRAME = sample_frame()
COMPLETE = FRAME.dropna().assign(band=lambda frame: frame.age // 20)


@pytest.mark.parametrize(
    "formula",
    [
        "age + I(age**2) + C(band)",
        "age * city",
        "age:city",
        "C(band):city",
        "(age + income + city)**2 - age:income",
        "np.log(income) + I(income / age) + I(age > 40)",
        "poly(age, 3) + scale(income)",
        "bs(age, df=5) + center(income)",
        "cr(age, df=4)",
        "C(city, Treatment('Zürich')) + I(city == 'Zürich'):age",
    ],
)
def test_a_formula_spans_what_formulaic_builds(formula):
    ours = study_of(COMPLETE, covariates=formula).covariates.matrix
    ours = np.column_stack([np.ones(len(ours)), ours])
    theirs = np.asarray(model_matrix(formula, COMPLETE), dtype=float)
    ours, theirs = (x / np.maximum(np.abs(x).max(axis=0), 1e-300) for x in (ours, theirs))
    assert matrix_rank(np.hstack([ours, theirs])) == matrix_rank(theirs) == ours.shape[1]
    assert matrix_rank(ours) == ours.shape[1]


@pytest.mark.parametrize(
    "covariates",
    [
        ["Âge (years)", "in.come", "home town"],
        "âge (years), in.come,HOME TOWN",
        "`Âge (years)` + in.come + C(home town)",
        "~ I(Q('Âge (years)')) + in.come + home town",
    ],
)
def test_names_with_spaces_dots_and_accents(covariates):
    frame = COMPLETE.rename(
        columns={"age": "Âge (years)", "income": "in.come", "city": "home town"}
    )
    expected = study_of(COMPLETE, covariates="age,income,city").covariates.matrix
    assert_array_equal(study_of(frame, covariates=covariates).covariates.matrix, expected)


@pytest.mark.parametrize("covariates", [[], (), "", "1"])
def test_no_covariates(covariates):
    assert study_of(FRAME, covariates=covariates).covariates.matrix.shape == (80, 0)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + open('made', 'w')", "not allowed"),
        ("I(__import__('os').mkdir('made'))", "not allowed|no column"),
        ("{open('made', 'w')} + age", "not allowed"),
        ("I(age.__class__)", "no column"),
        ("I([age for age in age])", "no column"),
        ("I(age + 9**9**9)", "infinite or undefined"),
        ("log(age - 30)", "undefined in row"),
        ("age**2", r"Write I\(age\*\*2\)"),
        ("outcome ~ age", "only the right side"),
        ("age + (income", "cannot be read"),
        ("age / income", "inside I"),
        ("log(city)", "holds text"),
        ("poly(age, 500)", "from 1 to 50"),
        ("C(city, 'Paris')", "not a level"),
        ("age + 3", "uses no column|cannot be read"),
    ],
)
def test_a_formula_outside_the_documented_set_is_refused(formula, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        study_of(FRAME, covariates=formula)
    assert not list(tmp_path.iterdir())


def test_a_name_is_never_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "open('made', 'w')"
    frame = FRAME[["treated", "outcome"]].assign(**{name: FRAME.age})
    for covariates in (None, [name], name, f"I(`{name}`)"):
        assert_array_equal(study_of(frame, covariates=covariates).covariates.matrix.T, [FRAME.age])
    assert not list(tmp_path.iterdir())


def test_columns_that_do_not_belong_are_set_aside_and_named():
    rng = np.random.default_rng(0)
    extra = {
        "position": rng.permutation(80),
        "patient_id": rng.choice(10**6, 80, replace=False),
        "comment": [f"seen by doctor number {i}" for i in range(80)],
        "wave": 3,
        "country": "CH",
        "blank": np.nan,
        "age again": FRAME.age,
        "tags": [[1, 2]] * 80,
        "Unnamed: 9": ["check this"] + [None] * 79,
    }
    study = study_of(FRAME.assign(**extra))
    assert_is_sample(study)
    for name in extra:
        remarks = [r for r in notes(study) + warnings(study) if r.startswith(("Set aside", "Not"))]
        assert said(remarks, repr(name))


def test_measurements_that_never_repeat_are_not_identifiers():
    pay = np.sort(np.random.default_rng(0).choice(10**5, 80, replace=False))
    assert "pay" in study_of(FRAME.assign(pay=pay)).covariates.names


def test_exclude_and_categorical():
    frame = FRAME.assign(band=FRAME.age // 20, kids=["0", "1", "2", "3+"] * 20)
    study = study_of(frame, exclude="visit,city,income,age", categorical=["band", "kids"])
    assert study.covariates.names == ("band = 2", "band = 3", "kids = 1", "kids = 2", "kids = 3+")


@pytest.mark.parametrize(
    ("values", "phrase"),
    [
        (FRAME.treated.map({"yes": "b", "no": "a"}), "separates the arms"),
        (FRAME.age + 100.5 * (FRAME.treated == "yes"), "separates the arms"),
        (FRAME.outcome * 2.2, "copy of the outcome"),
        (np.exp(FRAME.outcome / 5), "copy of the outcome"),
        (FRAME.outcome + FRAME.age, "can be computed from"),
        (FRAME.age.where(FRAME.index > 2, -999), "is -999 in 3 rows"),
        (FRAME.age.where(FRAME.index > 2, 9999), "is 9999 in 3 rows"),
    ],
)
def test_a_suspicious_covariate_is_named(values, phrase):
    assert said(warnings(study_of(FRAME.assign(extra=values))), "'extra'", phrase)


def test_a_missing_category_gets_its_own_indicator():
    frame = FRAME.assign(city=FRAME.city.where(FRAME.index > 4))
    covariates = study_of(frame, covariates="city").covariates
    assert covariates.names == ("city = São Paulo", "city = Zürich", "city missing")
    assert_array_equal(covariates.matrix[:, 2], FRAME.index <= 4)


@pytest.mark.parametrize("covariates", [None, "bs(age, df=4) + city * log(income) + scale(visit)"])
def test_the_encoding_repeats_on_chunks_and_ignores_row_order(covariates):
    fitted = study_of(FRAME, covariates=covariates).covariates
    shuffled = study_of(FRAME.sample(frac=1, random_state=0), covariates=covariates).covariates
    assert shuffled.names == fitted.names
    encoding = pickle.loads(pickle.dumps(shuffled.encoding))
    for chunk in [FRAME[:0], FRAME[3:4], *(part for _, part in FRAME.groupby("city"))]:
        assert_allclose(encoding.apply(open_table(chunk)), fitted.matrix[chunk.index], atol=1e-12)


def test_what_the_encoding_never_met_is_refused_or_counted():
    encoding = study_of(FRAME).covariates.encoding
    chunk = open_table(FRAME[:3].assign(city=["Paris", "Paris", "Zürich"], age=[np.nan, 1, 2]))
    with pytest.raises(InputError, match="fit on more rows"):
        encoding.apply(chunk)
    unseen = Counter()
    assert np.isfinite(encoding.apply(chunk, unseen)).all()
    assert unseen == {"city": 2, "age": 1}


def test_variables_keep_the_columns_as_they_were_given():
    covariates = study_of(FRAME, covariates="log(age) + age + income + city + age:visit").covariates
    variables = {variable.name: variable for variable in covariates.variables}
    assert_array_equal(variables["age"].values, FRAME.age)
    assert_array_equal(variables["income"].values, FRAME.income)
    assert_array_equal(variables["city"].values, FRAME.city.astype("category").cat.codes)
    assert np.shares_memory(variables["age"].values, covariates.matrix)


@pytest.mark.parametrize("label", ["(0, 9]", "a`b", "50% {up", "it's"])
def test_a_formula_takes_any_label(label):
    frame = FRAME.assign(band=np.where(FRAME.age > 40, label, "other"))
    for formula, expected in [(f'C(band, "{label}")', False), (f'I(band == "{label}")', True)]:
        (column,) = study_of(frame, covariates=formula).covariates.matrix.T
        assert (column == ((FRAME.age > 40) == expected)).all()


def test_a_natural_spline_with_two_degrees_is_a_line():
    (column,) = study_of(FRAME, covariates="cr(age, df=2)").covariates.matrix.T
    assert np.corrcoef(column, FRAME.age)[0, 1] == pytest.approx(1)
