"""Every diagnostic and plot works, or refuses clearly, for every method and design."""

import json
import pickle

import numpy as np
import pytest
from studies import METHODS, linear_study, run

import coarseipw
from coarseipw._views.plots.kinds import KINDS

pytestmark = pytest.mark.filterwarnings("error")

TABLE, SCORE = linear_study(n=300, spread=2)
ROW = np.arange(300)
BINARY = {"y": (TABLE["y"] > 0.5).astype(int)}
LABELS = {
    name: np.array(list("abc"))[np.digitize(TABLE[name], [-0.5, 0.5])] for name in ("x1", "x2")
}
# name: changed columns, options, what must be refused
DESIGNS = {
    **{method: ({}, {"method": method}, set()) for method in METHODS},
    "neyman": ({}, {"method": "neyman"}, {"guarantees", "tipping_points"}),
    "overlap": ({}, {"method": "overlap"}, {"guarantees", "tipping_points"}),
    "balancing": ({}, {"method": "balancing", "balancing_score": ROW % 3}, set()),
    "partition": ({}, {"partition": ROW % 5 - 1}, {"thresholds"}),
    "att": ({}, {"estimand": "att"}, set()),
    "atc clipped": ({}, {"estimand": "atc", "method": "ipw", "clip": 0.1}, set()),
    "three arms": ({"t": TABLE["t"] * (1 + ROW % 2)}, {"contrasts": "pairs"}, set()),
    "risk ratio by group": (BINARY, {"scale": "risk_ratio", "by": ROW % 2}, set()),
    "odds ratio": (BINARY, {"scale": "odds_ratio", "lipschitz": 0.2}, set()),
    "clustered survey": ({}, {"cluster": ROW // 5, "weights": 1 + ROW % 4}, set()),
    "missing": (
        {"y": np.where(ROW % 9, TABLE["y"], np.nan), "x1": np.where(ROW % 7, TABLE["x1"], np.nan)},
        {"missing_outcome": "weight", "repeats": 2},
        set(),
    ),
    "no covariates": ({}, {"covariates": [], "propensity": SCORE}, {"balance", "cells"}),
    "one covariate": ({}, {"covariates": ["x1"]}, set()),
    "categories": (LABELS, {}, set()),
    "formula": ({}, {"covariates": "x1 * x2 + I(x1**2)", "normalize": False}, set()),
    "scores of 0 and 1": (
        {},
        {"propensity": np.where(SCORE < 0.1, 0, np.where(SCORE > 0.9, 1, SCORE))},
        set(),
    ),
    "constant scores": ({}, {"propensity": np.full(300, 0.5)}, set()),
    "exact outcome": ({"y": 2.0 * TABLE["t"] + TABLE["x1"]}, {"outcome_model": "linear"}, set()),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_every_design(design):
    changed, options, expected = DESIGNS[design]
    result = run(TABLE | changed, **options)
    values = result.diagnostics.to_dict(include_rows=True)
    json.dumps(values, allow_nan=False)
    refused = set(values["unavailable"])
    for kind in KINDS:
        try:
            assert result.plot(kind).axes
        except coarseipw.InputError:
            refused.add(kind)
    assert refused == expected | {"curves"}  # those are for a time to an event
    assert "nan" not in repr(result.diagnostics)
    assert "<table" in result.diagnostics._repr_html_()
    assert 0 <= values["confounding"][0]["robustness_value"] <= 1


@pytest.mark.parametrize("design", ["no covariates", "overlap", "three arms"])
def test_the_report_of_an_unusual_design(design, tmp_path):
    changed, options, refused = DESIGNS[design]
    run(TABLE | changed, **options).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ("does not support" in page) == ("guarantees" in refused)
    assert "To unmeasured confounding" in page


def test_a_pooled_result_reports_what_it_has(tmp_path):
    pooled = coarseipw.pool(run(linear_study(seed)[0], method="ipw") for seed in range(2))
    with pytest.raises(coarseipw.InputError, match="Ask each of its results"):
        pooled.plot("thresholds")
    assert pooled.to_dict(diagnostics=True)["diagnostics"]["thresholds"] is None
    assert pooled.plot().axes
    pooled.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Rubin" in page
    assert "Balance by covariate" in page


def test_a_dask_result_reports_its_balance(tmp_path):
    frames = pytest.importorskip("dask.dataframe")
    options = {"method": "ipw", "propensity": "e", "covariates": ["x1", "x2"]}
    table = TABLE | {"e": SCORE}
    split = coarseipw.estimate(frames.from_dict(table, npartitions=2), "t", "y", **options)
    pairs = zip(split.diagnostics.balance, run(table, **options).diagnostics.balance, strict=True)
    assert all(own.smd_after == pytest.approx(whole.smd_after, abs=1e-6) for own, whole in pairs)
    split.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Balance by covariate" in page
    assert "Assumptions" in page


def test_weights_have_the_diagnostics_that_need_no_outcome():
    weights = coarseipw.weights(TABLE, "t", ["x1", "x2"])
    values = weights.diagnostics.to_dict()
    assert all(values[name] for name in ("balance", "outliers", "assumptions", "calibration"))
    assert all(weights.plot(kind).axes for kind in ("balance", "overlap", "cells", "calibration"))
    assert "effective" in weights._repr_html_()
    with pytest.raises(coarseipw.InputError, match="need an outcome"):
        weights.plot("thresholds")


def test_tables_are_immutable_sequences_and_survive_pickling():
    result = run(TABLE, method="ipw", propensity=SCORE)
    table = result.diagnostics.balance
    assert [row.covariate for row in table] == ["x1", "x2"]
    assert tuple(table.to_pandas().columns) == table.columns
    with pytest.raises(AttributeError):
        table[0].smd_after = 0
    with pytest.raises(TypeError, match="to_pandas"):
        table["smd_after"]
    assert repr(pickle.loads(pickle.dumps(result)).diagnostics.balance) == repr(table)
    assert "diagnostics" not in result.to_dict()
    assert "influential_rows" not in result.to_dict(diagnostics=True)["diagnostics"]


def test_the_report_names_the_columns_needed_to_repeat_the_run(tmp_path):
    table = TABLE | {"ward_code": ROW // 5, "design_weight": 1 + ROW % 4}
    options = {"cluster": "ward_code", "weights": "design_weight", "method": "neyman"}
    coarseipw.estimate(table, "t", "y", ["x1"], **options).report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "ward_code" in page
    assert "design_weight" in page
