"""Which studies the accuracy benchmark draws."""

import os
from functools import cache
from pathlib import Path

import polars as pl

from benchmarks.store import Store
from coarseipw import nhefs_path, simulate

HEADLINE = ["pockets", "rule", "tails", "rare", "binary", "skewed", "small", "wide", "good", "ihdp"]
FURTHER = ["semisynthetic", "kang_schafer"]

NHEFS_BASELINE = """sbp dbp sex age race income marital school ht wt71 smokeintensity smokeyrs
asthma bronch hbp pepticulcer colitis chroniccough hayfever diabetes tumor nervousbreak alcoholpy
alcoholfreq alcoholtype headache otherpain weakheart allergies nerves lackpep hbpmed infection
active exercise cholesterol price71 tax71"""


def store(name):
    return Store(
        f"accuracy/{name}", ["world", "seed", "truth", "estimate", "low", "high", "warned"]
    )


@cache
def nhefs_covariates():
    path = nhefs_path()
    table = pl.read_csv(path, columns=NHEFS_BASELINE.split(), infer_schema_length=None)
    return table.fill_null(strategy="mean")


def draw(world, seed):
    source = None
    if world == "ihdp":
        source = Path(os.environ["COARSEIPW_DATA"]) / "ihdp" / "ihdp_01.csv"
    elif world == "semisynthetic":
        source = nhefs_covariates()
    return simulate.draw(world, seed=seed, source=source)
