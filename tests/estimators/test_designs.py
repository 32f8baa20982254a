"""Several arms, ratios, clusters, survey weights, subgroups, missing values and pooling."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit, softmax
from scipy.stats import multivariate_normal, t
from studies import covers, linear_study, run

import coarseipw

TABLE, SCORE = linear_study(n=600, spread=2)
LOGIT_IPW = {"method": "ipw", "propensity_model": "logistic"}


def three_arms(n=1500):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    scores = softmax(np.column_stack([0 * x, 1.5 * x, -1.5 * x]), axis=1)
    arm = (rng.random(n)[:, None] > scores.cumsum(axis=1)).sum(axis=1)
    return {"t": np.array(["a", "b", "c"])[arm], "y": x + arm + rng.normal(size=n), "x": x}


def binary(shift=0.0, n=1500, seed=1):
    table, _ = linear_study(seed, n, spread=2)
    risk = expit(table["x1"] + table["t"] + shift)
    return table | {"y": (np.random.default_rng(100 + seed).random(n) < risk).astype(int)}


@pytest.mark.parametrize(("estimand", "untouched"), [("att", 1), ("atc", 0)])
def test_only_the_other_arm_is_coarsened(estimand, untouched):
    table, score = linear_study(n=2000, spread=3)
    result = run(table, estimand=estimand)
    assert (result.weights[table["t"] == untouched] == 1).all()
    assert result.cells[untouched].shares.nnz == 0 < result.cells[1 - untouched].shares.nnz
    assert covers(result, 1 + np.average(table["x1"], weights=score if untouched else 1 - score))


def test_three_arms_give_means_and_all_pairs():
    result = run(three_arms(), contrasts="pairs", reference="b")
    means = {arm.level: arm.mean for arm in result.arms}
    assert [(e.arm, e.against) for e in result.effects] == [("a", "b"), ("c", "b"), ("c", "a")]
    for effect, truth in zip(result.effects, (-1, 1, 2), strict=True):
        assert effect.estimate == pytest.approx(means[effect.arm] - means[effect.against])
        assert effect.simultaneous_ci.low < min(effect.ci.low, truth)
        assert effect.simultaneous_ci.high > max(effect.ci.high, truth)
    assert result.estimate == result.effects[0].estimate


def test_simultaneous_intervals_hold_the_stated_joint_level():
    result = run(three_arms(), method="neyman")
    errors = [effect.std_error for effect in result.effects]
    shared = result.arms[0].std_error ** 2 / np.prod(errors)
    reach = np.ptp(result.effects[0].simultaneous_ci) / 2 / errors[0]
    joint = multivariate_normal(cov=[[1, shared], [shared, 1]], seed=0)
    assert joint.cdf([reach] * 2, lower_limit=[-reach] * 2) == pytest.approx(0.95, abs=0.003)


@pytest.mark.parametrize(
    ("scale", "formula"),
    [("risk_ratio", lambda a, b: a / b), ("odds_ratio", lambda a, b: a / (1 - a) / b * (1 - b))],
)
def test_ratios_come_from_the_risks_with_intervals_on_the_log_scale(scale, formula):
    result = run(binary(), scale=scale)
    assert result.estimate == pytest.approx(formula(result.arms[1].mean, result.arms[0].mean))
    assert result.ci.low * result.ci.high == pytest.approx(result.estimate**2)


def test_the_crude_odds_ratio_has_woolfs_error():
    table = binary()
    counts = pd.crosstab(table["t"], table["y"]).to_numpy()
    result = run(table, method="neyman", scale="odds_ratio")
    assert result.std_error == pytest.approx(np.sqrt((1 / counts).sum()), rel=2e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [{}, {"method": "aipw", "outcome_model": "linear"}])
def test_rare_risks_stay_in_range(options, seed):
    result = run(binary(shift=-5, n=500, seed=seed), **options)
    for arm in result.arms:
        assert 0 <= arm.ci.low <= arm.mean < arm.ci.high <= 1
    assert any("under 10 of either outcome" in warning for warning in result.warnings)


@pytest.mark.parametrize("options", [{}, LOGIT_IPW, {"method": "aipw", "clip": 0.05}])
def test_four_copies_in_a_cluster_are_worth_one(options):
    table, _ = linear_study(n=600)
    copies = {name: np.repeat(values, 4) for name, values in table.items()}
    clustered = run(copies, cluster=np.repeat(np.arange(600), 4), **options)
    assert clustered.std_error == pytest.approx(run(table, **options).std_error, rel=0.05)


def test_folds_keep_clusters_whole():
    cluster = np.arange(600) % 37
    split = run(TABLE, cluster=cluster)._analysis.models.split
    fold, cluster = split.fold.sample, cluster[split.sample.position]
    assert all(len(set(fold[cluster == label])) == 1 for label in range(37))


def test_few_clusters_get_the_t_interval_and_a_warning():
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(8), 20)
    table = {"t": cluster % 2, "y": rng.normal(size=8)[cluster] + rng.normal(size=160)}
    result = run(table, method="neyman", cluster=cluster)
    by_cluster = smf.ols("y ~ t", pd.DataFrame(table).groupby(cluster).mean()).fit()
    assert result.std_error == pytest.approx(by_cluster.bse["t"])
    assert np.ptp(result.ci) / 2 >= 2.36 * result.std_error  # t with 7 degrees of freedom
    assert any("only 8 clusters" in warning for warning in result.warnings)


def test_rescaling_survey_weights_changes_nothing():
    weights = np.random.default_rng(0).uniform(0.3, 3, 600)
    assert run(TABLE, weights=1234.5 * weights).ci == pytest.approx(run(TABLE, weights=weights).ci)


def test_whole_survey_weights_act_like_repeated_rows():
    weights = np.random.default_rng(0).integers(1, 4, 600)
    repeated = {name: np.repeat(values, weights) for name, values in TABLE.items()}
    options = LOGIT_IPW | {"outcome_model": "linear"}
    assert run(TABLE, weights=weights, **options).estimate == pytest.approx(
        run(repeated, **options).estimate
    )


def test_survey_weights_restore_the_population():
    table, _ = linear_study(n=6000, spread=2)
    chance = expit(1.5 * table["x1"])
    kept = np.random.default_rng(1).random(6000) < chance
    sample = {name: values[kept] for name, values in table.items()}
    assert covers(run(sample, weights=1 / chance[kept]), 1)
    assert not covers(run(sample), 1)


def test_subgroups_are_separate_analyses_with_a_wald_test():
    frame = pd.DataFrame(TABLE).assign(score=SCORE, side=np.where(TABLE["x2"] > 0, "up", "down"))
    options = {"method": "ipw", "propensity": "score"}
    result = run(frame, by="side", **options)
    apart = [run(frame[frame["side"] == effect.subgroup], **options) for effect in result.subgroups]
    for effect, alone in zip(result.subgroups, apart, strict=True):
        assert effect.ci == pytest.approx(alone.ci)
    z = (apart[0].estimate - apart[1].estimate) / np.hypot(*(r.std_error for r in apart))
    assert result.subgroup_test.statistic == pytest.approx(z**2)
    freedom = min(
        satterthwaite(frame[frame["side"] == side], len(frame)) for side in ("up", "down")
    )
    assert result.subgroup_test.p_value == pytest.approx(2 * t.sf(abs(z), freedom))


def satterthwaite(rows, n):
    """The degrees of freedom of a normalised IPW variance, for these of a table's n rows."""
    influence = []
    for arm, own in rows.groupby("t"):
        weight = 1 / (own.score if arm else 1 - own.score)
        influence += list(weight * (own.y - np.average(own.y, weights=weight)) / weight.sum())
    squares = np.square(influence)
    return 2 * squares.sum() ** 2 / (squares @ squares - squares.sum() ** 2 / n)


