"""A very long table's smoother sees only some rows, and still corrects the weights of all."""

import numpy as np
import pandas as pd
import pytest
from studies import linear_study

import coarseipw
from coarseipw._inference import thinning


@pytest.fixture(scope="module")
def table():
    columns, score = linear_study(0, 30_000, 2.5)
    return pd.DataFrame(columns).assign(e=score, rare=np.arange(30_000) < 900)


@pytest.fixture
def estimate(monkeypatch):
    monkeypatch.setattr("coarseipw._study.arrange.SAMPLE_ROWS", 3000)
    return lambda table, **more: coarseipw.estimate(table, "t", "y", propensity="e", **more)


def test_thinning_keeps_the_balance_and_nearly_the_width(table, estimate, monkeypatch):
    whole = estimate(table)
    monkeypatch.setattr(thinning, "WHOLE_ARM_ROWS", 600)
    thin = estimate(table)
    assert 0 < abs(thin.estimate - whole.estimate) < whole.std_error
    assert thin.ci.high - thin.ci.low < 1.1 * (whole.ci.high - whole.ci.low)
    assert max(abs(row.smd_after) for row in thin.diagnostics.balance) > 0.02
    assert max(abs(row.smd_corrected) for row in thin.diagnostics.balance) < 0.005
    assert estimate(table[::-1]).ci == pytest.approx(thin.ci, rel=1e-4)


def test_large_weights_and_small_subgroups_are_all_kept(table, estimate, monkeypatch):
    weighting = estimate(table, by="rare")._analysis.weighting
    monkeypatch.setattr(thinning, "WHOLE_ARM_ROWS", 600)
    (chunk,) = weighting.chunks.chunks()
    is_kept = thinning.thinned(weighting.totals, chunk, np.ones(len(table))) > 0
    assert 0.2 < is_kept.mean() < 0.4
    assert is_kept[chunk.rows.position < 900].all()
    assert (chunk.realised > 15).sum() > 100
    assert is_kept[chunk.realised > 15].all()
