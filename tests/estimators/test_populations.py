"""Counts, another population, one arm of three, and covariates with gaps."""

import numpy as np
import pandas as pd
import pytest
from studies import covers, linear_study, run

import coarseipw

FRAME = pd.DataFrame(linear_study(n=1500)[0])
TEXTBOOK = {"method": "ipw", "propensity_model": "logistic"}
CELLS = FRAME.assign(x1=(FRAME.x1 > 0) * 1).drop(columns="x2")


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize("options", [{}, TEXTBOOK], ids=["default", "textbook"])
def test_counts_give_what_the_expanded_rows_give(options):
    short = FRAME[:300].assign(n=np.tile([0, 2, 1], 100))
    counted = run(short, counts="n", **options)
    expanded = run(short.loc[short.index.repeat(short.n)], **options)
    assert counted.ci == pytest.approx(expanded.ci)


def test_a_target_table_gets_the_cells_effects_in_its_own_shares():
    target = pd.DataFrame({"x1": np.arange(400) % 5 > 0}) * 1
    cells = CELLS.groupby(["x1", "t"]).y.agg(["mean", "var", "size"]).unstack()
    effects, shares = cells["mean"][1] - cells["mean"][0], np.array([0.2, 0.8])
    noise = shares**2 @ (cells["var"] / cells["size"]).sum(axis=1)
    result = run(CELLS, target=target, **TEXTBOOK)
    assert result.estimate == pytest.approx(shares @ effects)
    spread = 0.16 * np.ptp(effects) ** 2 / 400
    assert result.std_error == pytest.approx(np.sqrt(noise + spread), rel=0.01)
    assert result.weights.shape == (len(CELLS),)


def test_a_target_beyond_the_study_is_diagnosed(tmp_path):
    result = run(FRAME, target=FRAME[:600].assign(x1=lambda f: f.x1 + 3))
    assert "extrapolation" in codes(result)
    assert "target table" in {row.arm for row in result.diagnostics.balance}
    assert result.diagnostics.to_dict(include_rows=True)["unavailable"] == {}
    result.report(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (FRAME[["x1"]], {}, "In the table of target=.*no column 'x2'"),
        (FRAME.assign(x2=np.nan), {}, "gap in 'x2' that no row of the study has"),
        (FRAME, {"estimand": "att"}, "both say whom"),
        (FRAME, {"propensity": np.full(1500, 0.5)}, "no values for the rows"),
    ],
)
def test_a_target_that_cannot_serve(target, options, message):
    with pytest.raises(coarseipw.InputError, match=message):
        run(FRAME, target=target, **options)


def test_the_focal_arm_gives_the_population():
    table = CELLS.assign(t=np.where(FRAME.x2 > 0.5, 2, CELLS.t))
    means, shares = table.groupby(["x1", "t"]).y.mean().unstack(), table[table.t == 2].x1
    result = run(table, estimand="att", focal=2, **TEXTBOOK)
    assert [arm.mean for arm in result.arms] == pytest.approx(means.loc[shares].mean().tolist())


GAPPY = FRAME.assign(x1=FRAME.x1.where(FRAME.index % 5 > 1))


def test_a_confounders_gaps_are_warned_of_and_imputing_mends_them():
    indicator, imputed = run(GAPPY), run(GAPPY, missing_covariates="impute")
    assert "gaps_matter" in codes(indicator)
    assert not covers(indicator, 1)
    assert covers(imputed, 1)
    assert not {"gaps_matter", "gaps_filled"} & codes(imputed)
    assert imputed.to_dict()["imputations"] == 10
    assert [row.covariate for row in imputed.diagnostics.balance] == ["x1", "x2"]


def test_gaps_in_a_column_that_confounds_nothing_are_no_warning():
    noise = np.where(FRAME.index % 5 > 1, np.random.default_rng(0).normal(size=1500), np.nan)
    assert "gaps_matter" not in codes(run(FRAME.assign(x3=noise), **TEXTBOOK))


def test_imputing_goes_through_categories_and_formulas():
    table = GAPPY.assign(x2=pd.cut(FRAME.x2, 3, labels=list("abc")).where(FRAME.index % 7 > 0))
    options = {"covariates": "x1 + I(x1**2) + x2", "missing_covariates": "impute", **TEXTBOOK}
    result = run(table, **options)
    assert covers(result, 1)
    assert run(table[::-1], **options).ci == pytest.approx(result.ci)


def test_dropping_gives_the_complete_rows_answer():
    dropped = run(GAPPY, missing_covariates="drop", **TEXTBOOK)
    assert dropped.ci == pytest.approx(run(GAPPY.dropna(), **TEXTBOOK).ci)
    assert dropped.to_dict()["left_out"]["no_covariate"] == 600


def test_stacked_imputations_are_pooled_or_pointed_out():
    rng = np.random.default_rng(0)
    tables = [GAPPY.fillna({"x1": FRAME.x1 + rng.normal(size=1500)}) for _ in range(3)]
    stacked = pd.concat([own.assign(**{".imp": i}) for i, own in enumerate([GAPPY, *tables])])
    pooled = coarseipw.pool(run(own, **TEXTBOOK) for own in tables)
    result = run(stacked, imputation=".imp", **TEXTBOOK)
    assert result.ci == pytest.approx(pooled.ci)
    assert (result.n_used, result.to_dict()["n_input"]) == (1500, 1500)
    assert "imputations_stacked" in codes(run(stacked, **TEXTBOOK))
    smds = [run(own, **TEXTBOOK).diagnostics.balance[0].smd_after for own in tables]
    assert result.diagnostics.balance[0].smd_after == pytest.approx(np.mean(smds))


def test_an_ordered_treatment_keeps_its_order():
    dose = pd.Categorical(np.where(FRAME.t, "high", "low"), ["low", "high"], ordered=True)
    assert [arm.level for arm in run(FRAME.assign(t=dose), **TEXTBOOK).arms] == ["low", "high"]


def test_stabilised_weights_keep_the_index_and_add_up_to_the_rows():
    table = FRAME.set_index(FRAME.index * 2)
    found = coarseipw.weights(table, "t", ["x1", "x2"], stabilize=True, **TEXTBOOK).to_pandas()
    assert found.index.equals(table.index)
    own = np.where(table.t, found.score, 1 - found.score)
    assert found.weight.tolist() == pytest.approx(table.t.map(table.t.value_counts(True)) / own)