@pytest.mark.parametrize("cluster", ["site", "site number"])
def test_a_site_that_is_both_covariate_and_cluster_is_still_adjusted_for(cluster):
    rng = np.random.default_rng(0)
    site, level = rng.integers(30, size=2400), rng.normal(size=30)
    treated = rng.random(2400) < expit(level[site])
    table = {"t": treated, "y": treated + level[site] + rng.normal(size=2400)}
    table |= {"site": [f"S{number}" for number in site], "site number": site}
    clustered = run(table, covariates="site", cluster=cluster, method="overlap")
    within_sites = smf.ols("y ~ t + site", pd.DataFrame(table)).fit().params["t[T.True]"]
    assert clustered.estimate == pytest.approx(within_sites, abs=0.02)
    assert max(abs(row.smd_after) for row in clustered.diagnostics.balance) < 0.002


def test_the_default_finds_the_subgroups_effects():
    table, _ = linear_study(n=2000, spread=2)
    result = run(table | {"high": table["x1"] > 0}, by="high")
    for effect, sign in zip(result.subgroups, (-1, 1), strict=True):
        truth = 1 + sign * np.sqrt(2 / np.pi)
        assert effect.simultaneous_ci.low < truth < effect.simultaneous_ci.high
    assert result.subgroup_test.p_value < 1e-6


