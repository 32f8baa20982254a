"""Rules, the paper's assumptions and the partition's constants, where the truth is known."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from studies import linear_study, run, run_world

import coarseipw
from coarseipw.simulate import draw


@pytest.mark.parametrize("seed", range(4))
def test_the_first_rule_recovers_the_planted_thresholds(seed):
    world = draw("rule", seed=seed)
    barred = world.true_propensity == 0.005
    edges = {name: x[barred].min() for name, x in world.data.items() if name.startswith("x")}
    planted = {name: edge for name, edge in edges.items() if (world.data[name] < edge).mean() > 0.3}
    rule = next(row for row in run_world(world).diagnostics.outliers if row.arm == "1")
    found = dict(re.fullmatch(r"(x\d) > (\S+)", part).groups() for part in rule.rule.split(" and "))
    assert found.keys() == planted.keys()
    for name, edge in planted.items():
        assert float(found[name]) == pytest.approx(edge, abs=0.1 * world.data[name].std())
    rows = pd.DataFrame(world.data).query(rule.rule)
    assert (rule.rows, rule.rows_in_arm) == (len(rows), rows.treatment.sum())


def test_rules_use_labels_and_missing_values():
    rng, n = np.random.default_rng(0), 3000
    age, diabetes = rng.integers(30, 90, n), rng.choice(["no", "yes"], n)
    income = np.where(rng.random(n) < 0.08, np.nan, rng.normal(size=n))
    score = np.where((age > 71) & (diabetes == "yes"), 0.003, 0.5)
    score[np.isnan(income) & (score == 0.5)] = 0.997
    table = {"age": age, "diabetes": diabetes, "income": income, "t": rng.random(n) < score}
    found = coarseipw.weights(table, "t", propensity=score, floor=0.1).diagnostics.outliers
    control, treated = found
    assert control.rule.endswith("income is missing")
    assert treated.rule == "age > 71 and diabetes = yes"
    assert treated.merged
    assert "diabetes = yes in" in treated.neighbours


def test_outliers_that_are_the_majority_get_a_rule():
    x = np.linspace(0, 100, 1001)
    score = np.where(x > 20, 0.001, 0.5)
    table = {"x": x, "t": np.random.default_rng(0).random(len(x)) < score}
    weights = coarseipw.weights(table, "t", propensity=score, floor=0.02)
    assert weights.diagnostics.outliers[0].rule == "x > 20"


@pytest.mark.parametrize("seed", range(4))
def test_the_checks_pass_for_pockets(seed):
    world = draw("pockets", seed=seed)
    found = run_world(world).diagnostics
    rows = [row for row in found.assumptions if row.outliers]
    assert rows
    assert all(row.sparse and row.isolated for row in rows)
    pockets = np.isin(world.true_propensity, [0.002, 0.998]).mean()
    assert sum(row.outlier_mass for row in rows) == pytest.approx(pockets, abs=0.02)
    assert "but rows much like them do" in found.verdict
    assert "fail" not in found.verdict


@pytest.mark.parametrize("seed", range(4))
def test_the_checks_fail_for_tails_and_say_why(seed):
    found = run_world(draw("tails", seed=seed)).diagnostics
    assert [(row.sparse, row.isolated) for row in found.assumptions] == [(False, False)] * 2
    assert re.search(r"seldom have treatment = \d, and few rows like them do", found.verdict)
    assert 'method="overlap"' in found.verdict
    assert not re.search("sparsity|isolation|balls", found.verdict)


def test_a_tail_in_one_covariate_fails_sparsity_however_many_rows():
    rng = np.random.default_rng(0)
    x = rng.normal(size=30_000)
    score = np.where(x > 1, 0.002, 0.5)
    weights = coarseipw.weights({"x": x, "t": rng.random(len(x)) < score}, "t", propensity=score)
    row = weights.diagnostics.assumptions[1]
    assert row.reach == pytest.approx(np.quantile(x[x > 1], 0.9) - 1, abs=0.1)
    assert not row.sparse


def test_good_overlap_passes():
    table, score = linear_study(n=2000, spread=0.3)
    found = run(table, propensity=score).diagnostics
    assert found.verdict.startswith("The checks that the data allow all pass.")
    assert not found.outliers


def test_the_psid_file_cannot_answer_for_everyone(data_dir):
    found = coarseipw.estimate(data_dir / "nsw_psid1.csv", "treat", "re78").diagnostics
    assert found.verdict.startswith("The data cannot answer")


@pytest.mark.parametrize(
    "options",
    [
        {"floor": 0.15},
        {"method": "blocking"},
        {"method": "trimmed"},
        {"method": "ipw", "clip": 0.1},
    ],
)
def test_the_partition_constants_are_those_of_the_public_cells(options):
    table, score = linear_study(spread=2)
    result = run(table, propensity=score, **options)
    x = np.column_stack([table["x1"], table["x2"]])
    z = x / x.std(axis=0)
    for row, cells, own in zip(
        result.diagnostics.partition, result.cells, (1 - score, score), strict=True
    ):
        shares = cells.shares.toarray().T
        widths = [pdist(z[cell > 0], "chebyshev").max(initial=0) for cell in shares]
        assert row.alpha == pytest.approx(max(widths, default=0), abs=1e-4)
        lowest = min(*(shares @ own / shares.sum(axis=1)), *own[cells.alone > 0])
        assert row.beta == pytest.approx(lowest)
        assert row.gamma == pytest.approx(cells.null.mean())


def test_neighbours_are_the_rows_that_share_a_cell():
    # The nearest ordinary rows have x = 2, but the analyst's cells pair outliers with x = 0.
    x = np.repeat([0.0, 1, 2, 3], 100)
    score = np.where(x == 3, 0.001, 0.5)
    table = {"x1": x, "t": np.random.default_rng(0).random(400) < score, "y": x}
    merged = run(table, method="ipw", propensity=score, partition=(x % 3).astype(int))
    alone = run(table, method="ipw", propensity=score)
    described = [
        (r.diagnostics.outliers[0].neighbours, r.diagnostics.outliers[0].merged)
        for r in (merged, alone)
    ]
    assert described == [("x1 0", True), ("x1 2", False)]
    assert merged.diagnostics.outliers[0].distance == pytest.approx(3 / x.std(), abs=1e-4)


def test_a_rule_on_a_date_names_the_day():
    rng = np.random.default_rng(0)
    day = np.datetime64("2020-01-01") + rng.integers(0, 100, 3000)
    t = rng.random(3000) < np.where(day > np.datetime64("2020-03-15"), 0.002, 0.5)
    result = coarseipw.estimate({"t": t, "y": rng.normal(size=3000), "day": day}, "t", "y", ["day"])
    assert result.diagnostics.outliers[0].rule == "day > 2020-03-15"
