"""A forked process gives its parent's answers, though polars has no threads there."""

import subprocess
import sys

import pytest
from data.samples import csv_text

SCRIPT = """
import multiprocessing, sys
import pandas as pd, polars as pl
from sklearn.ensemble import HistGradientBoostingRegressor
import coarseipw

path = sys.argv[1]
DATA = [path, pd.read_csv(path), pl.read_csv(path), pl.scan_csv(path)]

def fit(number):
    models = {"propensity_model": "logistic", "method": "aipw"}
    models["outcome_model"] = HistGradientBoostingRegressor(max_iter=2, min_samples_leaf=3)
    try:
        return coarseipw.estimate(DATA[number], "treated", "outcome", **models).estimate
    except coarseipw.InputError as error:
        return str(error)

expected = fit(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    *found, refusal = pool.map_async(fit, range(4)).get(60)
assert isinstance(expected, float) and found == [expected] * 3, (expected, found)
assert "spawn" in refusal, refusal
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, Python does not fork")
def test_a_pool_of_forked_processes(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    path = tmp_path / "table.csv"
    path.write_text(csv_text(), encoding="utf-8")
    run = subprocess.run([sys.executable, "-c", SCRIPT, path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
