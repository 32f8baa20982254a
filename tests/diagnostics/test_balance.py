"""Balance, weights and calibration against calculations that share no code with them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.weightstats import DescrStatsW
from studies import NHEFS_COLUMNS, linear_study, run

import coarseipw
from coarseipw._diagnostics.balance import balance_rows
from coarseipw._inference.balance_sums import BalanceSums


def variance(x, w):
    if set(x) <= {0, 1}:
        return DescrStatsW(x, w).var
    return float(np.cov(x, aweights=w))


def weighted_ks(x, w, u, v):
    return max(abs(w[x <= at].sum() / w.sum() - v[u <= at].sum() / v.sum()) for at in {*x, *u})


@pytest.mark.parametrize("estimand", ["ate", "att", "atc"])
@pytest.mark.parametrize("survey", [False, True])
def test_balance_agrees_with_a_direct_calculation(estimand, survey):
    data = pd.read_csv(coarseipw.nhefs_path()).dropna(subset="wt82_71")
    mass = 1.0 + survey * (data.seqn % 3).to_numpy()
    result = coarseipw.estimate(
        data,
        "qsmk",
        "wt82_71",
        NHEFS_COLUMNS,
        method="ipw",
        propensity_model="logistic",
        categorical="exercise",
        estimand=estimand,
        weights=mass if survey else None,
    )
    table = result.diagnostics.balance.to_pandas().set_index("covariate")
    columns = {name: data[name] for name in ("age", "wt71", "sex", "smokeintensity")}
    columns |= {f"exercise = {level}": 1 * (data.exercise == level) for level in range(3)}
    t = data.qsmk.to_numpy() == 1
    for name, column in columns.items():
        x, row = column.to_numpy(), table.loc[name]
        plain = variance(x[t], mass[t]), variance(x[~t], mass[~t])
        spread = np.sqrt({"ate": np.mean(plain), "att": plain[0], "atc": plain[1]}[estimand])
        for stage, w in (("before", mass), ("after", result.weights)):
            means = np.average(x[t], weights=w[t]), np.average(x[~t], weights=w[~t])
            assert row[f"mean_{stage}"] == pytest.approx(means[0])
            assert row[f"mean_against_{stage}"] == pytest.approx(means[1])
            assert row[f"smd_{stage}"] == pytest.approx((means[0] - means[1]) / spread)
            assert row[f"ks_{stage}"] == pytest.approx(weighted_ks(x[t], w[t], x[~t], w[~t]))
            ratio = variance(x[t], w[t]) / variance(x[~t], w[~t]) if x.max() > 1 else np.nan
            assert row[f"variance_ratio_{stage}"] == pytest.approx(ratio, nan_ok=True)
        if not survey:
            assert row.ks_before == pytest.approx(ks_2samp(x[t], x[~t]).statistic)


def test_overlap_weights_balance_a_logit_exactly():
    result = run(linear_study()[0], method="overlap", propensity_model="logistic")
    assert max(abs(row.smd_after) for row in result.diagnostics.balance) < 1e-7


def test_sums_over_blocks_give_the_same_table_far_from_zero():
    rng = np.random.default_rng(0)
    x, arm, weights = rng.normal(size=(90, 2)), np.arange(90) % 3, rng.random(90)

    def table(x, cuts):
        first, *rest = (
            BalanceSums.of(x[r], arm[r], 3, [np.ones(len(r)), weights[r]], x[0])
            for r in np.split(np.arange(90), cuts)
        )
        rows = balance_rows(sum(rest, first), "ab", "ABC", None, np.zeros((2, 3, 2)))
        return [row[7:] for row in rows]

    np.testing.assert_allclose(table(x + 1e8, [1, 40]), table(x, []), atol=1e-6)
    assert len(table(x, [])) == 2 * 3


def test_weights_and_calibration():
    table, score = linear_study(spread=2)
    result = run(table, method="ipw", propensity=score)
    treated = np.sort(1 / score[table["t"] == 1])
    row = result.diagnostics.weights[1]
    assert row.effective_size == pytest.approx(treated.sum() ** 2 / (treated**2).sum())
    assert row.largest_share == pytest.approx(treated[-1] / treated.sum())

    order, start = np.argsort(score), 0
    for group in result.diagnostics.calibration:
        rows, start = order[start : start + group.rows], start + group.rows
        assert group.mean_score == pytest.approx(score[rows].mean())
        wilson = proportion_confint(table["t"][rows].sum(), len(rows), method="wilson")
        assert (group.observed_low, group.observed_high) == pytest.approx(wilson, abs=1e-6)
    assert start == len(score)
    shares = result.diagnostics.overlap.to_pandas().filter(regex="own|others").sum()
    np.testing.assert_allclose(shares, 1)


def test_single_rows_are_numbered_as_in_the_input_and_influence_is_what_deletion_shows():
    table, score = linear_study()
    table["y"][:5] = np.nan
    table["y"][77] += 60
    result = run(table, method="ipw", propensity=score)
    top = result.diagnostics.influential_rows[0]
    kept = np.arange(len(score)) != 77
    without = run({k: v[kept] for k, v in table.items()}, method="ipw", propensity=score[kept])
    assert top.row == 78
    assert top.influence == pytest.approx(result.estimate - without.estimate, rel=0.05)
    for heavy in result.diagnostics.largest_weights:
        assert result.weights[heavy.row - 1] == heavy.weight