@pytest.mark.parametrize("options", [{}, LOGIT_IPW])
def test_weighting_for_missing_outcomes_removes_the_bias_of_dropping(options):
    table, _ = linear_study(n=4000)
    seen = np.random.default_rng(1).random(4000) < expit(1 - 1.5 * table["x1"])
    table["y"] = np.where(seen, table["y"], np.nan)
    weighted, dropped = run(table, missing_outcome="weight", **options), run(table, **options)
    assert covers(weighted, 1)
    assert not covers(dropped, 1)
    assert (weighted.n_used, dropped.n_used) == (4000, seen.sum())
    assert (weighted.weights[~seen] == 0).all()


def test_pooling_follows_rubins_rules():
    results = [run(linear_study(seed)[0], **LOGIT_IPW) for seed in range(5)]
    estimates = [result.estimate for result in results]
    within = np.mean([result.std_error**2 for result in results])
    between = 1.2 * np.var(estimates, ddof=1)
    pooled = coarseipw.pool(results)
    assert pooled.estimate == pytest.approx(np.mean(estimates))
    assert pooled.std_error == pytest.approx(np.sqrt(within + between))
    half = t.ppf(0.975, 4 * (1 + within / between) ** 2) * pooled.std_error
    assert pooled.ci.high - pooled.estimate == pytest.approx(half)
    with pytest.raises(coarseipw.InputError, match="differs from the first in its estimand"):
        coarseipw.pool([results[0], run(TABLE, estimand="att", **LOGIT_IPW)])


def test_the_spread_of_repeats_enters_the_error():
    options = LOGIT_IPW | {"folds": 2}
    splits = [run(TABLE, seed=1_000_003 * repeat, **options) for repeat in range(3)]
    estimates = [split.estimate for split in splits]
    result = run(TABLE, repeats=3, **options)
    assert result.estimate == pytest.approx(np.mean(estimates))
    variance = np.mean([split.std_error**2 for split in splits]) + np.var(estimates)
    assert result.std_error == pytest.approx(np.sqrt(variance))


def test_poor_predictions_widen_the_defaults_interval():
    table, _ = linear_study(n=3000, spread=4)
    good = np.column_stack([table["x1"], 1 + 2 * table["x1"]]) + 0.5 * table["x2"][:, None]
    right, wrong = run(table, predictions=good), run(table, predictions=-good)
    assert covers(right, 1)
    assert covers(wrong, 1)
    assert np.ptp(wrong.ci) > 2 * np.ptp(right.ci)
