import copy
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from data.samples import assert_is_sample, notes, said, sample_frame, study_of, warnings
from data.saved_forms import saved
from numpy.testing import assert_array_equal

from coarseipw import InputError

FRAMES = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow-backed": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda frame: frame.assign(
        city=pd.Categorical(frame.city, ["unused", *sorted(set(frame.city), reverse=True)])
    ),
    "objects": lambda frame: frame.astype(object),
    "text": lambda frame: frame.astype(str),
    "decimals": lambda frame: frame.assign(income=frame.income.map(lambda x: Decimal(str(x)))),
    "time zone": lambda frame: frame.assign(visit=frame.visit.dt.tz_localize("UTC")),
    "booleans": lambda frame: frame.assign(treated=frame.treated == "yes"),
    "duplicated index": lambda frame: frame.set_axis(frame.index // 3),
    "reversed index": lambda frame: frame.set_axis(frame.index[::-1]),
    "polars": pl.from_pandas,
    "polars categories": lambda frame: pl.from_pandas(frame).cast({"city": pl.Categorical}),
    "polars dates": lambda frame: pl.from_pandas(frame).cast({"visit": pl.Date}),
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.table,
    "arrow in chunks": lambda frame: pa.Table.from_batches(pa.table(frame).to_batches(7)),
    "arrow reader": lambda frame: pa.table(frame).to_reader(),
    "arrays": lambda frame: {name: frame[name].to_numpy() for name in frame},
    "lists": lambda frame: frame.to_dict("list"),
    "series": lambda frame: frame.to_dict("series"),
    "records": lambda frame: frame.to_records(index=False),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_every_kind_of_table_gives_the_same_study(kind):
    assert_is_sample(study_of(FRAMES[kind](sample_frame())))


def test_a_matrix_with_roles_beside_it():
    frame = sample_frame()
    matrix = frame[["age", "outcome"]].to_numpy()
    study = study_of(matrix, treatment=frame.treated.to_numpy(), outcome=frame.outcome.tolist())
    assert study.covariates.names == ("x0",)
    assert said(notes(study), "the same as outcome=", "'x1'")
    assert study_of(matrix, treatment=frame.treated, outcome="x1").covariates.names == ("x0",)


def test_half_of_an_emoji_is_spelled_out():
    mood = pd.Series(["ok", "ok\ud83d"] * 40, dtype=object)
    study = study_of(sample_frame().assign(mood=mood), covariates="mood")
    assert study.covariates.names == (r"mood = ok\ud83d",)


def test_a_masked_value_is_missing():
    data = sample_frame().to_dict("series")
    data["income"] = np.ma.masked_equal(data["income"].fillna(-1).to_numpy(), -1)
    assert_is_sample(study_of(data))


def test_the_table_is_neither_changed_nor_written_through():
    data = {name: column.to_numpy() for name, column in sample_frame().items()}
    before = copy.deepcopy(data)
    study = study_of(data, weights="age", propensity=np.full(80, 0.5))
    for array in (study.sample.y, study.covariates.matrix, study.sample.mass):
        array[:] = 0
    pd.testing.assert_frame_equal(pd.DataFrame(data), pd.DataFrame(before))


@pytest.mark.parametrize("role", ["propensity", "weights", "cluster", "outcome", "partition"])
def test_a_series_in_another_order_is_refused(role):
    frame = sample_frame().iloc[::2]
    series = pd.Series(np.linspace(0.1, 0.9, 40), index=frame.index)
    study_of(frame, **{role: series})
    for wrong in (series[::-1], series.reset_index(drop=True)):
        with pytest.raises(InputError, match=f"index of {role}= differs"):
            study_of(frame, **{role: wrong})


def test_a_frame_of_scores_in_another_order_is_refused():
    scores = pd.DataFrame({"no": np.linspace(0.1, 0.9, 80), "yes": np.linspace(0.9, 0.1, 80)})
    for wrong in (scores[::-1], scores[::-1].set_axis(["p", "q"], axis=1), scores[["yes"]][::-1]):
        with pytest.raises(InputError, match="index of propensity= differs"):
            study_of(sample_frame(), propensity=wrong)


def test_a_shuffled_series_beside_a_table_without_an_index_is_pointed_out():
    scores = pd.Series(np.linspace(0.4, 0.6, 80))[::-1]
    study = study_of(pl.from_pandas(sample_frame()), propensity=scores)
    assert said(warnings(study), "out of order")
    assert_array_equal(study.sample.scores[:, 1], scores)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "must be a pandas"),
        ([1, 2], "must be a pandas"),
        (pd.Series([1]), "must be a pandas"),
        ({"treated": [0, 1], "outcome": [1]}, "one value for each row"),
        ({"treated": 1}, "must be an array"),
        ({"a": pd.Series([1, 2]), "b": pd.Series([1, 2])[::-1]}, "different indexes"),
        (sample_frame().rename(columns={"age": "city"}), "2 columns are named 'city'"),
        (pl.LazyFrame({"a": [1]}).select("b"), "lazy frame cannot be collected"),
    ],
)
def test_what_is_no_table_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        study_of(data)


def run_python(code, *arguments):
    result = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()


def test_arrays_need_no_heavy_import():
    run_python("""
import sys, numpy as np
from coarseipw._study.build import build_study, Roles
build_study({"t": np.arange(20) % 2, "y": np.arange(20.0), "x": np.ones(20)}, Roles("t", "y"))
assert not {"polars", "pandas", "scipy", "formulaic", "pyreadstat"} & set(sys.modules)
""")


def test_nothing_needs_pyarrow(tmp_path):
    forms = ["plain", "parquet", "arrow", "xlsx", "stata", "json lines"]
    for form in forms:
        (tmp_path / form).write_bytes(saved(form))
    code = """
import sys
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name == "pyarrow" else find(name, *rest)
import pandas as pd
from coarseipw._study.build import build_study, Roles
for data in [*sys.argv[1:], pd.read_csv(sys.argv[1]).convert_dtypes()]:
    assert build_study(data, Roles("treated", "outcome", "city * age + visit")).n == 80
assert "pyarrow" not in sys.modules
"""
    run_python(code, *(str(tmp_path / form) for form in forms))
