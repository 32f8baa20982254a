"""Rare codes are held by their exceptions, and give the answer that plain columns give."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import coarseipw
from coarseipw._study.sparse import SparseColumn, stored


def claims(n, width, seed=0):
    rng = np.random.default_rng(seed)
    codes = {f"c{j}": (rng.random(n) < 0.03).astype(np.int8) for j in range(width)}
    age = rng.normal(size=n)
    t = rng.random(n) < expit(age + 2 * codes["c0"])
    y = t + age + 3 * codes["c0"] + rng.normal(size=n)
    return pd.DataFrame(codes | {"age": age, "t": t * 1, "y": y})


def awkward(n, seed=0):
    """Codes as numbers, words and truth values, with gaps, a twin and a constant."""
    frame = claims(n, 8, seed)
    return frame.assign(
        c1=np.where(frame.c1, "yes", "no"),
        c2=frame.c2 > 0,
        c3=np.where(np.arange(n) % 50 == 0, np.nan, 2 - frame.c3),
        c4=pd.arrays.SparseArray(frame.c4 * frame.age, fill_value=0),
        twin=1 - frame.c5,
        never=0,
    )


@pytest.mark.parametrize("cut", [slice(None), slice(3, 7777), slice(None, None, 7), slice(9, 9)])
def test_any_slice_of_a_stored_column_is_that_of_the_column(cut):
    values = np.random.default_rng(0).choice(
        [7, 0, np.nan, -2.5], 12_000, p=[0.9, 0.04, 0.03, 0.03]
    )
    assert isinstance(stored(values), SparseColumn)
    assert np.array_equal(stored(values)[cut], values[cut], equal_nan=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"missing_covariates": "drop", "by": "c6"},
        {"method": "ipw", "propensity_model": "logistic", "target": awkward(500, 1)},
        {"covariates": "c0 * c1 + c4 + c5 + age", "outcome_covariates": ["c0", "c3", "c7", "age"]},
    ],
    ids=["default", "subgroups", "target", "two models"],
)
@pytest.mark.parametrize("sample", [2500, 100_000], ids=["long", "short"])
def test_the_answer_is_that_of_plain_columns(options, sample, monkeypatch):
    frame = awkward(4000)
    monkeypatch.setattr("coarseipw._study.arrange.SAMPLE_ROWS", sample)
    plain = coarseipw.estimate(frame, "t", "y", **options)
    monkeypatch.setattr("coarseipw._study.sparse._LEAST_ROWS", 100)
    sparse = coarseipw.estimate(frame, "t", "y", **options)
    frame.loc[:, "age"] = 0.0  # a result keeps its own copy
    assert sparse.ci == pytest.approx(plain.ci)
    assert (sparse.notes, sparse.warnings) == (plain.notes, plain.warnings)
    assert sparse.weights == pytest.approx(plain.weights)
    for table in ("balance", "characteristics"):
        tables = (getattr(own.diagnostics, table).to_pandas() for own in (sparse, plain))
        pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize("form", ["numbers", "sparse frame", "one category"])
def test_a_long_table_of_codes_is_never_dense(form, monkeypatch):
    monkeypatch.setattr("coarseipw._study.arrange.SAMPLE_ROWS", 1500)
    monkeypatch.setattr("coarseipw._study.arrange._CHUNK_ROWS", 2000)
    n, width = 60_000, 200
    frame = claims(n, 1 if form == "one category" else width)
    if form == "one category":
        frame["clinic"] = pd.Categorical(np.arange(n) % width).rename_categories("no. {}".format)
    elif form == "sparse frame":
        frame = frame.astype({f"c{j}": pd.SparseDtype("int8", 0) for j in range(width)})
    coarseipw.estimate(claims(300, 2), "t", "y")  # imports are not counted
    tracemalloc.start()
    try:
        result = coarseipw.estimate(frame, "t", "y", n_jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * width * 0.7
    assert result.estimate == pytest.approx(1, abs=0.05)
