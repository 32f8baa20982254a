"""What others have published on the public sets, in the form in which our own runs are kept."""

import pandas as pd

from benchmarks.outside.sets import read, where

LIMITS = ["estimate", "low", "high"]


def errors(answers, truth, effect):
    """Both are indexed by draw."""
    answers = answers.rename(columns={"lower": "low", "upper": "high"})[LIMITS]
    return answers.sub(truth[effect], axis=0).div(truth.sd_y, axis=0).rename_axis("draw").dropna()


def records():
    """{name: its runs}, indexed by set and draw."""
    entry = where("acic2016/competitors.parquet", method="bart_on_pscore", replication=1)
    bart = errors(
        entry.set_index("setting"), read("acic2016/rep1_truth.csv").set_index("setting"), "satt"
    )
    tuned, truth = (
        read(f"ihdp/{name}.csv").set_index("replication") for name in ("doubleml_tuned", "truth")
    )
    return {
        "bart_on_pscore": pd.concat({"acic2016": bart}, names=["set"]),
        "doubleml_tuned": pd.concat({"ihdp": errors(tuned, truth, "ate")}, names=["set"]),
    }


def realcause_rmse():
    """{set: each published estimator's RMSE}"""
    published = read("realcause/published.csv").dropna(subset="ate_rmse").groupby("dataset")
    return {name.replace("lalonde", "realcause"): rows.ate_rmse for name, rows in published}
